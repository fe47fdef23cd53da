//! A whole run, with its files.
//!
//! A checkpoint holds the state after some step, and vouches for the frames and the observations of
//! all steps before that one. Whatever a killed run wrote later is cut off, and made again.

mod checkpoint;
mod frames;
mod npz;
mod report;
mod trajectory;
mod xyz;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use gdml_io::{AtomicFile, Dataset};
use gdml_predict::ForceField;
use serde::Serialize;

use self::checkpoint::Checkpoint;
use self::trajectory::Trajectory;
use crate::observables::Observables;
use crate::{Dynamics, Error, Instability, Options};

/// The time between two calls of the callback.
const PROGRESS_INTERVAL: Duration = Duration::from_millis(100);

/// How long a run is, and what it writes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Recording {
    /// The trajectory: `.xyz`, `.extxyz` or `.npz`. Its checkpoint has `.checkpoint` added.
    pub out: PathBuf,
    /// The steps of the whole run, with those that earlier calls took.
    pub steps: u64,
    /// The steps from one saved frame to the next: 10.
    pub every: u64,
    /// Where to write the HTML report, if anywhere.
    pub report: Option<PathBuf>,
    /// Whether to replace files that are no part of this run.
    pub overwrite: bool,
    /// The time between checkpoints: a minute.
    pub checkpoint_interval: Duration,
}

/// How far a run has come.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// The steps so far, with those of earlier calls.
    pub steps: u64,
    /// The simulated time of each replica in a day of running, in ns.
    pub ns_per_day: f64,
    /// What the remaining steps will take.
    pub time_left: Duration,
}

/// What a run did. Means are over all its steps, replicas and beads.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The steps so far. They are fewer than those asked for if the run was stopped.
    pub steps: u64,
    /// The step that this call began at.
    pub first_step: u64,
    /// The simulated time, in fs.
    pub time: f64,
    /// The frames in the trajectory.
    pub n_frames: u64,
    /// In K.
    pub mean_temperature: f64,
    /// In the force field's unit.
    pub mean_potential_energy: f64,
    /// Likewise. With beads it is that of the quantum nuclei.
    pub mean_kinetic_energy: f64,
    /// The largest novelty of any step.
    pub max_novelty: f64,
    /// The time that this call took.
    pub seconds: f64,
    /// The part of that which the force field took.
    pub model_seconds: f64,
    /// As in [`Progress`].
    pub ns_per_day: f64,
    /// Why the run had to end, if it did. The trajectory then ends with the last sound frame.
    pub instability: Option<Instability>,
    /// Wavenumbers in cm⁻¹ and the vibrational density of states there, whose area is 1. It is empty
    /// for a run of less than about 60 fs.
    pub spectrum: Vec<(f64, f64)>,
}

impl Recording {
    /// The defaults, for so many steps into this file.
    pub fn new(out: impl Into<PathBuf>, steps: u64) -> Self {
        Self {
            out: out.into(),
            steps,
            every: 10,
            report: None,
            overwrite: false,
            checkpoint_interval: Duration::from_secs(60),
        }
    }

    fn check(&self, carries_on: bool) -> Result<(), Error> {
        if self.every == 0 {
            return Err(Error::Options("saved frames must be at least one step apart".into()));
        }
        let Some(report) = &self.report else { return Ok(()) };
        let extension = report.extension().unwrap_or_default().to_ascii_lowercase();
        if extension != "html" && extension != "htm" {
            let path = report.display();
            return Err(Error::Options(format!("{path}: the report's name must end in .html")));
        } else if report.exists() && !self.overwrite && !carries_on {
            return Err(in_the_way(report, "it already exists"));
        }
        // A report that cannot be written should not come to light only after the run.
        Ok(AtomicFile::create(report).map(drop)?)
    }
}

/// Runs the [`Dynamics`] of these arguments into a trajectory file. `on_progress` can stop it.
///
/// If the file has the checkpoint of the same run, it carries on from there, and gives the very
/// frames of an unbroken run. That also makes a finished run longer.
pub fn record(
    force_field: &dyn ForceField,
    start: &Dataset,
    options: &Options,
    recording: &Recording,
    on_progress: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
) -> Result<Summary, Error> {
    let began = Instant::now();
    let dynamics = Dynamics::new(force_field, start, options)?;
    let checkpoint = Checkpoint::new(&dynamics, recording);
    let carries_on = checkpoint.exists() && Trajectory::exists(&recording.out);
    recording.check(carries_on)?;
    let mut run = Run {
        trajectory: Trajectory::open(&dynamics, start, recording)?,
        observables: Observables::before(0, &dynamics),
        dynamics,
        checkpoint,
        recording,
        first_step: 0,
        began,
    };
    let obstacle = if carries_on { run.carry_on().err() } else { run.trajectory.obstacle() };
    match obstacle {
        Some(Error::InTheWay { .. }) if recording.overwrite => {
            if carries_on {
                // The checkpoint has left some of its state behind.
                run.dynamics = Dynamics::new(force_field, start, options)?;
            }
            run.begin()?;
        }
        Some(error) => return Err(error),
        None if carries_on => {}
        None => run.begin()?,
    }
    let instability = run.advance(on_progress)?;
    run.finish(instability)
}

struct Run<'a> {
    dynamics: Dynamics<'a>,
    observables: Observables,
    trajectory: Trajectory,
    checkpoint: Checkpoint,
    recording: &'a Recording,
    first_step: u64,
    began: Instant,
}

impl Run<'_> {
    fn begin(&mut self) -> Result<(), Error> {
        self.observables = Observables::before(0, &self.dynamics);
        self.checkpoint.remove()?;
        self.trajectory.clear()?;
        self.save()
    }

    fn carry_on(&mut self) -> Result<(), Error> {
        let n_bytes = self.checkpoint.read(&mut self.dynamics, &mut self.observables)?;
        let (step, out) = (self.dynamics.n_steps(), &self.recording.out);
        if step > self.recording.steps {
            return Err(in_the_way(out, format!("its run is longer already, at {step} steps")));
        }
        self.trajectory.carry_on(step, n_bytes)?;
        tracing::info!("carrying on with {} from step {step}", out.display());
        self.first_step = step;
        Ok(())
    }

    fn advance(
        &mut self,
        on_progress: &mut dyn FnMut(&Progress) -> ControlFlow<()>,
    ) -> Result<Option<Instability>, Error> {
        let (mut shown, mut saved) = (Instant::now(), Instant::now());
        loop {
            let mut is_last = self.dynamics.n_steps() == self.recording.steps;
            let now = Instant::now();
            if now - shown >= PROGRESS_INTERVAL {
                self.trajectory.flush()?;
                is_last |= on_progress(&self.progress()).is_break();
                shown = now;
            }
            if is_last || now - saved >= self.recording.checkpoint_interval {
                self.save()?;
                saved = Instant::now();
            }
            self.observables.observe(&self.dynamics)?;
            self.trajectory.observe(&self.dynamics)?;
            if is_last {
                return Ok(None);
            }
            match self.dynamics.step() {
                Err(Error::Unstable(instability)) => return Ok(Some(instability)),
                stepped => stepped?,
            }
        }
    }

    fn save(&mut self) -> Result<(), Error> {
        let n_bytes = self.trajectory.sync()?;
        self.checkpoint.write(&mut self.dynamics, &mut self.observables, n_bytes)
    }

    fn progress(&self) -> Progress {
        let steps = self.dynamics.n_steps();
        let rate = (steps - self.first_step) as f64 / self.began.elapsed().as_secs_f64();
        let seconds_left = (self.recording.steps - steps) as f64 / rate;
        Progress {
            steps,
            ns_per_day: rate * 86_400.0 * self.dynamics.options.time_step / 1e6,
            time_left: Duration::try_from_secs_f64(seconds_left).unwrap_or_default(),
        }
    }

    fn finish(mut self, instability: Option<Instability>) -> Result<Summary, Error> {
        let steps = self.dynamics.n_steps();
        let last_step = instability.as_ref().map_or(steps, |end| end.last_sound_step);
        let n_frames = self.trajectory.finish(last_step)?;
        if instability.is_some() {
            self.checkpoint.remove()?;
        }
        let mean = self.observables.series.mean();
        let summary = Summary {
            steps,
            first_step: self.first_step,
            time: self.dynamics.time(),
            n_frames,
            mean_temperature: mean.temperature,
            mean_potential_energy: mean.potential,
            mean_kinetic_energy: mean.kinetic,
            max_novelty: mean.novelty,
            spectrum: self.observables.spectrum.curve(),
            seconds: self.began.elapsed().as_secs_f64(),
            model_seconds: self.dynamics.model_time.as_secs_f64(),
            ns_per_day: self.progress().ns_per_day,
            instability,
        };
        if let Some(path) = &self.recording.report {
            let page = report::html(&self.dynamics, &self.observables, self.recording, &summary)?;
            gdml_io::write_atomically(path, page)?;
        }
        Ok(summary)
    }
}

fn in_the_way(path: &Path, cause: impl Into<String>) -> Error {
    Error::InTheWay { path: path.into(), cause: cause.into() }
}

/// `path`, with more at the end of its name.
fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Removes a file, if it is there.
fn remove(path: &Path) -> Result<(), Error> {
    match std::fs::remove_file(path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
            Err(gdml_io::Error::from(error).in_file(path).into())
        }
        _ => Ok(()),
    }
}
