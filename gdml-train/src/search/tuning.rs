//! Finds the descriptor and kernel most likely to beat a task's own.

use gdml_io::Hyperparameters;

use super::SearchSpace;
use super::scales::{better, search_length_scale};
use super::trials::Trials;
use crate::Error;

/// The best other power and kernel, with its σ, or `None` if those of `own` are not beaten. The
/// comparison begins at the σ and λ of `own`.
pub(super) fn better_power_and_kernel(
    trials: &mut dyn Trials,
    own: &Hyperparameters,
    space: &SearchSpace,
) -> Result<Option<Hyperparameters>, Error> {
    let differs = space.powers.iter().any(|&power| power != own.power)
        || space.kernels.iter().any(|&kernel| kernel != own.kernel);
    let best = differs.then(|| descend(trials, own, space)).transpose()?;
    Ok(best.filter(|best| (best.power, best.kernel) != (own.power, own.kernel)))
}

/// Tries each kernel, and then walks along the powers while the error falls.
fn descend(
    trials: &mut dyn Trials,
    own: &Hyperparameters,
    space: &SearchSpace,
) -> Result<Hyperparameters, Error> {
    let mut measure = |start: Hyperparameters| {
        let (settings, found) = search_length_scale(trials, &start, space)?;
        tracing::info!(
            "{} with power {}, on {} frames: validation force RMSE {:.4} at sigma {}",
            settings.kernel,
            settings.power,
            trials.n_train(),
            found.error,
            found.length_scale,
        );
        Ok::<_, Error>((settings, found.error))
    };
    let mut best = measure(own.clone())?;
    for &kernel in space.kernels.iter().filter(|&&kernel| kernel != own.kernel) {
        let mut start = own.clone();
        start.kernel = kernel;
        best = better(best, measure(start)?);
    }

    let mut powers = space.powers.clone();
    powers.sort_by(f64::total_cmp);
    let lower: Vec<f64> = powers.iter().copied().rev().filter(|&p| p < own.power).collect();
    let higher: Vec<f64> = powers.iter().copied().filter(|&p| p > own.power).collect();
    for direction in [lower, higher] {
        for power in direction {
            let mut start = best.0.clone();
            // A lower power draws the descriptors together, so σ shrinks with it. A walk goes
            // downward first, so it begins a step above.
            start.length_scale *= 2.0 * (power / start.power).powf(0.75);
            start.power = power;
            let found = measure(start)?;
            if found.1 >= best.1 {
                break;
            }
            best = found;
        }
        if best.0.power != own.power {
            break;
        }
    }
    Ok(best.0)
}
