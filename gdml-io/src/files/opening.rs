//! Readers of files and of bytes.

use std::path::Path;

use super::inputs::{self, Inputs};
use super::run_reader::RunReader;
use super::sniff;
use crate::{Dataset, Error, ReadOptions, Reader};

/// Opens a dataset in any known format, which it tells from the contents.
pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Box<dyn Reader>, Error> {
    let inputs = Inputs::open(vec![(path.as_ref().to_owned(), options.clone())])?;
    Ok(Box::new(RunReader::new(Box::new(inputs), Some(path.as_ref()), options)?))
}

/// As [`open`], for a file in memory.
pub(super) fn open_bytes<'a>(
    bytes: &'a [u8],
    options: &ReadOptions,
) -> Result<impl Reader + 'a, Error> {
    RunReader::new(sniff::open_bytes(bytes, options)?, None, options)
}

/// Reads several files as one dataset. Those that hold only labels go with their positions.
pub(super) fn read_joined(paths: &[&Path], options: &ReadOptions) -> Result<Dataset, Error> {
    let files = inputs::paired(paths, options)?;
    let only = Some(files[0].0.clone()).filter(|_| files.len() == 1);
    RunReader::new(Box::new(Inputs::open(files)?), only.as_deref(), options)?.read_joined()
}
