//! One model, ready to evaluate.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use gdml_desc::pairs;
use gdml_io::{LengthUnit, Model};
use gdml_mbe::Partition;
use gdml_predict::Predictor;

use crate::Error;

/// A model, its predictor, and where it came from. Clones share them.
#[derive(Clone)]
pub struct ModelFile {
    path: PathBuf,
    model: Arc<Model>,
    predictor: Arc<Predictor>,
    typical_distances: OnceLock<Vec<f64>>,
}

impl ModelFile {
    /// Reads a model, with a warning in the log if its fit did not converge.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = Self::new(path, Model::read(path)?)?;
        if !file.model.solver.converged {
            tracing::warn!("{}: the fit of this model did not converge", path.display());
        }
        Ok(file)
    }

    /// A model in memory. Messages call it `path`.
    pub fn new(path: impl Into<PathBuf>, model: Model) -> Result<Self, Error> {
        let path = path.into();
        let predictor =
            Predictor::from_model(&model).map_err(|error| Error::from(error).in_model(&path))?;
        let (model, predictor) = (Arc::new(model), Arc::new(predictor));
        Ok(Self { path, model, predictor, typical_distances: OnceLock::new() })
    }

    /// Where it came from.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What its file holds.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// Its force field, in its own units and order of atoms.
    pub fn predictor(&self) -> &Arc<Predictor> {
        &self.predictor
    }

    /// Whether one frame takes only the caller's thread. A large model shares it among a pool.
    #[doc(hidden)]
    pub fn is_serial(&self) -> bool {
        !self.predictor.shares_one_frame()
    }

    /// Its atoms as the given entities, or else as the molecules of its training frames, with the
    /// bonds by which a structure's atoms are matched to them. `assumed` stands in for a unit of
    /// length that the model does not state.
    #[doc(hidden)]
    pub fn partition(
        &self,
        entity_ids: Option<&[usize]>,
        assumed: LengthUnit,
    ) -> Result<Partition, Error> {
        let unit = self.model.origin.units.length.unwrap_or(assumed);
        let factor = unit.factor_to(LengthUnit::Angstrom);
        let distances: Vec<f64> = self.typical_distances().iter().map(|x| x * factor).collect();
        let atoms = &self.model.atomic_numbers;
        Ok(match entity_ids {
            Some(ids) => Partition::new(atoms, ids)?.with_distances(&distances)?,
            None => Partition::from_distances(atoms, &distances)?,
        })
    }

    /// The median distance of each pair of atoms over the training frames, in the model's unit.
    pub(crate) fn typical_distances(&self) -> &[f64] {
        let model = self.model();
        let n_pairs = pairs::count(model.n_atoms());
        let median_distance = |pair| {
            let mut values: Vec<f64> =
                model.descriptors[pair..].iter().step_by(n_pairs).copied().collect();
            let median = values.select_nth_unstable_by(model.n_train() / 2, f64::total_cmp).1;
            median.powf(-model.hyperparameters.power.recip())
        };
        self.typical_distances.get_or_init(|| (0..n_pairs).map(median_distance).collect())
    }
}
