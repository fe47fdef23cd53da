//! Chooses hyperparameters by the force error on the validation frames.

mod ladder;
mod trials;
mod tuning;

use gdml_io::{Dataset, Hyperparameters, KernelKind, Model, Task};

use self::ladder::{Bracket, bracket, is_clearly_above, significant, tidy};
pub use self::trials::Trial;
use self::trials::Trials;
use crate::{Error, FitOptions, Monitor, plan};

/// The factor by which a search may lower λ. Much more, and λ is lost in round-off.
const LOWERING: f64 = 1000.0;
/// The factor of each step by which it raises λ.
const RAISING: f64 = 100.0;
/// The most such steps.
const MOST_RAISES: usize = 5;

/// What a search may vary. The default varies σ and λ, and keeps the task's descriptor and kernel.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SearchSpace {
    /// The values of σ to try. With none, the search starts at the task's and brackets the best.
    pub length_scales: Vec<f64>,
    /// The values of λ to try. With none, it takes the task's, and while it chooses σ itself it
    /// also tries a thousandth of that, or larger ones, where this promises a gain.
    pub regularizations: Vec<f64>,
    /// The descriptor's powers to consider beside the task's.
    pub powers: Vec<f64>,
    /// The kernels to consider beside the task's.
    pub kernels: Vec<KernelKind>,
}

impl SearchSpace {
    /// The default space, and with it both kernels and powers from 1/8 to 2.
    pub fn tuned() -> Self {
        Self {
            powers: vec![0.125, 0.25, 0.5, 1.0, 2.0],
            kernels: vec![KernelKind::Matern52, KernelKind::Matern72],
            ..Self::default()
        }
    }
}

/// The result of a search.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Found {
    /// The validated model of the best trial.
    pub model: Model,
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
    plan(task, options)?;
    let mut trials = Trials::new(task.clone(), validation, options, monitor);
    let mut own = search_scales(&mut trials, &task.hyperparameters, space)?;
    if space.regularizations.is_empty() && own.regularization != task.hyperparameters.regularization
    {
        // Whether another λ pays is decided anew for each descriptor and kernel.
        own = task.hyperparameters.clone();
    }
    if let Some(rival) = tuning::rival(task, &own, validation, space, options, &mut trials)? {
        search_scales(&mut trials, &rival, space)?;
    }
    let (_, model) = trials.best.expect("every search makes a trial");
    Ok(Found { model, trials: trials.finished })
}

/// The best σ and λ for the descriptor and kernel of `start`.
fn search_scales(
    trials: &mut Trials<'_>,
    start: &Hyperparameters,
    space: &SearchSpace,
) -> Result<Hyperparameters, Error> {
    let mut best = (start.clone(), f64::INFINITY);
    for &regularization in or_own(&space.regularizations, &start.regularization) {
        let mut from = best.0.clone();
        from.regularization = regularization;
        from.length_scale = tidy(from.length_scale);
        let (settings, found) = search_length_scale(trials, &from, space)?;
        let flatter = flatter(&settings);
        best = better(best, (settings, found.error));
        if !(space.regularizations.is_empty() && space.length_scales.is_empty()) {
            continue;
        }
        // Noisy labels drive σ up, which smooths too, or else leave λ without any effect.
        let may_be_noisy = found.length_scale > start.length_scale || trials.interpolates(&from);
        let other =
            if found.favours_flat && is_clearly_above(found.error, trials.error_of(&flatter)?) {
                Some(flatter)
            } else if may_be_noisy {
                smoother(trials, &from)?
            } else {
                None
            };
        if let Some(other) = other {
            let (settings, found) = search_length_scale(trials, &other, space)?;
            best = better(best, (settings, found.error));
        }
    }
    Ok(best.0)
}

/// `start` with the larger λ that suits its σ best, if that is clearly better than its own.
fn smoother(
    trials: &mut Trials<'_>,
    start: &Hyperparameters,
) -> Result<Option<Hyperparameters>, Error> {
    let mut next = start.clone();
    let own_error = trials.error_of(&next)?;
    let mut best = (next.clone(), own_error);
    for _ in 0..MOST_RAISES {
        next.regularization = significant(next.regularization * RAISING, 6);
        let error = trials.error_of(&next)?;
        if is_clearly_above(error, best.1) {
            break;
        }
        best = better(best, (next.clone(), error));
    }
    Ok(is_clearly_above(own_error, best.1).then_some(best.0))
}

/// `start` with its best σ.
fn search_length_scale(
    trials: &mut Trials<'_>,
    start: &Hyperparameters,
    space: &SearchSpace,
) -> Result<(Hyperparameters, Bracket), Error> {
    let at = |length_scale| {
        let mut settings = start.clone();
        settings.length_scale = length_scale;
        settings
    };
    let found = if space.length_scales.is_empty() {
        bracket(start.length_scale, &mut |scale| trials.error_of(&at(scale)))?
    } else {
        let mut best = (start.length_scale, f64::INFINITY);
        for &scale in &space.length_scales {
            best = better(best, (scale, trials.error_of(&at(scale))?));
        }
        Bracket { length_scale: best.0, error: best.1, favours_flat: false }
    };
    Ok((at(found.length_scale), found))
}

/// A lower λ, with the larger σ under which it smooths as much.
///
/// Once σ is well above the distances between descriptors, the part of a Matérn ν kernel that is no
/// polynomial shrinks as σ^(−2ν), and only its ratio to λ matters.
fn flatter(settings: &Hyperparameters) -> Hyperparameters {
    let twice_order = if settings.kernel == KernelKind::Matern72 { 7.0 } else { 5.0 };
    let mut flatter = settings.clone();
    flatter.length_scale = tidy(settings.length_scale * LOWERING.powf(1.0 / twice_order));
    flatter.regularization = significant(settings.regularization / LOWERING, 6);
    flatter
}

fn or_own<'a, T>(given: &'a [T], own: &'a T) -> &'a [T] {
    if given.is_empty() { std::slice::from_ref(own) } else { given }
}

fn better<T>(first: (T, f64), second: (T, f64)) -> (T, f64) {
    if second.1 < first.1 { second } else { first }
}
