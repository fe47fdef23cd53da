//! ORCA's `.engrad`, which xtb writes too: a count, an energy, a gradient and a geometry, in
//! atomic units and between comments. Several may follow each other in one file.

use std::sync::Arc;

use super::source::Lines;
use crate::printable::quote;
use crate::reading::words::{element, number, words};
use crate::reading::{Format, Frame, Metadata, StatedUnits, keys};
use crate::{EnergyUnit, Error, LengthUnit, ReadOptions, limits};

pub(super) fn is_engrad(start: &str) -> bool {
    start.trim_start().starts_with('#') && start.to_lowercase().contains("current total energy")
}

pub(super) struct Engrad<'a> {
    lines: Lines<'a>,
    has_labels: bool,
    metadata: Arc<Metadata>,
}

impl<'a> Engrad<'a> {
    pub(super) fn new(lines: Lines<'a>, options: &ReadOptions) -> Result<Self, Error> {
        let keys = keys::choose(&["energy".to_owned()], &["forces".to_owned()], options)?;
        let stated = StatedUnits {
            are_gradients: true,
            ..StatedUnits::new(LengthUnit::Bohr, EnergyUnit::Hartree)
        };
        Ok(Self { lines, has_labels: keys.forces.is_some(), metadata: Arc::new(stated.into()) })
    }

    fn read(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        let Some([count]) = self.row("the number of atoms")? else { return Ok(false) };
        let n_atoms = count.parse().ok().filter(|&count| count > 0);
        let n_atoms: u64 = n_atoms.ok_or_else(|| {
            Error::Malformed(format!("{} is not a number of atoms", quote(&count)))
        })?;
        Error::check_limit("the number of atoms", n_atoms, limits::ATOMS)?;
        *frame = Frame {
            line: self.lines.number(),
            metadata: Arc::clone(&self.metadata),
            ..Frame::default()
        };
        let [energy] = self.needed("the energy")?;
        frame.energy = Some(number(&energy, "energy")?).filter(|_| self.has_labels);
        for _ in 0..3 * n_atoms {
            let [component] = self.needed("a component of the gradient")?;
            frame.forces.extend(Some(number(&component, "gradient")?).filter(|_| self.has_labels));
        }
        for _ in 0..n_atoms {
            let [z, position @ ..] = self.needed::<4>("an atom")?;
            let decimals = position
                .each_ref()
                .map(|word| word.split_once('.').map(|(_, digits)| digits.len()));
            if self.lines.ended_abruptly()
                && decimals[0] == decimals[1]
                && decimals[2] < decimals[1]
            {
                return Err(Error::Malformed(
                    "the last number is incomplete. Is the file cut off?".into(),
                ));
            }
            frame.atomic_numbers.push(element(&z)?);
            for word in position {
                frame.positions.push(number(&word, "coordinate")?);
            }
        }
        Ok(true)
    }

    /// The next line that is no comment, which must be `what` in `N` words.
    fn row<const N: usize>(&mut self, what: &str) -> Result<Option<[String; N]>, Error> {
        while let Some(line) = self.lines.next()? {
            let row: Vec<_> =
                words(&line).filter(|word| *word != "\x1a").map(str::to_owned).collect();
            if row.first().is_some_and(|first| !first.starts_with('#')) {
                let wrong = |_| {
                    Error::Malformed(format!("{} stands where {what} should", quote(line.trim())))
                };
                return row.try_into().map(Some).map_err(wrong);
            }
        }
        Ok(None)
    }

    fn needed<const N: usize>(&mut self, what: &str) -> Result<[String; N], Error> {
        self.row(what)?
            .ok_or_else(|| Error::Malformed(format!("{what} is missing. Is the file cut off?")))
    }
}

impl Format for Engrad<'_> {
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        self.read(frame).map_err(|error| error.at_line(self.lines.number()))
    }
}
