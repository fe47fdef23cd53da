//! Tells bad labels from a poor fit.
//!
//! A fit to forces alone yields energies that owe nothing to the energy labels, so the two can be
//! compared. A poor fit disagrees with the labels too. Therefore no label is blamed before a fit
//! with safe settings has had its say, and only by a margin that grows with the fit's own error.
//! Only frames that a path of near ones connects are compared.

mod evidence;
mod groups;
mod mix_up;
mod probe;

use std::fmt;

use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUse, Model, Task};
use gdml_predict::{ForceField, Predictor};

use self::evidence::{Evidence, Witness};
use crate::evaluation::complement;
use crate::screening::{Listed, outlying_frames};
use crate::statistics::{distance, root_mean_square, spaced};
use crate::{Error, Flaw, Monitor, screen};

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
    /// The labels are sound, but the frames lie in several wells with none in between. So the forces
    /// do not fix the wells' relative energies, and the model has them wrong.
    #[non_exhaustive]
    Unconnected {
        /// The training dataset's frames in each well, the largest first.
        groups: Vec<Vec<usize>>,
    },
    /// The model was trained on forces that [`screen`] finds fault with.
    #[non_exhaustive]
    BadForces {
        /// Their frames in the training dataset.
        frames: Vec<usize>,
    },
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
    diagnose_with(task, model, max_memory, &mut ())
}

/// [`diagnose`], whose extra fit `monitor` can follow and cancel, as
/// [`Stage::Checking`](crate::Stage::Checking).
pub fn diagnose_with(
    task: &Task,
    model: &Model,
    max_memory: Option<u64>,
    monitor: &mut dyn Monitor,
) -> Result<Option<Diagnosis>, Error> {
    let case = Case::new(task, model)?;
    let force_error = model.errors.forces.map(|errors| errors.rmse / case.force_size);
    let mut is_poor = force_error.is_some_and(|error| error > POOR);
    let bad_forces = (!case.spoilt.is_empty()).then(|| Diagnosis::BadForces {
        frames: case.spoilt.iter().map(|&place| case.frame_at(place)).collect(),
    });
    let Some(labels) = task.energies.as_ref().filter(|_| task.energy_use != EnergyUse::Unused)
    else {
        return Ok(bad_forces.or(is_poor.then_some(Diagnosis::PoorFit)));
    };

    let is_constrained = task.energy_use == EnergyUse::Constrained;
    let mut opinions = Vec::new();
    if !is_constrained && bad_forces.is_none() && model.hyperparameters.custom.is_none() {
        let own = case.weigh(labels, model, &case.sound)?;
        is_poor |= own.is_ample() && !own.agrees();
        opinions.push(own);
    }
    for n_frames in probe::sizes(task, max_memory) {
        if opinions.iter().any(Evidence::is_decisive) {
            break;
        }
        let places = spaced(&case.sound, n_frames);
        let Some(probe) = probe::fit_forces(task, &places, max_memory, monitor)? else { break };
        opinions.push(case.weigh(labels, &probe, &case.sound)?);
        // Of many atoms a probe has too few frames to predict others, but it knows its own.
        if places.len() < case.sound.len() {
            opinions.push(case.weigh(labels, &probe, &places)?);
        }
    }

    let wells = opinions.iter().find(|it| !is_constrained && it.is_broad && !it.wells.is_empty());
    let unconnected = wells.map(|it| Diagnosis::Unconnected { groups: it.wells.clone() });
    // Bad energies spoil the forces of a constrained fit, so its error is no excuse for them.
    let excuse = force_error.filter(|&error| !is_constrained || error < USUAL_ERROR);
    Ok(match judge(&opinions, task, excuse.unwrap_or(USUAL_ERROR)) {
        Some(fault) if fault.is_error() => Some(fault),
        doubt => bad_forces.or(doubt).or(unconnected).or(is_poor.then_some(Diagnosis::PoorFit)),
    })
}

/// What the evidence says of the labels, given the model's relative force error on unseen frames.
fn judge(opinions: &[Evidence], task: &Task, force_error: f64) -> Option<Diagnosis> {
    let rank = |it: &Evidence| it.doubt() + if it.is_correlated() { 0.0 } else { 1.0 };
    let ample = opinions.iter().filter(|it| it.is_ample());
    let best = ample.min_by(|a, b| rank(a).total_cmp(&rank(b)))?;
    if best.is_reversed() {
        return Some(Diagnosis::Gradients);
    } else if best.is_misscaled() {
        let (factor, tolerance) = (best.factor, (0.05 + best.doubt()).min(0.3));
        let likely_cause =
            mix_up::likely_cause(factor, tolerance, task.origin.units, task.n_atoms());
        return Some(Diagnosis::Scale { factor, likely_cause });
    } else if let Some(accuser) = opinions.iter().find(|it| !it.strays.is_empty()) {
        return Some(Diagnosis::UnrelatedEnergies { frames: accuser.strays.clone() });
    }
    // Sound energies scatter no more than a few times as much as the forces err.
    let accuses = |it: &Evidence| it.scatter() > (4.0 * force_error.max(it.force_misfit)).max(0.4);
    (accuses(best) && opinions.iter().any(|it| it.is_broad && accuses(it)))
        .then_some(Diagnosis::UnrelatedEnergies { frames: Vec::new() })
}

/// A task and its model. Training frames go by their places in the task.
struct Case<'a> {
    task: &'a Task,
    /// Where the frames lie in the model's descriptor.
    points: Vec<Vec<f64>>,
    /// The frames with bad forces, which would spoil every comparison.
    spoilt: Vec<usize>,
    sound: Vec<usize>,
    /// The root mean square of the sound forces.
    force_size: f64,
}

impl<'a> Case<'a> {
    fn new(task: &'a Task, model: &Model) -> Result<Self, Error> {
        task.check()?;
        if model.atomic_numbers != task.atomic_numbers || model.n_train() != task.n_train() {
            let cause = "the model has other atoms or training frames than the task";
            return Err(gdml_io::Error::Mismatch(cause.into()).into());
        }
        let frames = Dataset::new(task.atomic_numbers.clone(), task.positions.clone())?
            .with_forces(task.forces.clone())?
            .with_energies(task.energies.clone())?
            .with_lattice(task.lattice);
        let mut flaws = screen(&frames);
        flaws.retain(|flaw| !matches!(flaw, Flaw::OutlyingEnergies { .. }));
        let spoilt = outlying_frames(&flaws);
        let sound = complement(&spoilt, task.n_train());
        let force_size = root_mean_square(frames.subset(&sound)?.forces().unwrap_or_default());
        let descriptors = model.descriptors.chunks(pairs::count(task.n_atoms()));
        let points = descriptors.map(groups::sketch).collect();
        Ok(Self { task, points, spoilt, sound, force_size })
    }

    /// The index in the training dataset.
    fn frame_at(&self, place: usize) -> usize {
        self.task.origin.training.indices.get(place).copied().unwrap_or(place)
    }

    /// Compares a forces-only fit with the labels of some frames.
    fn weigh(&self, labels: &[f64], fit: &Model, places: &[usize]) -> Result<Evidence, Error> {
        let width = 3 * self.task.n_atoms();
        let rows = |place: usize| place * width..(place + 1) * width;
        let positions = places.iter().flat_map(|&place| &self.task.positions[rows(place)]);
        let found = Predictor::from_model(fit)?.predict(&Vec::from_iter(positions.copied()))?;
        let witness = |(k, &place): (usize, &usize)| Witness {
            frame: self.frame_at(place),
            energies: [labels[place], found.energies[k]],
            force_misfit: distance(&found.forces[rows(k)], &self.task.forces[rows(place)])
                / (width as f64).sqrt()
                / self.force_size,
        };
        let witnesses: Vec<_> = places.iter().enumerate().map(witness).collect();
        let points: Vec<_> = places.iter().map(|&place| &self.points[place][..]).collect();
        let is_broad = places.len() == self.sound.len();
        Ok(Evidence::new(&witnesses, groups::spanning_tree(&points), is_broad))
    }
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
            Self::Unconnected { groups } => {
                let describe = |group: &Vec<usize>| match group[..] {
                    [first, _, ..] => format!("{} like frame {first}", group.len()),
                    _ => format!("frame {} alone", group.first().unwrap_or(&0)),
                };
                let groups: Vec<_> = groups.iter().map(describe).collect();
                write!(
                    f,
                    "the training frames lie in {} groups that are not connected ({}). Forces \
                     cannot fix the difference in energy between such wells, and the model has it \
                     wrong. Add frames on the way between them, or fit with energy constraints",
                    groups.len(),
                    groups.join("; ")
                )
            }
            Self::BadForces { frames } => write!(
                f,
                "the model was trained on the suspect forces of {}. Fit again without them",
                Listed("frame", frames)
            ),
            Self::PoorFit => f.write_str(
                "the fit is poor. More training frames may help, or for an sGDML model another sigma \
                 or lam",
            ),
        }
    }
}
