//! What all formats share: the options, the [runs](Run) of frames that they give, and the ways in
//! which files name labels, units and elements.

mod batches;
pub(crate) mod keys;
mod naming;
mod options;
mod paths;
mod range;
mod reader;
mod runs;
mod settle;
mod stated;
pub(crate) mod words;

pub(crate) use batches::{Batches, Format, Frame};
pub(crate) use naming::{elements_of, warn_of_elements};
pub use options::ReadOptions;
pub(crate) use paths::{name_of, unpacked};
pub use range::FrameRange;
pub use reader::Reader;
pub(crate) use runs::{Arrays, Metadata, Run, RunQueue, Runs};
pub(crate) use stated::{StatedUnits, energy_word, is_unit_key};
