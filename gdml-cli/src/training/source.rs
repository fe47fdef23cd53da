//! A dataset that knows its file, so that errors can name it.

use std::fmt::{self, Display};
use std::path::{Path, PathBuf};

use anyhow::Context as _;
use gdml_desc::elements;
use gdml_io::{Dataset, Model, Selection, check_same_atoms};

use crate::count::count;
use crate::input::{self, DatasetFlags};

pub(crate) struct Source {
    pub(crate) path: PathBuf,
    pub(crate) dataset: Dataset,
}

impl Source {
    /// Reads a file, or finds the dataset with the `wanted` fingerprint in a folder.
    pub(crate) fn read(
        flags: &DatasetFlags,
        path: &Path,
        wanted: Option<&str>,
    ) -> anyhow::Result<Self> {
        let (path, dataset) = flags.find(path, wanted)?;
        let source = Self { path, dataset };
        source.blame(source.dataset.forces().ok_or(gdml_train::Error::NoForces))?;
        input::warn_of_flaws(&source.dataset, &source.path);
        Ok(source)
    }

    /// Reads the dataset that a task's or model's `set` of frames was drawn from.
    pub(crate) fn of_selection(
        flags: &DatasetFlags,
        path: &Path,
        set: &Selection,
    ) -> anyhow::Result<Self> {
        Self::read(flags, path, set.fingerprint.as_deref())
    }

    /// Reads a dataset of the same atoms as this one, into this one's units.
    pub(crate) fn read_alike(&self, flags: &DatasetFlags, path: &Path) -> anyhow::Result<Self> {
        let Self { path, dataset } = Self::read(flags, path, None)?;
        let owner = self.path.display().to_string();
        let dataset =
            check_same_atoms(dataset.atomic_numbers(), self.dataset.atomic_numbers(), &owner)
                .and_then(|()| dataset.converted_with_note(self.dataset.units()))
                .with_context(|| path.display().to_string())?;
        dataset.warn_of_scale_against(&self.dataset);
        Ok(Self { path, dataset })
    }

    /// Warns of what a model trained on this dataset would inherit: units that are unstated, or
    /// that its bonds contradict.
    pub(crate) fn warn_of_units(&self) {
        let units = self.dataset.units();
        if !units.are_stated() {
            let (length, energy) = units.assumed();
            tracing::warn!(
                "{} does not state its units, so {energy} and {length} are assumed wherever the \
                 model needs real ones. --e-unit and --r-unit state them",
                self.path.display()
            );
        }
        self.dataset.warn_of_units();
    }

    /// Brings the dataset into a model's units and cell, with a word on what that changes.
    pub(crate) fn fitted_to(self, model: &Model) -> anyhow::Result<Self> {
        Ok(Self { dataset: input::fit(self.dataset, &self.path, model)?, path: self.path })
    }

    /// Puts this file's name before an error.
    pub(crate) fn blame<T>(&self, result: Result<T, gdml_train::Error>) -> anyhow::Result<T> {
        result.with_context(|| self.path.display().to_string())
    }
}

impl Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { path, dataset } = self;
        let (formula, n_frames) = (elements::formula(dataset.atomic_numbers()), dataset.n_frames());
        write!(
            f,
            "{}: {} of {formula}; units {}",
            path.display(),
            count(n_frames, "frame"),
            dataset.units()
        )
    }
}
