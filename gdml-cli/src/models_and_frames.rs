//! Models with the labelled frames to measure them on, for `gdml problematic` and `gdml report`.

use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use gdml::ModelFile;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model};
use gdml_train::Predictions;

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::matching::AtomOrder;
use crate::models::{ModelFlags, Models};

/// The positionals, which a command's own may follow.
#[derive(Debug, clap::Args)]
pub(crate) struct ModelsAndFramesArgs {
    /// A trained model, or the first of a many-body set
    model: PathBuf,

    /// Frames with reference forces, in any format. Energies are optional
    dataset: PathBuf,
}

impl ModelsAndFramesArgs {
    pub(crate) fn load(&self, flags: &ModelFlags, input: &DatasetFlags) -> Result<ModelsAndFrames> {
        ModelsAndFrames::load(&self.model, &self.dataset, flags, input)
    }
}

pub(crate) struct ModelsAndFrames {
    pub(crate) models: Models,
    /// In the models' units, and in the order of a single model's atoms.
    pub(crate) dataset: Dataset,
    pub(crate) order: AtomOrder,
    /// That of the frames as they were read.
    pub(crate) fingerprint: String,
    pub(crate) dataset_path: PathBuf,
}

impl ModelsAndFrames {
    pub(crate) fn load(
        model: &Path,
        dataset: &Path,
        flags: &ModelFlags,
        input: &DatasetFlags,
    ) -> Result<Self> {
        let models = flags.load([&model.to_owned()])?;
        let (dataset_path, frames) = (dataset.to_owned(), input.read(dataset)?);
        let fingerprint = frames.fingerprint().to_owned();
        let (dataset, order) = models.fit(frames, dataset)?;
        Ok(Self { models, dataset, order, fingerprint, dataset_path })
    }

    pub(crate) fn predict(&self, context: &Context) -> Result<Predictions<'_>> {
        let force_field = self.models.force_field(&self.dataset).with_context(|| self.name())?;
        let mut progress = context.terminal.steps("Predicting");
        let predictions = Predictions::new(&*force_field, &self.dataset, &mut progress);
        Ok(predictions
            .with_context(|| self.name())?
            .comparing_energies(self.models.have_energies()))
    }

    /// The frames that `of_model` lists for any model of whole frames, ascending. A model of
    /// fragments has seen none.
    pub(crate) fn frames(
        &self,
        of_model: fn(&Model, &Dataset) -> Result<Vec<usize>, gdml_train::Error>,
    ) -> Result<Vec<usize>> {
        let mut frames = Vec::new();
        for model in self.models.files().iter().map(ModelFile::model) {
            if model.atomic_numbers == self.dataset.atomic_numbers() {
                frames.extend(of_model(model, &self.dataset).with_context(|| self.name())?);
            }
        }
        frames.sort_unstable();
        frames.dedup();
        Ok(frames)
    }

    /// The units to write on axes, and a sentence if they are only assumed.
    pub(crate) fn units(&self) -> (LengthUnit, EnergyUnit, Option<String>) {
        let stated = self.models.units().or(self.dataset.units());
        let (length, energy) = stated.assumed();
        let doubt =
            format!("The files do not state their units: {energy} and {length} are assumed");
        (length, energy, (!stated.are_stated()).then_some(doubt))
    }

    /// What errors about the dataset begin with.
    pub(crate) fn name(&self) -> String {
        self.dataset_path.display().to_string()
    }
}
