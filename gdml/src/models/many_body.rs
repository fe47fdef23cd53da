//! How many-body terms are summed.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

/// How many-body terms are summed. By default each has the cutoff in its file, and no switch.
///
/// Lengths are in the unit of [`Models::units`](crate::Models::units).
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ManyBody {
    pub(crate) cutoffs: BTreeMap<Terms, f64>,
    pub(crate) switch_width: Option<f64>,
    pub(crate) scalings: Vec<Scaling>,
}

/// The terms that a cutoff is for. A later variant outranks an earlier.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Terms {
    /// Those of two or more entities.
    All,
    /// Those of this many entities.
    Order(usize),
    /// The one that was opened by this path.
    File(PathBuf),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scaling {
    pub(crate) entity: usize,
    pub(crate) order: Option<usize>,
    pub(crate) factor: f64,
}

impl ManyBody {
    /// Replaces the cutoff in some terms' files. A fragment counts if the distances from its
    /// molecules' centres of mass to its own sum to less than `length`, which may be infinite.
    pub fn with_cutoff(mut self, terms: Terms, length: f64) -> Self {
        self.cutoffs.insert(terms, length);
        self
    }

    /// Fades each fragment out over this length below its cutoff, so that dynamics conserves energy.
    pub fn with_switch(self, width: f64) -> Self {
        Self { switch_width: Some(width), ..self }
    }

    /// Alchemical scaling: multiplies the fragments that hold `entity`, counted from 0. Without an
    /// `order` it applies to every order above 1.
    pub fn with_scaling(mut self, entity: usize, order: Option<usize>, factor: f64) -> Self {
        self.scalings.push(Scaling { entity, order, factor });
        self
    }

    /// The cutoff that is given for one term.
    pub(crate) fn cutoff_of(&self, path: &Path, order: usize) -> Option<f64> {
        let mut given = self.cutoffs.iter();
        given.rfind(|(terms, _)| terms.include(path, order)).map(|(_, &length)| length)
    }
}

impl Terms {
    /// Monomers have no spread to cut off.
    pub(crate) fn include(&self, path: &Path, order: usize) -> bool {
        order > 1
            && match self {
                Self::All => true,
                Self::Order(own) => *own == order,
                Self::File(own) => own == path,
            }
    }
}

impl fmt::Display for Terms {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::All => f.write_str("all orders above 1"),
            Self::Order(order) => write!(f, "order {order}"),
            Self::File(path) => path.display().fmt(f),
        }
    }
}
