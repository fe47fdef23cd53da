//! Molecular dynamics.

use std::path::PathBuf;

use gdml_io::{Dataset, Units};
use gdml_md::{Options, Progress, Recording, record};
use pyo3::exceptions::{PyFileExistsError, PyRuntimeError};
use pyo3::prelude::*;

use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::force_field::Field;
use crate::records::Source;
use crate::watch::Watch;

crate::macros::exports!(run_dynamics);

/// The arguments of `gdml.md`, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    temperature: f64,
    steps: u64,
    out: PathBuf,
    thermostat: String,
    dt: f64,
    friction: f64,
    every: u64,
    replicas: usize,
    beads: usize,
    masses: Vec<String>,
    max_novelty: f64,
    seed: u64,
    report: Option<PathBuf>,
    overwrite: bool,
    /// The force field's.
    r_unit: String,
    e_unit: String,
}

impl Settings {
    fn options(&self) -> Result<Options> {
        let mut options = Options::new(self.temperature);
        (options.thermostat, options.friction) = (self.thermostat.parse()?, self.friction);
        (options.time_step, options.seed) = (self.dt, self.seed);
        (options.replicas, options.beads) = (self.replicas, self.beads);
        options.max_novelty = self.max_novelty;
        for mass in &self.masses {
            options.isotopes.push(mass.parse()?);
        }
        Ok(options)
    }

    fn recording(&self) -> Recording {
        let mut recording = Recording::new(&self.out, self.steps);
        (recording.every, recording.overwrite) = (self.every, self.overwrite);
        recording.report.clone_from(&self.report);
        recording
    }

    fn converted(&self, start: Dataset) -> Result<Dataset> {
        Ok(start.converted(Units::new(self.r_unit.parse()?, self.e_unit.parse()?))?)
    }
}

/// Returns the run's summary as JSON, and the sentence that says why it had to end, if it did.
#[pyfunction]
fn run_dynamics(
    py: Python<'_>,
    force_field: &Field,
    start: Source,
    settings: Fields<Settings>,
    watch: Watch,
) -> Result<(String, Option<String>)> {
    let Fields(settings) = settings;
    watch.run(py, |reporter| {
        let (options, recording) = (settings.options()?, settings.recording());
        let start = settings.converted(start.dataset()?)?;
        let mut report = |now: &Progress| {
            let (rate, left) = (now.ns_per_day, now.time_left.as_secs());
            let remark = format!("{rate:.3} ns a day, about {left} s left");
            reporter.progress("Dynamics", (now.steps as usize, settings.steps as usize), remark)
        };
        let summary = record(&*force_field.inner, &start, &options, &recording, &mut report)?;
        let json = serde_json::to_string(&summary).map_err(Exception::value)?;
        Ok((json, summary.instability.map(|end| end.to_string())))
    })
}

impl From<gdml_md::Error> for Exception {
    fn from(error: gdml_md::Error) -> Self {
        match error {
            gdml_md::Error::Record(cause) => cause.into(),
            gdml_md::Error::InTheWay { .. } => {
                PyFileExistsError::new_err(format!("{error}. overwrite=True starts afresh")).into()
            }
            gdml_md::Error::Busy(_) => PyRuntimeError::new_err(error.to_string()).into(),
            _ => Self::value(error),
        }
    }
}
