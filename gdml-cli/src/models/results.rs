//! What the commands that evaluate models share: the run over all frames, and its output.

use std::path::{Path, PathBuf};

use anyhow::Result;
use gdml_desc::Lattice;
use gdml_io::{Dataset, OutputFormat, Units};
use gdml_predict::{ForceField, Prediction};
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Models;
use crate::context::Context;
use crate::count::count;

/// About as many atoms as are evaluated between two updates of the progress bar.
const ATOMS_PER_CALL: usize = 4096;

/// What `wanted` asks for, for all frames of a structure.
pub(crate) fn evaluate(
    force_field: &dyn ForceField,
    structure: &Dataset,
    wanted: Prediction,
    context: &Context,
) -> Result<Prediction> {
    let bar = context.terminal.progress("Predicting", structure.n_frames() as u64);
    let mut all = wanted.clone();
    let n_frames = ATOMS_PER_CALL.div_ceil(structure.n_atoms());
    for positions in structure.positions().chunks(3 * structure.n_atoms() * n_frames) {
        append(force_field, positions, structure.lattice(), &wanted, &mut all)?;
        bar.set_position(all.energies.len() as u64);
    }
    Ok(all)
}

/// Evaluates further frames, and appends what `wanted` asks for to `all`.
pub(crate) fn append(
    force_field: &dyn ForceField,
    positions: &[f64],
    lattice: Option<&Lattice>,
    wanted: &Prediction,
    all: &mut Prediction,
) -> Result<(), gdml_predict::Error> {
    let mut part = wanted.clone();
    let done = all.energies.len();
    force_field.predict_into(positions, lattice, &mut part).map_err(|e| e.after_frames(done))?;
    all.energies.extend(part.energies);
    all.forces.extend(part.forces);
    all.virials.extend(part.virials);
    all.novelty.extend(part.novelty);
    Ok(())
}

impl Models {
    /// A structure's geometries with what the models predict for them, and nothing else of its file.
    pub(crate) fn labelled(&self, structure: &Dataset, prediction: &Prediction) -> Result<Dataset> {
        let units = Units { length: structure.units().length, ..self.units() };
        Ok(Dataset::new(structure.atomic_numbers().to_vec(), structure.positions().to_vec())?
            .with_name(structure.name())
            .with_lattice(structure.lattice().copied())
            .with_units(units)
            .with_energies(prediction.energies.clone())?
            .with_forces(prediction.forces.clone())?)
    }
}

/// Units as a report shows them: the keys `r_unit` and `e_unit`, or text to follow a number.
#[derive(Clone, Copy)]
pub(crate) struct UnitLabels(pub(crate) Units);

impl UnitLabels {
    pub(crate) fn length(self) -> String {
        self.0.length.map(|unit| format!(" {unit}")).unwrap_or_default()
    }

    pub(crate) fn energy(self) -> String {
        self.0.energy.map(|unit| format!(" {unit}")).unwrap_or_default()
    }

    /// Energy per length, to the power `exponent`.
    pub(crate) fn per_length(self, exponent: &str) -> String {
        self.0.force_label().map(|unit| format!(" {unit}{exponent}")).unwrap_or_default()
    }
}

impl Serialize for UnitLabels {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("r_unit", &self.0.length.map(|unit| unit.name()))?;
        map.serialize_entry("e_unit", &self.0.energy.map(|unit| unit.name()))?;
        map.end()
    }
}

/// Parses the name of a file that only npz can hold.
pub(crate) fn npz_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_npz = OutputFormat::of(Path::new(text)).is_ok_and(|format| format == OutputFormat::Npz);
    if is_npz { Ok(text.into()) } else { Err("the name must end in .npz") }
}

/// Parses the name of a dataset to write.
pub(crate) fn dataset_path(text: &str) -> Result<PathBuf, gdml_io::Error> {
    OutputFormat::of(text).map(|_| text.into())
}

/// A summary of the novelty scores seen so far.
#[derive(Default)]
pub(crate) struct Novelty {
    pub(crate) n_frames: usize,
    /// The frames that lie outside the training data.
    pub(crate) n_novel: usize,
    /// The frame with the highest score, and that score.
    pub(crate) worst: (usize, f64),
}

impl Novelty {
    pub(crate) fn add(&mut self, scores: &[f64]) -> &Self {
        for &score in scores {
            if score > self.worst.1 {
                self.worst = (self.n_frames, score);
            }
            self.n_novel += usize::from(score > 1.0);
            self.n_frames += 1;
        }
        self
    }

    /// Says how many frames lie outside the training data, if any do.
    pub(crate) fn warn(&self) {
        let Self { n_frames, n_novel, worst: (frame, score) } = self;
        if *n_novel > 0 {
            let (lie, their) = if *n_novel == 1 { ("lies", "its") } else { ("lie", "their") };
            tracing::warn!(
                "{n_novel} of {} {lie} outside the training data, so {their} results may be wrong. \
                 The novelty of frame {frame} is {score:.2}, where up to 1 is ordinary",
                count(n_frames, "frame")
            );
        }
    }
}

/// [`Novelty::warn`], for scores that are all at hand.
pub(crate) fn warn_of_novelty(scores: &[f64]) {
    Novelty::default().add(scores).warn();
}
