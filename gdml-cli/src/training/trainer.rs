//! Fits, validates and judges tasks, and keeps each model as it comes.

use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use anyhow::{Context as _, anyhow};
use gdml::tasks::{self, is_search, space_of};
use gdml_io::{Model, Task};
use gdml_train::{
    Diagnosis, Error, FitOptions, Monitor, MonitorError, Progress, Trial, diagnose_with, search,
};

use super::length_scales::warn_at_edge;
use super::report::{Facts, PlanReport, Row, RunReport, Table, TrialReport, settings};
use super::source::Source;
use super::verdict::{self, VerdictFlags};
use super::watcher::Watcher;
use crate::context::Context;
use crate::exit::Interrupted;
use crate::interrupt::Interrupt;

/// Where a run finds the models of an earlier one, and leaves its own.
pub(crate) trait ModelStore {
    /// The model of `task` that an earlier run left, finished or not.
    fn recall(&self, task: &Task, context: &Context) -> anyhow::Result<Option<Model>>;

    /// Stores an unfinished model, and tells where.
    fn checkpoint(&mut self, model: &Model, context: &Context) -> anyhow::Result<PathBuf>;

    /// Stores a finished model, and tells where. One that is not new was recalled as it is.
    fn keep(&mut self, model: &Model, is_new: bool, context: &Context) -> anyhow::Result<PathBuf>;

    /// Whether an earlier run began this task and did not finish it.
    fn was_given_up(&self, _task: &Task) -> bool {
        false
    }

    /// Leaves word that a task has begun, or takes it back.
    fn mark(&mut self, _task: &Task, _is_running: bool, _: &Context) -> anyhow::Result<()> {
        Ok(())
    }
}

/// One run of fits.
pub(crate) struct Trainer<'a> {
    context: &'a Context,
    store: &'a mut dyn ModelStore,
    validation: &'a Source,
    options: &'a FitOptions,
    verdict: VerdictFlags,
    watcher: Watcher,
    trials: Vec<TrialReport>,
    current: Attempt,
}

/// The state of the fit under way.
struct Attempt {
    began: Instant,
    /// Whether the model was found finished, with its errors.
    is_reused: bool,
    checkpoint: Option<PathBuf>,
    /// Why the run must end, kept here because it cannot pass through the search.
    failure: Option<anyhow::Error>,
}

impl<'a> Trainer<'a> {
    pub(crate) fn new(
        store: &'a mut dyn ModelStore,
        validation: &'a Source,
        options: &'a FitOptions,
        interrupt: Interrupt,
        context: &'a Context,
    ) -> Self {
        let watcher = Watcher::new(interrupt, context);
        let (trials, current) = (Vec::new(), Attempt::new());
        let verdict = VerdictFlags::default();
        Self { context, store, validation, options, verdict, watcher, trials, current }
    }

    pub(crate) fn with_verdict(self, verdict: VerdictFlags) -> Self {
        Self { verdict, ..self }
    }

    /// Trains all tasks, or if `lazy` those that no earlier run gave up, and returns the best model.
    pub(crate) fn run(mut self, tasks: &[Task], lazy: bool) -> anyhow::Result<(Model, RunReport)> {
        let mut best: Option<(usize, Model, &Task)> = None;
        let mut first_diagnosis = None;
        for task in tasks {
            if lazy && tasks.len() > 1 && self.store.was_given_up(task) {
                tracing::warn!("--lazy: leaving {} unfinished", tasks::file_name(task));
                continue;
            }
            let (place, model) = self.train(task)?;
            // Bad labels should end the run now, not after all its fits.
            if first_diagnosis.is_none() {
                first_diagnosis = Some((place, self.judge(task, &model, place)?));
            }
            let error = |place: usize| self.trials[place].row.validation.forces.rmse;
            if best.as_ref().is_none_or(|(other, ..)| error(place) < error(*other)) {
                best = Some((place, model, task));
            }
        }
        let (place, model, task) = best.context("--lazy left no task to train")?;
        let diagnosis = match first_diagnosis {
            Some((judged, diagnosis)) if judged == place => diagnosis,
            _ => self.judge(task, &model, place)?,
        };
        diagnosis.iter().for_each(verdict::warn_of);
        if let Some(best) = self.trials[place].row.model.sig
            && !tasks.iter().any(is_search)
        {
            warn_at_edge(best, self.trials.iter().filter_map(|trial| trial.row.model.sig));
        }
        let report = RunReport::new(&model, self.trials, place, diagnosis);
        Ok((model, report))
    }

    /// The task's best model, and its place among the trials.
    fn train(&mut self, task: &Task) -> anyhow::Result<(usize, Model)> {
        let (validation, options) = (self.validation, self.options);
        self.store.mark(task, true, self.context)?;
        let outcome = search(task, &validation.dataset, &space_of(task), options, self);
        self.watcher.clear();
        if let Some(failure) = self.current.failure.take() {
            return Err(failure);
        }
        let found = match outcome {
            Err(Error::Cancelled) => return Err(self.interruption()),
            outcome => outcome.with_context(|| self.watcher.label.clone())?,
        };
        self.store.mark(task, false, self.context)?;
        let is_best = |trial: &Trial| trial.hyperparameters == found.model.hyperparameters;
        let place =
            found.trials.iter().position(is_best).context("the search lost its best trial")?;
        Ok((self.trials.len() - found.trials.len() + place, found.model))
    }

    /// Fails if the labels are wrong for certain, and else returns what deserves a warning.
    fn judge(
        &mut self,
        task: &Task,
        model: &Model,
        place: usize,
    ) -> anyhow::Result<Option<Diagnosis>> {
        let outcome = diagnose_with(task, model, self.options.max_memory, &mut self.watcher);
        self.watcher.clear();
        let file = self.trials[place].row.model.file.as_deref().unwrap_or_default();
        if matches!(outcome, Err(Error::Cancelled)) {
            let kept =
                format!("interrupted; the fit is kept in {file}. The same command carries on");
            return Err(anyhow!(Interrupted).context(kept));
        }
        let diagnosis = outcome?;
        diagnosis.iter().try_for_each(|diagnosis| self.verdict.enforce(diagnosis, file))?;
        Ok(diagnosis)
    }

    fn interruption(&self) -> anyhow::Error {
        let kept = match &self.current.checkpoint {
            Some(path) => format!("the unfinished fit is saved in {}", path.display()),
            None => "the fit under way had nothing to save yet".to_owned(),
        };
        anyhow!(Interrupted).context(format!("interrupted; {kept}. The same command carries on"))
    }

    fn record(&mut self, trial: &Trial, model: &Model) -> anyhow::Result<()> {
        self.watcher.clear();
        let Attempt { began, is_reused, .. } = std::mem::replace(&mut self.current, Attempt::new());
        let path = self.store.keep(model, !is_reused, self.context)?;
        let row = Row { model: Facts::of(model, &path), validation: trial.accuracy.into() };
        let plan = self.watcher.plan.take();
        let report = TrialReport {
            row,
            plan: plan.map(PlanReport::from),
            reused: is_reused,
            seconds: began.elapsed().as_secs_f64(),
        };
        if self.trials.is_empty() {
            self.context.terminal.say(Table::heading("Validation", model.origin.units))?;
        }
        self.context.terminal.say(&report)?;
        self.trials.push(report);
        Ok(())
    }

    /// Keeps an error for [`train`](Self::train), and gives the search one to stop on.
    fn fail(&mut self, error: anyhow::Error) -> MonitorError {
        self.current.failure = Some(error);
        "the run failed".into()
    }
}

impl Monitor for Trainer<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        let is_first = self.trials.iter().all(|trial| trial.reused) && self.watcher.plan.is_none();
        if is_first && self.current.failure.is_none() {
            let said = self.context.terminal.say(format_args!("Plan: {}", progress.plan));
            self.current.failure = said.err();
        }
        if self.current.failure.is_some() {
            return ControlFlow::Break(());
        }
        self.watcher.progress(progress)
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        let saved = self.store.checkpoint(model, self.context).context("cannot write a checkpoint");
        self.current.checkpoint = Some(saved.map_err(|error| self.fail(error))?);
        Ok(())
    }

    fn recall(&mut self, task: &Task) -> Option<Model> {
        self.current = Attempt::new();
        self.watcher.label = settings(&task.hyperparameters);
        let recalled = self.store.recall(task, self.context);
        let mut model = recalled.map_err(|error| self.fail(error)).ok()??;
        model.solver.converged = is_finished(&model, self.options);
        self.current.is_reused = model.solver.converged && model.errors.forces.is_some();
        Some(model)
    }

    fn trial(&mut self, trial: &Trial, model: &Model) -> Result<(), MonitorError> {
        self.record(trial, model).map_err(|error| self.fail(error))
    }
}

/// Whether a fit has converged, and iterating on would not be needed to reach this tolerance.
pub(crate) fn is_finished(model: &Model, options: &FitOptions) -> bool {
    let solver = &model.solver;
    let is_too_rough = solver.residual.is_some_and(|residual| residual > options.tolerance);
    solver.converged && !(solver.name == "cg" && is_too_rough)
}

impl Attempt {
    fn new() -> Self {
        Self { began: Instant::now(), is_reused: false, checkpoint: None, failure: None }
    }
}
