//! Picking one system out of a file that holds several.

use std::collections::{BTreeMap, VecDeque};

use gdml_desc::elements;

use crate::printable::quote;
use crate::reading::{Run, Runs};
use crate::{Error, limits};

/// Passes on the frames of the wanted formula, or else all but isolated atoms among molecules.
pub(super) struct FormulaFilter<'a> {
    runs: Box<dyn Runs + 'a>,
    wanted: Option<String>,
    /// The number of frames of each formula so far.
    census: BTreeMap<String, usize>,
    /// Single atoms, which are the dataset if nothing else turns up.
    atoms: VecDeque<Run>,
    has_molecules: bool,
    has_ended: bool,
}

impl<'a> FormulaFilter<'a> {
    pub(super) fn new(runs: Box<dyn Runs + 'a>, formula: Option<&str>) -> Result<Self, Error> {
        Ok(Self {
            runs,
            wanted: formula.map(in_hill_order).transpose()?,
            census: BTreeMap::new(),
            atoms: VecDeque::new(),
            has_molecules: false,
            has_ended: false,
        })
    }

    /// Reads on to the end, and says which systems there are to choose from.
    pub(super) fn survey(&mut self) -> String {
        let ending = loop {
            match self.next_counted(1024) {
                Ok(Some(_)) => {}
                Ok(None) => break "",
                Err(_) => break " before a frame that cannot be read",
            }
        };
        format!("There are {}{ending}", listed(&self.census))
    }

    fn next_counted(&mut self, max_frames: usize) -> Result<Option<(Run, String)>, Error> {
        let Some(run) = self.runs.next_run(max_frames)? else { return Ok(None) };
        let formula = elements::formula(run.frames.atomic_numbers());
        *self.census.entry(formula.clone()).or_default() += run.frames.n_frames();
        Ok(Some((run, formula)))
    }

    fn conclude(&mut self) -> Result<(), Error> {
        let mut others = self.census.clone();
        match &self.wanted {
            Some(wanted) if others.remove(wanted).is_none() && !others.is_empty() => {
                return Err(Error::Missing(format!(
                    "no frame is {wanted}. There are {}",
                    listed(&others)
                )));
            }
            Some(_) if !others.is_empty() => tracing::info!("leaving out {}", listed(&others)),
            None if self.has_molecules => {
                self.atoms.clear();
                others.retain(|formula, _| {
                    elements::atomic_number(formula).and_then(elements::symbol) == Some(formula)
                });
                if !others.is_empty() {
                    tracing::info!("leaving out isolated atoms: {}", listed(&others));
                }
            }
            _ => {}
        }
        Ok(())
    }
}

impl Runs for FormulaFilter<'_> {
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error> {
        while !self.has_ended {
            match (self.next_counted(max_frames)?, &self.wanted) {
                (None, _) => {
                    self.has_ended = true;
                    self.conclude()?;
                }
                (Some((run, formula)), Some(wanted)) if formula == *wanted => return Ok(Some(run)),
                (Some(_), Some(_)) => {}
                (Some((run, _)), None) if run.frames.n_atoms() == 1 => self.atoms.push_back(run),
                (Some((run, _)), None) => {
                    self.has_molecules = true;
                    return Ok(Some(run));
                }
            }
        }
        Ok(self.atoms.pop_front())
    }
}

/// The commonest formulas with their counts, as in `H2O (40 frames), H (1 frame)`.
fn listed(census: &BTreeMap<String, usize>) -> String {
    const MOST: usize = 20;
    let mut systems: Vec<_> = census.iter().collect();
    systems.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let entry = |&(formula, &count): &(&String, &usize)| {
        format!("{formula} ({count} frame{})", if count == 1 { "" } else { "s" })
    };
    let rest = (systems.len() > MOST).then(|| format!("{} more", systems.len() - MOST));
    Vec::from_iter(systems.iter().take(MOST).map(entry).chain(rest)).join(", ")
}

/// A formula such as `C2H5OH`, as [`elements::formula`] spells it.
fn in_hill_order(formula: &str) -> Result<String, Error> {
    let wrong =
        || Error::Malformed(format!("{} is not a formula such as H2O or C2H5OH", quote(formula)));
    let (mut atoms, mut rest) = (Vec::new(), formula.trim());
    while let Some(tail) = rest.strip_prefix(|c: char| c.is_ascii_uppercase()) {
        let digits = tail.trim_start_matches(|c: char| c.is_ascii_lowercase());
        let next = digits.trim_start_matches(|c: char| c.is_ascii_digit());
        let element =
            elements::atomic_number(&rest[..rest.len() - digits.len()]).ok_or_else(wrong)?;
        let count = match &digits[..digits.len() - next.len()] {
            "" => 1,
            count => count.parse::<u32>().map_err(|_| wrong())?,
        };
        Error::check_limit(
            "the number of atoms",
            atoms.len() as u64 + u64::from(count),
            limits::ATOMS,
        )?;
        atoms.extend(std::iter::repeat_n(element, count as usize));
        rest = next;
    }
    if rest.is_empty() && !atoms.is_empty() { Ok(elements::formula(&atoms)) } else { Err(wrong()) }
}
