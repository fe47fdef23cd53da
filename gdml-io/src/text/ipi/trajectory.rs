//! One of i-PI's xyz files, whose comments read
//! `# CELL(abcABC): a b c α β γ Step: 0 Bead: 0 positions{angstrom} cell{angstrom}`.

use gdml_desc::Lattice;

use crate::dataset::periodic_cell;
use crate::reading::Frame;
use crate::reading::words::{any_number, words};
use crate::text::blocks::Blocks;
use crate::text::columns::Columns;
use crate::text::source::Lines;
use crate::text::{Role, StepMatch};
use crate::units::Scaled;
use crate::{EnergyUnit, Error, ForceUnit, LengthUnit, ReadOptions};

/// What a comment says of the vectors below it.
pub(in crate::text) struct Caption {
    quantity: String,
    unit: String,
    pub(super) bead: Option<u64>,
}

impl Caption {
    pub(super) fn of(comment: &str) -> Option<Self> {
        let mut labels = words(comment.strip_prefix("# CELL")?).skip(1).filter_map(with_unit);
        let (quantity, unit) = labels.find(|(quantity, _)| *quantity != "cell")?;
        Some(Self {
            quantity: quantity.to_owned(),
            unit: unit.to_owned(),
            bead: counter(comment, "Bead:"),
        })
    }

    pub(in crate::text) fn first_in(start: &str) -> Option<Self> {
        Self::of(start.trim_start().lines().nth(1)?)
    }

    pub(in crate::text) fn role(&self) -> Role {
        match self.quantity.as_str() {
            "positions" | "x_centroid" => Role::Positions,
            "forces" | "f_centroid" => Role::Forces,
            _ => Role::Other,
        }
    }

    /// Whether these are the forces on the given positions.
    pub(super) fn belongs_to(&self, positions: &Self) -> bool {
        self.role() == Role::Forces
            && self.bead == positions.bead
            && self.is_centroid() == positions.is_centroid()
    }

    /// Whether these are means over all beads, which i-PI marks as bead 0 too.
    pub(super) fn is_centroid(&self) -> bool {
        self.quantity.ends_with("_centroid")
    }

    pub(super) fn has_unit_of(&self, other: &Self) -> bool {
        self.unit == other.unit
    }

    pub(super) fn length_unit(&self) -> Result<Scaled<LengthUnit>, Error> {
        length_unit(&self.unit)
    }

    pub(super) fn force_unit(&self) -> Result<ForceUnit, Error> {
        match self.unit.as_str() {
            "" | "automatic" => Ok(ForceUnit::ATOMIC),
            "ase" => Ok(ForceUnit::per(EnergyUnit::ElectronVolt, LengthUnit::Angstrom)),
            unit => unit.parse(),
        }
    }
}

pub(super) struct Trajectory<'a> {
    blocks: Blocks<'a>,
    pub(super) caption: Caption,
    comment: String,
    /// The step of the last comment read.
    pub(super) step: Option<u64>,
    /// Whether that comment's atoms are still to be read.
    is_ahead: bool,
}

impl<'a> Trajectory<'a> {
    pub(super) fn new(lines: Lines<'a>, start: &str, options: &ReadOptions) -> Result<Self, Error> {
        let caption = Caption::first_in(start)
            .ok_or_else(|| Error::Malformed("this is no i-PI trajectory".into()))?;
        Ok(Self {
            blocks: Blocks::new(lines, options),
            caption,
            comment: String::new(),
            step: None,
            is_ahead: false,
        })
    }

    /// Reads the vectors of the `wanted` step, or of the next, into `frame.positions`.
    pub(super) fn read_step(
        &mut self,
        wanted: Option<u64>,
        frame: &mut Frame,
    ) -> Result<StepMatch, Error> {
        self.search(wanted, frame).map_err(|error| error.at_line(self.blocks.line()))
    }

    fn search(&mut self, wanted: Option<u64>, frame: &mut Frame) -> Result<StepMatch, Error> {
        loop {
            if !self.is_ahead && !self.blocks.read_head(&mut self.comment)? {
                return Ok(StepMatch::End);
            }
            let is_alike = |caption: Caption| {
                (caption.role(), &caption.unit) == (self.caption.role(), &self.caption.unit)
            };
            if !Caption::of(&self.comment).is_some_and(is_alike) {
                return Err(Error::Mismatch(
                    "the quantity or its unit is not that of frame 0".into(),
                ));
            }
            self.step = counter(&self.comment, "Step:");
            let found = StepMatch::at(self.step, wanted);
            self.is_ahead = found == Some(StepMatch::Passed);
            if !self.is_ahead {
                frame.lattice =
                    if self.caption.role() == Role::Positions { self.cell()? } else { None };
                frame.energy = None;
                self.blocks.read_atoms(Columns::PLAIN, frame)?;
            }
            if let Some(found) = found {
                return Ok(found);
            }
        }
    }

    /// The cell, in the unit of the positions.
    fn cell(&self) -> Result<Option<Lattice>, Error> {
        let unit =
            words(&self.comment).filter_map(with_unit).find(|(quantity, _)| *quantity == "cell");
        let (own, wanted) =
            (length_unit(unit.map_or("", |(_, unit)| unit))?, self.caption.length_unit()?);
        let factor = own.factor * own.unit.factor_to(wanted.unit) / wanted.factor;
        let (form, rest) = self.comment.split_once(':').unwrap_or_default();
        let values: Vec<_> = words(rest).map_while(any_number).collect();
        let vectors = match values[..] {
            [a, b, c, alpha, beta, gamma] => {
                let [alpha, beta, gamma] =
                    [alpha, beta, gamma].map(|angle| (90.0 - angle).to_radians().sin());
                let height = (1.0 - gamma * gamma).sqrt();
                let slant = (alpha - beta * gamma) / height;
                let rise = (1.0 - beta * beta - slant * slant).sqrt();
                [a, 0.0, 0.0, b * gamma, b * height, 0.0, c * beta, c * slant, c * rise]
            }
            [_, _, _, _, _, _, _, _, _] if form.contains("GENH") => {
                std::array::from_fn(|k| values[k])
            }
            [_, _, _, _, _, _, _, _, _] => std::array::from_fn(|k| values[3 * (k % 3) + k / 3]),
            _ => return Err(Error::Malformed("the CELL needs 6 or 9 numbers".into())),
        };
        periodic_cell(vectors.map(|entry| entry * factor), None)
    }
}

/// The two parts of `name{unit}`.
fn with_unit(word: &str) -> Option<(&str, &str)> {
    word.strip_suffix('}')?.split_once('{')
}

fn counter(comment: &str, key: &str) -> Option<u64> {
    words(comment.split_once(key)?.1).next()?.parse().ok()
}

fn length_unit(name: &str) -> Result<Scaled<LengthUnit>, Error> {
    match name {
        "" | "automatic" => Ok(LengthUnit::Bohr.into()),
        "ase" => Ok(LengthUnit::Angstrom.into()),
        _ => name.parse(),
    }
}
