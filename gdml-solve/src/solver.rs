use std::ops::ControlFlow;

use crate::vector::{add_multiple, norm};
use crate::{Collective, Error, Operator};

/// A method of solving a [`System`].
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and fits a model
/// with it.
pub trait Solver {
    /// The most bytes that [`solve`](Self::solve) holds at once in this process, on the caller's
    /// rayon pool, for a matrix of this shape.
    fn memory(&self, n_blocks: usize, block_size: usize) -> u64;

    /// Solves `system` into `solution`, which an iterative method takes as its first guess.
    /// [`System::outcome`] makes the result.
    fn solve(
        &self,
        system: &mut System<'_>,
        solution: &mut [f64],
        observer: &mut Observer<'_>,
    ) -> Result<Outcome, Error>;
}

/// Watches a solve, on the thread that called it, and can cancel it.
pub type Observer<'a> = dyn FnMut(Event<'_>) -> ControlFlow<()> + 'a;

/// What an [`Observer`] is told.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Event<'a> {
    /// This share, from 0 to 1, of a factorisation's work is done.
    Factoring(f64),
    /// An iteration has ended.
    #[non_exhaustive]
    Iteration {
        /// How many have ended.
        count: usize,
        /// The relative residual of `solution`.
        residual: f64,
        /// The best solution so far.
        solution: &'a [f64],
    },
}

impl<'a> Event<'a> {
    /// An [`Iteration`](Self::Iteration), for a solver to report.
    pub fn iteration(count: usize, residual: f64, solution: &'a [f64]) -> Self {
        Self::Iteration { count, residual, solution }
    }
}

/// How a solve ended.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// Why it ended.
    pub stop: Stop,
    /// The iterations, if the method has any.
    pub iterations: usize,
    /// |b − (A + shift I) x| / |b|, recomputed from the solution that is returned.
    pub residual: f64,
}

/// Why a solve ended. Whatever the reason, the solution is the best that was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The residual is within the tolerance, or as small as a least-squares fit can make it.
    Converged,
    /// The residual fell too slowly. A better preconditioner would help.
    Stalled,
    /// Round-off keeps the residual above the tolerance. A larger shift would help.
    RoundOff,
    /// The observer asked to stop.
    Cancelled,
}

/// (A + shift I) x = b.
pub struct System<'a> {
    pub(crate) operator: &'a mut dyn Operator,
    pub(crate) shift: f64,
    pub(crate) right_side: &'a [f64],
}

impl<'a> System<'a> {
    /// The system of A, the shift and b.
    pub fn new(
        operator: &'a mut dyn Operator,
        shift: f64,
        right_side: &'a [f64],
    ) -> Result<Self, Error> {
        if !(0.0..f64::INFINITY).contains(&shift) {
            return Err(Error::Shift(shift));
        }
        let system = Self { operator, shift, right_side };
        system.check("the right-hand side", right_side)?;
        Ok(system)
    }

    /// A, without the shift.
    pub fn operator(&self) -> &dyn Operator {
        self.operator
    }

    /// The shift.
    pub fn shift(&self) -> f64 {
        self.shift
    }

    /// b.
    pub fn right_side(&self) -> &'a [f64] {
        self.right_side
    }

    pub(crate) fn check(&self, what: &'static str, vector: &[f64]) -> Result<(), Error> {
        let expected = self.operator.n_blocks() * self.operator.block_size();
        if vector.len() != expected {
            return Err(Error::Length { what, expected, found: vector.len() });
        }
        if norm(vector).is_finite() { Ok(()) } else { Err(Error::NotFinite) }
    }

    /// (A + shift I) `vector`, of which each process works out its share of rows.
    ///
    /// # Panics
    /// If `vector` is not as long as b.
    pub fn multiply(&mut self, vector: &[f64], collective: &dyn Collective) -> Vec<f64> {
        assert_eq!(vector.len(), self.right_side.len(), "not one value for each unknown");
        let (rows, size) = (collective.share(self.operator.n_blocks()), self.operator.block_size());
        let mut product = vec![0.0; vector.len()];
        let own = &mut product[rows.start * size..rows.end * size];
        self.operator.apply(vector, rows, own);
        collective.sum(&mut product);
        add_multiple(&mut product, self.shift, vector);
        product
    }

    /// b − (A + shift I) `solution`.
    pub(crate) fn residual(&mut self, solution: &[f64], collective: &dyn Collective) -> Vec<f64> {
        let mut residual = self.right_side.to_vec();
        if solution.iter().any(|&x| x != 0.0) {
            add_multiple(&mut residual, -1.0, &self.multiply(solution, collective));
        }
        residual
    }

    /// |`residual`| / |b|.
    pub(crate) fn relative(&self, residual: &[f64]) -> f64 {
        norm(residual) / norm(self.right_side).max(f64::MIN_POSITIVE)
    }

    /// The outcome of a solve that leaves `solution` as it is now. It counts no iterations.
    ///
    /// # Panics
    /// As [`multiply`](Self::multiply).
    pub fn outcome(
        &mut self,
        stop: Stop,
        solution: &[f64],
        collective: &dyn Collective,
    ) -> Outcome {
        let residual = self.residual(solution, collective);
        Outcome { stop, iterations: 0, residual: self.relative(&residual) }
    }
}
