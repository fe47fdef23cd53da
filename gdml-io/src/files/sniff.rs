//! Telling a file's format from its first bytes.

use std::fs::File;
use std::io::{BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use crate::npz::{self, Archive, is_zip};
use crate::reading::{Batches, Runs, name_of};
use crate::text::{self, LabelFiles};
use crate::traj::{Trajectory, is_trajectory};
use crate::{Error, ReadOptions, RecordKind, deepmd, limits};

pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Box<dyn Runs>, Error> {
    if path.is_dir() {
        return LabelFiles::add(options, |options| Ok(Box::new(deepmd::read(path, options)?)));
    }
    let mut file = BufReader::new(File::open(path)?);
    // A pipe cannot be read out of order.
    if path.is_file() && needs_seeking(file.fill_buf()?) {
        return from_binary(file, path, options);
    }
    from_stream(Box::new(file), path, options)
}

pub(super) fn open_bytes<'a>(
    bytes: &'a [u8],
    options: &ReadOptions,
) -> Result<Box<dyn Runs + 'a>, Error> {
    if needs_seeking(bytes) {
        return from_binary(Cursor::new(bytes), Path::new(""), options);
    }
    from_stream(Box::new(bytes), Path::new(""), options)
}

fn needs_seeking(start: &[u8]) -> bool {
    is_zip(start) || is_trajectory(start)
}

fn from_binary<'a>(
    mut source: impl BufRead + Seek + Send + 'a,
    path: &Path,
    options: &ReadOptions,
) -> Result<Box<dyn Runs + 'a>, Error> {
    LabelFiles::add(options, |options| {
        if is_zip(source.fill_buf()?) {
            let members = Archive::new(source)?.load_as(RecordKind::Dataset)?;
            return Ok(Box::new(npz::runs(members, &name_of(path), options)?));
        }
        Ok(Box::new(Batches::new(Trajectory::new(source, options)?, name_of(path))))
    })
}

fn from_stream<'a>(
    source: Box<dyn Read + Send + 'a>,
    path: &Path,
    options: &ReadOptions,
) -> Result<Box<dyn Runs + 'a>, Error> {
    let mut source = text::decompressed(source)?;
    if needs_seeking(&text::peek(&mut source, 8)?) {
        let mut bytes = Vec::new();
        source.take(limits::DECOMPRESSED_BYTES).read_to_end(&mut bytes)?;
        return from_binary(Cursor::new(bytes), path, options);
    }
    text::open(source, path, options)
}
