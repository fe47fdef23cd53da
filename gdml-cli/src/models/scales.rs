//! Warnings for a model whose numbers are on another scale than they are taken to be.

use std::path::Path;

use gdml_io::{Dataset, EnergyUnit, Model};

use super::Models;

impl Models {
    /// Warns if the model does not state its units, and its bonds contradict the assumed ones.
    /// `structure` is in the model's units.
    pub(crate) fn warn_of_assumed_units(&self, structure: &Dataset) {
        let Some(file) = self.single().filter(|_| !self.units().are_stated()) else { return };
        if let Some(apparent) = file.apparent_units(structure) {
            let (length, energy) = self.units().assumed();
            tracing::warn!(
                "THE UNITS LOOK WRONG: {} counts as {energy} and {length}, but the stiffness of its \
                 bonds is that of {apparent}. Train it with --e-unit and --r-unit",
                file.path().display()
            );
        }
    }
}

/// Warns if the forces of frames that are fitted to a model are a multiple of those it predicts.
pub(crate) fn warn_of_label_scale(frames: &Dataset, path: &Path, model: &Model) {
    let Some(factor) = gdml::label_mismatch(frames, model) else { return };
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
