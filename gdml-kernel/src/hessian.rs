//! The second derivative of an expansion.
//!
//! With d = x − y and s = d · w, one training point adds c1 s + β k to the value. The
//! [kernel's coefficients](Kernel) have the gradients ∇k = −c1 d, ∇c1 = −c2 d and ∇c2 = −c3 d, and
//! ∇s = w. So
//!
//! ```text
//! gradient = c1 w − c2 s d − β c1 d = c1 w − a d,        a = c2 s + β c1
//! ∇a       = c2 w − c3 s d − β c2 d = c2 w − b d,        b = c3 s + β c2
//! second   = w (∇c1)ᵀ − d (∇a)ᵀ − a I
//!          = −c2 w dᵀ − c2 d wᵀ + b d dᵀ − a I
//!          = d vᵀ + v dᵀ − a I,                          v = b d / 2 − c2 w
//! ```
//!
//! Between Jᵀ and J that is (Jᵀ d)(Jᵀ v)ᵀ − a Jᵀ J / 2, plus its transpose. The a of all points are
//! summed first, so that Jᵀ J is formed once.

use gdml_desc::jacobian;

use crate::error::check_length;
use crate::expansion::Form;
use crate::global::Global;
use crate::sweep::{add_multiple, dot};
use crate::{Error, Kernel, KernelExpansion, Profile};

impl KernelExpansion {
    /// Jᵀ (d²f/dx²) J for one frame's descriptor and compressed Jacobian J, 3N × 3N.
    ///
    /// The Hessian by the positions is this plus the descriptor's own curvature times df/dx.
    pub fn projected_hessian(
        &self,
        descriptor: &[f64],
        jacobian: &[f64],
    ) -> Result<Vec<f64>, Error> {
        let (n_pairs, n) = (self.n_pairs(), 3 * self.n_atoms);
        check_length("a descriptor", descriptor.len(), n_pairs)?;
        check_length("a Jacobian", jacobian.len(), 3 * n_pairs)?;
        let mut half = vec![0.0; n * n];
        match &self.form {
            Form::Global(global) => self.add_global(global, descriptor, jacobian, &mut half),
            Form::Local(local) => local.add_half_hessian(descriptor, jacobian, &mut half),
        }
        Ok((0..n * n).map(|i| half[i] + half[i % n * n + i / n]).collect())
    }

    /// Adds a matrix that, with its transpose, makes up the result.
    fn add_global(&self, global: &Global, descriptor: &[f64], jacobian: &[f64], half: &mut [f64]) {
        let (n_pairs, n) = (self.n_pairs(), 3 * self.n_atoms);
        let permutations = &global.pair_permutations;
        let mut sum_a = 0.0;
        let [mut d, mut v] = [(); 2].map(|()| vec![0.0; n_pairs]);
        let [mut left, mut right] = [(); 2].map(|()| vec![0.0; n]);
        let mut queries = vec![0.0; permutations.len() * n_pairs];
        for (permutation, query) in permutations.iter().zip(queries.chunks_mut(n_pairs)) {
            global.write_query(descriptor, permutation, query);
        }
        for b in 0..self.n_points {
            let (y, w, beta) = global.centered_point(b);
            for (permutation, query) in permutations.iter().zip(queries.chunks(n_pairs)) {
                for (k, &pair) in permutation.iter().enumerate() {
                    (d[k], v[k]) = (query[pair] - y[pair], w[pair]);
                }
                sum_a += point_curvature(&*global.kernel, &d, &mut v, beta).0;
                jacobian::apply_transposed(jacobian, &d, &mut left);
                jacobian::apply_transposed(jacobian, &v, &mut right);
                add_outer_product(half, &left, &right);
            }
        }
        for (coordinate, row) in half.chunks_mut(n).enumerate() {
            left.fill(0.0);
            left[coordinate] = -sum_a / 2.0;
            jacobian::apply(jacobian, &left, &mut d);
            jacobian::apply_transposed(jacobian, &d, &mut right);
            add_multiple(row, 1.0, &right);
        }
    }
}

/// Turns one training point's w into v, and returns a and c1.
pub(crate) fn point_curvature(
    kernel: &dyn Kernel,
    d: &[f64],
    w: &mut [f64],
    beta: f64,
) -> (f64, f64) {
    let (squared, s) = (dot(d, d), dot(d, w));
    let mut profile = [0.0; 3];
    kernel.profile(&[squared], Profile::split(&mut profile));
    let [_, c1, c2] = profile;
    let along = (kernel.c3(squared) * s + c2 * beta) / 2.0;
    w.iter_mut().zip(d).for_each(|(w, d)| *w = along * d - c2 * *w);
    (c2 * s + c1 * beta, c1)
}

/// Adds left rightᵀ to a row-major matrix.
#[inline(always)]
pub(crate) fn add_outer_product(matrix: &mut [f64], left: &[f64], right: &[f64]) {
    for (row, &factor) in matrix.chunks_exact_mut(right.len()).zip(left) {
        add_multiple(row, factor, right);
    }
}
