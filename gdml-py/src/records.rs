//! Datasets, tasks and models, from files or from the bytes of one; their names and units.

use std::path::PathBuf;

use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUnit, EnergyUse, LengthUnit, Model, ReadOptions, RecordKind, Task};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::error::Result;
use crate::threads;

crate::macros::exports!(
    energy_factor,
    file_names,
    folder_name,
    has_fingerprint,
    is_search,
    length_factor,
    read_dataset,
    record_kind,
    write_file
);

#[derive(FromPyObject)]
pub(crate) enum Source {
    Bytes(PyBackedBytes),
    Path(PathBuf),
}

impl Source {
    pub(crate) fn dataset(&self) -> Result<Dataset> {
        self.dataset_with(&ReadOptions::default())
    }

    fn dataset_with(&self, options: &ReadOptions) -> Result<Dataset> {
        Ok(match self {
            Self::Bytes(bytes) => Dataset::from_bytes_with(bytes, options),
            Self::Path(path) => Dataset::read_with(path, options),
        }?)
    }

    pub(crate) fn task(&self) -> Result<Task> {
        Ok(match self {
            Self::Bytes(bytes) => Task::from_bytes(bytes),
            Self::Path(path) => Task::read(path),
        }?)
    }

    pub(crate) fn model(&self) -> Result<Model> {
        Ok(match self {
            Self::Bytes(bytes) => Model::from_bytes(bytes),
            Self::Path(path) => Model::read(path),
        }?)
    }
}

/// What sGDML's `use_E` and `use_E_cstr` mean.
pub(crate) fn energy_use(use_energies: bool, constrain: bool) -> EnergyUse {
    match (use_energies, constrain) {
        (false, _) => EnergyUse::Unused,
        (true, false) => EnergyUse::Offset,
        (true, true) => EnergyUse::Constrained,
    }
}

/// The model of a task, with zeros for its descriptors and weights.
pub(crate) fn blank_model(task: &Task) -> Model {
    let zeros = vec![0.0; task.n_train() * pairs::count(task.n_atoms())];
    Model::new(task, zeros.clone(), zeros, Vec::new())
}

/// A dataset in any format, as sGDML's npz file.
#[pyfunction]
fn read_dataset(py: Python<'_>, source: Source, labels: bool) -> Result<Vec<u8>> {
    let mut options = ReadOptions::default();
    options.skip_labels = !labels;
    threads::run(py, None, || Ok(source.dataset_with(&options)?.to_bytes()?))
}

#[pyfunction]
fn has_fingerprint(py: Python<'_>, dataset: Source, fingerprint: &str) -> Result<bool> {
    threads::run(py, None, || Ok(dataset.dataset()?.has_fingerprint(fingerprint)))
}

#[pyfunction]
fn is_search(py: Python<'_>, task: Source) -> Result<bool> {
    threads::run(py, None, || Ok(gdml::tasks::is_search(&task.task()?)))
}

#[pyfunction]
fn record_kind(path: PathBuf) -> Result<&'static str> {
    Ok(match RecordKind::of(path)? {
        RecordKind::Task => "task",
        RecordKind::Model => "model",
        _ => "dataset",
    })
}

/// The name of a model's file beside its task, and once it is selected. A task gives its model's.
#[pyfunction]
fn file_names(py: Python<'_>, source: Source, is_task: bool) -> Result<(String, String)> {
    threads::run(py, None, || {
        let model = if is_task { blank_model(&source.task()?) } else { source.model()? };
        Ok((model.file_name(), model.selected_file_name()))
    })
}

#[pyfunction]
fn folder_name(
    name: &str,
    theory: &str,
    n_train: usize,
    use_symmetries: bool,
    use_energies: bool,
    constrain: bool,
) -> String {
    gdml_io::folder_name(name, theory, n_train, use_symmetries, energy_use(use_energies, constrain))
}

/// Creates or replaces a file, atomically.
#[pyfunction]
fn write_file(py: Python<'_>, path: PathBuf, contents: &[u8]) -> Result<()> {
    Ok(py.detach(|| gdml_io::write_atomically(path, contents))?)
}

#[pyfunction]
fn length_factor(source: &str, target: &str) -> Result<f64> {
    Ok(source.parse::<LengthUnit>()?.factor_to(target.parse()?))
}

#[pyfunction]
fn energy_factor(source: &str, target: &str) -> Result<f64> {
    Ok(source.parse::<EnergyUnit>()?.factor_to(target.parse()?))
}
