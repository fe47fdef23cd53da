//! Fits and validates one task under many hyperparameters.

use std::ops::ControlFlow;
use std::sync::Arc;

use gdml_desc::{Descriptor, Features, InverseDistance};
use gdml_io::{Dataset, Hyperparameters, Model, Task};
use gdml_kernel::Kernel;
use gdml_predict::{Predictor, kernel_of};

use super::trials::{INTERPOLATING, Trial, Trials, earlier_error};
use crate::fit::{Problem, describe, solve};
use crate::statistics::root_mean_square;
use crate::{Error, FitOptions, Monitor, Progress, validate_custom};

/// The frames that candidates are compared on, of a training set that has more than twice as many.
const SCREENING_FRAMES: usize = 150;

/// Gives the descriptor and the kernel for a trial's hyperparameters.
pub(super) type Parts<'a> =
    dyn Fn(&Hyperparameters) -> Result<(Arc<dyn Descriptor>, Arc<dyn Kernel>), Error> + 'a;

pub(super) struct Fits<'a> {
    task: Task,
    custom: Option<&'a Parts<'a>>,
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

impl<'a> Fits<'a> {
    pub(super) fn new(
        task: Task,
        custom: Option<&'a Parts<'a>>,
        validation: &'a Dataset,
        options: &'a FitOptions,
        monitor: &'a mut dyn Monitor,
    ) -> Self {
        Self {
            task,
            custom,
            validation,
            options,
            monitor,
            features: None,
            finished: Vec::new(),
            interpolating: Vec::new(),
            best: None,
        }
    }

    /// Runs `compare` on these trials, or for a large training set on those of a part of it.
    pub(super) fn screening<T>(&mut self, compare: impl FnOnce(&mut dyn Trials) -> T) -> T {
        if self.task.n_train() <= 2 * SCREENING_FRAMES {
            return compare(self);
        }
        let (part, mut monitor) = (thinned(&self.task), ProgressOnly(self.monitor));
        compare(&mut Fits::new(part, self.custom, self.validation, self.options, &mut monitor))
    }

    fn fit(
        &mut self,
        descriptor: Arc<dyn Descriptor>,
        kernel: Arc<dyn Kernel>,
    ) -> Result<Model, Error> {
        let recalled = self.monitor.recall(&self.task);
        let everywhere = |holds: bool| !self.options.collective.any(!holds);
        let recalled = match (everywhere(recalled.is_some()), recalled) {
            (true, Some(model)) if everywhere(model.solver.converged) => return Ok(model),
            (found, model) => model.filter(|_| found),
        };

        // A custom descriptor may depend on any of the settings.
        let built_in = self.task.hyperparameters.descriptor()?;
        let held = self.features.take().filter(|_| self.custom.is_none());
        let (_, features) = match held.filter(|(held, _)| *held == built_in) {
            Some(held) => self.features.insert(held),
            None => self.features.insert((built_in, describe(&self.task, &*descriptor)?)),
        };
        let problem = Problem { task: &self.task, descriptor, kernel: Some(kernel), features };
        let best = self.best.as_ref().map(|(_, model)| model);
        solve(&problem, self.options, recalled.as_ref().or(best), self.monitor)
    }
}

impl Trials for Fits<'_> {
    fn n_train(&self) -> usize {
        self.task.n_train()
    }

    fn interpolates(&self, settings: &Hyperparameters) -> bool {
        self.interpolating.contains(settings)
    }

    fn error_of(&mut self, settings: &Hyperparameters) -> Result<f64, Error> {
        if let Some(error) = earlier_error(&self.finished, settings) {
            return Ok(error);
        }
        self.task.hyperparameters = settings.clone();
        let (descriptor, kernel) = match self.custom {
            Some(parts) => parts(settings)?,
            None => (Arc::new(settings.descriptor()?) as _, kernel_of(settings)?),
        };
        let mut model = self.fit(descriptor.clone(), kernel.clone())?;
        let predictor = Predictor::from_custom_model(&model, descriptor, kernel)?;
        let mut accuracy = validate_custom(&mut model, &predictor, self.validation)?;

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
}

/// The force RMSE on the training frames. From (K + λ I) u = y, the residual y − K u is λ u.
fn training_error(model: &Model) -> f64 {
    model.scale * model.hyperparameters.regularization * root_mean_square(&model.alphas_f)
}

/// The task of evenly spaced training frames.
fn thinned(task: &Task) -> Task {
    fn thin<T: Copy>(values: &[T], n_frames: usize) -> Vec<T> {
        let width = values.len() / n_frames;
        let frames = (0..SCREENING_FRAMES).map(|i| i * n_frames / SCREENING_FRAMES);
        frames.flat_map(|frame| &values[frame * width..][..width]).copied().collect()
    }
    let (mut part, n_frames) = (task.clone(), task.n_train());
    part.positions = thin(&task.positions, n_frames);
    part.forces = thin(&task.forces, n_frames);
    part.energies = task.energies.as_ref().map(|energies| thin(energies, n_frames));
    part.origin.training.indices = thin(&task.origin.training.indices, n_frames);
    part
}

/// Passes on progress, but not the models of a part of the frames, which nobody should keep.
struct ProgressOnly<'a>(&'a mut dyn Monitor);

impl Monitor for ProgressOnly<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.0.progress(progress)
    }
}
