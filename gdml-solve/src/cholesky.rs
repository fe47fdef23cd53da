use crate::conjugate_gradient::{self, Start, iterate};
use crate::panels::Factor;
use crate::{Alone, Error, Event, Observer, Outcome, Preconditioner, Solver, Stop, System};

/// Iterations that refinement may take to halve the residual.
const PATIENCE: usize = 50;

/// The direct solver: Cholesky in place on one triangle, with a checked residual.
///
/// If round-off leaves the matrix indefinite, it factors with a larger shift. Whenever the residual
/// is then above the tolerance, conjugate gradients refine the solution of the system as it was
/// given, with the factor as their preconditioner. So the fallback needs no more memory.
#[derive(Debug, Clone, Copy)]
pub struct Cholesky {
    tolerance: f64,
}

impl Cholesky {
    /// The solver that accepts this relative residual.
    pub fn new(tolerance: f64) -> Self {
        Self { tolerance }
    }
}

impl Solver for Cholesky {
    fn memory(&self, n_blocks: usize, block_size: usize) -> u64 {
        Factor::memory(n_blocks, block_size) + conjugate_gradient::memory(n_blocks * block_size)
    }

    fn solve(
        &self,
        system: &mut System<'_>,
        solution: &mut [f64],
        observer: &mut Observer<'_>,
    ) -> Result<Outcome, Error> {
        system.check("the solution", solution)?;
        let blocks: Vec<usize> = (0..system.operator.n_blocks()).collect();
        let mut report = |done| observer(Event::Factoring(done));
        let Some(factor) = Factor::new(system.operator, &blocks, system.shift, &mut report)? else {
            return Ok(system.outcome(Stop::Cancelled, solution, &Alone));
        };
        if factor.shift > system.shift {
            tracing::info!(
                "round-off makes the matrix indefinite at lam {:e}: factored it at {:.0e} instead, \
                 and refining that solution",
                system.shift,
                factor.shift,
            );
        }
        solution.copy_from_slice(system.right_side);
        factor.solve(solution);
        let start = Start::new(system, solution, self.tolerance, &Alone);
        iterate(system, &factor, self.tolerance, PATIENCE, &Alone, start, observer)
    }
}

impl Preconditioner for Factor {
    fn apply(&self, vector: &mut [f64]) {
        self.solve(vector);
    }
}
