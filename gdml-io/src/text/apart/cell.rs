//! Cells that programs print whether or not the system is periodic.

use std::path::Path;

use gdml_desc::Lattice;

use crate::dataset::{check_same_cell, periodic_cell};
use crate::reading::{Run, Runs};
use crate::text::roles::{Role, cp2k_sibling};
use crate::text::stamp::{Program, Stamp};
use crate::text::table::Table;
use crate::{Error, sanitize};

/// The vacuum, in Å, that must surround a molecule for it to count as isolated.
const VACUUM: f64 = 6.0;

/// Whether the atoms span under half of the cell, with vacuum between them and their images.
/// Lengths are in units of `angstroms`.
pub(in crate::text) fn is_isolated(positions: &[f64], cell: &Lattice, angstroms: f64) -> bool {
    (0..3).all(|axis| {
        let along = positions.as_chunks().0.iter().map(|&atom| cell.to_fractional(atom)[axis]);
        let span = along.clone().fold(f64::MIN, f64::max) - along.fold(f64::MAX, f64::min);
        span < 0.5 && (1.0 - span) * cell.widths()[axis] * angstroms > VACUUM
    })
}

/// The runs of an xyz file that starts so, in the cell of `run-1.cell` if they are CP2K's.
pub(in crate::text) fn with_cp2k_cell<'a>(
    runs: Box<dyn Runs + 'a>,
    path: &Path,
    start: &str,
) -> Result<Box<dyn Runs + 'a>, Error> {
    if Stamp::all_in(start).next().is_none_or(|stamp| stamp.program != Program::Cp2k)
        || Role::by_name(path).is_some_and(|role| role != Role::Positions)
    {
        return Ok(runs);
    }
    let Some(file) = cp2k_sibling(path, "cell").filter(|file| file.is_file()) else {
        tracing::info!(
            "no .cell file of CP2K is beside the positions, so they are not taken as periodic"
        );
        return Ok(runs);
    };
    let name = sanitize(&file.to_string_lossy());
    let Some(cell) = constant_cell(&Table::read(&file)?).map_err(|error| error.in_file(&file))?
    else {
        tracing::warn!(
            "the cell in {name} changes, and a dataset has only one: the frames are read without it"
        );
        return Ok(runs);
    };
    Ok(Box::new(InCell { runs, cell, name, is_periodic: None }))
}

/// The cell of rows that hold step, time, three vectors and volume, if all have the same.
fn constant_cell(table: &Table) -> Result<Option<Lattice>, Error> {
    Error::check_length("a row", table.width, 12)?;
    let cells = table
        .values
        .chunks_exact(12)
        .map(|row| periodic_cell(std::array::from_fn(|k| row[2 + k]), None));
    let cells: Vec<_> = cells.collect::<Result<_, _>>()?;
    let first = cells.first().copied().flatten();
    Ok(first.filter(|first| {
        cells.iter().all(|cell| check_same_cell(cell.as_ref(), Some(first), "").is_ok())
    }))
}

struct InCell<'a> {
    runs: Box<dyn Runs + 'a>,
    cell: Lattice,
    name: String,
    is_periodic: Option<bool>,
}

impl Runs for InCell<'_> {
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error> {
        let Some(mut run) = self.runs.next_run(max_frames)? else { return Ok(None) };
        let is_periodic = *self.is_periodic.get_or_insert_with(|| {
            let (name, is_periodic) = (&self.name, !is_isolated(run.frames.frame(0), &self.cell, 1.0));
            match is_periodic {
                true => tracing::info!("reading the cell from {name}"),
                false => tracing::info!("the cell in {name} holds one molecule in vacuum, so it is not taken as periodic"),
            }
            is_periodic
        });
        run.frames = run.frames.with_lattice(is_periodic.then_some(self.cell));
        Ok(Some(run))
    }
}
