//! A table with an energy for each frame.

use std::path::{Path, PathBuf};

use crate::printable::list;
use crate::reading::StatedUnits;
use crate::reading::keys::{self, Keys};
use crate::text::table::{Contents, Table, cells};
use crate::text::{StepMatch, ipi};
use crate::{EnergyUnit, Error, ReadOptions, Remedy};

/// Whether a text that starts so is CP2K's `.ener` file.
pub(in crate::text) fn is_cp2k_table(start: &str) -> bool {
    start
        .lines()
        .next()
        .is_some_and(|line| line.contains("Step Nr.") && line.contains("Pot.[a.u.]"))
}

pub(super) struct EnergyFile {
    pub(super) path: PathBuf,
    pub(super) stated: StatedUnits,
    energies: Vec<f64>,
    /// Empty if the table has none.
    steps: Vec<f64>,
    next: usize,
}

impl EnergyFile {
    pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let contents = Contents::of(path)?;
        if matches!(&contents, Contents::Text(start, _) if ipi::role_of(start).is_some()) {
            return Err(Error::Mismatch("this file is i-PI's, but the positions are not".into()));
        }
        let mut table = contents.into_table()?;
        let (stated, energies, steps) = if table.width > 4
            && table.heading.iter().any(|line| is_cp2k_table(line))
        {
            let stated =
                StatedUnits { energy: Some(EnergyUnit::Hartree.into()), ..StatedUnits::default() };
            (stated, table.column(4)?, table.column(0)?)
        } else {
            let (column, keys) = choose_column(&mut table, options)?;
            let stated = StatedUnits::read(&[], &keys).0;
            stated.warn_of_others(&table.heading.join(" "), options);
            (stated, table.column(column)?, Vec::new())
        };
        Ok(Self { path: path.to_owned(), stated, energies, steps, next: 0 })
    }

    pub(super) fn has_steps(&self) -> bool {
        !self.steps.is_empty()
    }

    pub(super) fn has_more(&self) -> bool {
        self.next < self.energies.len()
    }

    /// Reads the energy of the `wanted` step, or the next one if either side has no step numbers.
    pub(super) fn read_step(&mut self, wanted: Option<u64>, energy: &mut f64) -> StepMatch {
        while self.has_more() {
            let found = StepMatch::at(self.steps.get(self.next).map(|&step| step as u64), wanted);
            *energy = self.energies[self.next];
            self.next += usize::from(found != Some(StepMatch::Passed));
            if let Some(found) = found {
                return found;
            }
        }
        StepMatch::End
    }
}

/// The column of the energies, and its name if it has one.
fn choose_column(table: &mut Table, options: &ReadOptions) -> Result<(usize, Keys), Error> {
    // A row of units may stand between the names and the numbers.
    let is_named = |line: &&String| line.to_lowercase().contains("energ");
    let last =
        table.heading.iter().rfind(is_named).or(table.heading.last()).map_or("", String::as_str);
    let mut names: Vec<String> = Vec::new();
    for cell in if table.width == 1 { vec![last] } else { cells(last) } {
        // In `energy (eV)`, the unit is part of the name.
        match names.last_mut().filter(|_| cell.starts_with(['(', '['])) {
            Some(name) => *name += cell,
            None => names.push(cell.to_owned()),
        }
    }
    if table.width == 1 {
        return Ok((0, Keys { energy: names.pop(), ..Keys::default() }));
    }
    if names.len() == table.width {
        let keys = keys::choose(&names, &[], &ReadOptions { force_key: None, ..options.clone() })?;
        let column = names.iter().position(|name| Some(name) == keys.energy.as_ref());
        let unnamed = || {
            Error::Missing(format!(
                "no column is named for energies. The columns are: {}",
                list(&names)
            ))
            .with_remedy(Remedy::LabelKeys)
        };
        return Ok((column.ok_or_else(unnamed)?, keys));
    }
    let counter = table.column(0)?;
    if table.width == 2
        && counter.iter().all(|x| x.fract() == 0.0 && *x >= 0.0)
        && counter.is_sorted_by(|a, b| a < b)
    {
        tracing::info!("the energies' first column counts the frames: reading the second");
        return Ok((1, Keys::default()));
    }
    Err(Error::Malformed(format!(
        "the rows have {} numbers. Keep one to a line, or name the columns in a line above them",
        table.width
    )))
}
