//! The flags that say how to fit.

use std::num::NonZeroUsize;
use std::time::Duration;

use gdml::memory;
use gdml_io::{Model, Task};
use gdml_train::{Error, FitOptions, SolverKind, plan};

use crate::context::Context;
use crate::exit::Usage;
use crate::flags::seconds;

#[derive(Debug, Default, clap::Args)]
#[command(next_help_heading = "Solver")]
pub(crate) struct SolverFlags {
    /// How to solve for the coefficients
    #[arg(long, value_enum, default_value_t)]
    solver: Solver,

    /// Conjugate gradients stop at this share of the labels left unfitted [default: 1e-4]
    #[arg(long, value_parser = tolerance)]
    tol: Option<f64>,

    /// Frames in the preconditioner of conjugate gradients, to begin with [default: chosen]
    #[arg(long, value_name = "N")]
    inducing: Option<NonZeroUsize>,

    /// Seconds between the checkpoints of conjugate gradients [default: 60]
    #[arg(long, alias = "checkpoint_interval", value_name = "SECONDS", value_parser = seconds)]
    checkpoint_interval: Option<Duration>,
}

#[derive(Debug, Clone, Copy, Default, clap::ValueEnum)]
enum Solver {
    /// Analytic up to 5,000 unknowns, and above that the fastest that fits in memory
    #[default]
    Auto,
    /// Cholesky on the whole matrix
    Analytic,
    /// Preconditioned conjugate gradients
    Cg,
}

impl SolverFlags {
    /// The options for fits that start now, within the memory that the process has left.
    pub(crate) fn options(&self, context: &Context) -> FitOptions {
        let mut options = FitOptions::default();
        options.solver = match self.solver {
            Solver::Auto => None,
            Solver::Analytic => Some(SolverKind::Analytic),
            Solver::Cg => Some(SolverKind::ConjugateGradient),
        };
        options.tolerance = self.tol.unwrap_or(options.tolerance);
        options.inducing = self.inducing.map(NonZeroUsize::get);
        options.checkpoint_interval =
            self.checkpoint_interval.unwrap_or(options.checkpoint_interval);
        options.collective = context.ranks.collective();
        options.max_memory = context.memory_for_fit();
        options
    }

    /// The same for another fit of `model`, which aims for its tolerance unless `--tol` is given.
    pub(crate) fn options_like(&self, model: &Model, context: &Context) -> FitOptions {
        let mut options = self.options(context);
        let own = model.solver.tolerance.filter(|&value| 0.0 < value && value < 1.0);
        options.tolerance = self.tol.or(own).unwrap_or(options.tolerance);
        options
    }

    /// `--tol`, if it was given.
    pub(crate) fn tolerance(&self) -> Option<f64> {
        self.tol
    }
}

/// Refuses a task that these options cannot fit, with the memory that the whole process would need.
pub(crate) fn check_plan(
    task: &Task,
    options: &FitOptions,
    context: &Context,
) -> anyhow::Result<()> {
    plan(task, options).map(drop).map_err(|error| explain(error, options, context))
}

/// A fit's error, in terms of the flags where those can mend it.
pub(crate) fn explain(error: Error, options: &FitOptions, context: &Context) -> anyhow::Error {
    match error {
        Error::Memory { plan, .. } => {
            let gigabytes = |bytes: u64| (bytes as f64 / 1e7).ceil() / 100.0;
            let (need, cap) = (plan.memory + memory::overhead(), context.max_memory().unwrap_or(0));
            let data = memory::resident().saturating_sub(context.idle_memory);
            let advice = match options.solver {
                _ if data > plan.memory.max(context.idle_memory) => format!(
                    "thin the dataset with `gdml convert --frames ::10`: it takes {:.2} GB, and \
                     the fit itself only {:.2}",
                    gigabytes(data),
                    gigabytes(plan.memory)
                ),
                Some(SolverKind::Analytic) => "try --solver cg".to_owned(),
                _ if options.inducing.is_some() => "lower --inducing".to_owned(),
                _ => "train on fewer frames".to_owned(),
            };
            // No `-m` lifts the cap beyond what `ulimit` allows.
            let is_ulimit = memory::cap(Some(f64::INFINITY), 1).is_some_and(|most| most < need);
            anyhow::anyhow!(
                "not enough memory: this fit of {} unknowns needs at least {:.2} GB, and the \
                 limit is {:.3} GB. Allow more with {}, or {advice}",
                plan.n_unknowns,
                gigabytes(need),
                cap as f64 / 1e9,
                if is_ulimit { "`ulimit`" } else { "-m" },
            )
        }
        Error::CompressedIterative => Usage(error.to_string()).into(),
        error => error.into(),
    }
}

fn tolerance(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|&value| 0.0 < value && value < 1.0);
    value.ok_or_else(|| "expected a number between 0 and 1, such as 1e-4".into())
}
