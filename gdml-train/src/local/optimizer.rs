//! Steps from noisy gradients: Adam (Kingma and Ba 2015) for single offsets, and Shampoo (Gupta,
//! Koren and Singer 2018) for the squares of the mixings.
//!
//! The distances within a term are nearly redundant, so the loss is far steeper along some of their
//! combinations than along others. Adam's one step size per entry cannot follow that. Shampoo
//! whitens a square's gradient by its covariances over rows and over columns, and treats all bases
//! alike, so it keeps the term's symmetries too.

use std::ops::Range;

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::parameters::Parameters;

/// How much of the running means survives a step: of the gradient, and of its squares.
const MEMORIES: [f64; 2] = [0.8, 0.95];
/// No direction counts as having less than this share of the mean variance.
const DAMPING: f64 = 0.01;

pub(super) struct Optimizer {
    pub(super) offsets: Vec<f64>,
    /// The running mean of the gradient.
    momentum: Vec<f64>,
    /// The running means of its squares. For a square G they are G Gᵀ and Gᵀ G.
    moments: [Vec<f64>; 2],
}

impl Optimizer {
    pub(super) fn new(len: usize) -> Self {
        let zeros = || vec![0.0; len];
        Self { offsets: zeros(), momentum: zeros(), moments: [zeros(), zeros()] }
    }

    /// All that it remembers.
    pub(super) fn state(&mut self) -> [&mut [f64]; 4] {
        let [rows, columns] = &mut self.moments;
        [&mut self.offsets, &mut self.momentum, rows, columns].map(Vec::as_mut_slice)
    }

    /// Takes step number `step`, from 0. No offset moves by much more than `rate`.
    pub(super) fn step(
        &mut self,
        parameters: &Parameters,
        gradient: &[f64],
        step: usize,
        rate: f64,
    ) {
        // The weight of the new value in a running mean that starts without bias.
        let share = |memory: f64| (1.0 - memory) / (1.0 - memory.powi(step as i32 + 1));
        let [fast, slow] = MEMORIES.map(share);
        self.momentum.iter_mut().zip(gradient).for_each(|(mean, g)| *mean += fast * (g - *mean));
        let mut direction = vec![0.0; gradient.len()];
        for k in 0..parameters.n_single {
            let square = &mut self.moments[0][k];
            *square += slow * (gradient[k].powi(2) - *square);
            direction[k] = self.momentum[k] / square.sqrt().max(f64::MIN_POSITIVE);
        }

        let squares: Vec<_> = parameters.squares().collect();
        let whiten = |range: &Range<usize>| {
            let n = range.len().isqrt();
            let square = |values: &[f64]| DMatrix::from_column_slice(n, n, &values[range.clone()]);
            let g = square(gradient);
            let rows = square(&self.moments[0]) * (1.0 - slow) + &g * g.transpose() * slow;
            let columns = square(&self.moments[1]) * (1.0 - slow) + g.transpose() * &g * slow;
            let (left, right) = rayon::join(|| inverse_root(&rows), || inverse_root(&columns));
            let whitened = left * square(&self.momentum) * right * rows.trace().sqrt();
            [whitened, rows, columns]
        };
        let results: Vec<_> = squares.par_iter().with_max_len(1).map(whiten).collect();
        for (range, matrices) in squares.into_iter().zip(results) {
            let [rows, columns] = &mut self.moments;
            for (values, matrix) in [&mut direction, rows, columns].into_iter().zip(matrices) {
                values[range.clone()].copy_from_slice(matrix.as_slice());
            }
        }
        // Round-off must not break the symmetries, however often it is whitened.
        parameters.symmetrize(&mut direction);
        self.offsets.iter_mut().zip(direction).for_each(|(offset, by)| *offset -= rate * by);
    }
}

/// C^(−1/2) to a percent, with every eigenvalue raised by a share of their mean.
///
/// The Newton–Schulz iteration takes Y = C / c to its root and Z to the inverse, by products alone.
/// The roots of the eigenvalues of Z Y lie between `least` and 1, and each step is stretched so as
/// to close that gap fastest (Chen and Chow 2014).
fn inverse_root(covariance: &DMatrix<f64>) -> DMatrix<f64> {
    let n = covariance.nrows();
    let identity = DMatrix::<f64>::identity(n, n);
    let mean = (covariance.trace() / n as f64).max(f64::MIN_POSITIVE);
    let damped = covariance / mean + &identity * DAMPING;
    let bound = damped.norm();
    let (mut root, mut inverse) = (damped / bound, identity.clone());
    let mut least = (DAMPING / bound).sqrt();
    while least < 0.99 {
        let stretch = (3.0 / (1.0 + least + least * least)).sqrt();
        let step = (&identity * 3.0 - &inverse * &root * stretch.powi(2)) * (stretch / 2.0);
        (root, inverse) = (root * &step, step * inverse);
        least = stretch * least * (3.0 - (stretch * least).powi(2)) / 2.0;
    }
    inverse / (mean.sqrt() * bound.sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_inverse_root_matches_that_from_the_eigenvalues() {
        for (n, rank) in [(2, 1), (15, 15), (60, 3)] {
            let factor =
                DMatrix::from_fn(n, rank, |i, k| 1e-4 * ((i * i + 7 * i * k) as f64).cos());
            let covariance = &factor * factor.transpose();
            let floor = DAMPING * covariance.trace() / n as f64;
            let mut eigen = covariance.clone().symmetric_eigen();
            eigen.eigenvalues.apply(|value| *value = (*value + floor).sqrt());
            let product = inverse_root(&covariance) * eigen.recompose();
            assert!((product - DMatrix::identity(n, n)).amax() <= 0.01, "{n}");
        }
    }
}
