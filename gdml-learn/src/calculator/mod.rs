//! Sources of labels.

mod command;
mod process;

use std::fmt;
use std::path::Path;

use gdml_io::Dataset;

pub use self::command::Command;

/// Computes the energy and the forces of a geometry. Several threads may call it at once.
///
/// ```
/// use gdml_io::Dataset;
/// use gdml_learn::{Calculator, Failure};
///
/// struct IdealGas;
///
/// impl Calculator for IdealGas {
///     fn name(&self) -> String {
///         "ideal gas".into()
///     }
///
///     fn label(&self, geometry: &Dataset, _: &std::path::Path) -> Result<Dataset, Failure> {
///         let forces = vec![0.0; geometry.positions().len()];
///         Ok(geometry.clone().with_energies(vec![0.0])?.with_forces(forces)?)
///     }
/// }
/// ```
pub trait Calculator: Sync {
    /// What the labels come from. A run that is carried on under another name gets a warning.
    fn name(&self) -> String;

    /// The one frame of `geometry`, which is in Å, with its energy and forces. Those are in eV and
    /// Å unless the result states other units.
    ///
    /// The folder `scratch` is this calculation's own. It is removed after a success and kept after
    /// a failure, and it still holds what a killed run left in it for the same geometry.
    fn label(&self, geometry: &Dataset, scratch: &Path) -> Result<Dataset, Failure>;
}

/// Why a calculation gave no label.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{cause}")]
pub struct Failure {
    cause: String,
    pub(crate) is_fatal: bool,
}

impl Failure {
    /// One that another geometry may not have. The run passes it over.
    pub fn new(cause: impl fmt::Display) -> Self {
        Self { cause: cause.to_string(), is_fatal: false }
    }

    /// One that every geometry would have. The run ends.
    pub fn fatal(cause: impl fmt::Display) -> Self {
        Self { is_fatal: true, ..Self::new(cause) }
    }
}

impl From<gdml_io::Error> for Failure {
    fn from(error: gdml_io::Error) -> Self {
        Self::new(error)
    }
}
