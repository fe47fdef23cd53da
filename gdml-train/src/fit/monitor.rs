use std::ops::ControlFlow;
use std::time::Duration;

use gdml_io::{Model, Task};

use crate::{Plan, Trial};

/// What a [`Monitor`] returns when it cannot keep a model. It ends the fit.
pub type MonitorError = Box<dyn std::error::Error + Send + Sync>;

/// Follows fits and searches, on the thread that started them. `()` ignores everything.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use gdml_train::{Error, Monitor, Progress, fit};
/// # mod toy { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/water/toy.rs")); }
/// # let frames = toy::water(40)?;
/// # let mut task = gdml_train::create_task(&frames, &frames, &gdml_train::TaskOptions::new(20, 10))?;
/// # (task.hyperparameters.length_scale, task.hyperparameters.regularization) = (1.0, 1e-6);
///
/// /// Refuses to solve for more unknowns than these.
/// struct Limit(usize);
///
/// impl Monitor for Limit {
///     fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
///         let is_too_large = progress.plan.n_unknowns > self.0;
///         if is_too_large { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
///     }
/// }
///
/// // Twenty frames of water have three internal coordinates each.
/// let options = Default::default();
/// assert!(fit(&task, &options, None, &mut Limit(60))?.solver.converged);
/// assert!(matches!(fit(&task, &options, None, &mut Limit(59)), Err(Error::Cancelled)));
/// # Ok::<(), gdml_train::Error>(())
/// ```
pub trait Monitor {
    /// Hears how a fit is going. To cancel, break: the fit then ends with a last checkpoint, if it
    /// has a solution so far, and [`Error::Cancelled`](crate::Error::Cancelled).
    fn progress(&mut self, _progress: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Keeps an unfinished model, which can predict and from which a fit can start.
    fn checkpoint(&mut self, _model: &Model) -> Result<(), MonitorError> {
        Ok(())
    }

    /// Offers a search the model that an earlier run made for this trial. The search takes it as it
    /// is if it converged, and else starts from it.
    ///
    /// [`fit_local`](crate::fit_local) asks once, with a task that has no terms yet. It carries on
    /// from the model if that is one of its own checkpoints, and else ignores it.
    fn recall(&mut self, _task: &Task) -> Option<Model> {
        None
    }

    /// Hears of a search's finished trial, with its validated model.
    fn trial(&mut self, _trial: &Trial, _model: &Model) -> Result<(), MonitorError> {
        Ok(())
    }
}

impl Monitor for () {}

/// The state of a fit.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// How it is being solved.
    pub plan: Plan,
    /// What it is doing.
    pub stage: Stage,
    /// The share of this stage that is done, from 0 to 1.
    pub done: f64,
    /// Iterations so far.
    pub iterations: usize,
    /// The relative residual, once iterations have begun.
    pub residual: Option<f64>,
    /// An estimate of what this stage still takes.
    pub time_left: Option<Duration>,
}

/// The stages of a fit. They begin again when the preconditioner is enlarged.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The plan is made. This is reported once for each plan.
    Planned,
    /// The matrix or the preconditioner is being built and factored.
    Factoring,
    /// Conjugate gradients are running.
    Iterating,
    /// A local kernel's metrics are being learned. This comes between the first plan and the plan
    /// of the solve, and its time left includes the solve.
    Learning,
    /// The fit is done, and a small extra one checks the labels. The plan is the extra fit's.
    Checking,
}
