//! A model's numbers, whatever the version of its file, for PyTorch to evaluate.

use gdml_desc::Term;
use gdml_io::Model;
use pyo3::prelude::*;

use crate::arrays::{Flat, flat};

/// The fields of a [`Model`] that enter a prediction, as a dict.
#[derive(IntoPyObject)]
pub(crate) struct Parts<'py> {
    descriptors: Flat<'py>,
    weights: Flat<'py>,
    alphas_e: Option<Vec<f64>>,
    permutations: Vec<Vec<usize>>,
    kernel: String,
    length_scale: f64,
    power: f64,
    cutoff: Option<f64>,
    terms: Vec<TermParts<'py>>,
}

/// Those of a [`Term`].
#[derive(IntoPyObject)]
struct TermParts<'py> {
    sites: Vec<Vec<usize>>,
    symmetries: Vec<Vec<usize>>,
    powers: Flat<'py>,
    scales: Flat<'py>,
    mixing: Flat<'py>,
    amplitude: f64,
}

impl<'py> Parts<'py> {
    pub(crate) fn of(py: Python<'py>, model: &Model) -> Self {
        let choices = &model.hyperparameters;
        let of_term = |term: &Term| TermParts {
            sites: term.sites.clone(),
            symmetries: term.symmetries.clone(),
            powers: flat(py, term.powers.clone()),
            scales: flat(py, term.scales.clone()),
            mixing: flat(py, term.mixing.clone()),
            amplitude: term.amplitude,
        };
        Self {
            descriptors: flat(py, model.descriptors.clone()),
            weights: flat(py, model.weights.clone()),
            alphas_e: model.alphas_e.clone(),
            permutations: model.permutations.clone(),
            kernel: choices.kernel.to_string(),
            length_scale: choices.length_scale,
            power: choices.power,
            cutoff: choices.cutoff,
            terms: choices.terms.iter().map(of_term).collect(),
        }
    }
}
