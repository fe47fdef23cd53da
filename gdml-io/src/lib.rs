#![doc = include_str!("../README.md")]
#![allow(unexpected_cfgs, reason = "`cargo fuzz` sets `fuzzing`")]

// Each group uses only itself and those above it. First, what everything needs.
mod atomic;
mod encoding;
mod error;
mod kind;
pub mod limits;
mod printable;
mod quantity;
mod remedy;
mod units;

// The records.
mod arrays;
mod dataset;
mod model;
mod names;
mod setup;
mod task;

// The formats, and what they share.
mod deepmd;
mod npz;
mod reading;
mod text;
mod traj;

// The choice among them.
mod files;

pub use arrays::Extras;
pub use atomic::{AtomicFile, write_atomically};
pub use dataset::{Dataset, check_same_atoms};
pub use error::{Error, Place};
pub use files::{OutputFormat, open};
pub use kind::RecordKind;
pub use model::{Deviation, Errors, Model, SolverFacts};
pub use names::folder_name;
pub use npz::{NpzWriter, read_npz_floats, read_permutations, stream_npz_floats, write_npz};
pub use printable::sanitize;
pub use reading::{FrameRange, ReadOptions, Reader};
pub use remedy::Remedy;
pub use setup::{EnergyUse, Hyperparameters, KernelKind, Origin, Selection};
pub use task::Task;
pub use text::{XyzField, XyzWriter};
pub use units::{EnergyUnit, ForceUnit, LengthUnit, Units};

/// The pickle decoder without the archive around it, whose checksums no fuzzer gets past.
#[cfg(fuzzing)]
pub fn is_readable_pickle(bytes: &[u8]) -> bool {
    arrays::pickle::decode(bytes).is_ok()
}
