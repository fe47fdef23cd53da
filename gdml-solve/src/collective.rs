use std::ops::Range;

/// The processes that solve one system together.
///
/// Each holds whole vectors but only its share of the matrix and the preconditioner. They must all
/// make the same calls in the same order, from the thread that called the solver.
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and fits a model on
/// two threads.
pub trait Collective: Send + Sync {
    /// The number of this process, from 0.
    fn rank(&self) -> usize;

    /// How many processes there are.
    fn size(&self) -> usize;

    /// Replaces `values` by their element-wise sum over all processes, the same bits in each.
    fn sum(&self, values: &mut [f64]);

    /// Whether `flag` is set in any process.
    fn any(&self, flag: bool) -> bool {
        let mut count = [f64::from(flag)];
        self.sum(&mut count);
        count[0] > 0.0
    }

    /// This process's part of `0..count`.
    fn share(&self, count: usize) -> Range<usize> {
        count * self.rank() / self.size()..count * (self.rank() + 1) / self.size()
    }
}

/// One process on its own.
#[derive(Debug, Clone, Copy, Default)]
pub struct Alone;

impl Collective for Alone {
    fn rank(&self) -> usize {
        0
    }

    fn size(&self) -> usize {
        1
    }

    fn sum(&self, _values: &mut [f64]) {}
}
