//! From files of any format to records, and back.
//!
//! A format gives runs of alike frames, with their numbers as written. Label files are added to
//! them, then frames are selected, and only then are units applied and frames compared.

mod formula;
mod inputs;
mod opening;
mod records;
mod run_reader;
mod sniff;

pub use opening::open;
pub use records::OutputFormat;
