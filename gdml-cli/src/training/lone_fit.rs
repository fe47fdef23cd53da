//! Follows one fit that has no task folder: says its plan, and keeps its checkpoint in one file.

use std::fmt::Display;
use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context as _, anyhow};
use gdml_io::{Model, Task};
use gdml_train::{Error, LearningPlan, Monitor, MonitorError, Progress};

use super::report::PlanReport;
use super::watcher::Watcher;
use crate::context::Context;
use crate::exit::Interrupted;
use crate::interrupt::Interrupt;

pub(crate) const AFRESH: &str = "cannot carry on; pass -o to overwrite and start afresh";

pub(crate) struct LoneFit<'a> {
    context: &'a Context,
    watcher: Watcher,
    /// That of the first plan. The solve has a plan of its own.
    learning: Option<LearningPlan>,
    checkpoint: PathBuf,
    /// The checkpoint that an earlier run left, until the fit asks for it.
    earlier: Option<Model>,
    /// Whether the file holds some of this fit's work.
    pub(crate) is_saved: bool,
    /// Why the run must end, kept here because it cannot pass through the fit.
    failure: Option<anyhow::Error>,
}

impl<'a> LoneFit<'a> {
    pub(crate) fn new(checkpoint: PathBuf, context: &'a Context) -> Self {
        let watcher = Watcher::new(Interrupt::watch(), context);
        Self {
            context,
            watcher,
            learning: None,
            checkpoint,
            earlier: None,
            is_saved: false,
            failure: None,
        }
    }

    /// Reads the checkpoint, if there is one. It does so under `-o` too, which a command that
    /// replaces a model has to repeat.
    pub(crate) fn carrying_on(mut self) -> anyhow::Result<Self> {
        if self.checkpoint.exists() {
            let read = Model::read(&self.checkpoint).context(AFRESH);
            self.earlier = if self.context.flags.overwrite { read.ok() } else { Some(read?) };
        }
        Ok(self)
    }

    /// Fails if the fit was stopped from here, and else hands its outcome back.
    pub(crate) fn finish<T>(
        &mut self,
        outcome: Result<T, Error>,
    ) -> anyhow::Result<Result<T, Error>> {
        self.watcher.clear();
        if let Some(failure) = self.failure.take() {
            return Err(failure);
        } else if !matches!(outcome, Err(Error::Cancelled)) {
            return Ok(outcome);
        }
        let path = self.checkpoint.display();
        Err(anyhow!(Interrupted).context(match self.is_saved {
            true => format!(
                "interrupted; the unfinished fit is saved in {path}. The same command carries on"
            ),
            false => "interrupted; the fit had nothing to save yet".to_owned(),
        }))
    }

    /// The plan that was followed, if the fit began.
    pub(crate) fn plan(&self) -> Option<PlanReport> {
        let mut plan = self.watcher.plan?;
        plan.learning = self.learning;
        Some(plan.into())
    }

    fn say(&mut self, line: impl Display) {
        if self.failure.is_none() {
            self.failure = self.context.terminal.say(line).err();
        }
    }
}

impl Monitor for LoneFit<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        if self.watcher.plan.is_none() {
            self.learning = progress.plan.learning;
            self.say(format_args!("Plan: {}", progress.plan));
        }
        if self.failure.is_some() {
            ControlFlow::Break(())
        } else {
            self.watcher.progress(progress)
        }
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        if self.failure.is_none() {
            let written = self.context.write(|| model.write(&self.checkpoint));
            self.failure = written.context("cannot write a checkpoint").err();
            self.is_saved = true;
        }
        if self.failure.is_some() { Err("the run failed".into()) } else { Ok(()) }
    }

    fn recall(&mut self, task: &Task) -> Option<Model> {
        self.say(format_args!("Frames: {} to train on", task.n_train()));
        let (model, path) = (self.earlier.take()?, self.checkpoint.display());
        if model.origin.training == task.origin.training
            && model.origin.units == task.origin.units
            && model.energy_use == task.energy_use
        {
            tracing::info!("carrying on from {path}");
            self.is_saved = true;
            return Some(model);
        } else if !self.context.flags.overwrite {
            let cause = anyhow!("{path} belongs to a fit with other data or settings");
            self.failure = Some(cause.context(AFRESH));
        }
        None
    }
}
