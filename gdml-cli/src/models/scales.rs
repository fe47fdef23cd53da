//! Warnings for a model whose numbers are on another scale than they are taken to be.

use std::path::Path;

use gdml_io::{Dataset, EnergyUnit, Model};
use gdml_predict::{ForceField, Prediction, Predictor};

use super::{ModelFile, Models};

impl Models {
    /// Warns if the model does not state its units, and its bonds contradict the assumed ones.
    /// `structure` is in the model's units.
    pub(crate) fn warn_of_assumed_units(&self, structure: &Dataset) {
        let Some(ModelFile { path, model, predictor }) = self.single() else { return };
        let stated = model.origin.units;
        let forces = |positions: &[f64]| forces(&**predictor, positions, structure);
        let probe = || structure.subset(&[0]).ok()?.with_units(stated).apparent_units_of(forces);
        if let Some(apparent) = (!stated.are_stated()).then(probe).flatten() {
            let (length, energy) = stated.assumed();
            tracing::warn!(
                "THE UNITS LOOK WRONG: {} counts as {energy} and {length}, but the stiffness of its \
                 bonds is that of {apparent}. Train it with --e-unit and --r-unit",
                path.display()
            );
        }
    }
}

/// Warns if the forces of frames that are fitted to a model are a multiple of those it predicts.
pub(crate) fn warn_of_label_scale(frames: &Dataset, path: &Path, model: &Model) {
    let Some(factor) = label_factor(frames, model).filter(|factor| !(0.6..1.7).contains(factor))
    else {
        return;
    };
    let is_near = |ratio: f64| (factor / ratio).ln().abs() < 0.15;
    let own = frames.units().assumed().1;
    let remedy = match EnergyUnit::ALL.iter().find(|&&unit| is_near(own.factor_to(unit))) {
        _ if factor < 0.0 => "If the file holds gradients, pass --gradients".to_owned(),
        Some(unit) if model.origin.units.energy.is_some() => {
            format!("If they are in {unit}, pass --e-unit {} --override-units", unit.name())
        }
        _ => "Are they in other units? `gdml convert` with --e-unit and --to-e-unit converts them"
            .to_owned(),
    };
    tracing::warn!(
        "the labels of {} are on another scale than the model's: its forces are {factor:.3} times \
         those predicted. {remedy}",
        path.display()
    );
}

/// The labelled forces over the predicted ones, if the two are closely related.
fn label_factor(frames: &Dataset, model: &Model) -> Option<f64> {
    const SAMPLE: usize = 8;
    frames.forces()?;
    let sample: Vec<_> =
        (0..frames.n_frames()).step_by(frames.n_frames().div_ceil(SAMPLE)).collect();
    let sample = frames.subset(&sample).ok()?;
    let predicted = forces(&Predictor::from_model(model).ok()?, sample.positions(), &sample)?;
    let labels = sample.forces()?;
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let (both, of_labels, of_model) =
        (dot(labels, &predicted), dot(labels, labels), dot(&predicted, &predicted));
    (both * both > 0.8 * of_labels * of_model).then(|| (of_labels / of_model).sqrt().copysign(both))
}

fn forces(force_field: &dyn ForceField, positions: &[f64], like: &Dataset) -> Option<Vec<f64>> {
    let mut prediction = Prediction::default();
    force_field.predict_into(positions, like.lattice(), &mut prediction).ok()?;
    Some(prediction.forces)
}
