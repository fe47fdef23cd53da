//! The text formats: xyz in its dialects, tables of labels, and the output of FHI-aims, i-PI and
//! ORCA.

mod aims;
mod apart;
mod batches;
mod blocks;
mod columns;
mod comment;
mod engrad;
mod foreign;
mod header;
mod ipi;
mod roles;
mod source;
mod stamp;
mod table;
mod words;
mod write;
mod xyz;

use std::fs::File;
use std::path::Path;

pub(crate) use apart::LabelFiles;
pub(crate) use batches::{Batches, Format, Frame};
pub(crate) use roles::{Role, finds, role_of};
pub(crate) use source::{decode, decompressed, peek};
pub(crate) use table::{Table, read_words};
pub(crate) use words::element;
pub use write::{XyzField, XyzWriter};

use apart::{Found, is_isolated};
use roles::{files_beside, only_one, start_of};
use source::{Lines, Source};

use crate::reading::{Runs, name_of};
use crate::{Error, ReadOptions};

/// The frames of a text in any encoding, whose format its start tells.
pub(crate) fn open<'a>(
    source: Source<'a>,
    path: &Path,
    options: &ReadOptions,
) -> Result<Box<dyn Runs + 'a>, Error> {
    let (start, lines) = begin(source)?;
    let name = name_of(path);
    match Role::of_ipi(&start) {
        Some(Role::Positions) => {
            return Ok(Box::new(Batches::new(ipi::Run::open(lines, &start, path, options)?, name)));
        }
        Some(role) => return Err(role.is_no_dataset()),
        None => {}
    }
    if is_xyz(&start) {
        let options = &roles::with_companion(path, &start, options)?;
        let runs = LabelFiles::add(options, |options| {
            Ok(Box::new(Batches::new(xyz::Xyz::new(lines, path, options), name)))
        })?;
        return apart::with_cp2k_cell(runs, path, &start);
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

fn is_xyz(start: &str) -> bool {
    start.lines().find(|line| !line.trim().is_empty()).and_then(blocks::atom_count).is_some()
}

/// The start of a text, and all of its lines.
fn begin(source: Source<'_>) -> Result<(String, Lines<'_>), Error> {
    let mut source = source::recoded(source)?;
    let start = String::from_utf8_lossy(&peek(&mut source, 1 << 15)?).replace("\r\n", "\n");
    Ok((start.replace("\r\n", "\n").replace('\r', "\n"), Lines::new(source)))
}

/// As [`begin`], for a file that may be compressed.
fn begin_file(path: &Path) -> Result<(String, Lines<'static>), Error> {
    let open = || begin(decompressed(Box::new(File::open(path)?))?);
    open().map_err(|error: Error| error.in_file(path))
}
