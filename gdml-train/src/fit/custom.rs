//! A caller's own solver or preconditioner, as the solver of a fit.

use std::sync::Arc;

use gdml_solve::{
    Collective, ConjugateGradient, Error, Observer, Outcome, Preconditioner, Solver, Stop, System,
};

type Build = dyn Fn(&System<'_>) -> Result<Box<dyn Preconditioner>, Error> + Send + Sync;

#[derive(Clone)]
pub(crate) enum Custom {
    Solver(Arc<dyn Solver + Send + Sync>),
    Preconditioner(Arc<Build>),
}

pub(super) struct CustomSolver<'a> {
    pub(super) custom: &'a Custom,
    pub(super) tolerance: f64,
    pub(super) collective: &'a dyn Collective,
}

impl Solver for CustomSolver<'_> {
    fn memory(&self, n_blocks: usize, block_size: usize) -> u64 {
        match self.custom {
            Custom::Solver(solver) => solver.memory(n_blocks, block_size),
            // The eight vectors of the iterations.
            Custom::Preconditioner(_) => 8 * 8 * (n_blocks * block_size) as u64,
        }
    }

    fn solve(
        &self,
        system: &mut System<'_>,
        solution: &mut [f64],
        observer: &mut Observer<'_>,
    ) -> Result<Outcome, Error> {
        let mut outcome = match self.custom {
            Custom::Solver(solver) => solver.solve(system, solution, observer)?,
            Custom::Preconditioner(build) => {
                let preconditioner = build(system)?;
                ConjugateGradient::new(self.tolerance, 0)
                    .with_collective(self.collective)
                    .solve_with(system, &*preconditioner, solution, observer)?
            }
        };
        if !outcome.residual.is_finite() {
            return Err(Error::NotFinite);
        } else if outcome.stop == Stop::Converged && outcome.residual > self.tolerance {
            // The model will state the fit's tolerance, whatever the solver's own was.
            outcome.stop = Stop::Stalled;
        }
        Ok(outcome)
    }
}
