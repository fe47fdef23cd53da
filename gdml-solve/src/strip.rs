//! Rows of a Cholesky factor, stored in single or double precision and applied in double.
//!
//! Applying a preconditioner is bound by memory traffic, so half the bytes take half the time.
//! Rounding the factor, and not the matrix, keeps the product positive definite.

use pulp::{Arch, Simd, WithSimd};

use crate::panels::Panel;

/// Rows in a tile: one vector of the widest kind.
const ROWS: usize = 8;
/// Columns in a tile, which one pass over the rows handles.
const COLUMNS: usize = 4;

type Tile<T> = [[T; ROWS]; COLUMNS];

/// A kind of number to store a factor in.
pub(crate) trait Stored: Copy + Default + Into<f64> + Send + Sync {
    const EPSILON: f64;

    fn round(value: f64) -> Self;
}

impl Stored for f32 {
    const EPSILON: f64 = f32::EPSILON as f64;

    fn round(value: f64) -> Self {
        value as f32
    }
}

impl Stored for f64 {
    const EPSILON: f64 = f64::EPSILON;

    fn round(value: f64) -> Self {
        value
    }
}

/// A rectangle R and the lower triangle T to its right.
pub(crate) struct Strip<T> {
    height: usize,
    /// Top to bottom and then left to right, filled up with zeros.
    rectangle: Vec<Tile<T>>,
    /// Column by column, each from the diagonal down.
    triangle: Vec<T>,
}

impl<T: Stored> Strip<T> {
    pub(crate) fn new(panel: &Panel) -> Self {
        let height = panel.height;
        let (left, square) = panel.values.split_at(panel.values.len() - height * height);
        let n_lines = height.div_ceil(ROWS);
        let mut rectangle =
            vec![Tile::<T>::default(); (left.len() / height).div_ceil(COLUMNS) * n_lines];
        for (index, column) in left.chunks(height).enumerate() {
            for (tile, values) in
                rectangle[index / COLUMNS * n_lines..].iter_mut().zip(column.chunks(ROWS))
            {
                tile[index % COLUMNS]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(to, &from)| *to = T::round(from));
            }
        }
        let mut triangle = Vec::with_capacity(height * (height + 1) / 2);
        for (index, column) in square.chunks(height).enumerate() {
            triangle.extend(column[index..].iter().map(|&value| T::round(value)));
        }
        Self { height, rectangle, triangle }
    }

    pub(crate) fn memory(height: usize, width: usize) -> u64 {
        let rectangle =
            height.next_multiple_of(ROWS) as u64 * width.next_multiple_of(COLUMNS) as u64;
        size_of::<T>() as u64 * (rectangle + (height * (height + 1) / 2) as u64)
    }

    pub(crate) fn height(&self) -> usize {
        self.height
    }

    /// own ← T⁻¹ (own − R known).
    pub(crate) fn forward(&self, known: &[f64], own: &mut [f64]) {
        Arch::new().dispatch(Forward { strip: self, known, own });
    }

    /// own ← T⁻ᵀ own, and then pending ← pending − Rᵀ own.
    pub(crate) fn backward(&self, pending: &mut [f64], own: &mut [f64]) {
        Arch::new().dispatch(Backward { strip: self, pending, own });
    }
}

struct Forward<'a, T> {
    strip: &'a Strip<T>,
    known: &'a [f64],
    own: &'a mut [f64],
}

impl<T: Stored> WithSimd for Forward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, known, own } = self;
        let mut lines = to_lines(own);
        for (tiles, known) in strip.rectangle.chunks(lines.len()).zip(known.chunks(COLUMNS)) {
            let mut factors = [simd.splat_f64s(0.0); COLUMNS];
            for (factor, &value) in factors.iter_mut().zip(known) {
                *factor = simd.splat_f64s(-value);
            }
            for (line, tile) in lines.iter_mut().zip(tiles) {
                let mut sums = *line;
                for (column, &factor) in tile.iter().zip(&factors) {
                    add_products(simd, &mut sums, column, |_| factor);
                }
                *line = sums;
            }
        }
        own.copy_from_slice(&lines.as_flattened()[..strip.height]);

        let mut triangle = &strip.triangle[..];
        for index in 0..strip.height {
            let column;
            (column, triangle) = triangle.split_at(strip.height - index);
            own[index] /= column[0].into();
            let factor = own[index];
            for (own, &entry) in own[index + 1..].iter_mut().zip(&column[1..]) {
                *own -= factor * entry.into();
            }
        }
    }
}

struct Backward<'a, T> {
    strip: &'a Strip<T>,
    pending: &'a mut [f64],
    own: &'a mut [f64],
}

impl<T: Stored> WithSimd for Backward<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { strip, pending, own } = self;
        let mut triangle = &strip.triangle[..];
        for index in (0..strip.height).rev() {
            let column;
            (triangle, column) = triangle.split_at(triangle.len() - (strip.height - index));
            let (below, below_rest) = column[1..].as_chunks::<ROWS>();
            let (solved, solved_rest) = own[index + 1..].as_chunks::<ROWS>();
            let mut sums = [0.0; ROWS];
            for (entries, line) in below.iter().zip(solved) {
                add_products(simd, &mut sums, entries, |part| S::as_simd_f64s(line).0[part]);
            }
            let rest = below_rest.iter().zip(solved_rest).map(|(&entry, x)| entry.into() * x);
            own[index] = (own[index] - total(simd, &sums) - rest.sum::<f64>()) / column[0].into();
        }

        let lines = to_lines(own);
        for (tiles, pending) in strip.rectangle.chunks(lines.len()).zip(pending.chunks_mut(COLUMNS))
        {
            let mut sums = [[0.0; ROWS]; COLUMNS];
            for (line, tile) in lines.iter().zip(tiles) {
                for (sums, column) in sums.iter_mut().zip(tile) {
                    add_products(simd, sums, column, |part| S::as_simd_f64s(line).0[part]);
                }
            }
            let mut totals = [0.0; COLUMNS];
            for (sum, sums) in totals.iter_mut().zip(&sums) {
                *sum = total(simd, sums);
            }
            pending.iter_mut().zip(totals).for_each(|(pending, total)| *pending -= total);
        }
    }
}

fn to_lines(values: &[f64]) -> Vec<[f64; ROWS]> {
    let mut lines = vec![[0.0; ROWS]; values.len().div_ceil(ROWS)];
    lines.as_flattened_mut()[..values.len()].copy_from_slice(values);
    lines
}

/// Adds `entries` times a factor, which is given for each vector of the line, to `sums`.
#[inline(always)]
fn add_products<S: Simd>(
    simd: S,
    sums: &mut [f64; ROWS],
    entries: &[impl Stored; ROWS],
    factor: impl Fn(usize) -> S::f64s,
) {
    let mut wide = [0.0; ROWS];
    for row in 0..ROWS {
        wide[row] = entries[row].into();
    }
    let (sums, wide) = (S::as_mut_simd_f64s(sums).0, S::as_simd_f64s(&wide).0);
    for part in 0..ROWS / S::F64_LANES {
        sums[part] = simd.mul_add_e_f64s(wide[part], factor(part), sums[part]);
    }
}

#[inline(always)]
fn total<S: Simd>(simd: S, line: &[f64; ROWS]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for &part in S::as_simd_f64s(line).0 {
        sum = simd.add_f64s(sum, part);
    }
    simd.reduce_sum_f64s(sum)
}
