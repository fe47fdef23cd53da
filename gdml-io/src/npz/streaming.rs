//! Members that need not fit in memory. Their values pass as little-endian bytes, in C order.

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use super::npy::{parse_header, read_header};
use super::{Archive, NpzWriter};
use crate::Error;
use crate::arrays::Dtype;

impl NpzWriter<'_> {
    /// As [`floats`](Self::floats), from a stream of little-endian values.
    pub fn floats_from(
        &mut self,
        name: &str,
        shape: &[usize],
        values: &mut dyn Read,
    ) -> Result<(), Error> {
        let n_bytes = shape.iter().fold(8, |n_bytes, &length| n_bytes * length as u64);
        let header = super::writer::npy_header(Dtype::FLOAT, shape)?;
        let Some(entry) = self.start_entry(name, ".npy", &header, n_bytes)? else { return Ok(()) };
        let n_copied =
            std::io::copy(&mut BufReader::with_capacity(1 << 16, values.take(n_bytes)), entry)?;
        Error::check_length(name, (n_copied / 8) as usize, (n_bytes / 8) as usize)
    }
}

/// Hands `read` the shape of a `float64` member of an npz file, and its little-endian values.
pub fn stream_npz_floats<T>(
    path: impl AsRef<Path>,
    name: &str,
    read: impl FnOnce(&[usize], &mut dyn Read) -> Result<T, Error>,
) -> Result<T, Error> {
    let stream = || {
        let mut archive = Archive::new(File::open(&path)?)?;
        let mut entry = archive.entry(name)?;
        let header = parse_header(&read_header(&mut entry)?)?;
        let dtype = header.type_descriptor.as_string().and_then(|name| Dtype::parse(name));
        if dtype != Some(Dtype::FLOAT) || header.layout.is_fortran() {
            return Err(Error::Unsupported("it is no float64 array in C order".into()));
        }
        read(&header.shape, &mut entry)
    };
    stream().map_err(|error: Error| error.in_member(name).in_file(&path))
}
