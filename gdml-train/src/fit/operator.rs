use std::ops::Range;

use gdml_kernel::KernelMatrix;
use gdml_solve::Operator;

/// A matrix of `gdml-kernel`, as the solvers of `gdml-solve` see it.
pub struct KernelOperator<'a>(pub KernelMatrix<'a>);

impl Operator for KernelOperator<'_> {
    fn n_blocks(&self) -> usize {
        self.0.layout().n_blocks()
    }

    fn block_size(&self) -> usize {
        self.0.layout().block_size()
    }

    fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
        self.0.fill(rows, columns, out);
    }

    fn apply(&mut self, vector: &[f64], rows: Range<usize>, out: &mut [f64]) {
        self.0.apply(vector, rows, out);
    }

    fn squared_distances(&self, block: usize, others: &[usize]) -> Vec<f64> {
        self.0.squared_distances(block, others)
    }
}
