//! NumPy's npz archives, and the members that make one a dataset, task or model.

mod archive;
mod common;
mod dataset;
mod frames;
mod model;
mod npy;
mod streaming;
mod task;
mod terms;
mod writer;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

pub(crate) use archive::{Archive, is_zip};
pub(crate) use dataset::runs;
pub(crate) use npy::{is_npy, npy_floats, raw_floats};
pub use streaming::stream_npz_floats;
pub(crate) use writer::npz_bytes;
pub use writer::{NpzWriter, write_npz};

use crate::Error;
use crate::arrays::Array;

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
        if start == npy::MAGIC {
            let size = file.get_ref().metadata()?.len();
            return common::permutations(Array::read(&mut file, size)?);
        }
        Archive::new(file)?.load(|member| member == "perms")?.require("perms", common::permutations)
    };
    read().map_err(|error: Error| error.in_file(&path))
}
