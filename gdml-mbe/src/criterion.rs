use crate::{Error, Partition, Vector, vector, vectors};

/// A measure of how spread out a fragment is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// The sum of the distances from each entity's centre of mass to the fragment's. For two
    /// entities this is the distance between their centres.
    CenterDistanceSum,
    /// The largest distance between two atoms.
    LargestDistance,
}

/// The vector between two atoms or centres of a fragment, as Σ wᵢ rᵢ over its atoms. Each measure is
/// a sum of the lengths of such vectors, which gives them all the same derivatives.
pub(crate) struct Offset {
    pub(crate) weights: Vec<f64>,
    pub(crate) vector: Vector,
}

impl Measure {
    /// The measure of one frame of a fragment, whose atoms are taken where they are.
    pub fn evaluate(self, fragment: &Partition, positions: &[f64]) -> Result<f64, Error> {
        fragment.check_frame(positions)?;
        Ok(self.value(fragment, positions))
    }

    pub(crate) fn value(self, fragment: &Partition, positions: &[f64]) -> f64 {
        match self {
            Self::LargestDistance => farthest_pair(positions).0,
            Self::CenterDistanceSum => {
                let masses = fragment.masses();
                let moment = |&atom: &usize| vector(positions, atom) * masses[atom];
                let moment_of = |atoms: &Vec<usize>| atoms.iter().map(moment).sum::<Vector>();
                let entities = fragment.entities().iter();
                let center =
                    entities.clone().map(moment_of).sum::<Vector>() / masses.iter().sum::<f64>();
                entities.map(|own| (moment_of(own) / fragment.mass_of(own) - center).norm()).sum()
            }
        }
    }

    pub(crate) fn offsets(self, fragment: &Partition, positions: &[f64]) -> Vec<Offset> {
        let offset = |weights: Vec<f64>| {
            let vector = vectors(positions).zip(&weights).map(|(r, &w)| r * w).sum();
            Offset { weights, vector }
        };
        let masses = fragment.masses();
        match self {
            Self::CenterDistanceSum => {
                let total: f64 = masses.iter().sum();
                let to_center = |atoms: &Vec<usize>| {
                    let own = fragment.mass_of(atoms);
                    let mut weights: Vec<f64> = masses.iter().map(|mass| -mass / total).collect();
                    atoms.iter().for_each(|&atom| weights[atom] += masses[atom] / own);
                    offset(weights)
                };
                fragment.entities().iter().map(to_center).collect()
            }
            Self::LargestDistance => {
                let (_, i, j) = farthest_pair(positions);
                let mut weights = vec![0.0; masses.len()];
                weights[i] += 1.0;
                weights[j] -= 1.0;
                vec![offset(weights)]
            }
        }
    }
}

fn farthest_pair(positions: &[f64]) -> (f64, usize, usize) {
    let mut farthest = (0.0, 0, 0);
    for (i, a) in vectors(positions).enumerate() {
        for (j, b) in vectors(positions).enumerate().take(i) {
            let squared = (a - b).norm_squared();
            if squared > farthest.0 {
                farthest = (squared, i, j);
            }
        }
    }
    (farthest.0.sqrt(), farthest.1, farthest.2)
}

/// Which fragments count: those whose [`Measure`] lies strictly between two bounds. The default
/// takes all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Criterion {
    pub(crate) measure: Measure,
    lower: f64,
    pub(crate) upper: f64,
}

impl Default for Criterion {
    fn default() -> Self {
        Self { measure: Measure::CenterDistanceSum, lower: f64::NEG_INFINITY, upper: f64::INFINITY }
    }
}

impl Criterion {
    /// The usual criterion: a [`Measure::CenterDistanceSum`] below `cutoff`.
    pub fn cutoff(cutoff: f64) -> Result<Self, Error> {
        Self::between(Measure::CenterDistanceSum, None, Some(cutoff))
    }

    /// Any measure, with a bound on either side or on both.
    pub fn between(
        measure: Measure,
        lower: Option<f64>,
        upper: Option<f64>,
    ) -> Result<Self, Error> {
        let (lower, upper) = (lower.unwrap_or(f64::NEG_INFINITY), upper.unwrap_or(f64::INFINITY));
        Error::check_positive("a fragment cutoff", upper.clamp(f64::MIN, f64::MAX))?;
        if lower < upper {
            return Ok(Self { measure, lower, upper });
        }
        Err(Error::EmptyRange { lower, upper })
    }

    /// The upper bound, if there is one.
    pub fn upper(&self) -> Option<f64> {
        Some(self.upper).filter(|upper| upper.is_finite())
    }

    /// Whether a fragment with this value of the measure counts.
    pub(crate) fn accepts(&self, value: f64) -> bool {
        self.lower < value && value < self.upper
    }
}
