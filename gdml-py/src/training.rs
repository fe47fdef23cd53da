//! Tasks and fits.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;

use gdml::{Trained, memory, tasks};
use gdml_io::{EnergyUse, Model, Task};
use gdml_perm::Matching;
use gdml_train::{
    FitOptions, LocalOptions, Monitor, MonitorError, Progress, SolverKind, Stage, Symmetries,
    TaskOptions,
};
use pyo3::prelude::*;

use crate::arrays::{Flat, Floats, Indices, Rows, flat_indices};
use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::model::set_coefficients;
use crate::records::{Source, blank_model, energy_use};
use crate::threads;
use crate::watch::{Reporter, Watch};

crate::macros::exports!(
    assemble_model,
    create_task,
    fit,
    fit_local,
    stratified_sample,
    task_from_model
);

/// The arguments of `GDMLTrain.create_task`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct TaskSettings {
    n_train: usize,
    n_valid: usize,
    idxs_train: Option<Indices>,
    idxs_valid: Option<Indices>,
    seed: u64,
    sig: f64,
    lam: f64,
    power: f64,
    kernel: String,
    cutoff: Option<f64>,
    perms: Option<Rows>,
    use_symmetries: bool,
    use_energies: bool,
    constrain: bool,
    compress: bool,
}

/// Without a `validation` dataset, both sets are drawn from `training`.
#[pyfunction]
fn create_task(
    py: Python<'_>,
    training: Source,
    validation: Option<Source>,
    settings: Fields<TaskSettings>,
    watch: Watch,
) -> Result<Vec<u8>> {
    let Fields(settings) = settings;
    let mut options = TaskOptions::new(settings.n_train, settings.n_valid);
    options.training_frames = settings.idxs_train.map(|listed| listed.0);
    options.validation_frames = settings.idxs_valid.map(|listed| listed.0);
    options.seed = settings.seed;
    options.energy_use = energy_use(settings.use_energies, settings.constrain);
    options.use_compression = settings.compress;
    let choices = &mut options.hyperparameters;
    (choices.length_scale, choices.regularization) = (settings.sig, settings.lam);
    (choices.power, choices.cutoff) = (settings.power, settings.cutoff);
    choices.kernel = settings.kernel.parse()?;
    watch.run(py, |reporter| {
        let training = training.dataset()?;
        let validation = validation.map(|source| source.dataset()).transpose()?;
        let mut task = tasks::draw(&training, validation.as_ref(), &options)?;
        let progress = &mut reporter.steps("Matching frames");
        match &settings.perms {
            _ if !settings.use_symmetries => {}
            Some(Rows(given)) => {
                gdml_train::set_symmetries(&mut task, Symmetries::Given(given), progress)?;
            }
            None => tasks::find_symmetries(&mut task, &training, &Matching::default(), progress)?,
        }
        Ok(task.to_bytes()?)
    })
}

#[pyfunction]
fn task_from_model(py: Python<'_>, model: Source, training: Source) -> Result<Vec<u8>> {
    threads::run(py, None, || {
        Ok(gdml_train::task_from_model(&model.model()?, &training.dataset()?)?.to_bytes()?)
    })
}

/// The model of a task, from coefficients that were found elsewhere.
#[pyfunction]
fn assemble_model(
    py: Python<'_>,
    task: Source,
    descriptors: Floats,
    jacobians: Floats,
    scale: f64,
    alphas_f: Floats,
    alphas_e: Option<Floats>,
) -> Result<Vec<u8>> {
    threads::run(py, None, || {
        let mut model = blank_model(&task.task()?);
        (model.descriptors, model.scale) = (descriptors.values, scale);
        set_coefficients(&mut model, jacobians, alphas_f, alphas_e)?;
        Ok(model.to_bytes()?)
    })
}

/// How `GDMLTrain.train` solves, as a dict. `None` leaves a choice to the library.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct FitSettings {
    solver: Option<String>,
    tolerance: Option<f64>,
    inducing: Option<NonZeroUsize>,
    gigabytes: Option<f64>,
    start_f: Option<Floats>,
    start_e: Option<Floats>,
    trust_labels: bool,
}

impl FitSettings {
    fn options(&self) -> Result<FitOptions> {
        let mut options = FitOptions::default();
        options.solver = solver_named(self.solver.as_deref())?;
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.inducing = self.inducing.map(NonZeroUsize::get);
        options.max_memory = memory::for_fit(self.gigabytes, 1);
        Ok(options)
    }
}

fn solver_named(name: Option<&str>) -> Result<Option<SolverKind>> {
    match name {
        None | Some("auto") => Ok(None),
        Some("analytic") => Ok(Some(SolverKind::Analytic)),
        Some("cg" | "iterative") => Ok(Some(SolverKind::ConjugateGradient)),
        Some(other) => {
            Err(Exception::value(format!("the solver must be auto, analytic or cg, not {other:?}")))
        }
    }
}

/// A model, and the fault of its labels if it is wrong for certain.
type Judged = (Vec<u8>, Option<String>);

const WAY_OUT: &str = "If the labels are right, trust_labels=True makes this a warning";

fn judged(
    outcome: std::result::Result<Trained, gdml::Error>,
    trust_labels: bool,
) -> Result<Judged> {
    let (model, fault) = match outcome {
        Err(gdml::Error::Labels { fault, fit }) if trust_labels => {
            tracing::warn!("{fault}");
            (fit.model, None)
        }
        Err(gdml::Error::Labels { fault, fit }) => (fit.model, Some(format!("{fault}. {WAY_OUT}"))),
        outcome => (outcome?.model, None),
    };
    Ok((model.to_bytes()?, fault))
}

/// With a `validation` dataset it makes the fits that the task asks for, and else just one.
#[pyfunction]
fn fit(
    py: Python<'_>,
    task: Source,
    validation: Option<Source>,
    settings: Fields<FitSettings>,
    watch: Watch,
) -> Result<Judged> {
    let Fields(settings) = settings;
    let takes_checkpoints = watch.takes_checkpoints();
    watch.run(py, |reporter| {
        let (task, options) = (task.task()?, settings.options()?);
        let start = settings.start_f.map(|alphas| {
            let mut start = blank_model(&task);
            start.alphas_f = alphas.values;
            start.alphas_e = settings.start_e.map(|alphas| alphas.values);
            start
        });
        let mut relay = Relay { reporter, takes_checkpoints, earlier: None };
        let outcome = match validation {
            Some(source) => tasks::train(&task, &source.dataset()?, &options, &mut relay),
            None => tasks::fit_once(&task, &options, start.as_ref(), &mut relay),
        };
        judged(outcome, settings.trust_labels)
    })
}

/// The arguments of `gdml.fit`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct LocalSettings {
    n_train: Option<usize>,
    holdout: f64,
    test: Option<Source>,
    quick: bool,
    like: Option<Source>,
    /// The checkpoint of an earlier call.
    earlier: Option<Source>,
    use_energies: bool,
    constrain: bool,
    seed: u64,
    solver: Option<String>,
    tolerance: Option<f64>,
    gigabytes: Option<f64>,
    trust_labels: bool,
}

#[pyfunction]
fn fit_local(
    py: Python<'_>,
    dataset: Source,
    settings: Fields<LocalSettings>,
    watch: Watch,
) -> Result<Judged> {
    let Fields(settings) = settings;
    let takes_checkpoints = watch.takes_checkpoints();
    watch.run(py, |reporter| {
        let dataset = dataset.dataset()?;
        let test = settings.test.as_ref().map(Source::dataset).transpose()?;
        let like = settings.like.as_ref().map(Source::model).transpose()?;
        let earlier = settings.earlier.as_ref().map(Source::model).transpose()?;

        let mut options = LocalOptions::default();
        (options.n_train, options.holdout) = (settings.n_train, settings.holdout);
        (options.test, options.like) = (test.as_ref(), like.as_ref());
        (options.quick, options.seed) = (settings.quick, settings.seed);
        let wanted = energy_use(settings.use_energies, settings.constrain);
        options.energy_use = dataset.energies().map_or(EnergyUse::Unused, |_| wanted).into();
        options.tolerance = settings.tolerance;
        options.solver.solver = solver_named(settings.solver.as_deref())?;
        options.solver.max_memory = memory::for_fit(settings.gigabytes, 1);
        let mut relay = Relay { reporter, takes_checkpoints, earlier };
        judged(gdml::fit(&dataset, &options, &mut relay), settings.trust_labels)
    })
}

struct Relay<'a> {
    reporter: &'a Reporter<'a>,
    takes_checkpoints: bool,
    earlier: Option<Model>,
}

impl Monitor for Relay<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        let (label, remark) = match (progress.stage, progress.residual) {
            (Stage::Iterating, Some(residual)) => {
                ("Iterating", format!("iteration {}, residual {residual:.1e}", progress.iterations))
            }
            (Stage::Learning, _) => {
                let left =
                    progress.time_left.map(|time| format!("about {} s left", time.as_secs()));
                ("Learning", left.unwrap_or_else(|| progress.plan.to_string()))
            }
            (Stage::Planned, _) if progress.plan.learning.is_some() => {
                ("Learning", progress.plan.to_string())
            }
            (Stage::Checking, _) => ("Checking the labels", progress.plan.to_string()),
            _ => ("Factoring", progress.plan.to_string()),
        };
        // A full bar is left to the caller, who knows when the fit is over.
        self.reporter.progress(label, (((100.0 * progress.done) as usize).min(99), 100), remark)
    }

    fn recall(&mut self, _: &Task) -> Option<Model> {
        self.earlier.take()
    }

    fn checkpoint(&mut self, model: &Model) -> std::result::Result<(), MonitorError> {
        if self.takes_checkpoints {
            self.reporter.checkpoint(model.to_bytes()?);
        }
        Ok(())
    }
}

#[pyfunction]
fn stratified_sample(
    py: Python<'_>,
    values: Floats,
    n: usize,
    excluded: Indices,
    seed: u64,
) -> Result<Flat<'_, i64>> {
    let sample =
        py.detach(|| gdml_train::stratified_sample(&values.values, n, &excluded.0, seed))?;
    Ok(flat_indices(py, sample))
}
