//! One model, or several as a many-body expansion, loaded as a force field.

mod flags;
pub(crate) mod output;
pub(crate) mod results;
pub(crate) mod scales;
mod terms;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use gdml_io::{Dataset, EnergyUnit, EnergyUse, LengthUnit, Model, Units};
use gdml_predict::{ForceField, Predictor};
use rayon::prelude::*;

pub(crate) use self::flags::ModelFlags;
use crate::exit::Usage;
use crate::input::{self, DatasetFlags};

/// A novelty well beyond that of a geometry that is merely rare.
pub(crate) const STRANGE: f64 = 2.0;

/// A model and where it came from.
pub(crate) struct ModelFile {
    pub(crate) path: PathBuf,
    pub(crate) model: Model,
    pub(crate) predictor: Arc<dyn ForceField>,
}

impl ModelFile {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        let model = Model::read(path)?;
        let predictor =
            Predictor::from_model(&model).with_context(|| path.display().to_string())?;
        if !model.solver.converged {
            tracing::warn!("{}: the fit of this model did not converge", path.display());
        }
        Ok(Self { path: path.into(), model, predictor: Arc::new(predictor) })
    }
}

/// At least one model. All work in the units of the first that states any.
pub(crate) struct Models {
    pub(crate) files: Vec<ModelFile>,
    flags: ModelFlags,
}

impl ModelFlags {
    /// Reads the models that a command takes as positionals, then those of `--model`.
    pub(crate) fn load<'a>(
        &'a self,
        positionals: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Models> {
        let paths: Vec<_> = positionals.into_iter().chain(&self.terms).collect();
        if paths.is_empty() {
            bail!(Usage("no model is given. Name each with --model FILE".into()));
        }
        // Collected in two steps, so that it is always the first bad file that is reported.
        let files: Vec<_> = paths.into_par_iter().map(|path| ModelFile::read(path)).collect();
        Ok(Models { files: files.into_iter().collect::<Result<_>>()?, flags: self.clone() })
    }
}

impl Models {
    /// Whether the models are terms of an expansion, and not one model of the whole structure.
    pub(crate) fn is_many_body(&self) -> bool {
        self.files.len() > 1 || self.flags.any_given()
    }

    /// The one model of the whole structure, if that is what was given.
    pub(crate) fn single(&self) -> Option<&ModelFile> {
        self.files.first().filter(|_| !self.is_many_body())
    }

    /// Whether the predicted energies have their integration constants.
    pub(crate) fn have_energies(&self) -> bool {
        self.files.iter().all(|file| file.model.energy_use != EnergyUse::Unused)
    }

    /// The units that the force field works in.
    pub(crate) fn units(&self) -> Units {
        self.files.iter().fold(Units::default(), |units, file| units.or(file.model.origin.units))
    }

    /// The same for a command that cannot do without them. It says what it has to assume.
    pub(crate) fn real_units(&self) -> (LengthUnit, EnergyUnit) {
        let (length, energy) = self.units().assumed();
        if !self.units().are_stated() {
            let path = self.files[0].path.display();
            tracing::warn!(
                "{path} does not state its units: assuming {energy} and {length}. Training with --e-unit and --r-unit states them"
            );
        }
        (length, energy)
    }

    /// Reads a dataset for these models, in their units.
    pub(crate) fn read(&self, path: &Path, input: &DatasetFlags) -> Result<Dataset> {
        self.fit(input.read(path)?, path)
    }

    /// As [`read`](Self::read), without energies and forces.
    pub(crate) fn read_geometries(&self, path: &Path, input: &DatasetFlags) -> Result<Dataset> {
        self.fit(input.read_geometries(path)?, path)
    }

    /// Brings a structure into these models' units.
    pub(crate) fn fit(&self, structure: Dataset, path: &Path) -> Result<Dataset> {
        if let Some(file) = self.single() {
            return input::fit(structure, path, &file.model);
        }
        let mut units = self.units();
        // The bonds within the models' fragments were told in this unit.
        units.length = units.length.or(structure.units().length.map(|_| units.assumed().0));
        structure.converted_with_note(units).with_context(|| path.display().to_string())
    }

    /// The force field for structures from [`read`](Self::read). Give it their cell in each call.
    pub(crate) fn force_field(&self, structure: &Dataset) -> Result<Arc<dyn ForceField>> {
        Ok(match self.single() {
            Some(file) => file.predictor.clone(),
            None => Arc::new(self.expansion(structure)?),
        })
    }
}
