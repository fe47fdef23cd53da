/// Why training or testing failed. Frames count from 0.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A geometry, a cell or a descriptor's parameter is unusable.
    #[error(transparent)]
    Geometry(#[from] gdml_desc::Error),
    /// The symmetry search failed, or a given group is none.
    #[error(transparent)]
    Symmetry(gdml_perm::Error),
    /// A dataset, task or model is malformed, or does not suit another.
    #[error(transparent)]
    Record(#[from] gdml_io::Error),
    /// A model could not be evaluated.
    #[error(transparent)]
    Prediction(#[from] gdml_predict::Error),
    /// Predictions could not be compared with their labels.
    #[error(transparent)]
    Analysis(#[from] gdml_analysis::Error),
    /// The caller asked to stop.
    #[error("training was cancelled")]
    Cancelled,
    /// A dataset has no forces.
    #[error("the dataset has no forces")]
    NoForces,
    /// A fit is to use energies, and the dataset has none.
    #[error("the dataset has no energies")]
    NoEnergies,
    /// The validation frames could not be drawn, for this reason.
    #[error("cannot draw the validation frames: {0}")]
    Validation(Box<Error>),
    /// A model or task does not say which its `training` or `validation` frames are.
    #[error("the model does not record its {0} frames")]
    UnknownFrames(&'static str),
    /// A dataset is not the one that some frames were drawn from.
    #[error(
        "this is not the dataset that the {set} frames were drawn from: its fingerprint is \
         {found}, not {expected}"
    )]
    OtherDataset {
        /// `training` or `validation`.
        set: &'static str,
        /// The fingerprint that the model or task records.
        expected: String,
        /// The dataset's.
        found: String,
    },
    /// A dataset cannot supply a sample.
    #[error("{} wanted, but {}", demand(*wanted), supply(*free, *n_frames))]
    TooFewFrames {
        /// The size of the sample.
        wanted: usize,
        /// The frames that no other set has taken.
        free: usize,
        /// All the dataset's frames.
        n_frames: usize,
    },
    /// An index lies outside its dataset.
    #[error("there is no frame {frame} among {n_frames}; frames count from 0")]
    NoSuchFrame {
        /// The index.
        frame: usize,
        /// The dataset's frames.
        n_frames: usize,
    },
    /// A value to stratify by is NaN or infinite.
    #[error("the value of frame {frame} is not a finite number")]
    NotFinite {
        /// The frame.
        frame: usize,
    },
    /// The kernel matrix could not be set up.
    #[error(transparent)]
    Kernel(#[from] gdml_kernel::Error),
    /// The linear system could not be solved.
    #[error("the fit failed: {0}")]
    Solve(#[from] gdml_solve::Error),
    /// Even the smallest plan exceeds the memory limit.
    #[error("the fit does not fit in {:.2} GB; it would need: {plan}", *allowed as f64 / 1e9)]
    Memory {
        /// The plan that was refused, with the bytes that it needs.
        plan: crate::Plan,
        /// The limit, in bytes.
        allowed: u64,
    },
    /// The tolerance is no usable relative residual.
    #[error("the tolerance must lie between 0 and 1, not {0}")]
    Tolerance(f64),
    /// Compression was combined with conjugate gradients.
    #[error("a compressed task is solved by least squares, so it cannot use conjugate gradients")]
    CompressedIterative,
    /// Compression was combined with a custom solver or preconditioner.
    #[error("a compressed task is solved by least squares, so it cannot use a custom solver")]
    CompressedCustom,
    /// A custom solver was asked for, and none was given.
    #[error("the options ask for a custom solver, but hold none")]
    NoSolver,
    /// The labels have no spread to scale them by.
    #[error("the training forces are all the same, or too large to compute with")]
    Labels,
    /// The model to start from does not belong to the task.
    #[error("the model to start from has other atoms than the task, or more training frames")]
    Start,
    /// The model to carry on from is no later stage of this active learning.
    #[error("it was not grown from this model, or not with frames that are free to be added")]
    OtherRun,
    /// The share of frames to hold out is none.
    #[error("the share of frames to hold out must be at least 0 and below 1, not {0}")]
    Holdout(f64),
    /// The model whose metrics are to be reused has none.
    #[error("the model to take the metrics from has no local kernel")]
    NotLocal,
    /// The test frames cannot be used, for this reason.
    #[error("cannot test on these frames: {0}")]
    Test(Box<Error>),
    /// A model cannot be compressed to this size.
    #[error("the size must be at least 1 and below the model's {n_centers} centres, not {size}")]
    Size {
        /// The centres that were asked for.
        size: usize,
        /// Those of the model.
        n_centers: usize,
    },
    /// A compressed model would have more centres than geometries to choose them from.
    #[error("the geometries ({n_geometries}) must be at least as many as the centres ({size})")]
    TooFewGeometries {
        /// The geometries that were asked for.
        n_geometries: usize,
        /// The centres.
        size: usize,
    },
    /// Too few of the geometries for a compression are near the large model's training frames.
    #[error("too few of the geometries are like those that the model was trained on")]
    FarGeometries,
    /// A compression exceeds the memory limit.
    #[error("the compression needs {} MB, and has {} MB", needed / 1_000_000, allowed / 1_000_000)]
    CompressionMemory {
        /// In bytes.
        needed: u64,
        /// The limit, likewise.
        allowed: u64,
    },
    /// A compressed model has no training frames to carry on from.
    #[error("the model is compressed. Train its original further, and compress that again")]
    Imitation,
    /// The monitor could not keep a model.
    #[error(transparent)]
    Monitor(crate::MonitorError),
}

impl From<gdml_perm::Error> for Error {
    fn from(error: gdml_perm::Error) -> Self {
        match error {
            gdml_perm::Error::Cancelled => Self::Cancelled,
            error => Self::Symmetry(error),
        }
    }
}

fn demand(wanted: usize) -> String {
    if wanted == 1 { "1 frame is".to_owned() } else { format!("{wanted} frames are") }
}

fn supply(free: usize, n_frames: usize) -> String {
    if free == n_frames {
        format!("the dataset has only {n_frames}")
    } else {
        format!("only {free} of the dataset's {n_frames} are not already in use")
    }
}
