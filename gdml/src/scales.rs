//! Signs that numbers are on another scale than they are taken to be.

use gdml_io::{Dataset, Model, Units};
use gdml_predict::{ForceField, Prediction, Predictor};

use crate::ModelFile;

impl ModelFile {
    /// The units that the stiffness of the model's bonds points to, if they are not its stated or
    /// assumed ones. It probes around the first of `frames`, which have its atoms and its lengths.
    pub fn apparent_units(&self, frames: &Dataset) -> Option<Units> {
        let first = frames.subset(&[0]).ok()?.with_units(self.model().origin.units);
        first.apparent_units_of(|positions| forces(self.predictor(), positions, frames))
    }
}

/// The factor by which the forces of `frames` exceed a model's predictions, if the two are closely
/// related and yet on different scales. It is negative for gradients.
///
/// The frames are [fitted to](Dataset::fitted_to) the model. Only a few of them are evaluated.
#[doc(hidden)]
pub fn label_mismatch(frames: &Dataset, model: &Model) -> Option<f64> {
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
    let factor = (of_labels / of_model).sqrt().copysign(both);
    let are_related = both * both > 0.8 * of_labels * of_model;
    (are_related && !(0.6..1.7).contains(&factor)).then_some(factor)
}

fn forces(predictor: &Predictor, positions: &[f64], like: &Dataset) -> Option<Vec<f64>> {
    let mut prediction = Prediction::default();
    predictor.predict_into(positions, like.lattice(), &mut prediction).ok()?;
    Some(prediction.forces)
}
