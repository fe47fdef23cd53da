//! Keeps the work of `gdml improve` in a checkpoint, and takes it up again.

use std::ops::ControlFlow;
use std::path::PathBuf;

use anyhow::{Context as _, Result, anyhow, ensure};
use gdml_io::Model;
use gdml_train::{ActiveLearning, Error, FitOptions, Monitor, MonitorError, Progress, Round};

use super::Row;
use crate::context::Context;
use crate::exit::Interrupted;
use crate::interrupt::Interrupt;
use crate::training::lone_fit::AFRESH;
use crate::training::watcher::Watcher;

/// The member of a checkpoint that holds the recipe and the rounds before its own, as JSON.
const MEMBER: &str = "gdml_improve";

pub(super) struct Journal<'a> {
    context: &'a Context,
    watcher: Watcher,
    path: PathBuf,
    /// The settings that decide which frames are added.
    recipe: String,
    /// The finished rounds, from the model that the run began with.
    pub(super) rounds: Vec<Row>,
    /// Whether the file holds some of this run's work.
    is_saved: bool,
}

impl<'a> Journal<'a> {
    pub(super) fn new(path: PathBuf, recipe: String, first: Row, context: &'a Context) -> Self {
        let watcher = Watcher::new(Interrupt::watch(), context);
        Self { context, watcher, path, recipe, rounds: vec![first], is_saved: false }
    }

    /// Finishes the round of the checkpoint, if there is one. Another run's gives way only to `-o`.
    pub(super) fn carry_on(
        &mut self,
        learning: &mut ActiveLearning<'_>,
        options: &FitOptions,
    ) -> Result<Option<Round>> {
        if !self.path.exists() {
            return Ok(None);
        }
        if let Some((model, rounds)) = self.read() {
            let own_rounds = std::mem::replace(&mut self.rounds, rounds);
            self.is_saved = true;
            match self.follow(|monitor| learning.carry_on(&model, options, monitor)) {
                Err(error) if matches!(error.downcast_ref(), Some(Error::OtherRun)) => {
                    (self.rounds, self.is_saved) = (own_rounds, false);
                }
                outcome => {
                    let round = outcome?;
                    tracing::info!("carrying on from {}", self.path.display());
                    self.rounds
                        .iter()
                        .skip(1)
                        .try_for_each(|row| self.context.terminal.say(row))?;
                    return Ok(Some(round));
                }
            }
        }
        let path = self.path.display();
        ensure!(self.context.flags.overwrite, "{AFRESH}: {path} is no checkpoint of this run");
        Ok(None)
    }

    /// Runs the next round's fit. Its error tells what is saved.
    pub(super) fn follow(
        &mut self,
        fit: impl FnOnce(&mut dyn Monitor) -> Result<Round, Error>,
    ) -> Result<Round> {
        let label = format!("round {}", self.rounds.len());
        self.watcher.label.clone_from(&label);
        let outcome = fit(self);
        self.watcher.clear();
        let outcome = outcome.map_err(|error| match error {
            Error::Cancelled => anyhow!(Interrupted),
            error => error.into(),
        });
        let path = self.path.display();
        outcome.context(match self.is_saved {
            true => format!("{label} (the same command carries on from {path})"),
            false => label,
        })
    }

    /// Keeps a model of the round under way, finished or not.
    pub(super) fn save(&mut self, model: &Model) -> Result<()> {
        let mut model = model.clone();
        model.extras.set_text(MEMBER, &serde_json::to_string(&(&self.recipe, &self.rounds))?);
        self.context.write(|| model.write(&self.path)).context("cannot write a checkpoint")?;
        self.is_saved = true;
        Ok(())
    }

    fn read(&self) -> Option<(Model, Vec<Row>)> {
        let model = Model::read(&self.path).ok()?;
        let (recipe, rounds): (String, _) =
            serde_json::from_str(&model.extras.text(MEMBER)?).ok()?;
        (recipe == self.recipe).then_some((model, rounds))
    }
}

impl Monitor for Journal<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.watcher.progress(progress)
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        self.save(model).map_err(|error| format!("{error:#}").into())
    }
}
