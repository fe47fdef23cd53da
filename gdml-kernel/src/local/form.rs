//! One term's part of vᵀ K v, and its derivatives by the coordinates and weights of the queries.
//!
//! The vector gives each site a weight ω and an energy weight β. For a query (z, ω, β) and a
//! training point (y, w, γ), let d = z − y, s = d · w, t = d · ω and a = c2 s + c1 γ. They add
//!
//! ```text
//! φ     = c1 (ω · w + β s) − a t + β γ k
//! dφ/dω = c1 w − a d
//! dφ/dz = (β c1 − c2 t) w − a ω − b d,   b = c2 (ω · w − γ t) − c3 s t + β a
//! ```
//!
//! That is the [sweep](crate::sweep) with two rows for each query. K is symmetric, so the training
//! points' side gives the same again.

use pulp::{Simd, WithSimd};

use super::multiquadric::inverse_roots;
use crate::aligned::Aligned;
use crate::matmul::ROWS;
use crate::sweep::strip::{Numbers, Strip, VECTORS};
use crate::sweep::{Tile, dot};

/// Returns Σ φ of some queries, and adds its derivatives to the outputs.
pub(super) struct Form<'a> {
    pub(super) tiles: &'a [Tile],
    /// z and ω, queries × rank each.
    pub(super) inputs: [&'a [f64]; 2],
    pub(super) betas: &'a [f64],
    /// dφ/dz and dφ/dω, likewise.
    pub(super) outputs: [&'a mut [f64]; 2],
}

impl WithSimd for Form<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) -> f64 {
        let mut scratch = Aligned::zeros(ROWS * self.rank() * S::F64_LANES);
        let (scratch, mut value, mut first) = (S::as_mut_simd_f64s(&mut scratch).0, 0.0, 0);
        while first < self.betas.len() {
            if S::REGISTER_COUNT >= 32 && first + ROWS / 2 <= self.betas.len() {
                value += self.group::<S, ROWS>(simd, first, scratch);
                first += ROWS / 2;
            } else {
                value += self.group::<S, 2>(simd, first, scratch);
                first += 1;
            }
        }
        value
    }
}

impl Form<'_> {
    fn rank(&self) -> usize {
        self.inputs[0].len() / self.betas.len()
    }

    /// The queries from `first` on that make R rows.
    #[inline(always)]
    fn group<S: Simd, const R: usize>(
        &mut self,
        simd: S,
        first: usize,
        scratch: &mut [S::f64s],
    ) -> f64 {
        let (rank, zero) = (self.rank(), simd.splat_f64s(0.0));
        let sums = &mut scratch.as_chunks_mut::<R>().0[..rank];
        sums.fill([zero; R]);
        let (mut rows, mut with_z) = ([&self.inputs[0][..rank]; R], [0.0; R]);
        for r in 0..R {
            rows[r] = &self.inputs[r % 2][(first + r / 2) * rank..][..rank];
            with_z[r] = dot(rows[r], rows[r - r % 2]);
        }

        let (betas, mut phi, mut totals) = (&self.betas[first..][..R / 2], zero, [zero; R]);
        for index in 0..Strip::<S>::count(self.tiles) {
            let strip = Strip::new(simd, self.tiles, index, rank);
            let mut numbers = strip.multiply(&rows);
            phi = simd.add_f64s(phi, weigh(simd, &strip, with_z, betas, &mut numbers));
            for (total, &[left, right]) in totals.iter_mut().zip(&numbers[0]) {
                *total = simd.add_f64s(*total, simd.add_f64s(left, right));
            }
            strip.project(numbers, sums);
        }

        for r in (0..R).step_by(2) {
            let (b, a) = (simd.reduce_sum_f64s(totals[r]), simd.reduce_sum_f64s(totals[r + 1]));
            for (k, sums) in sums.iter().enumerate() {
                let (z, omega, place) = (rows[r][k], rows[r + 1][k], (first + r / 2) * rank + k);
                self.outputs[0][place] += simd.reduce_sum_f64s(sums[r]) - b * z - a * omega;
                self.outputs[1][place] += simd.reduce_sum_f64s(sums[r + 1]) - a * z;
            }
        }
        simd.reduce_sum_f64s(phi)
    }
}

/// Turns the products of each z and ω with y and w into the factors of y and w in dφ/dz and dφ/dω.
/// Returns Σ φ.
#[inline(always)]
fn weigh<S: Simd, const R: usize>(
    simd: S,
    strip: &Strip<'_, S>,
    with_z: [f64; R],
    betas: &[f64],
    [of_y, of_w]: &mut [Numbers<S, R>; 2],
) -> S::f64s {
    let mut phi = simd.splat_f64s(0.0);
    let [mut squared, mut roots] = [[[phi; VECTORS]; ROWS / 2]; 2];
    for query in 0..R / 2 {
        for v in 0..VECTORS {
            let norms = simd.add_f64s(simd.splat_f64s(with_z[2 * query]), strip.norms[v]);
            squared[query][v] =
                simd.mul_add_e_f64s(of_y[2 * query][v], simd.splat_f64s(-2.0), norms);
        }
    }
    inverse_roots(simd, squared[..R / 2].as_flattened(), roots.as_flattened_mut());

    for query in 0..R / 2 {
        let (z, omega, beta) = (2 * query, 2 * query + 1, simd.splat_f64s(betas[query]));
        for v in 0..VECTORS {
            let (k, gamma, overlap) = (roots[query][v], strip.betas[v], of_w[omega][v]);
            let square = simd.mul_f64s(k, k);
            let c1 = simd.mul_f64s(k, square);
            let c2 = simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(3.0), square), c1);
            let c3 = simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(5.0), square), c2);
            let s = simd.sub_f64s(of_w[z][v], strip.offsets[v]);
            let t = simd.sub_f64s(simd.splat_f64s(with_z[omega]), of_y[omega][v]);
            let a = simd.mul_add_e_f64s(c2, s, simd.mul_f64s(c1, gamma));

            let b = simd.mul_f64s(c2, simd.negate_mul_add_e_f64s(gamma, t, overlap));
            let b = simd.negate_mul_add_e_f64s(c3, simd.mul_f64s(s, t), b);
            of_y[z][v] = simd.mul_add_e_f64s(beta, a, b);
            of_w[z][v] = simd.negate_mul_add_e_f64s(c2, t, simd.mul_f64s(beta, c1));
            (of_y[omega][v], of_w[omega][v]) = (a, c1);

            let own = simd.mul_f64s(c1, simd.mul_add_e_f64s(beta, s, overlap));
            let own = simd.mul_add_e_f64s(simd.mul_f64s(beta, gamma), k, own);
            phi = simd.add_f64s(phi, simd.negate_mul_add_e_f64s(a, t, own));
        }
    }
    phi
}
