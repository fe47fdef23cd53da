//! `gdml improve`

mod journal;

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use gdml_io::{KernelKind, Model, Units};
use gdml_train::{ActiveLearning, ActiveOptions, Round, check_validation, task_from_model};
use serde::{Deserialize, Serialize};

use self::journal::Journal;
use crate::context::Context;
use crate::count::count;
use crate::input::DatasetFlags;
use crate::models::results::UnitLabels;
use crate::picking_flags::PickingFlags;
use crate::training::models::{checkpoint_beside, output_path};
use crate::training::report::{Errors, Facts, digits, labels};
use crate::training::solver_flags::{SolverFlags, check_plan};
use crate::training::source::Source;

/// Add the frames that a model predicts worst to its training set, and fit again
///
/// Each round picks frames as `gdml problematic` does, fits with the model's own settings and
/// tests on the same frames. Validation and test frames never enter training. If the run is
/// interrupted, the same command carries on from its checkpoint, _unconv_FILE.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example, from 200 training frames to 400:
  gdml improve model.npz md.xyz --add 50 --rounds 4 --out better.npz")]
pub(crate) struct Args {
    /// A trained model. Its file is left as it is
    model: PathBuf,

    /// The dataset that it was trained on, or a folder that holds it
    dataset: PathBuf,

    /// Frames to add in each round
    #[arg(long, value_name = "N")]
    add: NonZeroUsize,

    /// Number of rounds
    #[arg(long, value_name = "K", default_value = "1")]
    rounds: NonZeroUsize,

    /// Where to write the new model [default: NAME-THEORY-trainN-symP.npz]
    #[arg(long, aliases = ["model-file", "model_file"], value_name = "FILE")]
    out: Option<PathBuf>,

    /// The dataset that the model was validated on, if that is another
    #[arg(short, long, alias = "validation_dataset", value_name = "DATASET")]
    validation_dataset: Option<PathBuf>,

    /// Test on this dataset [default: the model's own test sample, or else a fifth of its unseen
    /// frames, at most 1000]
    #[arg(short, long, alias = "test_dataset", value_name = "DATASET")]
    test_dataset: Option<PathBuf>,

    /// Test on a sample of this size
    #[arg(long, alias = "n_test", value_name = "N")]
    n_test: Option<NonZeroUsize>,

    #[command(flatten)]
    picking: PickingFlags,
    #[command(flatten)]
    solver: SolverFlags,
    #[command(flatten)]
    input: DatasetFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let mut options = ActiveOptions::default();
    options.loss = args.picking.loss()?;
    options.clustering = args.picking.clustering(context.flags.seed);
    options.n_test = args.n_test.map(NonZeroUsize::get);
    let (add, n_rounds) = (args.add.get(), args.rounds.get());
    let model = Model::read(&args.model)?;
    let out = args.out(&model)?;
    let checkpoint = checkpoint_beside(&out);
    Model::check_destination(&checkpoint)?;
    let _lock = context.claim_model(&out)?;

    let training = Source::of_selection(&args.input, &args.dataset, &model.origin.training)?;
    let validation = (args.validation_dataset.as_deref())
        .map(|path| Source::of_selection(&args.input, path, &model.origin.validation))
        .transpose()?;
    if let Some(source) = &validation {
        source.blame(check_validation(&model.origin, &source.dataset))?;
    }
    let test = (args.test_dataset.as_deref())
        .map(|path| Source::read(&args.input, path, None)?.fitted_to(&model))
        .transpose()?;
    options.validation = validation.as_ref().map(|source| &source.dataset);
    options.test = test.as_ref().map(|source| &source.dataset);

    let mut learning = training.blame(ActiveLearning::new(model, &training.dataset, &options))?;
    let (pool, n_test) = (learning.pool().len(), learning.test_frames().len());
    learning.check_supply(add, n_rounds).with_context(|| {
        let path = training.path.display();
        format!(
            "{path} ({} beside those for training, validation and testing)",
            count(pool, "frame")
        )
    })?;
    let fit_options = match learning.model().hyperparameters.kernel {
        KernelKind::Local => args.solver.options_like(learning.model(), context),
        _ => args.solver.options(context),
    };
    let mut largest = learning.model().clone();
    largest.origin.training.indices.extend(&learning.pool()[..add * n_rounds]);
    check_plan(&task_from_model(&largest, &training.dataset)?, &fit_options, context)?;

    let (units, terminal) = (learning.model().origin.units, &context.terminal);
    let start = test.as_ref().unwrap_or(&training).blame(learning.measure())?;
    let first = Row::new(0, start, learning.model());
    terminal.say(format_args!("{}\n{first}", heading(n_test, units)))?;
    let ActiveOptions { loss, clustering, .. } = options;
    let tested_on = &learning.model().errors.test_fingerprint;
    let recipe = format!("{n_rounds} of {add}, {loss}, {clustering:?}, {n_test} of {tested_on:?}");
    let mut journal = Journal::new(checkpoint.clone(), recipe, first, context);

    let mut unlisted = journal.carry_on(&mut learning, &fit_options)?;
    while journal.rounds.len() <= n_rounds {
        let number = journal.rounds.len();
        let mut round = match unlisted.take() {
            Some(round) => round,
            None => journal.follow(|monitor| learning.round(add, &fit_options, monitor))?,
        };
        round.added.drain(..round.added.len().saturating_sub(add));
        if number < n_rounds {
            journal.save(learning.model())?;
        } else {
            context.save_model(&out, learning.model())?;
        }
        journal.rounds.push(Row::new(number, round, learning.model()));
        terminal.say(&journal.rounds[number])?;
    }
    context.remove(&checkpoint)?;
    terminal.report(&Summary {
        model: Facts::of(learning.model(), &out),
        units: UnitLabels(units),
        rounds: journal.rounds,
        test_indices: learning.test_frames(),
    })
}

impl Args {
    fn out(&self, model: &Model) -> Result<PathBuf> {
        if let Some(path) = &self.out {
            return output_path(path);
        }
        let n_added = self.add.saturating_mul(self.rounds).get();
        let [old, new] =
            [0, n_added].map(|n| format!("-train{}-", model.n_train().saturating_add(n)));
        Ok(model.selected_file_name().replace(&old, &new).into())
    }
}

#[derive(Serialize)]
struct Summary<'a> {
    model: Facts,
    #[serde(flatten)]
    units: UnitLabels,
    rounds: Vec<Row>,
    test_indices: &'a [usize],
}

#[derive(Serialize, Deserialize)]
struct Row {
    round: usize,
    n_train: usize,
    test: Errors,
    force_p99: f64,
    validation: Option<Errors>,
    converged: bool,
    added: Vec<usize>,
}

impl Row {
    fn new(number: usize, round: Round, model: &Model) -> Self {
        Self {
            round: number,
            n_train: round.n_train,
            test: round.test.into(),
            force_p99: round.force_p99,
            validation: round.validation.map(Errors::from),
            converged: model.solver.converged,
            added: round.added,
        }
    }
}

fn heading(n_test: usize, units: Units) -> String {
    let (force_unit, energy_unit) = labels(units);
    let frames = count(n_test, "test frame");
    format!(
        "Errors on {frames} (forces: {force_unit}; energy: {energy_unit})\n\
         round  frames  force MAE       RMSE   worst 1%  energy MAE  validation force RMSE"
    )
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { round, n_train, test, .. } = self;
        let [mae, rmse, tail] = [test.forces.mae, test.forces.rmse, self.force_p99].map(digits);
        let [energy, validation] =
            [test.energy.map(|size| size.mae), self.validation.map(|errors| errors.forces.rmse)]
                .map(|value| value.map_or("-".to_owned(), digits));
        write!(f, "{round:>5} {n_train:>7} {mae:>10} {rmse:>10} {tail:>10} {energy:>11}")?;
        write!(f, " {validation:>22}{}", if self.converged { "" } else { "  NOT CONVERGED" })
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\nModel: {}", self.model)
    }
}
