//! The middle of a sweep: from one query's products with a tile to the factors of y and w.
//!
//! The query stands for N images. Its N segments are turned into those by a Hadamard transform,
//! and the factors of the images are turned back by the same.

use pulp::Simd;

use super::{TILE, Tile};
use crate::Profile;
use crate::aligned::LINE;

/// A number for each y of a tile, and then one for each w.
pub(super) type Row = [f64; 2 * TILE];

pub(super) struct Query<'a> {
    pub(super) tile: &'a Tile,
    /// One row for each segment, `stride` rows apart: q · y and q · w, which become a and c1.
    pub(super) rows: &'a mut [Row],
    pub(super) stride: usize,
    /// The products of the frame's shared segment, and the sum of its queries' factors.
    pub(super) shared: Option<(&'a Row, &'a mut Row)>,
    pub(super) totals: &'a mut [f64; 3 * LINE],
}

impl Query<'_> {
    /// Writes ρ² for each image and each point, and notes the least. `norm` is |q|².
    #[inline(always)]
    pub(super) fn square_distances<S: Simd, const N: usize>(
        self,
        simd: S,
        norm: f64,
        out: &mut [f64],
    ) {
        let tile_norms = S::as_simd_f64s(&self.tile.scalars[..TILE]).0;
        let out = &mut out.as_chunks_mut::<TILE>().0[..N];
        let mut least = [simd.splat_f64s(f64::INFINITY); N];
        for (v, &tile_norm) in tile_norms.iter().enumerate() {
            let norms = simd.add_f64s(simd.splat_f64s(norm), tile_norm);
            let products = hadamard(simd, self.segments::<S, N>(simd, v));
            for h in 0..N {
                let squared = simd.mul_add_e_f64s(products[h], simd.splat_f64s(-2.0), norms);
                let squared = simd.max_f64s(squared, simd.splat_f64s(0.0));
                S::as_mut_simd_f64s(&mut out[h]).0[v] = squared;
                least[h] = simd.min_f64s(least[h], squared);
            }
        }
        let so_far = &mut S::as_mut_simd_f64s(&mut self.totals[2 * LINE..]).0[0];
        for least in least {
            *so_far = simd.min_f64s(*so_far, least);
        }
    }

    /// Turns the products into a and c1, and adds to the value and Σ a. The query's kernel values
    /// begin at `first` in `profile`.
    #[inline(always)]
    pub(super) fn weigh<S: Simd, const N: usize, const BETAS: bool>(
        mut self,
        simd: S,
        profile: &Profile<'_>,
        first: usize,
    ) {
        #[inline(always)]
        fn vector<S: Simd>(rows: &[[f64; TILE]], row: usize, v: usize) -> S::f64s {
            S::as_simd_f64s(&rows[row]).0[v]
        }
        let scalars = &self.tile.scalars.as_chunks::<TILE>().0[..3];
        let k = &profile.k[first..].as_chunks::<TILE>().0[..N];
        let c1s = &profile.c1[first..].as_chunks::<TILE>().0[..N];
        let c2s = &profile.c2[first..].as_chunks::<TILE>().0[..N];
        let (half, zero) = (TILE / S::F64_LANES, simd.splat_f64s(0.0));
        let (mut value, mut sum_a) = (zero, zero);
        for v in 0..half {
            let mut products = self.segments::<S, N>(simd, half + v);
            // The first segment enters every image with a plus.
            products[0] = simd.sub_f64s(products[0], vector::<S>(scalars, 1, v));
            let (s, beta) = (hadamard(simd, products), vector::<S>(scalars, 2, v));
            let (mut a, mut c1) = ([zero; N], [zero; N]);
            for h in 0..N {
                c1[h] = vector::<S>(c1s, h, v);
                value = simd.mul_add_e_f64s(c1[h], s[h], value);
                a[h] = simd.mul_f64s(vector::<S>(c2s, h, v), s[h]);
                if BETAS {
                    value = simd.mul_add_e_f64s(beta, vector::<S>(k, h, v), value);
                    a[h] = simd.mul_add_e_f64s(c1[h], beta, a[h]);
                }
            }
            let a = hadamard(simd, a);
            sum_a = simd.add_f64s(sum_a, a[0]);
            self.store::<S, N>(simd, v, a);
            self.store::<S, N>(simd, half + v, hadamard(simd, c1));
        }
        let (totals, line) = (S::as_mut_simd_f64s(self.totals).0, LINE / S::F64_LANES);
        totals[0] = simd.add_f64s(totals[0], value);
        totals[line] = simd.add_f64s(totals[line], sum_a);
    }

    /// Vector `v` of each segment's row. The shared segment counts as a part of the first.
    #[inline(always)]
    fn segments<S: Simd, const N: usize>(&self, simd: S, v: usize) -> [S::f64s; N] {
        let mut values = [simd.splat_f64s(0.0); N];
        for (segment, value) in values.iter_mut().enumerate() {
            *value = S::as_simd_f64s(&self.rows[segment * self.stride]).0[v];
        }
        if let Some((products, _)) = &self.shared {
            values[0] = simd.add_f64s(values[0], S::as_simd_f64s(*products).0[v]);
        }
        values
    }

    #[inline(always)]
    fn store<S: Simd, const N: usize>(&mut self, simd: S, v: usize, values: [S::f64s; N]) {
        for (segment, &value) in values.iter().enumerate() {
            S::as_mut_simd_f64s(&mut self.rows[segment * self.stride]).0[v] = value;
        }
        if let Some((_, factors)) = &mut self.shared {
            let sum = &mut S::as_mut_simd_f64s(*factors).0[v];
            *sum = simd.add_f64s(*sum, values[0]);
        }
    }
}

/// Entry h of the result is Σ ± values\[c\], with a minus where h and c share an odd number of bits.
#[inline(always)]
fn hadamard<S: Simd, const N: usize>(simd: S, mut values: [S::f64s; N]) -> [S::f64s; N] {
    for level in 0..N.ilog2() {
        let (before, bit) = (values, 1 << level);
        for (index, value) in values.iter_mut().enumerate() {
            *value = match index & bit {
                0 => simd.add_f64s(before[index], before[index ^ bit]),
                _ => simd.sub_f64s(before[index ^ bit], before[index]),
            };
        }
    }
    values
}
