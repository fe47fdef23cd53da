//! From a dataset to a tested local model: cuts the molecule, learns the metrics, and solves.

mod batches;
mod checkpoint;
mod evidence;
mod frames;
mod learning;
mod optimizer;
mod parameters;
mod pruning;
mod schedule;
#[cfg(test)]
mod tests;
mod truncation;

use std::ops::ControlFlow;

use gdml_io::{Dataset, EnergyUse, Hyperparameters, KernelKind, Model, Task, check_same_atoms};

use self::checkpoint::{Recalled, Stamping};
use self::frames::Split;
use crate::{Accuracy, Diagnosis, Error, FitOptions, Monitor, diagnose_with, fit, test};

/// What [`fit_local`] trains and tests on, and how. The default needs no numbers.
#[derive(Clone)]
#[non_exhaustive]
pub struct LocalOptions<'a> {
    /// The share of the frames that is held out for the test, unless `test` is given. The default
    /// is a tenth.
    pub holdout: f64,
    /// The frames to test on. Those that have the geometry of a training frame are left out.
    pub test: Option<&'a Dataset>,
    /// The number of training frames, or `None` for all that are left, up to 1,000.
    pub n_train: Option<usize>,
    /// Whether to learn briefly.
    pub quick: bool,
    /// A local model of the same atoms, whose metrics are taken in place of learning any.
    pub like: Option<&'a Model>,
    /// What the fit does with the energies, or `None` to fit them if there are any.
    pub energy_use: Option<EnergyUse>,
    /// Decides which frames are drawn, for the sets and for the batches.
    pub seed: u64,
    /// The relative residual to reach, or `None` for one well below the error that learning expects.
    /// It stands in for the tolerance of `solver`.
    pub tolerance: Option<f64>,
    /// The solver, the memory limit, the time between checkpoints, and the processes.
    pub solver: FitOptions,
}

impl Default for LocalOptions<'_> {
    fn default() -> Self {
        Self {
            holdout: 0.1,
            test: None,
            n_train: None,
            quick: false,
            like: None,
            energy_use: None,
            seed: 0,
            tolerance: None,
            solver: FitOptions::default(),
        }
    }
}

/// The result of [`fit_local`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fitted {
    /// The model, which holds its test errors.
    pub model: Model,
    /// Those errors, if there were frames to test on.
    pub test: Option<Accuracy>,
    /// What is wrong with the labels or the fit, if anything.
    pub diagnosis: Option<Diagnosis>,
}

/// Learns a local kernel from a dataset, fits its model and tests it.
///
/// The test frames choose nothing in the fit. The result does not depend on the number of threads,
/// nor on whether the fit was interrupted while learning and carried on from its checkpoint.
pub fn fit_local(
    dataset: &Dataset,
    options: &LocalOptions<'_>,
    monitor: &mut dyn Monitor,
) -> Result<Fitted, Error> {
    let Split { mut task, test_frames } = Split::new(dataset, options)?;
    let mut solver = options.solver.clone();
    solver.tolerance = options.tolerance.unwrap_or(solver.tolerance);
    let mut monitor = Stamping::new(monitor, options);

    let mut start = None;
    let suggested = match (monitor.recall_own(&task), options.like) {
        (recalled, Some(like)) => {
            adopt(&mut task, like)?;
            start = recalled.into_model().filter(|it| it.hyperparameters == task.hyperparameters);
            // More frames leave less error, which the residual must stay below.
            let growth = (task.n_train() as f64 / like.n_train() as f64).max(1.0);
            like.solver.tolerance.map(|tolerance| tolerance / growth.sqrt())
        }
        (Recalled::Solving(model), None) => {
            adopt(&mut task, &model)?;
            start.insert(model).solver.tolerance
        }
        (recalled, None) => {
            let state = recalled.into_state();
            let tolerance = learning::learn(&mut task, options, &solver, state, &mut monitor)?;
            limit_energy_weight(&mut task);
            Some(tolerance)
        }
    };
    solver.tolerance = options.tolerance.or(suggested).unwrap_or(solver.tolerance);

    let mut model = fit(&task, &solver, start.as_deref(), &mut monitor)?;
    let source = options.test.unwrap_or(dataset);
    let test = (!test_frames.is_empty())
        .then(|| test(&mut model, source, &test_frames, &mut |_, _| ControlFlow::Continue(())))
        .transpose()?;
    let diagnosis = diagnose_with(&task, &model, solver.max_memory, &mut monitor);
    if diagnosis.is_err() && solver.collective.rank() == 0 {
        monitor.checkpoint(&model).map_err(Error::Monitor)?;
    }
    Ok(Fitted { model, test, diagnosis: diagnosis? })
}

/// Gives a task the kernel of another model, in the task's unit of length.
fn adopt(task: &mut Task, model: &Model) -> Result<(), Error> {
    check_same_atoms(
        &task.atomic_numbers,
        &model.atomic_numbers,
        "the model to take the metrics from",
    )?;
    if model.hyperparameters.kernel != KernelKind::Local {
        return Err(Error::NotLocal);
    }
    let mut settings: Hyperparameters = model.hyperparameters.clone();
    let stretch = model.origin.units.length_factor_to(task.origin.units);
    for term in &mut settings.terms {
        term.scales.iter_mut().zip(&term.powers).for_each(|(scale, &p)| *scale *= stretch.powf(p));
    }
    settings.regularization /= stretch * stretch;
    settings.energy_weight /= stretch;
    (task.hyperparameters, task.permutations) = (settings, model.permutations.clone());
    limit_energy_weight(task);
    Ok(())
}

/// Keeps the noise of the energies above their round-off, which no solve could get under.
///
/// An energy is a sum over all frames of kernel values that are large and nearly equal. The forces
/// see only their differences.
fn limit_energy_weight(task: &mut Task) {
    let root_of_frames = (task.n_train() as f64).sqrt();
    let Hyperparameters { terms, regularization, energy_weight, .. } = &mut task.hyperparameters;
    let round_off = f64::EPSILON * root_of_frames * parameters::peak(&*terms);
    *energy_weight = energy_weight.min((*regularization / round_off).sqrt());
}
