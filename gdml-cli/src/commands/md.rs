//! `gdml md`.

use std::fmt;
use std::num::{NonZeroU64, NonZeroUsize};
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow, bail};
use gdml_io::Units;
use gdml_md::{Error, Isotope, Options, Progress, Recording, Summary, Thermostat, record};
use indicatif::HumanDuration;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::exit::{Interrupted, Usage};
use crate::flags::{positive, seconds};
use crate::input::DatasetFlags;
use crate::interrupt::Interrupt;
use crate::models::ModelFlags;
use crate::models::results::{self, UnitLabels};
use crate::output::check_apart;

/// Molecular dynamics, classical or with path integrals
///
/// The trajectory has positions, velocities, forces, both energies, the time in fs and the novelty,
/// in the model's units. The same command carries on from the checkpoint beside it, also with more
/// --steps. The run stops early if an atom flies off or the novelty stays high.
#[derive(Debug, clap::Args)]
#[command(
    override_usage = "gdml md [OPTIONS] <MODEL>... <START> --temperature <K> --steps <N> --out <FILE>",
    after_help = "\
Examples:
  gdml md model.npz ethanol.xyz --temperature 300 --steps 100000 --out run.xyz --report run.html
  gdml md model.npz ethanol.xyz --temperature 300 --steps 20000 --beads 32 --mass H=2.014 --out run.npz
  gdml md 1body.npz 2body.npz 3body.npz box.xyz --switch 1 --temperature 300 --steps 2000 --out run.xyz"
)]
pub(crate) struct Args {
    /// The model, or the models of a many-body expansion, and then the geometry to start from
    #[arg(value_name = "FILES", required = true)]
    paths: Vec<PathBuf>,

    /// The length of the run
    #[arg(long, value_name = "N")]
    steps: u64,

    /// The trajectory to write: .xyz, .extxyz or .npz
    #[arg(long, value_name = "FILE", value_parser = results::dataset_path)]
    out: PathBuf,

    /// Save the frames of every Nth step
    #[arg(long, value_name = "N", default_value = "10")]
    every: NonZeroU64,

    /// Write an HTML page with the energies, the novelty, the distances and the spectrum
    #[arg(long, value_name = "FILE")]
    report: Option<PathBuf>,

    /// Seconds between checkpoints
    #[arg(long, alias = "checkpoint_interval", value_name = "SECONDS", default_value = "60")]
    #[arg(value_parser = seconds, hide_short_help = true)]
    checkpoint_interval: Duration,

    #[command(flatten)]
    physics: PhysicsFlags,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Simulation")]
struct PhysicsFlags {
    /// The temperature of the thermostat and of the first velocities
    #[arg(long, value_name = "K")]
    temperature: f64,

    /// langevin, or none for constant energy
    #[arg(long, value_name = "NAME", default_value_t = DEFAULTS.thermostat)]
    thermostat: Thermostat,

    /// The time step
    #[arg(long, value_name = "FS", value_parser = positive, default_value_t = DEFAULTS.time_step)]
    dt: f64,

    /// The thermostat's friction, in 1/ps
    #[arg(long, value_name = "RATE", value_parser = positive, default_value_t = DEFAULTS.friction)]
    friction: f64,

    /// Run independent copies. START has one frame for all, or one for each
    #[arg(long, value_name = "N", default_value = "1")]
    replicas: NonZeroUsize,

    /// Make the nuclei quantum, with a path integral of this many beads
    #[arg(long, value_name = "N", default_value = "1")]
    beads: NonZeroUsize,

    /// An isotope's mass in daltons: H=2.014 for an element, 8=2.014 for an atom counted from 0
    #[arg(long, value_name = "ATOMS=MASS", value_delimiter = ',')]
    mass: Vec<Isotope>,

    /// Stop once the novelty has stayed above this for 50 fs; inf never stops
    #[arg(long, alias = "max_novelty", value_name = "SCORE")]
    #[arg(default_value_t = DEFAULTS.max_novelty)]
    max_novelty: f64,
}

static DEFAULTS: Options = Options::new(0.0);

#[derive(Serialize)]
struct Report<'a> {
    out: &'a Path,
    report: Option<&'a Path>,
    #[serde(flatten)]
    units: UnitLabels,
    #[serde(flatten)]
    summary: &'a Summary,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let (input, model_paths) = args.paths.split_last().context("no start is given")?;
    if model_paths.is_empty() && !args.models.names_models() {
        bail!(Usage("both a model and a start are needed: gdml md MODEL START".into()));
    }
    check_apart(
        [&args.out].into_iter().chain(&args.report),
        args.paths.iter().chain(&args.models.terms),
    )?;
    let models = args.models.load(model_paths)?;
    let (length, energy) = models.real_units();
    let given = args.input.read_geometries(input)?;
    let (force_field, start) = models.prepare(given, input, Units::new(length, energy))?;
    let mut recording = Recording::new(&args.out, args.steps);
    (recording.every, recording.report) = (args.every.get(), args.report.clone());
    recording.overwrite = context.flags.overwrite;
    recording.checkpoint_interval = args.checkpoint_interval;

    let interrupt = Interrupt::watch();
    let bar = context.terminal.untimed_progress("Dynamics", args.steps);
    let mut show = |now: &Progress| {
        bar.set_position(now.steps);
        let time_left = HumanDuration(now.time_left);
        bar.set_message(format!("{:.3} ns a day, {time_left} left", now.ns_per_day));
        if interrupt.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let options = args.physics.options(context.flags.seed);
    let summary = record(&*force_field, &start, &options, &recording, &mut show);
    drop(bar);
    let summary = summary.map_err(|error| match error {
        Error::Options(fault) => anyhow!(Usage(fault)),
        Error::InTheWay { .. } => anyhow!("{error}. Pass -o to overwrite it and start afresh"),
        Error::Geometry(_) | Error::Prediction(_) => anyhow!("{}: {error}", input.display()),
        error => error.into(),
    })?;

    let (out, report) = (args.out.as_path(), args.report.as_deref());
    let units = UnitLabels(start.units());
    context.terminal.report(&Report { out, report, units, summary: &summary })?;
    if let Some(end) = &summary.instability {
        bail!("{end}. {} keeps the frames up to step {}", out.display(), end.last_sound_step);
    } else if summary.steps < args.steps {
        let saved = format!("interrupted at step {}. The same command carries on", summary.steps);
        return Err(anyhow!(Interrupted).context(saved));
    }
    Ok(())
}

impl PhysicsFlags {
    fn options(&self, seed: u64) -> Options {
        let mut options = Options::new(self.temperature);
        (options.thermostat, options.friction) = (self.thermostat, self.friction);
        (options.replicas, options.beads) = (self.replicas.get(), self.beads.get());
        (options.time_step, options.max_novelty) = (self.dt, self.max_novelty);
        (options.isotopes, options.seed) = (self.mass.clone(), seed);
        options
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (run, unit) = (self.summary, self.units.energy());
        writeln!(
            f,
            "{:.3} ps in {}; this call took {:.1} s, at {:.3} ns a day",
            run.time / 1000.0,
            count(run.steps, "step"),
            run.seconds,
            run.ns_per_day
        )?;
        writeln!(f, "  mean temperature       {:.1} K", run.mean_temperature)?;
        writeln!(f, "  mean potential energy  {:.4}{unit}", run.mean_potential_energy)?;
        writeln!(f, "  mean kinetic energy    {:.4}{unit}", run.mean_kinetic_energy)?;
        writeln!(f, "  largest novelty        {:.2}", run.max_novelty)?;
        write!(f, "Wrote {} to {}", count(run.n_frames, "frame"), self.out.display())?;
        self.report.iter().try_for_each(|path| write!(f, ", and the report {}", path.display()))
    }
}
