/// Why a prediction could not be made. Atoms and frames count from 0.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A geometry or cell cannot be described.
    #[error(transparent)]
    Geometry(#[from] gdml_desc::Error),
    /// The positions are not whole frames of the force field's atoms.
    #[error("{n_values} coordinates are not whole frames of {n_atoms} atoms")]
    Shape {
        /// The number of coordinates given.
        n_values: usize,
        /// Atoms in the force field's frames.
        n_atoms: usize,
    },
    /// The kernel or the training data of a model cannot be used.
    #[error(transparent)]
    Kernel(#[from] gdml_kernel::Error),
    /// The arithmetic overflowed.
    #[error(
        "frame {frame}: the prediction is not a finite number. Atoms are far too close, or the \
         model's coefficients are broken"
    )]
    NotFinite {
        /// The frame.
        frame: usize,
    },
    /// A virial was asked of ready descriptors.
    #[error("a virial needs positions, not descriptors")]
    VirialWithoutPositions,
    /// The model was trained with a descriptor or kernel that only its author's program has.
    #[error(
        "the model was trained with a custom descriptor or kernel ({0:?}), so only a program \
         that defines it can evaluate the model"
    )]
    CustomModel(String),
    /// One kernel function was asked of a sum of local terms.
    #[error("a local kernel is a sum of learned terms, and has no length scale to set or search")]
    LocalKernel,
    /// The error of a [`ForceField`](crate::ForceField) defined elsewhere.
    #[error(transparent)]
    Other(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// The same error, for a call whose frames follow `n_frames` earlier ones.
    pub fn after_frames(self, n_frames: usize) -> Self {
        match self {
            Self::Geometry(gdml_desc::Error::InFrame { frame, cause }) => {
                cause.in_frame(n_frames + frame).into()
            }
            Self::NotFinite { frame } => Self::NotFinite { frame: n_frames + frame },
            other => other,
        }
    }

    pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<(), Self> {
        let error = gdml_desc::Error::NotPositive { name, value };
        if value > 0.0 && value.is_finite() { Ok(()) } else { Err(error.into()) }
    }

    pub(crate) fn check_length(
        what: &'static str,
        found: usize,
        expected: usize,
    ) -> Result<(), Self> {
        if found == expected {
            return Ok(());
        }
        Err(gdml_desc::Error::Length { what, expected, found }.into())
    }
}
