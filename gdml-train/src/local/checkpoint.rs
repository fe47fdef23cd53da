//! Marks the checkpoints of a local fit, and knows them again.

use std::ops::ControlFlow;

use gdml_io::{KernelKind, Model, Task};
use gdml_solve::Collective;

use super::LocalOptions;
use crate::{Monitor, MonitorError, Progress};

/// The member of a checkpoint that names the options which decide its metrics.
const RECIPE: &str = "gdml_fit_recipe";
/// The member that holds the state of learning, until that has ended.
pub(super) const STATE: &str = "gdml_learning_state";

/// What an earlier run of the same fit has left.
pub(super) enum Recalled {
    Nothing,
    Learning(Vec<f64>),
    Solving(Box<Model>),
}

impl Recalled {
    pub(super) fn into_model(self) -> Option<Box<Model>> {
        if let Self::Solving(model) = self { Some(model) } else { None }
    }

    pub(super) fn into_state(self) -> Option<Vec<f64>> {
        if let Self::Learning(state) = self { Some(state) } else { None }
    }
}

/// The caller's monitor, whose checkpoints get the recipe.
pub(super) struct Stamping<'a> {
    monitor: &'a mut dyn Monitor,
    recipe: String,
    collective: &'a dyn Collective,
}

impl<'a> Stamping<'a> {
    pub(super) fn new(monitor: &'a mut dyn Monitor, options: &'a LocalOptions<'_>) -> Self {
        let metrics = match (options.like, options.quick) {
            (Some(_), _) => "taken over",
            (None, true) => "learned briefly",
            (None, false) => "learned",
        };
        let recipe = format!("{metrics}, seed {}", options.seed);
        Self { monitor, recipe, collective: &*options.solver.collective }
    }

    /// The checkpoint of this very fit, if every process has one of the same stage.
    pub(super) fn recall_own(&mut self, task: &Task) -> Recalled {
        let is_own = |model: &Model| {
            model.hyperparameters.kernel == KernelKind::Local
                && model.extras.text(RECIPE).as_ref() == Some(&self.recipe)
                && model.atomic_numbers == task.atomic_numbers
                && model.lattice == task.lattice
                && model.origin.training == task.origin.training
                && model.origin.units == task.origin.units
                && model.energy_use == task.energy_use
        };
        let offered = self.monitor.recall(task);
        if offered.as_ref().is_some_and(|model| !is_own(model)) {
            tracing::warn!(
                "the checkpoint is of other frames or options, so the fit starts afresh"
            );
        }
        let model = offered.filter(is_own);
        let state = model.as_ref().and_then(|model| model.extras.floats(STATE));
        let everywhere = |holds: bool| !self.collective.any(!holds);
        let is_solving = everywhere(model.is_some() && state.is_none());
        match (everywhere(state.is_some()), state, model) {
            (true, Some(state), _) => Recalled::Learning(state),
            (_, _, Some(model)) if is_solving => Recalled::Solving(Box::new(model)),
            _ => Recalled::Nothing,
        }
    }
}

impl Monitor for Stamping<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.monitor.progress(progress)
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        let mut model = model.clone();
        model.extras.set_text(RECIPE, &self.recipe);
        self.monitor.checkpoint(&model)
    }
}
