//! Finds the coefficients of one task.

mod custom;
mod monitor;
mod operator;
mod options;
mod plan;
mod problem;
mod tracker;

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use gdml_desc::{Descriptor, Features};
use gdml_io::{KernelKind, Model, SolverFacts, Task};
use gdml_kernel::Kernel;
use gdml_predict::kernel_of;
use gdml_solve::{Event, Stop, System};

pub use self::monitor::{Monitor, MonitorError, Progress, Stage};
pub use self::operator::KernelOperator;
pub use self::options::{FitOptions, SolverKind};
pub(crate) use self::plan::Planner;
pub use self::plan::{LearningPlan, Plan, plan};
pub(crate) use self::problem::Problem;
use self::tracker::Tracker;
use crate::Error;

/// Fits a task's model. An iterative fit begins from the coefficients of `start`, which may be a
/// checkpoint, or a model of the same frames with other hyperparameters.
///
/// A fit that stops short of the tolerance is returned too, with `solver.converged` false. The
/// labels are not judged here: see [`diagnose`](crate::diagnose).
pub fn fit(
    task: &Task,
    options: &FitOptions,
    start: Option<&Model>,
    monitor: &mut dyn Monitor,
) -> Result<Model, Error> {
    let settings = &task.hyperparameters;
    let is_local = settings.kernel == KernelKind::Local && settings.custom.is_none();
    let kernel = if is_local { None } else { Some(kernel_of(settings)?) };
    fit_with(task, Arc::new(settings.descriptor()?), kernel, options, start, monitor)
}

/// [`fit`] with your own descriptor and kernel, in place of those that the task names.
///
/// The model is marked as custom, under the task's name for it if it has one, so that nothing but
/// `Predictor::from_custom_model` evaluates it.
pub fn fit_custom(
    task: &Task,
    descriptor: Arc<dyn Descriptor>,
    kernel: Arc<dyn Kernel>,
    options: &FitOptions,
    start: Option<&Model>,
    monitor: &mut dyn Monitor,
) -> Result<Model, Error> {
    fit_with(&marked_custom(task), descriptor, Some(kernel), options, start, monitor)
}

pub(crate) fn marked_custom(task: &Task) -> Task {
    let mut task = task.clone();
    task.hyperparameters.custom.get_or_insert_with(|| "unnamed".to_owned());
    task
}

fn fit_with(
    task: &Task,
    descriptor: Arc<dyn Descriptor>,
    kernel: Option<Arc<dyn Kernel>>,
    options: &FitOptions,
    start: Option<&Model>,
    monitor: &mut dyn Monitor,
) -> Result<Model, Error> {
    // The features alone can be too large.
    plan(task, options)?;
    let features = describe(task, &*descriptor)?;
    solve(&Problem { task, descriptor, kernel, features: &features }, options, start, monitor)
}

pub(crate) fn describe(task: &Task, descriptor: &dyn Descriptor) -> Result<Features, Error> {
    Ok(Features::compute(descriptor, task.n_atoms(), &task.positions, task.lattice.as_ref())?)
}

pub(crate) fn solve(
    problem: &Problem<'_>,
    options: &FitOptions,
    start: Option<&Model>,
    monitor: &mut dyn Monitor,
) -> Result<Model, Error> {
    let task = problem.task;
    let planner = Planner::new(task, options)?;
    let mut plan = planner.first()?;

    let internal = problem.internal_matrix()?;
    let (forces, energies, scale) = problem.labels()?;
    let mut right_side = internal.layout().reduce(&forces, &energies)?;
    let mut matrix = KernelOperator(internal);
    if planner.is_compressed() {
        // Columns belong to atoms only in Cartesian coordinates. The labels stay free of net force
        // and torque, which nothing could fit.
        let (forces, _) = matrix.0.layout().expand(&right_side);
        matrix = KernelOperator(problem.matrix()?);
        right_side = matrix.0.layout().reduce(&forces, &energies)?;
    }
    let layout = matrix.0.layout().clone();
    let mut solution = match start.map(|model| problem.guess(model)).transpose()? {
        Some((forces, energies)) => layout.reduce(&forces, &energies)?,
        None => vec![0.0; right_side.len()],
    };

    // A checkpoint's iterations count on; those of a model that is only a good guess do not.
    let resumed = start.filter(|model| model.hyperparameters == task.hyperparameters);
    let mut iterations = resumed.and_then(|model| model.solver.iterations).unwrap_or(0);
    let model_of = |solution: &[f64], facts| problem.model(layout.expand(solution), scale, facts);
    let writes_checkpoints = options.collective.rank() == 0;
    loop {
        let mut tracker = Tracker::new(plan, options.tolerance, iterations);
        if options.collective.any(monitor.progress(&tracker.planned()).is_break()) {
            return Err(Error::Cancelled);
        }
        let mut last_checkpoint = Instant::now();
        let mut failure = None;
        let mut observe = |event: Event<'_>| {
            let progress = tracker.follow(event);
            if let Event::Iteration { residual, solution, .. } = event
                && writes_checkpoints
                && last_checkpoint.elapsed() >= options.checkpoint_interval
            {
                let facts = facts(&plan, options, progress.iterations, residual, false);
                let model = model_of(solution, facts);
                failure = model
                    .and_then(|model| monitor.checkpoint(&model).map_err(Error::Monitor))
                    .err();
                last_checkpoint = Instant::now();
            }
            if failure.is_some() { ControlFlow::Break(()) } else { monitor.progress(&progress) }
        };

        let larger = planner.enlarged(&plan);
        matrix.0.set_cache_limit(planner.cache_limit(&plan));
        let mut system =
            System::new(&mut matrix, task.hyperparameters.regularization, &right_side)?;
        let outcome = planner.solver(&plan, larger.is_some()).solve(
            &mut system,
            &mut solution,
            &mut observe,
        )?;
        if let Some(error) = failure {
            return Err(error);
        }
        iterations += outcome.iterations;
        if let (Stop::Stalled, Some(larger)) = (outcome.stop, larger) {
            tracing::info!(
                "stalled at a residual of {:.1e}; going on with {larger}",
                outcome.residual
            );
            plan = larger;
            continue;
        }

        let converged = outcome.stop == Stop::Converged;
        let facts = facts(&plan, options, iterations, outcome.residual, converged);
        match outcome.stop {
            Stop::Cancelled => {
                if writes_checkpoints && iterations > 0 {
                    monitor.checkpoint(&model_of(&solution, facts)?).map_err(Error::Monitor)?;
                }
                return Err(Error::Cancelled);
            }
            Stop::Converged => {}
            stop => warn_unconverged(stop, outcome.residual, options.tolerance),
        }
        return model_of(&solution, facts);
    }
}

fn facts(
    plan: &Plan,
    options: &FitOptions,
    iterations: usize,
    residual: f64,
    converged: bool,
) -> SolverFacts {
    let mut facts = SolverFacts::default();
    facts.name = plan.solver.to_string();
    facts.tolerance = Some(options.tolerance);
    facts.iterations = (plan.inducing.is_some() || iterations > 0).then_some(iterations);
    facts.residual = Some(residual);
    facts.n_inducing = plan.inducing;
    facts.converged = converged;
    facts
}

fn warn_unconverged(stop: Stop, residual: f64, tolerance: f64) {
    let advice = match stop {
        Stop::Stalled => "It stalled, and more memory or a larger lam would help",
        _ => "Round-off allows no less; a larger lam or a smaller sigma would",
    };
    tracing::warn!(
        "the fit ended at a residual of {residual:.1e}, above {tolerance:.1e}. {advice}"
    );
}
