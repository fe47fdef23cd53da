//! One model, or several as the terms of a many-body expansion.

mod file;
mod many_body;
mod subtraction;
mod sum;

use std::path::Path;

use gdml_io::{Dataset, EnergyUse, Units};

pub use self::file::ModelFile;
pub use self::many_body::{ManyBody, Terms};
use crate::Error;

/// At least one model. All work in the units of the first that states any.
///
/// One model is for a whole structure. Several are the terms of a many-body expansion, and so is
/// one [`with_many_body`](Self::with_many_body). Clones share the models.
#[derive(Clone)]
pub struct Models {
    files: Vec<ModelFile>,
    is_many_body: bool,
    options: ManyBody,
}

impl Models {
    /// Reads models of any kind. It starts no threads.
    pub fn open(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self, Error> {
        Self::new(paths.into_iter().map(ModelFile::read).collect::<Result<_, _>>()?)
    }

    /// Models that are at hand.
    pub fn new(files: Vec<ModelFile>) -> Result<Self, Error> {
        if files.is_empty() {
            return Err(Error::NoModels);
        }
        Ok(Self { is_many_body: files.len() > 1, files, options: ManyBody::default() })
    }

    /// Takes the models as many-body terms, even if there is only one, and says how to sum them.
    pub fn with_many_body(self, options: ManyBody) -> Self {
        Self { is_many_body: true, options, ..self }
    }

    /// The models, in the order given.
    pub fn files(&self) -> &[ModelFile] {
        &self.files
    }

    /// The one model of the whole structure, if that is what was given.
    pub fn single(&self) -> Option<&ModelFile> {
        self.files.first().filter(|_| !self.is_many_body)
    }

    /// Whether the predicted energies have their integration constants.
    pub fn have_energies(&self) -> bool {
        self.files.iter().all(|file| file.model().energy_use != EnergyUse::Unused)
    }

    /// The units that the models work in, as far as they state them.
    pub fn units(&self) -> Units {
        self.files.iter().fold(Units::default(), |units, file| units.or(file.model().origin.units))
    }

    /// Frames in the models' units, with a note in the log if any number changes. Where the models
    /// state no unit of length and the frames do, the models' counts as Å.
    pub fn converted(&self, frames: Dataset) -> Result<Dataset, Error> {
        let mut units = self.units();
        units.length = units.length.or(frames.units().length.map(|_| units.assumed().0));
        Ok(frames.converted_with_note(units)?)
    }
}
