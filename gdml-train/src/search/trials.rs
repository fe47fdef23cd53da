//! Fits and validates one task under many hyperparameters.

use std::sync::Arc;

use gdml_desc::{Features, InverseDistance};
use gdml_io::{Dataset, Hyperparameters, Model, Task};
use gdml_predict::kernel_of;

use crate::fit::{Problem, describe, solve};
use crate::statistics::root_mean_square;
use crate::{Accuracy, Error, FitOptions, Monitor, validate};

/// A fit whose error on its own frames is below this share of the validation error barely smooths.
const INTERPOLATING: f64 = 0.25;

/// One fit of a search.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Trial {
    /// What was tried.
    pub hyperparameters: Hyperparameters,
    /// The errors on the validation frames. The force RMSE ranks the trials.
    pub accuracy: Accuracy,
    /// Whether the fit reached its tolerance.
    pub converged: bool,
}

pub(super) struct Trials<'a> {
    task: Task,
    validation: &'a Dataset,
    options: &'a FitOptions,
    monitor: &'a mut dyn Monitor,
    /// Those of the last trial, which the next one usually shares.
    features: Option<(InverseDistance, Features)>,
    pub(super) finished: Vec<Trial>,
    /// The settings of those that barely smooth.
    interpolating: Vec<Hyperparameters>,
    pub(super) best: Option<(f64, Model)>,
}

impl<'a> Trials<'a> {
    pub(super) fn new(
        task: Task,
        validation: &'a Dataset,
        options: &'a FitOptions,
        monitor: &'a mut dyn Monitor,
    ) -> Self {
        Self {
            task,
            validation,
            options,
            monitor,
            features: None,
            finished: Vec::new(),
            interpolating: Vec::new(),
            best: None,
        }
    }

    pub(super) fn n_train(&self) -> usize {
        self.task.n_train()
    }

    pub(super) fn monitor(&mut self) -> &mut dyn Monitor {
        self.monitor
    }

    /// Whether a trial with these settings has followed its training labels, noise and all.
    pub(super) fn interpolates(&self, settings: &Hyperparameters) -> bool {
        self.interpolating.contains(settings)
    }

    /// The force RMSE on the validation frames, from an earlier trial if there was one.
    pub(super) fn error_of(&mut self, settings: &Hyperparameters) -> Result<f64, Error> {
        if let Some(trial) = self.finished.iter().find(|trial| trial.hyperparameters == *settings) {
            return Ok(trial.accuracy.forces.rmse);
        }
        self.task.hyperparameters = settings.clone();
        let mut model = self.fit()?;
        let mut accuracy = validate(&mut model, self.validation)?;

        // Processes must take the same path, even if their processors round differently.
        let collective = &self.options.collective;
        let own = [accuracy.forces.rmse, training_error(&model)];
        let mut errors = if collective.rank() == 0 { own } else { [0.0; 2] };
        collective.sum(&mut errors);
        let [error, training_error] = errors;
        accuracy.forces.rmse = error;
        if training_error < INTERPOLATING * error {
            self.interpolating.push(settings.clone());
        }

        let converged = model.solver.converged;
        let trial = Trial { hyperparameters: settings.clone(), accuracy, converged };
        self.monitor.trial(&trial, &model).map_err(Error::Monitor)?;
        self.finished.push(trial);
        if self.best.as_ref().is_none_or(|(least, _)| error < *least) {
            self.best = Some((error, model));
        }
        Ok(error)
    }

    fn fit(&mut self) -> Result<Model, Error> {
        let recalled = self.monitor.recall(&self.task);
        let everywhere = |holds: bool| !self.options.collective.any(!holds);
        let recalled = match (everywhere(recalled.is_some()), recalled) {
            (true, Some(model)) if everywhere(model.solver.converged) => return Ok(model),
            (found, model) => model.filter(|_| found),
        };

        let settings = &self.task.hyperparameters;
        let descriptor = settings.descriptor()?;
        let (_, features) = match self.features.take().filter(|(held, _)| *held == descriptor) {
            Some(held) => self.features.insert(held),
            None => self.features.insert((descriptor, describe(&self.task, &descriptor)?)),
        };
        let (kernel, descriptor) = (Some(kernel_of(settings)?), Arc::new(descriptor));
        let problem = Problem { task: &self.task, descriptor, kernel, features };
        let best = self.best.as_ref().map(|(_, model)| model);
        solve(&problem, self.options, recalled.as_ref().or(best), self.monitor)
    }
}

/// The force RMSE on the training frames. From (K + λ I) u = y, the residual y − K u is λ u.
fn training_error(model: &Model) -> f64 {
    model.scale * model.hyperparameters.regularization * root_mean_square(&model.alphas_f)
}
