//! The text formats: xyz in its dialects, tables of labels, and the output of FHI-aims, i-PI and
//! ORCA.

mod aims;
mod beside;
mod blocks;
mod columns;
mod comment;
mod companions;
mod engrad;
mod foreign;
mod header;
mod ipi;
mod label_files;
mod program_comment;
mod role;
mod source;
mod steps;
mod table;
mod write;
mod xyz;

use std::path::Path;

pub(crate) use companions::{belong_together, role_of};
pub(crate) use label_files::LabelFiles;
pub(crate) use role::Role;
pub(crate) use source::{decompressed, peek};
pub(crate) use table::{Table, read_words};
pub use write::{XyzField, XyzWriter};

use blocks::is_xyz;
use source::{Source, begin};
use steps::StepMatch;

use crate::reading::{Batches, Runs, name_of};
use crate::{Error, ReadOptions};

/// The frames of a text in any encoding, whose format its start tells.
pub(crate) fn open<'a>(
    source: Source<'a>,
    path: &Path,
    options: &ReadOptions,
) -> Result<Box<dyn Runs + 'a>, Error> {
    let (start, lines) = begin(source)?;
    let name = name_of(path);
    match ipi::role_of(&start) {
        Some(Role::Positions) => {
            return Ok(Box::new(Batches::new(
                ipi::Output::open(lines, &start, path, options)?,
                name,
            )));
        }
        Some(role) => return Err(role.is_no_dataset()),
        None => {}
    }
    if is_xyz(&start) {
        let options = &companions::with_companion(path, &start, options)?;
        let runs = LabelFiles::add(options, |options| {
            Ok(Box::new(Batches::new(xyz::Xyz::new(lines, path, options), name)))
        })?;
        return label_files::with_cp2k_cell(runs, path, &start);
    }
    LabelFiles::add(options, |options| {
        Ok(if aims::is_output(&start) {
            Box::new(Batches::new(aims::Output::new(lines, options)?, name))
        } else if engrad::is_engrad(&start) {
            Box::new(Batches::new(engrad::Engrad::new(lines, options)?, name))
        } else if let Some(refusal) = foreign::refusal(&start, path) {
            return Err(refusal);
        } else {
            // It names the first line that is no xyz.
            Box::new(Batches::new(xyz::Xyz::new(lines, path, options), name))
        })
    })
}
