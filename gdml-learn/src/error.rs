use std::path::PathBuf;

/// Why learning could not start or go on. No error costs a label that has arrived.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The start is no usable geometry.
    #[error(transparent)]
    Geometry(#[from] gdml_desc::Error),
    /// A file could not be read or written.
    #[error(transparent)]
    Record(#[from] gdml_io::Error),
    /// A model could not be evaluated.
    #[error(transparent)]
    Prediction(#[from] gdml_predict::Error),
    /// The dynamics could not run.
    #[error(transparent)]
    Dynamics(#[from] gdml_md::Error),
    /// A fit failed.
    #[error(transparent)]
    Training(gdml_train::Error),
    /// An option makes no sense.
    #[error("{0}")]
    Options(String),
    /// The observer asked to stop.
    #[error("learning was cancelled")]
    Cancelled,
    /// The calculator cannot run, fails again and again, or gives labels that contradict themselves.
    #[error("{0}")]
    Calculator(String),
    /// The model's file exists, and no run of learning made it.
    #[error("{} already exists", .0.display())]
    Exists(PathBuf),
    /// The folder of labels, or the model's file, holds something that must not be replaced.
    #[error("{}: {cause}", path.display())]
    Foreign {
        /// The folder or file.
        path: PathBuf,
        /// What it holds.
        cause: String,
    },
    /// Another process is learning in this folder.
    #[error("{}: another run is learning here", .0.display())]
    Busy(PathBuf),
}

impl From<gdml_train::Error> for Error {
    fn from(error: gdml_train::Error) -> Self {
        match error {
            gdml_train::Error::Cancelled => Self::Cancelled,
            error => Self::Training(error),
        }
    }
}
