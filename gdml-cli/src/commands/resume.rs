//! `gdml resume`

use std::path::PathBuf;
use std::time::Instant;

use gdml_io::{KernelKind, Model, Task};
use gdml_train::{FitOptions, check_validation, fit, task_from_model};

use super::fit::Report;
use crate::context::Context;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::interrupt::Interrupt;
use crate::lock::Lock;
use crate::training::lone_fit::LoneFit;
use crate::training::models::output_path;
use crate::training::solver_flags::{SolverFlags, check_plan};
use crate::training::source::Source;
use crate::training::trainer::{ModelStore, Trainer, is_finished};
use crate::training::verdict::VerdictFlags;

/// Carry on with an unfinished fit, ours or sGDML's
///
/// The model's file is replaced as the fit goes on, unless --model_file is given. A finished fit
/// is only validated, but goes on if --tol asks for more than it reached.
///
/// A checkpoint of `gdml fit` is solved with its kernel as it stands. To go on learning the kernel,
/// repeat that command instead.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  gdml resume tasks/_unconv_model-train1000-sym6-sig0020.npz md.xyz md.xyz")]
pub(crate) struct Args {
    /// A checkpoint, or a model that did not converge
    model: PathBuf,

    /// The dataset that the training frames were drawn from, or a folder that holds it
    train_dataset: PathBuf,

    /// The dataset that the validation frames were drawn from, or a folder that holds it. A model
    /// of `gdml fit` has none
    valid_dataset: Option<PathBuf>,

    /// Write here, and leave MODEL as it is
    #[arg(long, aliases = ["model_file", "out"], value_name = "FILE")]
    model_file: Option<PathBuf>,

    #[command(flatten)]
    verdict: VerdictFlags,
    #[command(flatten)]
    input: DatasetFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

/// The one file that takes both the checkpoints and the result.
struct ModelFile {
    start: Model,
    path: PathBuf,
    /// Whether the file holds this fit already, and so may be replaced.
    is_ours: bool,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let start = Model::read(&args.model)?;
    let output = args.model_file.as_deref().map(output_path).transpose()?;
    let _lock = match &output {
        Some(path) => context.claim_model(path)?,
        None if is_finished(&start, &args.solver.options_like(&start, context)) => Lock::default(),
        None => Lock::of_file(&args.model, context)?,
    };

    let origin = &start.origin;
    let training = Source::of_selection(&args.input, &args.train_dataset, &origin.training)?;
    let task = training.blame(task_from_model(&start, &training.dataset))?;
    drop(training);
    let is_local = start.hyperparameters.kernel == KernelKind::Local;
    let validation = (!is_local).then(|| args.read_validation(&start)).transpose()?;

    let options = args.solver.options_like(&start, context);
    check_plan(&task, &options, context)?;

    let is_ours = output.is_none();
    let path = output.unwrap_or_else(|| args.model.clone());
    let mut file = ModelFile { start, path, is_ours };
    let Some(validation) = validation else { return file.finish_local(&task, &options, context) };
    let trainer = Trainer::new(&mut file, &validation, &options, Interrupt::watch(), context);
    let (_, report) = trainer.with_verdict(args.verdict).run(&[task], false)?;
    context.terminal.report(&report)
}

impl Args {
    fn read_validation(&self, model: &Model) -> anyhow::Result<Source> {
        let path = self.valid_dataset.as_ref().ok_or_else(|| {
            let model = self.model.display();
            Usage(format!(
                "{model} has validation frames: name their dataset too, as VALID_DATASET"
            ))
        })?;
        let source = Source::of_selection(&self.input, path, &model.origin.validation)?;
        source.blame(check_validation(&model.origin, &source.dataset))?;
        Ok(source)
    }
}

impl ModelFile {
    fn finish_local(
        mut self,
        task: &Task,
        options: &FitOptions,
        context: &Context,
    ) -> anyhow::Result<()> {
        let (began, mut monitor) = (Instant::now(), LoneFit::new(self.path.clone(), context));
        let is_new = !is_finished(&self.start, options);
        let outcome = if is_new {
            fit(task, options, Some(&self.start), &mut monitor)
        } else {
            Ok(self.start.clone())
        };
        let model = monitor.finish(outcome)??;
        self.is_ours |= monitor.is_saved;
        let path = self.keep(&model, is_new, context)?;
        context.terminal.report(&Report::of(&model, &path).made(monitor.plan(), began))
    }
}

impl ModelStore for ModelFile {
    fn recall(&self, _: &Task, _: &Context) -> anyhow::Result<Option<Model>> {
        Ok(Some(self.start.clone()))
    }

    fn checkpoint(&mut self, model: &Model, context: &Context) -> anyhow::Result<PathBuf> {
        if std::mem::replace(&mut self.is_ours, true) {
            context.write(|| model.write(&self.path))?;
        } else {
            context.save_model(&self.path, model)?;
        }
        Ok(self.path.clone())
    }

    fn keep(&mut self, model: &Model, is_new: bool, context: &Context) -> anyhow::Result<PathBuf> {
        if !is_new {
            tracing::info!("this fit has converged already; there is nothing to resume");
        }
        if is_new || !self.is_ours {
            self.checkpoint(model, context)
        } else {
            Ok(self.path.clone())
        }
    }
}
