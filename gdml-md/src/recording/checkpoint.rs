//! The npz file from which a run carries on.

use std::path::PathBuf;

use gdml_io::{read_npz_floats, write_npz};

use super::{Recording, beside, in_the_way, remove};
use crate::observables::Observables;
use crate::{Dynamics, Error, Thermostat};

/// The member `gdml_md_format`.
const FORMAT: usize = 1;
/// The same force field gives the same forces to this share of their size, on any processor.
const ROUND_OFF: f64 = 1e-5;

pub(super) struct Checkpoint {
    path: PathBuf,
    /// What makes a run this one, apart from its force field.
    settings: Vec<(&'static str, Vec<f64>)>,
}

impl Checkpoint {
    /// Of a run that has not moved yet.
    pub(super) fn new(dynamics: &Dynamics<'_>, recording: &Recording) -> Self {
        let Dynamics { options, system, .. } = dynamics;
        let has_friction = options.thermostat == Thermostat::Langevin;
        let starts = (0..options.replicas).flat_map(|replica| dynamics.centroid_mode(replica).0);
        let settings = vec![
            ("temperature", vec![options.temperature]),
            ("thermostat", Vec::from_iter(has_friction.then_some(options.friction))),
            ("time_step", vec![options.time_step]),
            ("replicas", vec![options.replicas as f64]),
            ("beads", vec![options.beads as f64]),
            ("masses", system.daltons.clone()),
            ("seed", vec![(options.seed >> 32) as f64, f64::from(options.seed as u32)]),
            ("frame_spacing", vec![recording.every as f64]),
            ("cell", system.lattice.iter().flat_map(|cell| cell.vectors()).flatten().collect()),
            ("start", starts.copied().collect()),
        ];
        Self { path: beside(&recording.out, ".checkpoint"), settings }
    }

    pub(super) fn exists(&self) -> bool {
        self.path.exists()
    }

    pub(super) fn remove(&self) -> Result<(), Error> {
        remove(&self.path)
    }

    /// `n_bytes` is what the trajectory says of its length.
    pub(super) fn write(
        &self,
        dynamics: &mut Dynamics<'_>,
        observables: &mut Observables,
        n_bytes: u64,
    ) -> Result<(), Error> {
        Ok(write_npz(&self.path, |npz| {
            npz.integers("gdml_md_format", &[], [FORMAT])?;
            npz.floats("step", &[], &[dynamics.n_steps() as f64])?;
            npz.floats("n_bytes", &[], &[n_bytes as f64])?;
            let mut add = |name, values: &[f64]| npz.floats(name, &[values.len()], values);
            add("forces", &dynamics.prediction().forces)?;
            self.settings.iter().try_for_each(|(name, values)| add(name, values))?;
            let mut state = dynamics.state().into_iter().chain(observables.state());
            state.try_for_each(|(name, values)| add(name, values))
        })?)
    }

    /// Restores a run, and returns the `n_bytes` that were written with it.
    pub(super) fn read(
        &self,
        dynamics: &mut Dynamics<'_>,
        observables: &mut Observables,
    ) -> Result<u64, Error> {
        let format = self.count("gdml_md_format")?;
        if format != FORMAT as u64 {
            let cause = format!("its format is {format}, and this release reads {FORMAT} only");
            return Err(in_the_way(&self.path, cause));
        }
        for (name, own) in &self.settings {
            if self.member(name, None)? != *own {
                return Err(self.of_another_run(&name.replace('_', " ")));
            }
        }
        let step = self.count("step")?;
        *observables = Observables::before(step, dynamics);
        for (name, values) in dynamics.state().into_iter().chain(observables.state()) {
            *values = self.member(name, Some(values.len()))?;
        }
        dynamics.restore(step).map_err(|error| in_the_way(&self.path, error.to_string()))?;

        let forces = &dynamics.prediction().forces;
        let stored = self.member("forces", Some(forces.len()))?;
        let largest = stored.iter().fold(0.0, |largest, force| force.abs().max(largest));
        if !forces
            .iter()
            .zip(stored)
            .all(|(own, stored)| (own - stored).abs() <= ROUND_OFF * largest)
        {
            return Err(self.of_another_run("force field"));
        }
        self.count("n_bytes")
    }

    fn member(&self, name: &str, length: Option<usize>) -> Result<Vec<f64>, Error> {
        let damaged = |cause: String| in_the_way(&self.path, format!("it is damaged: {cause}"));
        let (_, values) = read_npz_floats(&self.path, name)
            .map_err(|error| damaged(error.cause().to_string()))?;
        match length.filter(|&length| length != values.len()) {
            Some(length) => {
                Err(damaged(format!("`{name}` has {} values, not {length}", values.len())))
            }
            None => Ok(values),
        }
    }

    fn count(&self, name: &str) -> Result<u64, Error> {
        Ok(self.member(name, Some(1))?[0] as u64)
    }

    fn of_another_run(&self, setting: &str) -> Error {
        in_the_way(&self.path, format!("it belongs to a run that differs in its {setting}"))
    }
}
