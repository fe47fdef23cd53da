//! A Cholesky factor that stores one triangle and is computed in place.
//!
//! The triangle is cut into panels of whole block rows, each a column-major matrix that ends at the
//! diagonal. Each panel is one thread's job in each step, so the result does not depend on the
//! number of threads.

use std::ops::{ControlFlow, Range};

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::prelude::*;
use faer::{Accum, Par};
use rayon::prelude::*;

use crate::update::Update;
use crate::{Error, Operator};

/// Tall enough for matrix products to reach their full rate, short enough to share among threads.
const PANEL_ROWS: usize = 256;
/// A triangular solve of more columns than this is cut in two, with a product between the halves.
const NARROWEST: usize = 32;
/// How often a shift that leaves the matrix indefinite is raised tenfold before giving up.
const MOST_RAISES: usize = 10;

/// Whole block rows of the matrix or its factor, from the first column on.
#[derive(Default)]
pub(crate) struct Panel {
    pub(crate) height: usize,
    pub(crate) values: Vec<f64>,
}

impl Panel {
    pub(crate) fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values, self.height, self.values.len() / self.height)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        let width = self.values.len() / self.height;
        MatMut::from_column_major_slice_mut(&mut self.values, self.height, width)
    }

    /// The columns left of the diagonal, and the square on it.
    fn parts(&self) -> (MatRef<'_, f64>, MatRef<'_, f64>) {
        self.view().split_at_col(self.view().ncols() - self.height)
    }

    /// Takes the matrix's entries for `rows`, in the `columns` before them and then their own.
    pub(crate) fn fill(&mut self, matrix: &dyn Operator, rows: &[usize], columns: &[usize]) {
        self.height = rows.len() * matrix.block_size();
        self.values.resize(self.height * (columns.len() + rows.len()) * matrix.block_size(), 0.0);
        matrix.fill(rows, &[columns, rows].concat(), &mut self.values);
    }

    /// Turns the columns under a finished panel's diagonal into the factor's. Those to their left
    /// must be the factor's already.
    pub(crate) fn eliminate(&mut self, above: &Panel) {
        let start = above.parts().0.ncols();
        self.subtract_product(above, 0..start, start..start + above.height);
        self.substitute(above, start..start + above.height);
    }

    /// Solves for these columns, which lie under the diagonal of `above`, by halves.
    fn substitute(&mut self, above: &Panel, columns: Range<usize>) {
        if columns.len() > NARROWEST {
            let middle = columns.start + (columns.len() / 2).next_multiple_of(8);
            self.substitute(above, columns.start..middle);
            self.subtract_product(above, columns.start..middle, middle..columns.end);
            return self.substitute(above, middle..columns.end);
        }
        let (first_row, n) = (columns.start - above.parts().0.ncols(), columns.len());
        let diagonal = above.view().submatrix(first_row, columns.start, n, n);
        let under = self.view_mut().subcols_mut(columns.start, n);
        solve_lower_triangular_in_place(diagonal, under.transpose_mut(), Par::Seq);
    }

    /// Takes the part of the `finished` columns off later ones under the diagonal of `above`.
    fn subtract_product(&mut self, above: &Panel, finished: Range<usize>, later: Range<usize>) {
        let (height, first_row) = (self.height, later.start - above.parts().0.ncols());
        let (left, out) = self.values[..later.end * height].split_at_mut(later.start * height);
        let left = &left[finished.start * height..finished.end * height];
        let right = &above.values[finished.start * above.height + first_row..];
        Update { out, left, right, height, right_stride: above.height, is_triangular: false }.run();
    }

    /// Takes the part of these finished columns off the square on the diagonal.
    pub(crate) fn reduce_diagonal(&mut self, first_column: usize, n_columns: usize) {
        let (height, len) = (self.height, self.values.len());
        let (left, out) = self.values.split_at_mut(len - height * height);
        let left = &left[first_column * height..][..n_columns * height];
        Update { out, left, right: left, height, right_stride: height, is_triangular: true }.run();
    }

    /// Shifts and factors the reduced square on the diagonal. If that is not positive definite,
    /// returns false and leaves it as it was.
    pub(crate) fn factor_diagonal(&mut self, shift: f64) -> bool {
        let height = self.height;
        let start = self.values.len() - height * height;
        let mut square = self.values[start..].to_vec();
        square.iter_mut().step_by(height + 1).for_each(|entry| *entry += shift);
        let scratch = cholesky_in_place_scratch::<f64>(height, Par::Seq, Default::default());
        let factored = cholesky_in_place(
            MatMut::from_column_major_slice_mut(&mut square, height, height),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut MemBuffer::new(scratch)),
            Default::default(),
        );
        if factored.is_ok() {
            self.values[start..].copy_from_slice(&square);
        }
        factored.is_ok()
    }
}

/// L, with L Lᵀ = A + shift I on some blocks of A.
pub(crate) struct Factor {
    pub(crate) panels: Vec<Panel>,
    /// The shift that was asked for, or a larger one if round-off left that indefinite.
    pub(crate) shift: f64,
}

impl Factor {
    /// Factors the matrix of these blocks, reporting the share of work done. `None` if cancelled.
    pub(crate) fn new(
        matrix: &dyn Operator,
        blocks: &[usize],
        shift: f64,
        report: &mut dyn FnMut(f64) -> ControlFlow<()>,
    ) -> Result<Option<Self>, Error> {
        let per_panel = blocks_per_panel(matrix.block_size());
        'shifts: for shift in shifts(matrix, blocks, shift)? {
            let fill = |(index, rows): (usize, &[usize])| {
                let mut panel = Panel::default();
                panel.fill(matrix, rows, &blocks[..index * per_panel]);
                panel
            };
            // Threads that fill the widest panels first finish together.
            let rows = blocks.par_chunks(per_panel).with_max_len(1).enumerate().rev();
            let mut panels: Vec<Panel> = rows.map(fill).collect();
            panels.reverse();
            if panels.first_mut().is_some_and(|first| !first.factor_diagonal(shift)) {
                continue;
            }
            for step in 1..panels.len() {
                let (done, rest) = panels.split_at_mut(step);
                let above = &done[step - 1];
                // The next diagonal is factored while the other threads still eliminate.
                let advance = |(index, panel): (usize, &mut Panel)| {
                    panel.eliminate(above);
                    panel.reduce_diagonal(above.parts().0.ncols(), above.height);
                    index > 0 || panel.factor_diagonal(shift)
                };
                if !rest.par_iter_mut().with_max_len(1).enumerate().all(advance) {
                    continue 'shifts;
                }
                let x = step as f64 / (panels.len() - 1) as f64;
                if report(x * x * (3.0 - 2.0 * x)).is_break() {
                    return Ok(None);
                }
            }
            return Ok(Some(Self { panels, shift }));
        }
        Err(Error::NotPositiveDefinite)
    }

    /// The bytes of a factor of this shape, and of the threads that compute it.
    pub(crate) fn memory(n_blocks: usize, block_size: usize) -> u64 {
        let size = (n_blocks * block_size) as u64;
        let height = size.min((blocks_per_panel(block_size) * block_size) as u64);
        8 * (size * (size + height) / 2 + 2 * rayon::current_num_threads() as u64 * height * height)
    }

    /// Replaces `vector` by (L Lᵀ)⁻¹ `vector`.
    pub(crate) fn solve(&self, vector: &mut [f64]) {
        self.forward(vector);
        self.backward(vector);
    }

    /// Replaces each of some vectors, which follow each other, by L⁻¹ times it.
    pub(crate) fn forward(&self, vectors: &mut [f64]) {
        let mut vector = self.as_columns(vectors);
        for (left, diagonal) in self.panels.iter().map(Panel::parts) {
            let (known, rest) = vector.rb_mut().split_at_row_mut(left.ncols());
            let mut own = rest.subrows_mut(0, left.nrows());
            matmul(own.rb_mut(), Accum::Add, left, known.rb(), -1.0, Par::Seq);
            solve_lower_triangular_in_place(diagonal, own, Par::Seq);
        }
    }

    /// Likewise by L⁻ᵀ.
    pub(crate) fn backward(&self, vectors: &mut [f64]) {
        let mut vector = self.as_columns(vectors);
        for (left, diagonal) in self.panels.iter().rev().map(Panel::parts) {
            let (unknown, rest) = vector.rb_mut().split_at_row_mut(left.ncols());
            let mut own = rest.subrows_mut(0, left.nrows());
            solve_upper_triangular_in_place(diagonal.transpose(), own.rb_mut(), Par::Seq);
            matmul(unknown, Accum::Add, left.transpose(), own.rb(), -1.0, Par::Seq);
        }
    }

    fn as_columns<'a>(&self, vectors: &'a mut [f64]) -> MatMut<'a, f64> {
        let size = self.panels.iter().map(|panel| panel.height).sum();
        let n_vectors = vectors.len().checked_div(size).unwrap_or(0);
        MatMut::from_column_major_slice_mut(vectors, size, n_vectors)
    }
}

/// The shifts to try on these blocks: the one asked for, then ever larger ones, from the level of
/// round-off on the diagonal.
pub(crate) fn shifts(
    matrix: &dyn Operator,
    blocks: &[usize],
    shift: f64,
) -> Result<impl Iterator<Item = f64> + use<>, Error> {
    let round_off = f64::EPSILON * magnitude(matrix, blocks)?;
    let raise = move |shift: &f64| Some((10.0 * shift).max(round_off));
    Ok(std::iter::successors(Some(shift), raise).take(1 + MOST_RAISES))
}

/// The trace of the first of these blocks, which stands for the size of the matrix's entries.
pub(crate) fn magnitude(matrix: &dyn Operator, blocks: &[usize]) -> Result<f64, Error> {
    let mut block = vec![0.0; matrix.block_size().pow(2)];
    if let Some(&first) = blocks.first() {
        matrix.fill(&[first], &[first], &mut block);
    }
    let trace: f64 = block.iter().step_by(matrix.block_size() + 1).sum();
    if trace.is_finite() { Ok(trace) } else { Err(Error::NotFinite) }
}

pub(crate) fn blocks_per_panel(block_size: usize) -> usize {
    (PANEL_ROWS / block_size.max(1)).max(1)
}
