//! Trials of a force field that the caller trains.

use gdml_io::{Dataset, Hyperparameters, Task};
use gdml_predict::ForceField;

use super::trials::{INTERPOLATING, Trial, Trials, earlier_error};
use crate::evaluation::comparable;
use crate::{Error, check_validation, evaluate};

pub(super) struct ForceFields<'a, F> {
    task: Task,
    train: &'a mut dyn FnMut(&Task) -> Result<F, Error>,
    /// The task's two sets of frames, in its units.
    training: Dataset,
    validation: Dataset,
    pub(super) finished: Vec<Trial>,
    /// The settings of those that barely smooth.
    interpolating: Vec<Hyperparameters>,
    pub(super) best: Option<(f64, F)>,
}

impl<'a, F> ForceFields<'a, F> {
    pub(super) fn new(
        task: &Task,
        validation: &Dataset,
        train: &'a mut dyn FnMut(&Task) -> Result<F, Error>,
    ) -> Result<Self, Error> {
        task.check()?;
        check_validation(&task.origin, validation)?;
        let validation = validation.subset(&task.origin.validation.indices)?;
        let training = Dataset::new(task.atomic_numbers.clone(), task.positions.clone())?;
        Ok(Self {
            task: task.clone(),
            train,
            training: training.with_forces(task.forces.clone())?.with_lattice(task.lattice),
            validation: comparable(&validation, &task.atomic_numbers, task.origin.units)?
                .into_owned(),
            finished: Vec::new(),
            interpolating: Vec::new(),
            best: None,
        })
    }
}

impl<F: ForceField> Trials for ForceFields<'_, F> {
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
        let force_field = (self.train)(&self.task)?;
        let on = |set: &Dataset| evaluate(&force_field, set, &Vec::from_iter(0..set.n_frames()));
        let accuracy = on(&self.validation)?;
        let error = accuracy.forces.rmse;
        if on(&self.training)?.forces.rmse < INTERPOLATING * error {
            self.interpolating.push(settings.clone());
        }
        self.finished.push(Trial { hyperparameters: settings.clone(), accuracy, converged: true });
        if self.best.as_ref().is_none_or(|(least, _)| error < *least) {
            self.best = Some((error, force_field));
        }
        Ok(error)
    }
}
