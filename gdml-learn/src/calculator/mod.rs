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
/// use std::path::Path;
///
/// use gdml_io::Dataset;
/// use gdml_learn::{Calculator, Failure, Options, learn};
/// use gdml_predict::{ForceField, Predictor};
///
/// /// Two atoms on a spring of 30 eV/Å² and 0.74 Å.
/// struct Spring;
///
/// impl Calculator for Spring {
///     fn name(&self) -> String {
///         "a spring".into()
///     }
///
///     fn label(&self, geometry: &Dataset, _: &Path) -> Result<Dataset, Failure> {
///         let bond = gdml_desc::pairs::separation(geometry.positions(), 0, 1, None);
///         let length = bond[0].hypot(bond[1]).hypot(bond[2]);
///         let force = bond.map(|x| 30.0 * (0.74 - length) * x / length);
///         let labelled = geometry.clone().with_forces([force, force.map(|x| -x)].concat())?;
///         Ok(labelled.with_energies(vec![15.0 * (length - 0.74).powi(2)])?)
///     }
/// }
///
/// let folder = tempfile::tempdir()?;
/// let mut options = Options::new(folder.path().join("hydrogen.npz"), 500.0, 12);
/// options.quick = true;
/// let start = Dataset::new(vec![1, 1], vec![0.0, 0.0, 0.0, 0.74, 0.0, 0.0])?;
/// learn(&start, &Spring, &options, &mut ())?;
///
/// let model = Predictor::from_model(&gdml_io::Model::read(&options.out)?)?;
/// let stretched = model.predict(&[0.0, 0.0, 0.0, 0.76, 0.0, 0.0])?;
/// assert!((stretched.forces[0] - 0.6).abs() < 0.01);
/// # Ok::<(), Box<dyn std::error::Error>>(())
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
