//! What a search asks of its trials.

use gdml_io::Hyperparameters;

use crate::{Accuracy, Error};

/// A fit whose error on its own frames is below this share of the validation error barely smooths.
pub(super) const INTERPOLATING: f64 = 0.25;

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

/// Trains on one task under any hyperparameters, and keeps the best result.
pub(super) trait Trials {
    /// The force RMSE on the validation frames, from an earlier trial if there was one.
    fn error_of(&mut self, settings: &Hyperparameters) -> Result<f64, Error>;

    /// Whether a trial with these settings has followed its training labels, noise and all.
    fn interpolates(&self, settings: &Hyperparameters) -> bool;

    fn n_train(&self) -> usize;
}

pub(super) fn earlier_error(trials: &[Trial], settings: &Hyperparameters) -> Option<f64> {
    let trial = trials.iter().find(|trial| trial.hyperparameters == *settings)?;
    Some(trial.accuracy.forces.rmse)
}
