//! A matrix product for operands that are already in cache: no threads, no packing at run time.

use pulp::{Arch, Simd, WithSimd};

use crate::aligned::{Aligned, LINE};

/// Rows of the result that one pass keeps in registers.
pub(crate) const ROWS: usize = 6;

/// Where entry (`row`, `column`) lies in a right operand of `depth` rows.
///
/// It is stored in ribbons, each one cache line wide, so that a pass reads straight through memory.
pub(crate) fn place(depth: usize, row: usize, column: usize) -> usize {
    (column / LINE * depth + row) * LINE + column % LINE
}

/// A right operand, for products away from the hot loops.
#[derive(Debug, Clone)]
pub(crate) struct Operand {
    values: Aligned,
    depth: usize,
    width: usize,
}

impl Operand {
    /// The matrix whose entries `entry` gives by row and column.
    pub(crate) fn new(depth: usize, width: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let mut values = Aligned::zeros(depth * width.next_multiple_of(LINE));
        let ribbons = values.as_chunks_mut::<LINE>().0.chunks_mut(depth);
        for (first, ribbon) in (0..).step_by(LINE).zip(ribbons) {
            for (row, line) in ribbon.iter_mut().enumerate() {
                (first..width).zip(line).for_each(|(column, value)| *value = entry(row, column));
            }
        }
        Self { values, depth, width }
    }

    /// out = left · self, where both are row-major and not padded.
    pub(crate) fn multiply(&self, left: &[f64], out: &mut [f64]) {
        Arch::new().dispatch(Multiply { left, right: self, out });
    }
}

struct Multiply<'a> {
    left: &'a [f64],
    right: &'a Operand,
    out: &'a mut [f64],
}

impl WithSimd for Multiply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        const STRIP: usize = 4 * LINE;
        #[repr(align(64))]
        struct Buffer([f64; ROWS * STRIP]);

        let (Operand { values, depth, width }, mut buffer) = (self.right, Buffer([0.0; _]));
        for first in (0..*width).step_by(STRIP) {
            let (right, n_columns) = (&values[first * depth..], STRIP.min(width - first));
            for (left, rows) in
                self.left.chunks(ROWS * depth).zip(self.out.chunks_mut(ROWS * width))
            {
                simd.vectorize(Product::<false> {
                    left: (left, *depth),
                    right: (right, *depth),
                    out: (&mut buffer.0, STRIP),
                    shape: [left.len() / depth, *depth, n_columns],
                });
                for (row, found) in rows.chunks_mut(*width).zip(buffer.0.chunks(STRIP)) {
                    row[first..][..n_columns].copy_from_slice(&found[..n_columns]);
                }
            }
        }
    }
}

/// out = left · right, or with `ADD`, out += left · right.
///
/// The width is filled up to whole vectors. Every entry is summed in the same order, whatever the
/// number of rows.
pub(crate) struct Product<'a, const ADD: bool> {
    /// Row-major, and the values from one row to the next.
    pub(crate) left: (&'a [f64], usize),
    /// Laid out by [`place`], and the depth that it was laid out with.
    pub(crate) right: (&'a [f64], usize),
    /// Like `left`.
    pub(crate) out: (&'a mut [f64], usize),
    /// The rows, the depth and the width.
    pub(crate) shape: [usize; 3],
}

impl<const ADD: bool> WithSimd for Product<'_, ADD> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let widest = if S::REGISTER_COUNT >= 32 { 4 } else { 2 };
        let n_vectors = self.shape[2].div_ceil(S::F64_LANES);
        let mut column = 0;
        // One row needs more sums side by side, or each waits for its last step.
        while self.shape[0] == 1 && column + 8 <= n_vectors {
            self.tile::<S, 1, 8>(simd, 0, column);
            column += 8;
        }
        while column < n_vectors {
            // Even strips: five vectors run faster as 3 + 2 than as 4 + 1.
            let remaining = n_vectors - column;
            let vectors = match remaining % widest {
                0 => widest,
                _ => remaining.div_ceil(remaining.div_ceil(widest)),
            };
            match vectors {
                1 => self.strip::<S, 1>(simd, column),
                2 => self.strip::<S, 2>(simd, column),
                3 if widest > 2 => self.strip::<S, 3>(simd, column),
                _ if widest > 2 => self.strip::<S, 4>(simd, column),
                _ => unreachable!("a strip is at most {widest} vectors wide"),
            }
            column += vectors;
        }
    }
}

impl<const ADD: bool> Product<'_, ADD> {
    #[inline(always)]
    fn strip<S: Simd, const V: usize>(&mut self, simd: S, column: usize) {
        let n_rows = self.shape[0];
        let mut row = 0;
        while row < n_rows {
            row += match n_rows - row {
                ROWS.. => self.tile::<S, ROWS, V>(simd, row, column),
                4.. => self.tile::<S, 4, V>(simd, row, column),
                3 => self.tile::<S, 3, V>(simd, row, column),
                2 => self.tile::<S, 2, V>(simd, row, column),
                _ => self.tile::<S, 1, V>(simd, row, column),
            };
        }
    }

    /// R rows by V vectors of the result. Returns R.
    #[inline(always)]
    fn tile<S: Simd, const R: usize, const V: usize>(
        &mut self,
        simd: S,
        row: usize,
        column: usize,
    ) -> usize {
        let (depth, per_line) = (self.shape[1], LINE / S::F64_LANES);
        let mut left = [&self.left.0[..depth]; R];
        for (r, left) in left.iter_mut().enumerate() {
            *left = &self.left.0[(row + r) * self.left.1..][..depth];
        }
        let lines = self.right.0.as_chunks::<LINE>().0;
        let mut right = [(&lines[..depth], 0); V];
        for (v, right) in (column..).zip(&mut right) {
            *right = (&lines[v / per_line * self.right.1..][..depth], v % per_line);
        }

        let mut sums = [[simd.splat_f64s(0.0); V]; R];
        for k in 0..depth {
            let mut vectors = [simd.splat_f64s(0.0); V];
            for (vector, (ribbon, part)) in vectors.iter_mut().zip(right) {
                *vector = S::as_simd_f64s(&ribbon[k]).0[part];
            }
            for r in 0..R {
                let factor = simd.splat_f64s(left[r][k]);
                for v in 0..V {
                    sums[r][v] = simd.mul_add_e_f64s(factor, vectors[v], sums[r][v]);
                }
            }
        }
        let (out, stride) = (S::as_mut_simd_f64s(self.out.0).0, self.out.1 / S::F64_LANES);
        for (r, sums) in sums.iter().enumerate() {
            for (out, &sum) in out[(row + r) * stride + column..][..V].iter_mut().zip(sums) {
                *out = if ADD { simd.add_f64s(*out, sum) } else { sum };
            }
        }
        R
    }
}
