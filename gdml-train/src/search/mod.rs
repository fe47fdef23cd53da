//! Chooses hyperparameters by the force error on the validation frames.

mod fits;
mod force_fields;
mod ladder;
mod scales;
mod space;
mod trials;
mod tuning;

use std::sync::Arc;

use gdml_desc::Descriptor;
use gdml_io::{Dataset, Hyperparameters, Model, Task};
use gdml_kernel::Kernel;
use gdml_predict::ForceField;

use self::fits::{Fits, Parts};
use self::force_fields::ForceFields;
use self::scales::search_scales;
pub use self::space::SearchSpace;
pub use self::trials::Trial;
use self::trials::Trials;
use self::tuning::better_power_and_kernel;
use crate::fit::marked_custom;
use crate::{Error, FitOptions, Monitor, plan};

/// The result of a search.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Found<M = Model> {
    /// The validated model of the best trial.
    pub model: M,
    /// Every trial, in order.
    pub trials: Vec<Trial>,
}

/// Fits `task` under several hyperparameters, and returns the model with the least force RMSE on
/// the task's validation frames, which `validation` must be the source of.
///
/// The fits share their descriptors, and each starts from the best so far. Other powers and kernels
/// are compared on a part of a large training set, and the most promising is then searched like
/// the task's own. So they can only improve on the validation error of the default space.
pub fn search(
    task: &Task,
    validation: &Dataset,
    space: &SearchSpace,
    options: &FitOptions,
    monitor: &mut dyn Monitor,
) -> Result<Found, Error> {
    search_fits(task, None, validation, space, options, monitor)
}

/// [`search`] with your own descriptor and kernel, which `parts` makes for each trial's
/// hyperparameters. The model is marked as by [`fit_custom`](crate::fit_custom).
pub fn search_custom(
    task: &Task,
    parts: impl Fn(&Hyperparameters) -> Result<(Arc<dyn Descriptor>, Arc<dyn Kernel>), Error>,
    validation: &Dataset,
    space: &SearchSpace,
    options: &FitOptions,
    monitor: &mut dyn Monitor,
) -> Result<Found, Error> {
    search_fits(&marked_custom(task), Some(&parts), validation, space, options, monitor)
}

/// [`search`] for any force field. `train` makes one in the task's units, from the task with each
/// trial's hyperparameters, which mean what it takes them for. Its error ends the search.
pub fn search_force_field<F: ForceField>(
    task: &Task,
    mut train: impl FnMut(&Task) -> Result<F, Error>,
    validation: &Dataset,
    space: &SearchSpace,
) -> Result<Found<F>, Error> {
    let mut trials = ForceFields::new(task, validation, &mut train)?;
    let own = search_own_scales(&mut trials, &task.hyperparameters, space)?;
    if let Some(other) = better_power_and_kernel(&mut trials, &own, space)? {
        search_scales(&mut trials, &other, space)?;
    }
    let (_, model) = trials.best.expect("every search makes a trial");
    Ok(Found { model, trials: trials.finished })
}

fn search_fits(
    task: &Task,
    custom: Option<&Parts<'_>>,
    validation: &Dataset,
    space: &SearchSpace,
    options: &FitOptions,
    monitor: &mut dyn Monitor,
) -> Result<Found, Error> {
    plan(task, options)?;
    let mut fits = Fits::new(task.clone(), custom, validation, options, monitor);
    let own = search_own_scales(&mut fits, &task.hyperparameters, space)?;
    if let Some(other) = fits.screening(|trials| better_power_and_kernel(trials, &own, space))? {
        search_scales(&mut fits, &other, space)?;
    }
    let (_, model) = fits.best.expect("every search makes a trial");
    Ok(Found { model, trials: fits.finished })
}

/// Searches σ and λ from `start`, and gives the settings at which other powers and kernels begin.
fn search_own_scales(
    trials: &mut dyn Trials,
    start: &Hyperparameters,
    space: &SearchSpace,
) -> Result<Hyperparameters, Error> {
    let best = search_scales(trials, start, space)?;
    // Whether another λ pays is decided anew for each descriptor and kernel.
    let has_moved = space.regularizations.is_empty() && best.regularization != start.regularization;
    Ok(if has_moved { start.clone() } else { best })
}
