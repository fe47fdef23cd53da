use std::ops::Range;

/// A symmetric positive semi-definite matrix A of equal square blocks.
///
/// ```
/// use std::ops::{ControlFlow, Range};
///
/// use gdml_solve::{Cholesky, ConjugateGradient, Operator, Solver, System};
///
/// /// The stiffness of a chain of unit springs between two walls.
/// struct Chain(usize);
///
/// fn entry(i: usize, j: usize) -> f64 {
///     [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]
/// }
///
/// impl Operator for Chain {
///     fn n_blocks(&self) -> usize {
///         self.0
///     }
///
///     fn block_size(&self) -> usize {
///         1
///     }
///
///     fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
///         for (column, &j) in out.chunks_mut(rows.len().max(1)).zip(columns) {
///             column.iter_mut().zip(rows).for_each(|(out, &i)| *out = entry(i, j));
///         }
///     }
///
///     fn apply(&mut self, vector: &[f64], rows: Range<usize>, out: &mut [f64]) {
///         for (out, i) in out.iter_mut().zip(rows) {
///             *out = (0..self.0).map(|j| entry(i, j) * vector[j]).sum();
///         }
///     }
/// }
///
/// // Under an even load the chain sags in a parabola.
/// for solver in [&Cholesky::new(1e-10) as &dyn Solver, &ConjugateGradient::new(1e-10, 2)] {
///     let (mut chain, mut sag) = (Chain(5), [0.0; 5]);
///     let mut system = System::new(&mut chain, 0.0, &[2.0; 5])?;
///     solver.solve(&mut system, &mut sag, &mut |_| ControlFlow::Continue(()))?;
///     assert_eq!(sag.map(|x| (1e6 * x).round() / 1e6), [5.0, 8.0, 9.0, 8.0, 5.0]);
/// }
/// # Ok::<(), gdml_solve::Error>(())
/// ```
pub trait Operator: Sync {
    /// Blocks along one side.
    fn n_blocks(&self) -> usize;

    /// Rows in a block.
    fn block_size(&self) -> usize;

    /// Writes these block rows and block columns as one column-major matrix. Solvers call it from
    /// many threads at once, so it should use none itself.
    fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [f64]);

    /// Writes these block rows of A `vector`.
    fn apply(&mut self, vector: &[f64], rows: Range<usize>, out: &mut [f64]);

    /// How unlike `block` each of the `others` is, as a squared distance. A preconditioner spreads
    /// its landmarks and groups its blocks by it. By default, neighbours by index are alike.
    fn squared_distances(&self, block: usize, others: &[usize]) -> Vec<f64> {
        others.iter().map(|&other| (block.abs_diff(other) as f64).powi(2)).collect()
    }
}
