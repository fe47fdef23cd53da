//! One model, or several as a many-body expansion, with the command's files and words around them.

mod faults;
mod flags;
pub(crate) mod output;
pub(crate) mod results;
pub(crate) mod scales;

use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context as _, Result, bail};
use gdml::ModelFile;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_mbe::Expansion;
use gdml_predict::ForceField;
use rayon::prelude::*;

pub(crate) use self::faults::explain;
pub(crate) use self::flags::ModelFlags;
use crate::exit::Usage;
use crate::input::{self, DatasetFlags};
use crate::matching::AtomOrder;

/// A novelty well beyond that of a geometry that is merely rare.
pub(crate) const STRANGE: f64 = 2.0;

pub(crate) struct Models(gdml::Models);

impl Deref for Models {
    type Target = gdml::Models;

    fn deref(&self) -> &gdml::Models {
        &self.0
    }
}

impl ModelFlags {
    /// Reads the models that a command takes as positionals, then those of `--model`.
    pub(crate) fn load<'a>(
        &'a self,
        positionals: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<Models> {
        self.apply_to(self.open(positionals)?)
    }

    /// [`load`](Self::load) for `mbe subtract`. It also gives the cutoff that is meant for the
    /// model yet to be trained, if any: a plain length, or one for an order above those loaded.
    pub(crate) fn load_lower_orders(&self) -> Result<(Models, Vec<flags::Cutoff>)> {
        let models = self.open(None)?;
        let partitions = models.partitions().map_err(explain)?;
        let highest = partitions.iter().map(|partition| partition.n_entities()).max();
        let mut flags = self.clone();
        let is_higher = |cutoff: &mut flags::Cutoff| cutoff.may_be_above(highest.unwrap_or(0));
        let higher = flags.fragment_cutoff.extract_if(.., is_higher).collect();
        Ok((flags.apply_to(models)?, higher))
    }

    fn open<'a>(
        &'a self,
        positionals: impl IntoIterator<Item = &'a PathBuf>,
    ) -> Result<gdml::Models> {
        let paths: Vec<_> = positionals.into_iter().chain(&self.terms).collect();
        if paths.is_empty() {
            bail!(Usage("no model is given. Name each with --model FILE".into()));
        }
        // Collected in two steps, so that it is always the first bad file that is reported.
        let files: Vec<_> = paths.into_par_iter().map(ModelFile::read).collect();
        files.into_iter().collect::<Result<_, _>>().and_then(gdml::Models::new).map_err(explain)
    }

    fn apply_to(&self, models: gdml::Models) -> Result<Models> {
        let Some(options) = self.many_body()? else { return Ok(Models(models)) };
        Ok(Models(models.with_many_body(options)))
    }
}

impl Models {
    /// The units for a command that cannot do without them. It says what it has to assume.
    pub(crate) fn real_units(&self) -> (LengthUnit, EnergyUnit) {
        let (length, energy) = self.units().assumed();
        if !self.units().are_stated() {
            let path = self.files()[0].path().display();
            tracing::warn!(
                "{path} does not state its units: assuming {energy} and {length}. Training with --e-unit and --r-unit states them"
            );
        }
        (length, energy)
    }

    /// Reads geometries for many-body models, in their units.
    pub(crate) fn read_geometries(&self, path: &Path, input: &DatasetFlags) -> Result<Dataset> {
        Ok(self.fit(input.read_geometries(path)?, path)?.0)
    }

    /// Brings a structure into these models' units, and into the order of a single model's atoms.
    pub(crate) fn fit(&self, structure: Dataset, path: &Path) -> Result<(Dataset, AtomOrder)> {
        let Some(file) = self.single() else {
            let converted = self.converted(structure).map_err(explain);
            return Ok((
                converted.with_context(|| path.display().to_string())?,
                AtomOrder::default(),
            ));
        };
        let order = AtomOrder::find(&structure, path, file.model())?;
        Ok((input::fit(order.to_model(structure)?, path, file.model())?, order))
    }

    /// The force field for a structure's atoms in their own order, and the structure in the real
    /// `units` of that force field.
    pub(crate) fn prepare(
        &self,
        structure: Dataset,
        path: &Path,
        units: Units,
    ) -> Result<(Arc<dyn ForceField>, Dataset)> {
        let place = || path.display().to_string();
        let (structure, order) = self.fit(structure, path)?;
        let structure = structure.converted_with_note(units).with_context(place)?;
        self.warn_of_assumed_units(&structure);
        let force_field = self.force_field(&structure).with_context(place)?;
        Ok((order.force_field_for_file(force_field)?, order.to_file(structure)?))
    }

    /// The force field for structures from [`fit`](Self::fit). Give it their cell in each call.
    pub(crate) fn force_field(&self, structure: &Dataset) -> Result<Arc<dyn ForceField>> {
        Ok(match self.single() {
            Some(file) => file.predictor().clone(),
            None => Arc::new(self.expansion(structure)?),
        })
    }

    /// The library's, with the flags that answer its errors and its warning.
    pub(crate) fn expansion(&self, structure: &Dataset) -> Result<Expansion> {
        let expansion = self.0.expansion(structure).map_err(explain)?;
        for (file, term) in self.files().iter().zip(expansion.terms()) {
            let cutoff = term.criterion().upper().or(file.model().origin.fragment_cutoff);
            if term.order() > 1 && cutoff.is_none() {
                let (path, order) = (file.path().display(), term.order());
                tracing::info!("--fragment-cutoff {order}=LENGTH gives {path} a cutoff");
            }
        }
        Ok(expansion)
    }
}
