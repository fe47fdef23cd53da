use std::path::PathBuf;

use crate::Instability;

/// Why a run could not start or go on.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The start is no usable geometry.
    #[error(transparent)]
    Geometry(#[from] gdml_desc::Error),
    /// The force field failed.
    #[error(transparent)]
    Prediction(#[from] gdml_predict::Error),
    /// A file could not be read or written, or the start has other atoms than the force field.
    #[error(transparent)]
    Record(#[from] gdml_io::Error),
    /// The report could not be drawn.
    #[error(transparent)]
    Report(#[from] gdml_analysis::Error),
    /// An option makes no sense.
    #[error("{0}")]
    Options(String),
    /// The atoms have left what the force field can describe.
    #[error("{0}")]
    Unstable(Instability),
    /// A file is in the way, and no part of this run. Overwriting would start afresh.
    #[error("{}: {cause}", path.display())]
    InTheWay {
        /// The file.
        path: PathBuf,
        /// Why the run cannot carry on from it.
        cause: String,
    },
    /// Another process is writing this trajectory.
    #[error("{}: another run is writing this trajectory", .0.display())]
    Busy(PathBuf),
}
