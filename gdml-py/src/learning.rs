//! Learning on the fly.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use gdml_io::Dataset;
use gdml_learn::{Calculator, Command, Error, Failure, Observer, Options, Progress};
use pyo3::exceptions::{PyFileExistsError, PyRuntimeError};
use pyo3::prelude::*;

use crate::arrays::{Floats, flat};
use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::records::Source;
use crate::watch::{Reporter, Watch};

crate::macros::exports!(learn);

/// The arguments of `gdml.learn`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    /// A command line, or the name of `function`.
    calculator: String,
    /// From flat positions to the energy and the forces.
    function: Option<Py<PyAny>>,
    out: PathBuf,
    temperature: f64,
    budget: usize,
    target_error: Option<f64>,
    sampling_temperature: Option<f64>,
    pick: String,
    jobs: NonZeroUsize,
    timeout: Option<f64>,
    quick: bool,
    seed: u64,
    overwrite: bool,
    gigabytes: Option<f64>,
}

impl Settings {
    fn options(&self) -> Result<Options> {
        let mut options = Options::new(&self.out, self.temperature, self.budget);
        (options.target_error, options.picking) = (self.target_error, self.pick.parse()?);
        (options.jobs, options.quick, options.seed) = (self.jobs, self.quick, self.seed);
        options.sampling_temperature = self.sampling_temperature;
        options.overwrite = self.overwrite;
        options.max_memory = gdml::memory::for_fit(self.gigabytes, 1);
        Ok(options)
    }

    fn calculator(&self) -> Result<Box<dyn Calculator + '_>> {
        if let Some(function) = &self.function {
            return Ok(Box::new(InPython { name: &self.calculator, function }));
        }
        let timeout = self.timeout.map(Duration::try_from_secs_f64).transpose();
        let timeout = timeout.map_err(|error| Exception::value(format!("timeout: {error}")))?;
        Ok(Box::new(Command::new(&self.calculator)?.with_timeout(timeout)))
    }
}

struct InPython<'a> {
    name: &'a str,
    function: &'a Py<PyAny>,
}

impl Calculator for InPython<'_> {
    fn name(&self) -> String {
        self.name.to_owned()
    }

    fn label(&self, geometry: &Dataset, _: &Path) -> std::result::Result<Dataset, Failure> {
        let (energy, forces): (f64, Floats) = Python::attach(|py| {
            let result = self.function.call1(py, (flat(py, geometry.positions().to_vec()),));
            result.and_then(|result| result.extract(py)).map_err(|error| {
                let trace = error.traceback(py).and_then(|trace| trace.format().ok());
                Failure::new(format!("{error}\n{}", trace.unwrap_or_default().trim_end()))
            })
        })?;
        Ok(geometry.clone().with_energies(vec![energy])?.with_forces(forces.values)?)
    }
}

struct Relay<'a> {
    reporter: &'a Reporter<'a>,
    budget: usize,
}

impl Observer for Relay<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        // A full bar is left to the caller, who knows when the last fit is over.
        let done = progress.n_calculations.min(self.budget - 1);
        self.reporter.progress("Learning", (done, self.budget), progress.stage.to_string())
    }
}

/// Returns the model, the path of its labels, the rounds as JSON, and whether the target was met.
#[pyfunction]
fn learn(
    py: Python<'_>,
    start: Source,
    settings: Fields<Settings>,
    watch: Watch,
) -> Result<(Vec<u8>, PathBuf, String, bool)> {
    let Fields(settings) = settings;
    watch.run(py, |reporter| {
        let (options, calculator) = (settings.options()?, settings.calculator()?);
        let mut relay = Relay { reporter, budget: settings.budget };
        let learned = gdml_learn::learn(&start.dataset()?, &*calculator, &options, &mut relay)?;
        let rounds = serde_json::to_string(&learned.rounds).map_err(Exception::value)?;
        Ok((learned.model.to_bytes()?, learned.labels, rounds, learned.met_target))
    })
}

impl From<Error> for Exception {
    fn from(error: Error) -> Self {
        match error {
            Error::Record(cause) => cause.into(),
            Error::Training(cause) => cause.into(),
            Error::Exists(_) => {
                PyFileExistsError::new_err(format!("{error}. overwrite=True replaces it")).into()
            }
            Error::Foreign { .. } => PyFileExistsError::new_err(error.to_string()).into(),
            Error::Calculator(_) | Error::Busy(_) => {
                PyRuntimeError::new_err(error.to_string()).into()
            }
            _ => Self::value(error),
        }
    }
}
