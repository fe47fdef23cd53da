//! The libraries' errors as ordinary Python exceptions.

use std::fmt::Display;
use std::io;

use gdml_io::Remedy;
use pyo3::PyErr;
use pyo3::exceptions::{PyMemoryError, PyValueError};

pub(crate) type Result<T> = std::result::Result<T, Exception>;

/// A `PyErr` that `?` can make from the libraries' errors, also without the GIL.
pub(crate) struct Exception(PyErr);

impl Exception {
    /// A `ValueError`.
    pub(crate) fn value(message: impl Display) -> Self {
        Self(PyValueError::new_err(message.to_string()))
    }
}

impl From<Exception> for PyErr {
    fn from(exception: Exception) -> Self {
        exception.0
    }
}

impl From<PyErr> for Exception {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<gdml_io::Error> for Exception {
    fn from(error: gdml_io::Error) -> Self {
        match error.cause() {
            gdml_io::Error::Io(cause) => {
                Self(io::Error::new(cause.kind(), error.to_string()).into())
            }
            _ => Self::value(advised(&error, Remedy::of(&error))),
        }
    }
}

impl From<gdml_train::Error> for Exception {
    fn from(error: gdml_train::Error) -> Self {
        match error {
            gdml_train::Error::Memory { .. } => Self(PyMemoryError::new_err(error.to_string())),
            _ => Self::value(advised(&error, Remedy::of(&error))),
        }
    }
}

/// A message with the way out. Python reads files without options, so mostly that is the command.
pub(crate) fn advised(message: &dyn Display, remedy: Option<&Remedy>) -> String {
    let flags = match remedy {
        Some(Remedy::LocalFit) => return format!("{message}. gdml.fit learns one"),
        Some(Remedy::LabelKeys) => "--energy-key and --force-key",
        Some(Remedy::LabelFiles) => "--forces-file and --energies-file",
        Some(Remedy::Elements { example }) => &format!("--elements (as in {example})"),
        Some(Remedy::Formula) => "--formula",
        Some(Remedy::ForceUnit) => "--force-unit",
        Some(Remedy::LengthUnit | Remedy::EnergyUnit | Remedy::Units | Remedy::ReadAs { .. }) => {
            "--r-unit and --e-unit"
        }
        _ => return message.to_string(),
    };
    format!("{message}. The command `gdml convert` has {flags} for that, and writes an npz file")
}

macro_rules! value_errors {
    ($($library:ident),*) => {$(
        impl From<$library::Error> for Exception {
            fn from(error: $library::Error) -> Self {
                Self::value(error)
            }
        }
    )*};
}
value_errors!(gdml_analysis, gdml_desc, gdml_mbe, gdml_perm, gdml_predict);
