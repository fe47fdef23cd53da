//! A trained model, ready to predict.

use gdml::ModelFile;
use gdml_desc::Features;
use gdml_io::{Dataset, EnergyUse, LengthUnit, Model};
use gdml_predict::Prediction;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrays::{Cell, Flat, Floats, flat, flat_indices};
use crate::error::{Exception, Result};
use crate::force_field::{Field, FrameCost};
use crate::parts::Parts;
use crate::records::Source;
use crate::threads::{self, Threads};

#[pyclass(frozen, name = "Model", module = "gdml._native")]
pub(crate) struct LoadedModel(pub(crate) ModelFile);

impl LoadedModel {
    fn of(model: Model) -> Result<Self> {
        Ok(Self(ModelFile::new("the model", model)?))
    }

    fn model(&self) -> &Model {
        self.0.model()
    }
}

impl From<gdml::Error> for Exception {
    fn from(error: gdml::Error) -> Self {
        match error {
            // Python's models have no names.
            gdml::Error::InModel { cause, .. } => (*cause).into(),
            gdml::Error::Io(cause) => cause.into(),
            gdml::Error::Prediction(cause) => cause.into(),
            gdml::Error::Training(cause) => cause.into(),
            gdml::Error::Threads(_) => PyRuntimeError::new_err(error.to_string()).into(),
            _ => Self::value(error),
        }
    }
}

/// Gives a model other coefficients. `jacobians` are those of its training frames.
pub(crate) fn set_coefficients(
    model: &mut Model,
    jacobians: Floats,
    alphas_f: Floats,
    alphas_e: Option<Floats>,
) -> Result<()> {
    let n_values = 3 * model.n_atoms() * model.n_train();
    if alphas_f.values.len() != n_values {
        let found = alphas_f.values.len();
        return Err(Exception::value(format!("alphas_F has {found} values, not {n_values}")));
    }
    let features =
        Features::from_parts(model.n_atoms(), model.descriptors.clone(), jacobians.values)?;
    model.weights = features.apply_jacobians(&alphas_f.values);
    model.alphas_f = alphas_f.values;
    if let Some(alphas) = alphas_e {
        (model.alphas_e, model.energy_use) = (Some(alphas.values), EnergyUse::Constrained);
    }
    Ok(model.check()?)
}

#[pymethods]
impl LoadedModel {
    #[new]
    fn new(py: Python<'_>, source: Source) -> Result<Self> {
        threads::run(py, None, || Self::of(source.model()?))
    }

    /// For pickle.
    fn __getnewargs__(&self, py: Python<'_>) -> Result<(Vec<u8>,)> {
        Ok((self.to_bytes(py)?,))
    }

    fn to_bytes(&self, py: Python<'_>) -> Result<Vec<u8>> {
        threads::run(py, None, || Ok(self.model().to_bytes()?))
    }

    fn parts<'py>(&self, py: Python<'py>) -> Parts<'py> {
        Parts::of(py, self.model())
    }

    #[getter]
    fn atomic_numbers<'py>(&self, py: Python<'py>) -> Flat<'py, i64> {
        flat_indices(py, self.model().atomic_numbers.iter().map(|&z| z.into()).collect())
    }

    #[getter]
    fn n_train(&self) -> usize {
        self.model().n_train()
    }

    #[getter]
    fn scale_and_offset(&self) -> (f64, f64) {
        (self.model().scale, self.model().offset)
    }

    #[getter]
    fn cell(&self) -> Option<[[f64; 3]; 3]> {
        self.model().lattice.map(|lattice| lattice.vectors())
    }

    /// The names of the units of length and energy, where they are stated.
    #[getter]
    fn units(&self) -> (Option<&'static str>, Option<&'static str>) {
        let units = self.model().origin.units;
        (units.length.map(|unit| unit.name()), units.energy.map(|unit| unit.name()))
    }

    #[getter]
    fn components(&self) -> Option<Vec<String>> {
        self.model().origin.comp_ids.clone()
    }

    #[getter]
    fn entity_ids(&self) -> Option<Vec<usize>> {
        self.model().origin.entity_ids.clone()
    }

    #[getter]
    fn fragment_cutoff(&self) -> Option<f64> {
        self.model().origin.fragment_cutoff
    }

    /// The molecule of each atom, by the bonds of the training frames.
    fn molecules(&self) -> Result<Vec<usize>> {
        Ok(self.0.partition(None, LengthUnit::Angstrom)?.entity_ids().to_vec())
    }

    /// The place of each of its atoms in these frames, by their bonds, unless that is the same.
    fn order_in(&self, py: Python<'_>, frames: Source) -> Result<Option<Vec<usize>>> {
        threads::run(py, None, || Ok(frames.dataset()?.order_for(self.model())?))
    }

    fn force_field(&self) -> Field {
        let frame_cost = if self.0.is_serial() { FrameCost::Serial } else { FrameCost::Shared };
        Field { inner: self.0.predictor().clone(), frame_cost }
    }

    /// The units that the bonds around a geometry point to, if not the stated or assumed ones.
    fn apparent_units(&self, py: Python<'_>, positions: Floats) -> Result<Option<String>> {
        threads::run(py, None, || {
            let frames = Dataset::new(self.model().atomic_numbers.clone(), positions.values)?;
            let apparent = self.0.apparent_units(&frames.with_lattice(self.model().lattice));
            Ok(apparent.map(|units| units.to_string()))
        })
    }

    /// The same model with another `std`, `c` and cell.
    fn altered(&self, py: Python<'_>, scale: f64, offset: f64, cell: Cell) -> Result<Self> {
        threads::run(py, None, || {
            let mut model = self.model().clone();
            (model.scale, model.offset, model.lattice) = (scale, offset, cell.0);
            model.check()?;
            Self::of(model)
        })
    }

    fn with_coefficients(
        &self,
        py: Python<'_>,
        jacobians: Floats,
        alphas_f: Floats,
        alphas_e: Option<Floats>,
    ) -> Result<Self> {
        threads::run(py, None, || {
            let mut model = self.model().clone();
            set_coefficients(&mut model, jacobians, alphas_f, alphas_e)?;
            Self::of(model)
        })
    }

    /// Energies and forces from descriptors, or else at those of the training frames.
    fn predict_features<'py>(
        &self,
        py: Python<'py>,
        values: Option<Floats>,
        jacobians: Floats,
        threads: Threads,
    ) -> Result<(Flat<'py>, Flat<'py>)> {
        let mut out = Prediction::default();
        threads::run(py, threads, || {
            let values = values.map_or_else(|| self.model().descriptors.clone(), |own| own.values);
            let features = Features::from_parts(self.model().n_atoms(), values, jacobians.values)?;
            Ok(self.0.predictor().predict_features(&features, &mut out)?)
        })?;
        Ok((flat(py, out.energies), flat(py, out.forces)))
    }
}
