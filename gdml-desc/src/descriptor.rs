use nalgebra::Vector3;

use crate::{Error, Lattice, pairs};

/// Atoms closer than this, in any usual length unit, are taken to be one atom given twice.
const COINCIDENCE: f64 = 1e-8;

/// A function of one distance, with its first two derivatives.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Radial {
    /// x(r).
    pub value: f64,
    /// dx/dr.
    pub slope: f64,
    /// d²x/dr², which only Hessians use.
    pub curvature: f64,
}

/// Describes a geometry by one function of the distance of each atom pair.
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and trains with it.
pub trait Descriptor: Send + Sync {
    /// The feature of a pair that is `distance` apart.
    fn radial(&self, distance: f64) -> Radial;

    /// Writes one geometry's features (one per pair) and its [compressed Jacobian](crate::jacobian)
    /// (three per pair), without allocating. `positions` is `x, y, z` for each atom.
    ///
    /// An override may compute the same faster, or give each pair a function of its own. A feature
    /// must still depend only on the length of its pair's [separation](pairs::separation). Where the
    /// result departs from [`radial`](Self::radial), Hessians take the features' curvature from
    /// differences of this Jacobian.
    fn describe_into(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<(), Error> {
        let n_atoms = Error::check_positions(positions)?;
        Error::check_length("features", values.len(), pairs::count(n_atoms))?;
        Error::check_length("Jacobian", jacobian.len(), 3 * values.len())?;
        let mut outputs = values.iter_mut().zip(jacobian.as_chunks_mut().0);
        for i in 1..n_atoms {
            for (j, (value, gradient)) in (0..i).zip(&mut outputs) {
                let separation = Vector3::from(pairs::separation(positions, i, j, lattice));
                let distance = separation.norm();
                if distance < COINCIDENCE {
                    return Err(Error::CoincidingAtoms(j, i));
                } else if !distance.is_finite() {
                    return Err(Error::TooFarApart(j, i));
                }
                let radial = self.radial(distance);
                *value = radial.value;
                *gradient = (separation * (-radial.slope / distance)).into();
            }
        }
        Ok(())
    }
}

/// x = 1/r^power, optionally faded out around a cutoff. The default is sGDML's 1/r.
///
/// The cutoff multiplies x by 1 / (1 + e^(10 (r − cutoff))).
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct InverseDistance {
    power: f64,
    cutoff: Option<f64>,
}

impl Default for InverseDistance {
    fn default() -> Self {
        Self { power: 1.0, cutoff: None }
    }
}

impl InverseDistance {
    /// The descriptor for a positive power and, if given, a positive cutoff distance.
    pub fn new(power: f64, cutoff: Option<f64>) -> Result<Self, Error> {
        Ok(Self {
            power: Error::check_positive("the power", power)?,
            cutoff: cutoff.map(|r| Error::check_positive("the cutoff", r)).transpose()?,
        })
    }

    /// The exponent of 1/r.
    pub fn power(&self) -> f64 {
        self.power
    }

    /// The distance at which a pair's feature is halved.
    pub fn cutoff(&self) -> Option<f64> {
        self.cutoff
    }
}

impl Descriptor for InverseDistance {
    #[inline]
    fn radial(&self, distance: f64) -> Radial {
        const STEEPNESS: f64 = 10.0;
        let inverse = distance.recip();
        let value = if self.power == 1.0 { inverse } else { inverse.powf(self.power) };
        let slope = -self.power * value * inverse;
        let curvature = -(self.power + 1.0) * slope * inverse;
        let Some(cutoff) = self.cutoff else {
            return Radial { value, slope, curvature };
        };
        let fade = (1.0 + (STEEPNESS * (distance - cutoff)).exp()).recip();
        let fade_slope = -STEEPNESS * fade * (1.0 - fade);
        let fade_curvature = -STEEPNESS * fade_slope * (1.0 - 2.0 * fade);
        Radial {
            value: value * fade,
            slope: slope * fade + value * fade_slope,
            curvature: curvature * fade + 2.0 * slope * fade_slope + value * fade_curvature,
        }
    }
}
