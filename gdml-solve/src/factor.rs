use std::ops::ControlFlow;

use crate::panels::Factor;
use crate::{Error, Operator};

/// The lower triangle L with L Lᵀ = A + shift I, for when one solution is not enough: it also
/// turns white noise into vectors of covariance (A + shift I)⁻¹.
pub struct CholeskyFactor(Factor);

impl CholeskyFactor {
    /// Factors `matrix` on the caller's rayon pool. The result does not depend on the number of
    /// threads.
    pub fn new(matrix: &dyn Operator, shift: f64) -> Result<Self, Error> {
        let blocks: Vec<usize> = (0..matrix.n_blocks()).collect();
        let factor = Factor::new(matrix, &blocks, shift, &mut |_| ControlFlow::Continue(()))?;
        Ok(Self(factor.expect("nothing cancels it")))
    }

    /// The shift that was asked for, or a larger one if round-off left that indefinite.
    pub fn shift(&self) -> f64 {
        self.0.shift
    }

    /// Replaces each of some vectors, which follow each other, by L⁻¹ times it.
    ///
    /// # Panics
    /// If these are not whole vectors.
    pub fn forward(&self, vectors: &mut [f64]) {
        self.0.forward(vectors);
    }

    /// As [`forward`](Self::forward), with L⁻ᵀ.
    pub fn backward(&self, vectors: &mut [f64]) {
        self.0.backward(vectors);
    }
}
