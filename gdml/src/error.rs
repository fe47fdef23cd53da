use std::path::{Path, PathBuf};

use crate::Terms;

/// Why models could not be opened, joined or made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A geometry or cell was refused.
    #[error(transparent)]
    Geometry(#[from] gdml_desc::Error),
    /// A file, a dataset or a unit was refused.
    #[error(transparent)]
    Io(#[from] gdml_io::Error),
    /// A model could not be evaluated.
    #[error(transparent)]
    Prediction(#[from] gdml_predict::Error),
    /// A many-body expansion could not be built.
    #[error(transparent)]
    ManyBody(#[from] gdml_mbe::Error),
    /// The fault lies with one of the models.
    #[error("{}: {cause}", path.display())]
    InModel {
        /// The model's file.
        path: PathBuf,
        /// The fault.
        cause: Box<Error>,
    },
    /// The list of models is empty.
    #[error("no model is given")]
    NoModels,
    /// Many-body terms were asked for forces before they were given any atoms.
    #[error("many-body models need a structure, whose molecules they are summed over")]
    NeedsStructure,
    /// A term does not state its unit of length, and its bonds rule out the assumed one.
    #[error(
        "its unit of length is unstated and cannot be Å, as its closest atoms are {shortest:.2} apart"
    )]
    NotInAngstrom {
        /// The shortest distance in its training frames.
        shortest: f64,
    },
    /// No term takes a molecule that was found by its bonds.
    #[error(
        "{0}. Molecules were found from the bonds of the first frame. If that one is not real, \
         check the cell and the unit of length, or give `entity_ids` and `comp_ids`"
    )]
    UnknownMolecule(gdml_mbe::Error),
    /// A cutoff applies to none of the terms.
    #[error("a fragment cutoff is given for {0}, which names no model of two or more entities")]
    UnusedCutoff(Terms),
    /// A scaling applies to none of the terms. It holds the order, if one was named.
    #[error("there is no model of order {}", .0.map_or("above 1".into(), |order| order.to_string()))]
    UnusedScaling(Option<usize>),
    /// A scaling names no entity of the structure, or its factor is not finite.
    #[error(transparent)]
    Scaling(gdml_mbe::Error),
    /// A dataset to subtract from has no forces.
    #[error("there are no forces to subtract from")]
    NothingToSubtractFrom,
    /// A dataset to subtract from is periodic.
    #[error("it has a cell, but a term is trained on isolated fragments")]
    PeriodicFragments,
    /// A model to subtract is of no lower order than the dataset.
    #[error(
        "its frames are of order {order}, so only lower orders can be taken off, but {} is of \
         order {own}",
        path.display()
    )]
    NotLower {
        /// The molecules in a frame.
        order: usize,
        /// The model's file.
        path: PathBuf,
        /// The model's order.
        own: usize,
    },
    /// The caller asked a subtraction to stop.
    #[error("the subtraction was cancelled")]
    Cancelled,
    /// A fit, a search or a test failed, or was cancelled.
    #[cfg(feature = "train")]
    #[error(transparent)]
    Training(#[from] gdml_train::Error),
    /// The permutations that a dataset holds are no group of its molecule.
    #[cfg(feature = "train")]
    #[error("`perms`: {0}")]
    OwnPermutations(gdml_train::Error),
    /// The forces are gradients, or on another scale than the energies.
    #[cfg(feature = "train")]
    #[error("{fault}")]
    Labels {
        /// The diagnosis, in words.
        fault: String,
        /// The finished fit, for a caller who trusts the labels even so.
        fit: Box<crate::Trained>,
    },
    /// The tolerance of a compression is no positive number.
    #[error("the tolerance must be a positive number, not {0}")]
    Tolerance(f64),
    /// The system refused to start a thread.
    #[error("cannot start threads: {0}")]
    Threads(String),
}

impl Error {
    pub(crate) fn in_model(self, path: &Path) -> Self {
        Self::InModel { path: path.into(), cause: Box::new(self) }
    }
}
