//! The hot loop: a block of query descriptors against every training descriptor.
//!
//! For a query q and a training point (y, w, β), with d = q − y and s = d · w,
//!
//! ```text
//! value    = Σ c1 s + β k
//! gradient = Σ c1 w − a d,   a = c2 s + c1 β
//! ```
//!
//! That is four matrix products (q·y, q·w, and a and c1 back onto y and w) around the kernel. The
//! [`Sweep`] runs them one tile of training points at a time, so that the middle never leaves the
//! first cache, and shares them among [symmetries](crate::folding). The [`FusedSweep`] does the same
//! sums in another order, for the small terms of a local kernel.

mod factors;
mod fused;
mod lanes;
mod products;
mod queries;
pub(crate) mod strip;
mod tile;

pub(crate) use self::fused::FusedSweep;
pub(crate) use self::products::{Cache, Sweep};
pub(crate) use self::queries::Queries;
pub(crate) use self::tile::Tile;
use crate::aligned::LINE;

/// Training points in a tile.
pub(crate) const TILE: usize = 32;
/// Queries in a block: enough to pay for fetching a tile, few enough to stay in cache.
pub(crate) const QUERIES_PER_BLOCK: usize = 96;
/// Up to this length of a descriptor, sums are faster in vector lanes than by a matrix product.
pub(crate) const LONGEST_FUSED: usize = 48;

/// The tiles that all queries meet before any goes on. They stay in the second cache.
fn tiles_per_run(n_pairs: usize) -> usize {
    const RUN_BYTES: usize = 1 << 19;
    RUN_BYTES.div_ceil(size_of::<[f64; 2 * TILE]>() * n_pairs)
}

/// The length of a row of `n_pairs` values, filled up to whole vectors.
pub(crate) fn padded(n_pairs: usize) -> usize {
    n_pairs.next_multiple_of(LINE)
}

#[inline(always)]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

/// A dot product in eight independent sums, which the compiler can vectorise.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LINE>(), b.as_chunks::<LINE>());
    let mut sums = [0.0; LINE];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LINE {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
