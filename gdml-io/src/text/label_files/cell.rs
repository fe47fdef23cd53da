//! Cells that programs print whether or not the system is periodic.

use std::path::Path;

use gdml_desc::Lattice;

use crate::dataset::{check_same_cell, is_isolated, periodic_cell};
use crate::reading::{Run, Runs};
use crate::text::Role;
use crate::text::beside::cp2k_sibling;
use crate::text::program_comment::{Program, ProgramComment};
use crate::text::table::Table;
use crate::{Error, sanitize};

/// The runs of an xyz file that starts so, in the cell of `run-1.cell` if they are CP2K's.
pub(in crate::text) fn with_cp2k_cell<'a>(
    runs: Box<dyn Runs + 'a>,
    path: &Path,
    start: &str,
) -> Result<Box<dyn Runs + 'a>, Error> {
    if ProgramComment::all_in(start)
        .next()
        .is_none_or(|program_comment| program_comment.program != Program::Cp2k)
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
