//! The factor that takes a fragment's energy smoothly to zero at its cutoff.

use nalgebra::Matrix3;

use crate::criterion::Offset;
use crate::{Term, Vector};

/// s = 1 − 10x³ + 15x⁴ − 6x⁵, where x runs from 0 to 1 over the last `width` of the measure L.
/// Its first two derivatives vanish at both ends.
pub(crate) struct Switch {
    pub(crate) value: f64,
    /// ds/dL.
    slope: f64,
    /// d²s/dL².
    curvature: f64,
    offsets: Vec<Offset>,
    n_atoms: usize,
}

impl Switch {
    /// The switch of one fragment, or `None` where it is 1.
    pub(crate) fn at(term: &Term, positions: &[f64]) -> Option<Self> {
        let (width, criterion) = (term.switch_width?, term.criterion());
        if criterion.measure.value(term.partition(), positions) <= criterion.upper - width {
            return None;
        }
        let mut offsets = criterion.measure.offsets(term.partition(), positions);
        // An offset of no length has no direction. Zero is the mean of the slopes around its cusp.
        offsets.retain(|offset| offset.vector.norm() > 1e-12 * width);
        let measure: f64 = offsets.iter().map(|offset| offset.vector.norm()).sum();
        let x = (1.0 + (measure - criterion.upper) / width).min(1.0);
        (x > 0.0).then(|| Self {
            value: 1.0 - x.powi(3) * (10.0 - 15.0 * x + 6.0 * x * x),
            slope: -30.0 * (x * (1.0 - x)).powi(2) / width,
            curvature: -60.0 * x * (1.0 - x) * (1.0 - 2.0 * x) / (width * width),
            offsets,
            n_atoms: positions.len() / 3,
        })
    }

    /// ds/dR for one atom.
    pub(crate) fn gradient(&self, atom: usize) -> Vector {
        self.measure_gradient(atom) * self.slope
    }

    /// ds/dR, 3N values.
    pub(crate) fn flat_gradient(&self) -> impl Iterator<Item = f64> {
        (0..self.n_atoms).flat_map(|atom| <[f64; 3]>::from(self.gradient(atom)))
    }

    /// d²s/dRᵢdRⱼ.
    pub(crate) fn hessian(&self, i: usize, j: usize) -> Matrix3<f64> {
        let bending = |offset: &Offset| {
            let direction = offset.vector.normalize();
            (Matrix3::identity() - direction * direction.transpose())
                * (offset.weights[i] * offset.weights[j] / offset.vector.norm())
        };
        self.offsets.iter().map(bending).sum::<Matrix3<f64>>() * self.slope
            + self.measure_gradient(i) * self.measure_gradient(j).transpose() * self.curvature
    }

    fn measure_gradient(&self, atom: usize) -> Vector {
        self.offsets.iter().map(|offset| offset.vector.normalize() * offset.weights[atom]).sum()
    }
}
