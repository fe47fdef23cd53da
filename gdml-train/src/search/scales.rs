//! The best σ and λ of one descriptor and kernel.

use gdml_io::{Hyperparameters, KernelKind};

use super::SearchSpace;
use super::ladder::{Bracket, bracket, is_clearly_above, rounded_scale, significant};
use super::trials::Trials;
use crate::Error;

/// The factor by which a search may lower λ. Much more, and λ is lost in round-off.
const LOWERING: f64 = 1000.0;
/// The factor of each step by which it raises λ.
const RAISING: f64 = 100.0;
/// The most such steps.
const MOST_RAISES: usize = 5;

/// The best σ and λ for the descriptor and kernel of `start`.
pub(super) fn search_scales(
    trials: &mut dyn Trials,
    start: &Hyperparameters,
    space: &SearchSpace,
) -> Result<Hyperparameters, Error> {
    let mut best = (start.clone(), f64::INFINITY);
    for &regularization in or_own(&space.regularizations, &start.regularization) {
        let mut from = best.0.clone();
        from.regularization = regularization;
        from.length_scale = rounded_scale(from.length_scale);
        let (settings, found) = search_length_scale(trials, &from, space)?;
        let lowered = with_lower_regularization(&settings);
        best = better(best, (settings, found.error));
        if !(space.regularizations.is_empty() && space.length_scales.is_empty()) {
            continue;
        }
        // Noisy labels drive σ up, which smooths too, or else leave λ without any effect.
        let may_be_noisy = found.length_scale > start.length_scale || trials.interpolates(&from);
        let other = if found.favours_larger_scale
            && is_clearly_above(found.error, trials.error_of(&lowered)?)
        {
            Some(lowered)
        } else if may_be_noisy {
            with_higher_regularization(trials, &from)?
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
fn with_higher_regularization(
    trials: &mut dyn Trials,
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
pub(super) fn search_length_scale(
    trials: &mut dyn Trials,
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
        Bracket { length_scale: best.0, error: best.1, favours_larger_scale: false }
    };
    Ok((at(found.length_scale), found))
}

/// A lower λ, with the larger σ under which it smooths as much.
///
/// Once σ is well above the distances between descriptors, the part of a Matérn ν kernel that is no
/// polynomial shrinks as σ^(−2ν), and only its ratio to λ matters.
fn with_lower_regularization(settings: &Hyperparameters) -> Hyperparameters {
    let twice_order = if settings.kernel == KernelKind::Matern72 { 7.0 } else { 5.0 };
    let mut lowered = settings.clone();
    lowered.length_scale = rounded_scale(settings.length_scale * LOWERING.powf(1.0 / twice_order));
    lowered.regularization = significant(settings.regularization / LOWERING, 6);
    lowered
}

fn or_own<'a, T>(given: &'a [T], own: &'a T) -> &'a [T] {
    if given.is_empty() { std::slice::from_ref(own) } else { given }
}

pub(super) fn better<T>(first: (T, f64), second: (T, f64)) -> (T, f64) {
    if second.1 < first.1 { second } else { first }
}
