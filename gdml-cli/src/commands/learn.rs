//! `gdml learn`.

use std::fmt;
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use gdml_learn::{Command, Error, Observer, Options, Picking, Progress, Round, learn};
use indicatif::ProgressBar;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::exit::{Interrupted, Usage};
use crate::flags::{positive, seconds};
use crate::input::DatasetFlags;
use crate::interrupt::Interrupt;
use crate::models::results::UnitLabels;
use crate::training::models::output_path;
use crate::training::report::Facts;

/// Learn a force field from one geometry and a quantum-chemistry program
///
/// It labels a few displaced geometries, fits a model, runs hot dynamics on it, and labels the
/// frames that the model is least sure of, round after round. Every label is kept in the folder
/// MODEL.learn as it arrives, and the same command carries on, also with a larger --budget. The model
/// is in eV and Ang.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml learn ethanol.xyz --calculator 'python xtb.py {input} {output}' --temperature 500 --budget 200 --out model.npz
  gdml learn conformers.xyz --calculator './dft.sh {input} {output}' --jobs 8 --timeout 3600 \\
      --temperature 300 --budget 1000 --target-error 0.02 --out model.npz")]
pub(crate) struct Args {
    /// A geometry, or several such as conformers, in any format
    start: PathBuf,

    /// The command that labels a geometry, with {input} and {output} for its extended xyz files
    ///
    /// It runs without a shell, in a scratch folder. Its output has the energy and the forces, in
    /// eV and Ang unless it states other units.
    #[arg(long, value_name = "COMMAND", value_parser = Command::new)]
    calculator: Command,

    /// The temperature that the model is for
    #[arg(long, value_name = "K", value_parser = positive)]
    temperature: f64,

    /// The most calculations to run, with those that fail
    #[arg(long, value_name = "N")]
    budget: usize,

    /// Where to write the model
    #[arg(long, value_name = "MODEL")]
    out: PathBuf,

    /// Stop once a round's force MAE is below this, in eV/Ang
    #[arg(long, alias = "target_error", value_name = "MAE", value_parser = positive)]
    target_error: Option<f64>,

    /// The calculations to run at a time
    #[arg(long, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,

    /// End a calculation after this long, and pass it over
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,

    /// The temperature of the dynamics that finds the frames [default: 1.5 times --temperature]
    #[arg(long, alias = "sampling_temperature", value_name = "K", value_parser = positive)]
    sampling_temperature: Option<f64>,

    /// Label the frames that are most uncertain, or frames evenly spaced in time
    #[arg(
        long,
        value_name = "uncertain|even",
        default_value = "uncertain",
        hide_short_help = true
    )]
    pick: Picking,

    /// Learn the last model's kernel only briefly
    #[arg(long)]
    quick: bool,

    #[command(flatten)]
    input: DatasetFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    model: Facts,
    #[serde(flatten)]
    units: UnitLabels,
    labels: &'a Path,
    n_labels: usize,
    rounds: &'a [Round],
    met_target: bool,
    seconds: f64,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let began = Instant::now();
    let mut options = Options::new(output_path(&args.out)?, args.temperature, args.budget);
    (options.sampling_temperature, options.picking) = (args.sampling_temperature, args.pick);
    (options.target_error, options.jobs, options.quick) =
        (args.target_error, args.jobs, args.quick);
    (options.seed, options.overwrite) = (context.flags.seed, context.flags.overwrite);
    options.max_memory = context.memory_for_fit();
    let start = args.input.read_geometries(&args.start)?;
    let calculator = args.calculator.clone().with_timeout(args.timeout);

    let bar = context.terminal.untimed_progress("Learning", args.budget as u64);
    let mut watcher = Watcher { context, interrupt: Interrupt::watch(), bar };
    let learned = learn(&start, &calculator, &options, &mut watcher);
    drop(watcher);
    let learned = learned.map_err(|error| match error {
        Error::Options(fault) => anyhow!(Usage(fault)),
        Error::Exists(_) => anyhow!("{error}. Pass -o to overwrite it"),
        Error::Geometry(_) => anyhow!("{}: {error}", args.start.display()),
        Error::Cancelled => anyhow!(Interrupted)
            .context("interrupted; every label is kept. The same command carries on"),
        error => error.into(),
    })?;
    if args.target_error.is_some() && !learned.met_target {
        tracing::warn!(
            "the budget is spent, and the target error is not met. A larger one carries on"
        );
    }
    context.terminal.report(&Report {
        model: Facts::of(&learned.model, &options.out),
        units: UnitLabels(learned.model.origin.units),
        labels: &learned.labels,
        n_labels: learned.n_labels,
        rounds: &learned.rounds,
        met_target: learned.met_target,
        seconds: began.elapsed().as_secs_f64(),
    })
}

struct Watcher<'a> {
    context: &'a Context,
    interrupt: Interrupt,
    bar: ProgressBar,
}

impl Observer for Watcher<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.bar.set_position(progress.n_calculations as u64);
        self.bar.set_message(progress.stage.to_string());
        if self.interrupt.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn round(&mut self, round: &Round) {
        // A closed output is no reason to give up calculations. The report will tell of it.
        _ = self
            .context
            .terminal
            .say(format_args!("{:5} labels: {round}", round.n_train + round.n_labels));
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let errors = |round: &Round| Some((round.n_labels, round.force_mae?, round.energy_mae?));
        if let Some((n_frames, forces, energy)) = self.rounds.last().and_then(errors) {
            let frames = count(n_frames, "frame");
            writeln!(f, "\nErrors on the last {frames}, predicted before they were labelled:")?;
            writeln!(f, "  forces  MAE {forces:.5} eV/Å\n  energy  MAE {energy:.5} eV")?;
        }
        writeln!(f, "\nLabels: {} ({})", self.labels.display(), count(self.n_labels, "frame"))?;
        write!(f, "Model: {}, in {:.1} s", self.model, self.seconds)
    }
}
