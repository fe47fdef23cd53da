//! `gdml fit`

use std::fmt::{self, Display};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context as _, anyhow, ensure};
use gdml_io::{EnergyUse, KernelKind, Model, check_same_atoms};
use gdml_perm::Frames;
use gdml_train::{Error, Fitted, LocalOptions, fit_local};
use serde::Serialize;

use crate::context::Context;
use crate::flags::positive;
use crate::input::DatasetFlags;
use crate::models::results::UnitLabels;
use crate::training::lone_fit::LoneFit;
use crate::training::models::{checkpoint_beside, output_path};
use crate::training::report::{Errors, Facts, PlanReport};
use crate::training::solver_flags::{SolverFlags, explain};
use crate::training::source::Source;
use crate::training::verdict::{self, VerdictFlags};

/// Train the most accurate force field, with nothing to choose
///
/// The kernel is a sum of terms on a few atoms each, which are learned from the training frames
/// alone. If the run is interrupted, the same command carries on from its checkpoint,
/// _unconv_MODEL. sGDML cannot open the model; `gdml all` makes those that it can.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml fit md.xyz --out model.npz                     test on a tenth, train on up to 1000
  gdml fit train.xyz -t test.xyz --out model.npz
  gdml fit md.xyz --train 3000 --like model.npz --out larger.npz")]
pub(crate) struct Args {
    /// Frames with forces, and energies if there are any, in any format; or FOLDER/FINGERPRINT
    dataset: PathBuf,

    /// Where to write the model
    #[arg(long, aliases = ["model-file", "model_file"], value_name = "MODEL")]
    out: PathBuf,

    /// Number of frames to train on [default: all that are not held out, up to 1000]
    #[arg(long, value_name = "N")]
    train: Option<NonZeroUsize>,

    /// Share of the frames to hold out for the test, or 0 for no test [default: 0.1]
    #[arg(long, value_name = "F", value_parser = share, conflicts_with = "test_dataset")]
    holdout: Option<f64>,

    /// Test on this dataset, and hold nothing out
    #[arg(short, long, alias = "test_dataset", value_name = "DATASET")]
    test_dataset: Option<PathBuf>,

    #[command(flatten)]
    verdict: VerdictFlags,
    #[command(flatten)]
    model: ModelFlags,
    #[command(flatten)]
    input: DatasetFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Model")]
struct ModelFlags {
    /// Learn the kernel only briefly
    #[arg(long, conflicts_with = "like")]
    quick: bool,

    /// Take the kernel of an earlier `gdml fit` of the same atoms, in place of learning one
    #[arg(long, value_name = "MODEL")]
    like: Option<PathBuf>,

    /// Ignore the energies. Predicted ones are then right up to a constant
    #[arg(long = "no-E", aliases = ["no_E", "no-e"], group = "energies")]
    no_energies: bool,

    /// Fit the forces alone, and take only the constant from the energies
    #[arg(long = "E-offset", aliases = ["E_offset", "e-offset"], group = "energies")]
    energy_offset: bool,

    /// Fit the energies together with the forces [default, if there are energies]
    #[arg(long = "E-cstr", aliases = ["E_cstr", "e-cstr"], group = "energies")]
    energy_constraints: bool,

    /// Store this many-body cutoff in the model [default: the dataset's]
    #[arg(long, alias = "fragment_cutoff", value_name = "DISTANCE", value_parser = positive)]
    fragment_cutoff: Option<f64>,
}

/// The result of `fit`, and of `resume` for its models.
#[derive(Serialize)]
pub(super) struct Report {
    pub(super) model: Facts,
    permutations: Vec<Vec<usize>>,
    #[serde(flatten)]
    units: UnitLabels,
    plan: Option<PlanReport>,
    test: Option<Errors>,
    diagnosis: Option<String>,
    seconds: f64,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    context.terminal.report(&fit_and_test(args, context)?)
}

pub(super) fn fit_and_test(args: &Args, context: &Context) -> anyhow::Result<Report> {
    let began = Instant::now();
    let out = output_path(&args.out)?;
    let checkpoint = checkpoint_beside(&out);
    Model::check_destination(&checkpoint)?;
    let _lock = context.claim_model(&out)?;

    let training = Source::read(&args.input, &args.dataset, None)?;
    context.terminal.say(&training)?;
    training.warn_of_units();
    let test = args.test_dataset.as_deref().map(|path| read_test(args, path, &training));
    let like = args.model.like.as_deref().map(|path| read_like(path, &training));
    let (test, like) = (test.transpose()?.flatten(), like.transpose()?);

    let mut options = LocalOptions::default();
    options.holdout = args.holdout.unwrap_or(options.holdout);
    options.test = test.as_ref().map(|source| &source.dataset);
    options.n_train = args.train.map(NonZeroUsize::get);
    (options.quick, options.like) = (args.model.quick, like.as_ref());
    options.energy_use = args.model.energy_use();
    options.seed = context.flags.seed;
    options.tolerance = args.solver.tolerance();
    let mut monitor = LoneFit::new(checkpoint.clone(), context).carrying_on()?;
    options.solver = args.solver.options(context);

    let blamed =
        |error: Error, source: &Source| anyhow!(error).context(source.path.display().to_string());
    let outcome = fit_local(&training.dataset, &options, &mut monitor);
    let Fitted { mut model, diagnosis, .. } =
        monitor.finish(outcome)?.map_err(|error| match error {
            Error::Memory { .. } => explain(error, &options.solver, context),
            Error::Test(_) => blamed(error, test.as_ref().unwrap_or(&training)),
            error => blamed(error, &training),
        })?;
    model.origin.fragment_cutoff = args.model.fragment_cutoff.or(model.origin.fragment_cutoff);
    context.save_model(&out, &model)?;
    context.remove(&checkpoint)?;
    if let Some(diagnosis) = &diagnosis {
        args.verdict.enforce(diagnosis, out.display())?;
        verdict::warn_of(diagnosis);
    }
    let diagnosis = diagnosis.map(|doubt| doubt.to_string());
    Ok(Report { diagnosis, ..Report::of(&model, &out).made(monitor.plan(), began) })
}

/// The test dataset. As in `gdml all`, naming the training one is like naming none.
fn read_test(args: &Args, path: &Path, training: &Source) -> anyhow::Result<Option<Source>> {
    if path == args.dataset {
        return Ok(None);
    }
    let source = training.read_alike(&args.input, path)?;
    // Coinciding atoms should not come to light only after the fit.
    let Source { dataset, .. } = &source;
    Frames::new(dataset.atomic_numbers(), dataset.positions(), dataset.lattice())
        .with_context(|| path.display().to_string())?;
    Ok(Some(source))
}

fn read_like(path: &Path, training: &Source) -> anyhow::Result<Model> {
    let (model, name) = (Model::read(path)?, path.display().to_string());
    ensure!(
        model.hyperparameters.kernel == KernelKind::Local,
        "{name} has no learned kernel. --like takes a model that `gdml fit` made"
    );
    check_same_atoms(training.dataset.atomic_numbers(), &model.atomic_numbers, &name)
        .with_context(|| training.path.display().to_string())?;
    Ok(model)
}

fn share(text: &str) -> Result<f64, String> {
    let value = text.parse().ok().filter(|value| (0.0..1.0).contains(value));
    value.ok_or_else(|| "expected a share from 0 to below 1, such as 0.1".into())
}

impl ModelFlags {
    fn energy_use(&self) -> Option<EnergyUse> {
        let choices = [
            (self.no_energies, EnergyUse::Unused),
            (self.energy_offset, EnergyUse::Offset),
            (self.energy_constraints, EnergyUse::Constrained),
        ];
        choices.into_iter().find_map(|(is_given, energy_use)| is_given.then_some(energy_use))
    }
}

impl Report {
    /// All that a model's file tells.
    pub(super) fn of(model: &Model, file: &Path) -> Self {
        let stored = &model.errors;
        let test = stored.forces.filter(|_| stored.n_test > 0).map(|forces| Errors {
            n_frames: stored.n_test,
            forces: forces.into(),
            energy: stored.energies.map(Into::into),
        });
        Self {
            model: Facts::of(model, file),
            permutations: model.permutations.clone(),
            units: UnitLabels(model.origin.units),
            plan: None,
            test,
            diagnosis: None,
            seconds: 0.0,
        }
    }

    /// Adds how this run made the model, if it did.
    pub(super) fn made(self, plan: Option<PlanReport>, began: Instant) -> Self {
        Self { plan, seconds: began.elapsed().as_secs_f64(), ..self }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(test) = &self.test {
            write!(f, "\n{}\n", test.describe("Test", self.units))?;
        }
        write!(f, "\nModel: {}", self.model)?;
        match self.plan {
            Some(_) => write!(f, ", in {:.1} s", self.seconds),
            None => write!(f, ", trained earlier"),
        }
    }
}
