use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use gdml_solve::{Alone, Collective, Preconditioner, Solver, System};

use super::custom::Custom;

/// How a task is fitted. None of these changes the model beyond the tolerance.
#[derive(Clone)]
#[non_exhaustive]
pub struct FitOptions {
    /// The solver, or `None` to choose: analytic up to 5,000 unknowns, and above that the fastest
    /// that fits in memory.
    pub solver: Option<SolverKind>,
    /// The relative residual to reach, rigid motions left out. The default is 1e-4.
    pub tolerance: f64,
    /// The frames that the preconditioner starts with, or `None` to choose. Unless `solver` says
    /// otherwise, giving it asks for conjugate gradients.
    pub inducing: Option<usize>,
    /// The bytes that the fit may hold in each process, or `None` for no limit. Kernel values,
    /// which are cached only for speed, then take at most 2 GB.
    pub max_memory: Option<u64>,
    /// The time between checkpoints of an iterative fit. The default is a minute.
    pub checkpoint_interval: Duration,
    /// The processes that fit together. Each must make the same call; only the first gets
    /// checkpoints.
    pub collective: Arc<dyn Collective>,
    pub(crate) custom: Option<Custom>,
}

impl FitOptions {
    /// Fits with a solver of your own, whatever `solver` and `inducing` say. The fit has converged
    /// only if it reaches `tolerance`, and the solver's memory counts against `max_memory`.
    pub fn with_solver(self, solver: impl Solver + Send + Sync + 'static) -> Self {
        Self { custom: Some(Custom::Solver(Arc::new(solver))), ..self }
    }

    /// As [`with_solver`](Self::with_solver), by conjugate gradients with the preconditioner that
    /// `build` makes for each system. Its memory is not counted.
    pub fn with_preconditioner<P: Preconditioner + 'static>(
        self,
        build: impl Fn(&System<'_>) -> Result<P, gdml_solve::Error> + Send + Sync + 'static,
    ) -> Self {
        let custom = Custom::Preconditioner(Arc::new(move |system| Ok(Box::new(build(system)?))));
        Self { custom: Some(custom), ..self }
    }
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            solver: None,
            tolerance: 1e-4,
            inducing: None,
            max_memory: None,
            checkpoint_interval: Duration::from_secs(60),
            collective: Arc::new(Alone),
            custom: None,
        }
    }
}

/// A way to find a model's coefficients. It prints as its name in files: `analytic`, `cg` or
/// `custom`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum SolverKind {
    /// Cholesky on the whole matrix, or least squares if the task asks for compression.
    Analytic,
    /// Conjugate gradients with a Nyström preconditioner.
    ConjugateGradient,
    /// What [`FitOptions::with_solver`] or [`FitOptions::with_preconditioner`] was given.
    Custom,
}

impl fmt::Display for SolverKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Analytic => "analytic",
            Self::ConjugateGradient => "cg",
            Self::Custom => "custom",
        })
    }
}
