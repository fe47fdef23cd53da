/// Why a geometry, cell or descriptor was refused. Atoms and frames count from 0.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array does not hold the number of values that the atoms and frames need.
    #[error("{what}: {found} values, where {expected} are needed")]
    Length {
        /// The array.
        what: &'static str,
        /// The length that would fit.
        expected: usize,
        /// The length given.
        found: usize,
    },
    /// Pair distances need two atoms.
    #[error("a descriptor needs at least 2 atoms, not {0}")]
    TooFewAtoms(usize),
    /// A coordinate is NaN or infinite.
    #[error("atom {atom} has a coordinate that is not a finite number")]
    NotFinite {
        /// The atom.
        atom: usize,
    },
    /// Two atoms are in one place, or in images of one place.
    #[error("atoms {0} and {1} coincide")]
    CoincidingAtoms(usize, usize),
    /// Two atoms are so far apart that their squared distance overflows.
    #[error("atoms {0} and {1} are too far apart to compute their distance")]
    TooFarApart(usize, usize),
    /// The cell vectors span no volume.
    #[error("the cell vectors must be finite and must not lie in one plane")]
    SingularLattice,
    /// A parameter is zero, negative or not finite.
    #[error("{name} must be a positive number, not {value}")]
    NotPositive {
        /// The parameter.
        name: &'static str,
        /// Its value.
        value: f64,
    },
    /// The list is not a rearrangement of `0..n`.
    #[error("{0:?} is not a permutation: each atom must appear exactly once")]
    NotAPermutation(Vec<usize>),
    /// No element has this atomic number.
    #[error("no element has the atomic number {0}")]
    UnknownElement(u8),
    /// A term of a local kernel cannot be used, for this reason.
    #[error("a kernel term is malformed: {0}")]
    Term(&'static str),
    /// One frame of several was refused.
    #[error("frame {frame}: {cause}")]
    InFrame {
        /// The frame.
        frame: usize,
        /// What is wrong with it.
        cause: Box<Error>,
    },
}

impl Error {
    /// Names the frame in which this error arose.
    pub fn in_frame(self, frame: usize) -> Self {
        let cause = match self {
            Self::InFrame { cause, .. } => cause,
            other => Box::new(other),
        };
        Self::InFrame { frame, cause }
    }

    pub(crate) fn check_length(
        what: &'static str,
        found: usize,
        expected: usize,
    ) -> Result<(), Self> {
        if found == expected {
            return Ok(());
        }
        Err(Self::Length { what, expected, found })
    }

    pub(crate) fn check_positive(name: &'static str, value: f64) -> Result<f64, Self> {
        if value > 0.0 && value.is_finite() {
            return Ok(value);
        }
        Err(Self::NotPositive { name, value })
    }

    /// The number of atoms in `positions`, once they are whole and finite.
    pub(crate) fn check_positions(positions: &[f64]) -> Result<usize, Self> {
        Self::check_length("positions", positions.len(), positions.len().next_multiple_of(3))?;
        match positions.iter().position(|x| !x.is_finite()) {
            Some(index) => Err(Self::NotFinite { atom: index / 3 }),
            None => Ok(positions.len() / 3),
        }
    }
}
