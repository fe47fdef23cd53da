//! Σ a y + c1 w, where each vector lane sums its own training points.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::strip::VECTORS;
use super::{TILE, Tile};
use crate::aligned::LINE;
use crate::matmul::ROWS;

/// Adds one tile to the sums of some pairs, in the same order whatever the number of queries.
pub(super) struct LaneSums<'a> {
    /// Queries × 2 TILE: each a, and then each c1.
    pub(super) factors: &'a [f64],
    pub(super) tile: &'a Tile,
    pub(super) pairs: Range<usize>,
    /// A vector for each of those pairs, and the vectors from one query to the next.
    pub(super) sums: (&'a mut [f64], usize),
}

impl WithSimd for LaneSums<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let n_queries = self.factors.len() / (2 * TILE);
        let mut first = 0;
        while first < n_queries {
            first += match n_queries - first {
                ROWS.. if S::REGISTER_COUNT >= 32 => self.add::<S, ROWS>(simd, first),
                3.. => self.add::<S, 3>(simd, first),
                2 => self.add::<S, 2>(simd, first),
                _ => self.add::<S, 1>(simd, first),
            };
        }
    }
}

impl LaneSums<'_> {
    /// Does R queries, whose factors stay in registers. Returns R.
    #[inline(always)]
    fn add<S: Simd, const R: usize>(&mut self, simd: S, first: usize) -> usize {
        let (len, lines) = (self.pairs.len(), self.tile.by_pair.as_chunks::<LINE>().0);
        let (n_pairs, stride) = (lines.len() * LINE / (2 * TILE), self.sums.1);
        let factors = &self.factors.as_chunks::<{ 2 * TILE }>().0[first..][..R];
        let mut rest = &mut S::as_mut_simd_f64s(self.sums.0).0[first * stride..];
        let mut sums = [(); R].map(|()| &mut [][..]);
        for row in &mut sums {
            let whole = rest.split_off_mut(..stride.min(rest.len())).unwrap_or_default();
            *row = &mut whole[..len];
        }

        for point in (0..TILE).step_by(VECTORS * S::F64_LANES) {
            let mut ribbons = [(&lines[..len], 0); 2 * VECTORS];
            let mut held = [[simd.splat_f64s(0.0); 2 * VECTORS]; R];
            for (j, ribbon) in ribbons.iter_mut().enumerate() {
                let column = j % 2 * TILE + point + j / 2 * S::F64_LANES;
                let start = column / LINE * n_pairs + self.pairs.start;
                *ribbon = (&lines[start..][..len], column % LINE / S::F64_LANES);
                for r in 0..R {
                    held[r][j] = S::as_simd_f64s(&factors[r]).0[column / S::F64_LANES];
                }
            }
            for pair in 0..len {
                let mut entries = [simd.splat_f64s(0.0); 2 * VECTORS];
                for (entry, (ribbon, part)) in entries.iter_mut().zip(ribbons) {
                    *entry = S::as_simd_f64s(&ribbon[pair]).0[part];
                }
                for (row, held) in sums.iter_mut().zip(&held) {
                    let mut sum = row[pair];
                    for (&factor, entry) in held.iter().zip(entries) {
                        sum = simd.mul_add_e_f64s(factor, entry, sum);
                    }
                    row[pair] = sum;
                }
            }
        }
        R
    }
}
