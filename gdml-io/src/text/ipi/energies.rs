//! i-PI's table of properties, under lines such as `# column 2 --> potential{electronvolt} : …`.

use std::ops::Range;

use crate::printable::{list, quote};
use crate::reading::words::{number, words};
use crate::text::StepMatch;
use crate::text::source::Lines;
use crate::units::Scaled;
use crate::{EnergyUnit, Error, Remedy};

pub(super) struct Energies {
    lines: Lines<'static>,
    step_column: Option<usize>,
    energy_column: usize,
    pub(super) unit: Scaled<EnergyUnit>,
    /// Whether the energy is the mean of all beads' potentials.
    pub(super) is_mean: bool,
    /// Whether the header shows that there are several beads.
    pub(super) has_beads: bool,
}

/// One line of the header. A property is `name{unit}(arguments)`, with either part left out.
struct Property {
    text: String,
    columns: Range<usize>,
}

impl Property {
    fn of(line: &str) -> Option<Self> {
        let (place, rest) = line.strip_prefix("# col")?.split_once("-->")?;
        let mut bounds = place
            .split(|c: char| !c.is_ascii_digit())
            .filter_map(|word| word.parse::<usize>().ok());
        let first = bounds.next()?;
        let text = words(rest.split(" :").next()?).collect();
        Some(Self { text, columns: first.checked_sub(1)?..bounds.next().unwrap_or(first) })
    }

    fn name(&self) -> &str {
        self.text.split(['{', '(']).next().unwrap_or_default()
    }

    fn between(&self, open: char, close: char) -> Option<&str> {
        Some(self.text.split_once(open)?.1.split_once(close)?.0)
    }

    /// The bead whose potential this is, if not the mean.
    fn bead(&self) -> Option<u64> {
        self.between('(', ')')?.trim_start_matches("bead=").parse().ok()
    }
}

/// Whether a text that starts so is a table of properties.
pub(super) fn is_table(start: &str) -> bool {
    start.trim_start().starts_with('#') && start.lines().any(|line| Property::of(line).is_some())
}

impl Energies {
    /// Reads the header. The energy is the property `key`, or else the potential of `bead`, or
    /// else the mean potential.
    pub(super) fn new(
        mut lines: Lines<'static>,
        key: Option<&str>,
        bead: Option<u64>,
    ) -> Result<Self, Error> {
        let mut properties = Vec::new();
        while let Some(line) = lines.next()? {
            // With a high verbosity, a description of the machine comes first.
            if !properties.is_empty()
                && words(&line).next().is_some_and(|first| !first.starts_with('#'))
            {
                lines.step_back();
                break;
            }
            properties.extend(Property::of(&line));
        }
        let key = key.unwrap_or("potential");
        let named = |name| properties.iter().filter(move |property| property.name() == name);
        let whole = |property| (property, 0);
        let of_bead = named(key)
            .find(|property| key == "potential" && bead.is_some() && property.bead() == bead);
        let among_beads = named("bead_potentials")
            .filter(|_| ["potential", "bead_potentials"].contains(&key))
            .find_map(|all| {
                Some((all, usize::try_from(bead?).ok().filter(|&k| k < all.columns.len())?))
            });
        let plain = named(key).find(|property| key != "potential" || property.bead().is_none());
        let spelled_out = || properties.iter().find(|property| property.text == key);
        let Some((property, offset)) =
            of_bead.map(whole).or(among_beads).or(plain.or_else(spelled_out).map(whole))
        else {
            let names: Vec<_> = properties.iter().map(|property| &property.text).collect();
            return Err(if names.is_empty() {
                Error::Missing("there is no header of i-PI that names the columns".to_owned())
            } else {
                let (key, names) = (quote(key), list(&names));
                let cause =
                    format!("the header has no column {key} for these positions, but: {names}");
                Error::Missing(cause).with_remedy(Remedy::LabelKeys)
            });
        };
        let unit = match property.between('{', '}').unwrap_or_default() {
            "" | "automatic" => EnergyUnit::Hartree.into(),
            "ase" => EnergyUnit::ElectronVolt.into(),
            name => name.parse()?,
        };
        Ok(Self {
            lines,
            step_column: named("step").next().map(|property| property.columns.start),
            energy_column: property.columns.start + offset,
            unit,
            is_mean: property.name() == "potential" && property.bead().is_none(),
            has_beads: named("potential").any(|property| property.bead() > Some(0))
                || named("bead_potentials").any(|property| property.columns.len() > 1),
        })
    }

    /// Reads the energy of the `wanted` step, or the next one if either has no step number.
    pub(super) fn read_step(
        &mut self,
        wanted: Option<u64>,
        energy: &mut f64,
    ) -> Result<StepMatch, Error> {
        self.search(wanted, energy).map_err(|error| error.at_line(self.lines.number()))
    }

    fn search(&mut self, wanted: Option<u64>, energy: &mut f64) -> Result<StepMatch, Error> {
        while let Some(line) = self.lines.next()? {
            if words(&line).next().is_none_or(|first| first.starts_with('#')) {
                continue;
            }
            let missing = || Error::Malformed("a column is missing. Is the file cut off?".into());
            let value =
                |column: usize, what| number(words(&line).nth(column).ok_or_else(missing)?, what);
            let step = self.step_column.map(|column| value(column, "step")).transpose()?;
            *energy = value(self.energy_column, "energy")?;
            // i-PI ends every number with a space, and every row with a line ending.
            let may_be_cut = !line.ends_with(' ') && words(&line).count() == self.energy_column + 1;
            let has_exponent =
                line.rsplit_once(['e', 'E']).is_some_and(|(_, exponent)| exponent.len() == 3);
            if may_be_cut && !has_exponent && self.lines.ended_abruptly() {
                return Err(Error::Malformed(
                    "the last energy is incomplete. Is the file cut off?".into(),
                ));
            }
            if let Some(found) = StepMatch::at(step.map(|step| step as u64), wanted) {
                if found == StepMatch::Passed {
                    self.lines.step_back();
                }
                return Ok(found);
            }
        }
        Ok(StepMatch::End)
    }
}
