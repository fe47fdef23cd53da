//! Tells bad labels from a poor fit.
//!
//! A fit to forces alone yields energies that owe nothing to the energy labels, so the two can be
//! compared. A poor fit disagrees with the labels too. Therefore no label is blamed before a fit
//! with safe settings has had its say, and only by a margin that grows with the fit's own error.

mod evidence;
mod mix_up;

use std::fmt;

use gdml_analysis::Residuals;
use gdml_io::{EnergyUse, Hyperparameters, Model, Task};
use gdml_predict::{ForceField, Predictor};

use self::evidence::Evidence;
use crate::{Error, FitOptions, fit};

/// Force components in the fit that stands in for an energy-constrained one.
const QUICK_PROBE: usize = 2400;
/// Force components in the fit that gives a second opinion.
const THOROUGH_PROBE: usize = 12_000;
/// A validation force RMSE above this share of the forces' own size makes a fit poor.
const POOR: f64 = 0.25;
/// The share that is assumed where no validation tells it.
const USUAL_ERROR: f64 = 0.2;

/// What is wrong with a fit or its labels. It prints as a sentence for the user.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Diagnosis {
    /// The forces have the wrong sign.
    Gradients,
    /// Energies and forces are on different scales.
    Scale {
        /// The energy labels over the energies that the forces integrate to.
        factor: f64,
        /// The mix-up of units that gives this factor, if one does.
        likely_cause: Option<String>,
    },
    /// Energies do not belong to their frames.
    UnrelatedEnergies {
        /// Those frames of the training dataset, or none if it is true of most.
        frames: Vec<usize>,
    },
    /// The model is inaccurate, and nothing shows that the labels are to blame.
    PoorFit,
}

impl Diagnosis {
    /// Whether the model is wrong for certain. The other findings are warnings.
    pub fn is_error(&self) -> bool {
        matches!(self, Self::Gradients | Self::Scale { .. })
    }
}

/// Checks a model of `task` and the task's labels. `None` means that nothing is amiss.
///
/// [`validate`](crate::validate) the model first, or a poor fit may go unnoticed. With energy
/// constraints, or where something looks wrong, this fits a part of the task to its forces alone,
/// within `max_memory` bytes.
pub fn diagnose(
    task: &Task,
    model: &Model,
    max_memory: Option<u64>,
) -> Result<Option<Diagnosis>, Error> {
    task.check()?;
    let force_error =
        model.errors.forces.map(|errors| errors.rmse / root_mean_square(&task.forces));
    let is_poor = force_error.is_some_and(|error| error > POOR);
    let Some(labels) = task.energies.as_ref().filter(|_| task.energy_use != EnergyUse::Unused)
    else {
        return Ok(is_poor.then_some(Diagnosis::PoorFit));
    };

    let is_constrained = task.energy_use == EnergyUse::Constrained;
    // A probe that does not fit in memory leaves the question open; it is no reason to fail.
    let second_opinion = |size| weigh(task, labels, &probe(task, size, max_memory).ok()?).ok();
    let first = if is_constrained {
        second_opinion(QUICK_PROBE)
    } else {
        Some(weigh(task, labels, model)?)
    };
    let Some(first) = first.filter(Evidence::is_ample) else {
        return Ok(is_poor.then_some(Diagnosis::PoorFit));
    };
    let is_poor = is_poor || (!is_constrained && !first.agrees());
    let is_decisive = first.agrees() || first.doubt() < 0.1;
    let second = if is_decisive { None } else { second_opinion(THOROUGH_PROBE) };
    let best = second.filter(|second| second.doubt() < first.doubt()).unwrap_or(first);
    // Bad energies spoil the forces of a constrained fit, so its error is no excuse for them.
    let excuse = force_error.filter(|&error| !is_constrained || error < USUAL_ERROR);
    Ok(judge(&best, task, excuse.unwrap_or(USUAL_ERROR)).or(is_poor.then_some(Diagnosis::PoorFit)))
}

/// What the evidence says of the labels, given the model's relative force error on unseen frames.
fn judge(evidence: &Evidence, task: &Task, force_error: f64) -> Option<Diagnosis> {
    let strays = evidence.strays();
    if !strays.is_empty() {
        let in_dataset = |place| task.origin.training.indices.get(place).copied().unwrap_or(place);
        let frames = strays.into_iter().map(in_dataset).collect();
        return Some(Diagnosis::UnrelatedEnergies { frames });
    } else if evidence.is_correlated() && evidence.correlation < 0.0 {
        return Some(Diagnosis::Gradients);
    } else if evidence.is_misscaled() {
        let (factor, tolerance) = (evidence.factor, (0.05 + evidence.doubt()).min(0.3));
        let likely_cause =
            mix_up::likely_cause(factor, tolerance, task.origin.units, task.n_atoms());
        return Some(Diagnosis::Scale { factor, likely_cause });
    }
    // Sound energies scatter no more than a few times as much as the forces err.
    (evidence.scatter() > (4.0 * force_error).max(0.4))
        .then_some(Diagnosis::UnrelatedEnergies { frames: Vec::new() })
}

/// Compares a forces-only fit with the labels of all the task's frames.
fn weigh(task: &Task, labels: &[f64], model: &Model) -> Result<Evidence, Error> {
    let prediction = Predictor::from_model(model)?.predict(&task.positions)?;
    let misfit = Residuals::between(&prediction.forces, &task.forces)?.rmse;
    let energies = labels.iter().zip(prediction.energies).map(|(&label, e)| [label, e]).collect();
    Ok(Evidence::new(energies, misfit / root_mean_square(&task.forces)))
}

/// A default fit to the forces of evenly spaced frames that hold about `size` components.
fn probe(task: &Task, size: usize, max_memory: Option<u64>) -> Result<Model, Error> {
    let (width, n_train) = (3 * task.n_atoms(), task.n_train());
    let n = (size / width).clamp(10, 200).min(n_train);
    let pick = |values: &[f64]| -> Vec<f64> {
        (0..n).flat_map(|k| &values[k * n_train / n * width..][..width]).copied().collect()
    };
    let mut part = task.clone();
    (part.positions, part.forces) = (pick(&task.positions), pick(&task.forces));
    (part.energies, part.energy_use) = (None, EnergyUse::Unused);
    part.origin = Default::default();
    part.hyperparameters = Hyperparameters::default();
    part.use_compression = false;
    let options = FitOptions { max_memory, ..FitOptions::default() };
    // The probe's plan and troubles would read as those of the user's fit.
    let silence = tracing::subscriber::NoSubscriber::default();
    tracing::subscriber::with_default(silence, || fit(&part, &options, None, &mut ()))
}

fn root_mean_square(values: &[f64]) -> f64 {
    let squares: f64 = values.iter().map(|value| value * value).sum();
    (squares / values.len() as f64).sqrt().max(f64::MIN_POSITIVE)
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Gradients => f.write_str(
                "the forces have the wrong sign: they point uphill in energy, so they seem to be \
                 gradients. Multiply them by -1",
            ),
            Self::Scale { factor, likely_cause } => {
                let (ratio, than) =
                    if *factor > 1.0 { (*factor, "more") } else { (factor.recip(), "less") };
                write!(
                    f,
                    "energies and forces are on different scales: the energies vary {ratio:.2} \
                     times {than} than the forces imply. "
                )?;
                match likely_cause {
                    Some(cause) => write!(f, "Most likely {cause}. Convert them to the same units"),
                    None => f.write_str("Check that they are in the same units"),
                }
            }
            Self::UnrelatedEnergies { frames } if frames.is_empty() => f.write_str(
                "the energies do not seem to belong to their frames: they are inconsistent with \
                 the forces. Were they shuffled, shifted by a frame or computed by another method? \
                 The model's energies are not to be trusted",
            ),
            Self::UnrelatedEnergies { frames } => {
                let listed: Vec<_> = frames.iter().take(8).map(usize::to_string).collect();
                write!(
                    f,
                    "some energies do not seem to belong to their frames: they are inconsistent \
                     with the forces in {} of the training frames ({}{}; counted from 0)",
                    frames.len(),
                    listed.join(", "),
                    if frames.len() > listed.len() { ", …" } else { "" }
                )
            }
            Self::PoorFit => f.write_str(
                "the fit is poor. More training frames may help, or for an sGDML model another sigma \
                 or lam",
            ),
        }
    }
}
