#![doc = include_str!("../README.md")]
#![allow(unexpected_cfgs, reason = "`cargo fuzz` sets `fuzzing`")]

mod atomic;
mod dataset;
mod deepmd;
mod error;
mod labels;
pub mod limits;
mod model;
mod names;
mod npz;
mod reading;
mod record;
mod setup;
mod task;
mod text;
mod traj;
mod units;

pub use atomic::{AtomicFile, write_atomically};
pub use dataset::{Dataset, check_same_atoms};
pub use error::{Error, Place};
pub use model::{Deviation, Errors, Model, SolverFacts};
pub use names::{folder_name, sanitize};
pub use npz::{
    Extras, NpzWriter, read_npz_floats, read_permutations, stream_npz_floats, write_npz,
};
pub use reading::{FrameRange, ReadOptions, Reader, open};
pub use record::{OutputFormat, RecordKind};
pub use setup::{EnergyUse, Hyperparameters, KernelKind, Origin, Selection};
pub use task::Task;
pub use text::{XyzField, XyzWriter};
pub use units::{EnergyUnit, ForceUnit, LengthUnit, Units};

/// The pickle decoder without the archive around it, whose checksums no fuzzer gets past.
#[cfg(fuzzing)]
pub fn is_readable_pickle(bytes: &[u8]) -> bool {
    npz::pickle::decode(bytes).is_ok()
}
