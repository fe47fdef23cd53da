//! A few training points of a tile, whose products with a few rows stay in registers.
//!
//! Each vector lane sums its own training points. So no descriptor is padded, and only one copy of
//! a tile is read.

use pulp::Simd;

use super::{TILE, Tile};
use crate::aligned::LINE;

/// The vectors of training points in a strip.
pub(crate) const VECTORS: usize = 2;

/// One number for each of R rows and each point of a strip.
pub(crate) type Numbers<S, const R: usize> = [[<S as Simd>::f64s; VECTORS]; R];

/// The lines of some points, one for each pair, and which of a line's vectors is meant.
type Ribbon<'a> = (&'a [[f64; LINE]], usize);

pub(crate) struct Strip<'a, S: Simd> {
    simd: S,
    n_pairs: usize,
    /// Those of y, and those of w.
    ribbons: [[Ribbon<'a>; VECTORS]; 2],
    /// From the y of the next strip on. That strip is fetched meanwhile.
    ahead: &'a [f64],
    /// |y|².
    pub(crate) norms: &'a [S::f64s],
    /// y · w.
    pub(crate) offsets: &'a [S::f64s],
    pub(crate) betas: &'a [S::f64s],
}

impl<'a, S: Simd> Strip<'a, S> {
    const POINTS: usize = VECTORS * S::F64_LANES;

    /// The strips in these tiles.
    pub(crate) fn count(tiles: &[Tile]) -> usize {
        tiles.len() * TILE / Self::POINTS
    }

    #[inline(always)]
    pub(crate) fn new(simd: S, tiles: &'a [Tile], index: usize, n_pairs: usize) -> Self {
        let locate = |index| (&tiles[index * Self::POINTS / TILE], index * Self::POINTS % TILE);
        let (tile, first) = locate(index);
        let lines = tile.by_pair.as_chunks::<LINE>().0;
        let mut ribbons = [[(&lines[..n_pairs], 0); VECTORS]; 2];
        for (side, ribbons) in ribbons.iter_mut().enumerate() {
            for (v, ribbon) in ribbons.iter_mut().enumerate() {
                let column = side * TILE + first + v * S::F64_LANES;
                *ribbon =
                    (&lines[column / LINE * n_pairs..][..n_pairs], column % LINE / S::F64_LANES);
            }
        }
        let (next, later) = locate((index + 1) % Self::count(tiles));
        for row in 0..3 {
            prefetch(&next.scalars, row * TILE + later, Self::POINTS);
        }
        let scalars = &S::as_simd_f64s(&tile.scalars).0[first / S::F64_LANES..];
        Self {
            simd,
            n_pairs,
            ribbons,
            ahead: &next.by_pair[later * n_pairs..],
            norms: &scalars[..VECTORS],
            offsets: &scalars[TILE / S::F64_LANES..][..VECTORS],
            betas: &scalars[2 * TILE / S::F64_LANES..][..VECTORS],
        }
    }

    /// Each row's products with y, and those with w.
    #[inline(always)]
    pub(crate) fn multiply<const R: usize>(&self, rows: &[&[f64]; R]) -> [Numbers<S, R>; 2] {
        let simd = self.simd;
        let [mut with_y, mut with_w] = [[[simd.splat_f64s(0.0); VECTORS]; R]; 2];
        for pair in 0..self.n_pairs {
            prefetch(self.ahead, pair * Self::POINTS, Self::POINTS);
            let [y, w] = self.entries(pair);
            for (r, row) in rows.iter().enumerate() {
                let entry = simd.splat_f64s(row[..self.n_pairs][pair]);
                for v in 0..VECTORS {
                    with_y[r][v] = simd.mul_add_e_f64s(entry, y[v], with_y[r][v]);
                    with_w[r][v] = simd.mul_add_e_f64s(entry, w[v], with_w[r][v]);
                }
            }
        }
        [with_y, with_w]
    }

    /// Adds these multiples of y and of w to `sums`, which are pairs × rows.
    #[inline(always)]
    pub(crate) fn project<const R: usize>(
        &self,
        [of_y, of_w]: [Numbers<S, R>; 2],
        sums: &mut [[S::f64s; R]],
    ) {
        for (pair, sums) in sums[..self.n_pairs].iter_mut().enumerate() {
            prefetch(self.ahead, TILE * self.n_pairs + pair * Self::POINTS, Self::POINTS);
            let [y, w] = self.entries(pair);
            for (r, sum) in sums.iter_mut().enumerate() {
                let mut total = *sum;
                for v in 0..VECTORS {
                    total = self.simd.mul_add_e_f64s(of_y[r][v], y[v], total);
                    total = self.simd.mul_add_e_f64s(of_w[r][v], w[v], total);
                }
                *sum = total;
            }
        }
    }

    /// One pair's y and w.
    #[inline(always)]
    fn entries(&self, pair: usize) -> Numbers<S, 2> {
        let mut entries = [[self.simd.splat_f64s(0.0); VECTORS]; 2];
        for (entries, ribbons) in entries.iter_mut().zip(&self.ribbons) {
            for (entry, &(ribbon, part)) in entries.iter_mut().zip(ribbons) {
                *entry = S::as_simd_f64s(&ribbon[pair]).0[part];
            }
        }
        entries
    }
}

/// Hints that `count` of these values, from `first` on, will soon be read. The processor's own
/// guesses fail on streams as short as a tile's.
#[inline(always)]
fn prefetch(values: &[f64], first: usize, count: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        for line in 0..count.div_ceil(LINE) {
            let address = values.as_ptr().wrapping_add(first + line * LINE);
            sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, first, count);
}
