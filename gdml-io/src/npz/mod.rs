//! NumPy's npz archives, and the members that make one a dataset, task or model.

mod archive;
mod array;
mod common;
mod dataset;
mod dtype;
mod extras;
mod frames;
mod model;
pub(crate) mod pickle;
mod streaming;
mod task;
mod terms;
mod writer;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

pub(crate) use archive::{Archive, is_zip};
pub(crate) use dataset::runs;
pub(crate) use dtype::{Dtype, float_bytes};
pub use extras::Extras;
pub use streaming::stream_npz_floats;
pub(crate) use writer::npz_bytes;
pub use writer::{NpzWriter, write_npz};

use crate::Error;

/// Whether a file that starts with these bytes is one NumPy array.
pub(crate) fn is_npy(start: &[u8]) -> bool {
    start.starts_with(array::MAGIC)
}

/// The shape and the values, in C order, of an npy file.
pub(crate) fn npy_floats(mut bytes: &[u8]) -> Result<(Vec<usize>, Vec<f64>), Error> {
    let size = bytes.len() as u64;
    let array = array::Array::read(&mut bytes, size)?;
    Ok((array.shape.clone(), array.into_floats()?))
}

/// The values of bare elements, if `dtype` is one of NumPy's types of number, such as `<f8`.
pub(crate) fn raw_floats(dtype: &str, bytes: &[u8]) -> Option<Vec<f64>> {
    let dtype = Dtype::parse(dtype).filter(|dtype| dtype.is_number())?;
    Some(bytes.chunks_exact(dtype.size).map(|element| dtype.number(element)).collect())
}

/// Reads one numerical member of any npz file: its shape, and its values in C order.
pub fn read_npz_floats(
    path: impl AsRef<Path>,
    name: &str,
) -> Result<(Vec<usize>, Vec<f64>), Error> {
    let read = || {
        let mut members = Archive::new(File::open(&path)?)?.load(|member| member == name)?;
        members.require(name, |array| Ok((array.shape.clone(), array.into_floats()?)))
    };
    read().map_err(|error: Error| error.in_file(&path))
}

/// Reads atom permutations, counted from 0: the member `perms` of an npz file, or a whole npy file.
pub fn read_permutations(path: impl AsRef<Path>) -> Result<Vec<Vec<usize>>, Error> {
    let read = || {
        let mut file = BufReader::new(File::open(&path)?);
        let mut start = Vec::new();
        file.by_ref().take(6).read_to_end(&mut start)?;
        file.rewind()?;
        if start == array::MAGIC {
            let size = file.get_ref().metadata()?.len();
            return common::permutations(array::Array::read(&mut file, size)?);
        }
        Archive::new(file)?.load(|member| member == "perms")?.require("perms", common::permutations)
    };
    read().map_err(|error: Error| error.in_file(&path))
}
