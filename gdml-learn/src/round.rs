//! One batch of calculations: what is asked, and what came of it.

use std::fmt;

use gdml_io::Dataset;
use serde::Serialize;

/// The calculations before the first model.
const FIRST: usize = 8;
/// A later round has this share of the calculations so far, so that all fits together cost a small
/// multiple of the last.
const GROWTH: f64 = 0.3;
/// Fewer calculations than this are not worth a fit, and say little of the error.
pub(crate) const FEWEST: usize = 4;
pub(crate) const SMALLEST_BUDGET: usize = FIRST + FEWEST;

/// The calculations of the round that follows `n_done` others.
pub(crate) fn size(n_done: usize, budget: usize) -> usize {
    let wanted = if n_done == 0 { FIRST } else { FEWEST.max((GROWTH * n_done as f64) as usize) };
    let left = budget - n_done;
    // A small remainder joins this round.
    if left < wanted + FEWEST.max(wanted / 2) { left } else { wanted }
}

/// The geometries of a round.
pub(crate) struct Request {
    /// With the model's energies and forces, if there is a model yet.
    pub(crate) frames: Dataset,
    /// The trajectories that left what the model could describe.
    pub(crate) n_unstable: usize,
}

/// How a round went. Its errors are those of frames that were predicted before they were labelled.
///
/// These frames are hot, and picked for being hard, so ordinary ones have smaller errors.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Round {
    /// The labels that its model was fitted to. The first round has no model.
    pub n_train: usize,
    /// The labels that it added.
    pub n_labels: usize,
    /// The calculations that failed.
    pub n_failed: usize,
    /// How many of its trajectories, one for each calculation, left what the model could describe.
    pub n_unstable: usize,
    /// The model's mean absolute error of a force component in the new labels, in eV/Å.
    pub force_mae: Option<f64>,
    /// The same for the energies, in eV.
    pub energy_mae: Option<f64>,
}

impl Round {
    /// `labels` has an entry for each of the request's calculations that has ended.
    pub(crate) fn new(request: &Request, labels: &[Option<Dataset>], n_train: usize) -> Self {
        let mae = |quantity: fn(&Dataset) -> Option<&[f64]>| {
            let predicted = quantity(&request.frames)?;
            let frames = predicted.chunks(predicted.len() / request.frames.n_frames()).zip(labels);
            let pairs =
                frames.filter_map(|(own, label)| Some(own.iter().zip(quantity(label.as_ref()?)?)));
            let errors = Vec::from_iter(pairs.flatten().map(|(own, label)| (own - label).abs()));
            (!errors.is_empty()).then(|| errors.iter().sum::<f64>() / errors.len() as f64)
        };
        let n_labels = labels.iter().flatten().count();
        Self {
            n_train,
            n_labels,
            n_failed: labels.len() - n_labels,
            n_unstable: request.n_unstable,
            force_mae: mae(Dataset::forces),
            energy_mae: mae(Dataset::energies),
        }
    }

    /// A small error means nothing if trajectories ended early, in geometries much like the known.
    pub(crate) fn meets(&self, target_error: f64) -> bool {
        let is_telling = self.n_unstable == 0 && self.n_labels >= FEWEST;
        is_telling && self.force_mae.is_some_and(|mae| mae < target_error)
    }
}

impl fmt::Display for Round {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.force_mae {
            Some(mae) => write!(f, "{} new, force MAE {mae:.5} eV/Å", self.n_labels),
            None if self.n_train == 0 => write!(f, "{} around the start", self.n_labels),
            None => write!(f, "none new"),
        }?;
        let troubles = [(self.n_unstable, "cut short by novelty"), (self.n_failed, "failed")];
        troubles
            .iter()
            .filter(|it| it.0 > 0)
            .try_for_each(|(count, what)| write!(f, "; {count} {what}"))
    }
}
