//! C −= A Bᵀ, which is nearly all the work of a Cholesky factor and of the preconditioner.
//!
//! The operands are short and very deep. faer reads those in place, and where a core's caches are
//! small it then waits on memory most of the time. Here both are first copied into the order in
//! which they are read (Goto and van de Geijn 2008).

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

/// The depth of one pass: a sliver of A then stays in the first cache.
const DEPTH: usize = 128;
/// The height of a sliver of A, in vectors.
const VECTORS: usize = 3;

/// All matrices are column-major.
pub(crate) struct Update<'a> {
    /// C, of `height` rows.
    pub(crate) out: &'a mut [f64],
    /// A, of `height` rows.
    pub(crate) left: &'a [f64],
    /// B, from its first row on. Its columns begin `right_stride` values apart.
    pub(crate) right: &'a [f64],
    pub(crate) height: usize,
    pub(crate) right_stride: usize,
    /// Whether entries above the diagonal of C may be left as they are.
    pub(crate) is_triangular: bool,
}

impl Update<'_> {
    pub(crate) fn run(self) {
        Arch::new().dispatch(self);
    }

    #[inline(always)]
    fn run_in_tiles<S: Simd, const COLUMNS: usize>(self, simd: S) {
        let Self { out, left, right, height, right_stride, is_triangular } = self;
        let (width, depth, rows) =
            (out.len() / height, left.len() / height, VECTORS * S::F64_LANES);
        let most = DEPTH.min(depth);
        let mut lefts = vec![[simd.splat_f64s(0.0); VECTORS]; height.div_ceil(rows) * most];
        let mut rights = vec![[0.0; COLUMNS]; width.div_ceil(COLUMNS) * most];
        for first in (0..depth).step_by(DEPTH) {
            let steps = DEPTH.min(depth - first);
            for k in 0..steps {
                let (a, b) = (&left[(first + k) * height..], &right[(first + k) * right_stride..]);
                scatter(&a[..height], cast_slice_mut(lefts[k..].as_flattened_mut()), rows, most);
                scatter(&b[..width], rights[k..].as_flattened_mut(), COLUMNS, most);
            }
            for (top, lefts) in (0..).step_by(rows).zip(lefts.chunks(most)) {
                let end = if is_triangular { width.min(top + rows) } else { width };
                for (start, rights) in (0..end).step_by(COLUMNS).zip(rights.chunks(most)) {
                    let tile = multiply(simd, &lefts[..steps], rights);
                    for (column, sums) in out[start * height..].chunks_exact_mut(height).zip(&tile)
                    {
                        subtract(simd, &mut column[top..], sums);
                    }
                }
            }
        }
    }
}

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        if S::REGISTER_COUNT >= 32 {
            self.run_in_tiles::<S, 8>(simd);
        } else {
            self.run_in_tiles::<S, 4>(simd);
        }
    }
}

/// Deals a column, `size` values at a time, to slivers of `depth` such pieces.
#[inline(always)]
fn scatter(column: &[f64], slivers: &mut [f64], size: usize, depth: usize) {
    let pieces = column.chunks_exact(size);
    let (n_whole, rest) = (pieces.len(), pieces.remainder());
    for (index, piece) in pieces.enumerate() {
        slivers[index * size * depth..][..size].copy_from_slice(piece);
    }
    if !rest.is_empty() {
        slivers[n_whole * size * depth..][..rest.len()].copy_from_slice(rest);
    }
}

/// One tile of A Bᵀ, which stays in registers.
#[inline(always)]
fn multiply<S: Simd, const COLUMNS: usize>(
    simd: S,
    lefts: &[[S::f64s; VECTORS]],
    rights: &[[f64; COLUMNS]],
) -> [[S::f64s; VECTORS]; COLUMNS] {
    let mut tile = [[simd.splat_f64s(0.0); VECTORS]; COLUMNS];
    for (left, right) in lefts.iter().zip(rights) {
        for column in 0..COLUMNS {
            let factor = simd.splat_f64s(right[column]);
            for row in 0..VECTORS {
                tile[column][row] = simd.mul_add_e_f64s(left[row], factor, tile[column][row]);
            }
        }
    }
    tile
}

/// Subtracts as many of `sums` as there are entries.
#[inline(always)]
fn subtract<S: Simd>(simd: S, entries: &mut [f64], sums: &[S::f64s; VECTORS]) {
    let Some(whole) = entries.get_mut(..VECTORS * S::F64_LANES) else {
        let sums: &[f64] = cast_slice(sums);
        return entries.iter_mut().zip(sums).for_each(|(entry, sum)| *entry -= sum);
    };
    for (entries, &sum) in S::as_mut_simd_f64s(whole).0.iter_mut().zip(sums) {
        *entries = simd.sub_f64s(*entries, sum);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_of_tile_gives_the_plain_product() {
        let values = |len, seed: f64| Vec::from_iter((0..len).map(|k| (k as f64 * seed).sin()));
        for (height, width, depth) in [(1, 1, 1), (24, 8, 128), (53, 19, 300), (7, 30, 0)] {
            let (left, right) = (values(height * depth, 1.3), values((width + 2) * depth, 0.7));
            for arch in [Arch::new(), Arch::Scalar] {
                let mut out = values(height * width, 2.1);
                let (left, right, right_stride) = (&left[..], &right[..], width + 2);
                arch.dispatch(Update {
                    out: &mut out,
                    left,
                    right,
                    height,
                    right_stride,
                    is_triangular: false,
                });
                for (k, before) in values(height * width, 2.1).into_iter().enumerate() {
                    let term =
                        |d| left[d * height + k % height] * right[d * right_stride + k / height];
                    assert!((before - (0..depth).map(term).sum::<f64>() - out[k]).abs() < 1e-11);
                }
            }
        }
    }
}
