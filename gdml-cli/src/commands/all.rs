//! `gdml all`

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use anyhow::bail;
use gdml_io::{Model, Task};
use gdml_train::is_fit_of;

use crate::context::Context;
use crate::interrupt::Interrupt;
use crate::lock::Lock;
use crate::training::folder::TaskFolder;
use crate::training::measuring::run_test;
use crate::training::models::output_path;
use crate::training::report::RunReport;
use crate::training::solver_flags::{SolverFlags, check_plan};
use crate::training::task_flags::TaskFlags;
use crate::training::trainer::Trainer;
use crate::training::verdict::VerdictFlags;

/// Above this many atoms the symmetry search is long enough that a job too large for the memory
/// should not wait for it, although the group adds a little to what the job needs.
const QUICK_SEARCH: usize = 25;

/// Train a force field: draw frames, find symmetries, fit, choose the best model and test it
///
/// The training, validation and test frames never overlap. If the run is interrupted, the same
/// command carries on from its task folder. The default folder is removed after a good run; one
/// named by --task_dir stays.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml all md.xyz 200 1000               search for sigma, and test on all other frames
  gdml all md.xyz 1000 500 2000 -s 20    one fit, tested on 2000 frames
  gdml all train.npz 500 200 -t test.npz -s 10:10:50 --model_file ethanol.npz")]
pub(crate) struct Args {
    #[command(flatten)]
    tasks: TaskFlags,

    /// Number of frames to test on [default: all that are left]
    #[arg(help_heading = None)]
    n_test: Option<NonZeroUsize>,

    /// Where to write the best model [default: NAME-THEORY-trainN-symP.npz]
    #[arg(long, alias = "model_file", value_name = "FILE", help_heading = None)]
    model_file: Option<PathBuf>,

    /// Of several tasks, leave out those that an earlier run began and did not finish
    #[arg(long, help_heading = None)]
    lazy: bool,

    #[command(flatten)]
    verdict: VerdictFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    context.terminal.report(&train_and_test(args, context)?)
}

pub(super) fn train_and_test(args: &Args, context: &Context) -> anyhow::Result<RunReport> {
    let flags = &args.tasks;
    let model_file = args.model_file.as_deref().map(output_path).transpose()?;
    model_file.iter().try_for_each(Model::check_destination)?;
    let sources = flags.read_sources(context)?;
    let test_source = flags.read_test_source(&sources)?;
    let mut task = flags.draw(&sources, context)?;
    if task.n_atoms() > QUICK_SEARCH && !task.use_compression {
        check_plan(&task, &args.solver.options(context), context)?;
    }
    flags.add_symmetries(&mut task, &sources, context)?;

    let output = model_file.unwrap_or_else(|| task.selected_model_file_name().into());
    Model::check_destination(&output)?;
    let _lock = Lock::of_file(&output, context)?;
    let (mut folder, tasks) = open_folder(flags, task, context)?;
    let earlier = earlier_result(&output, &folder, &tasks, context)?;
    let options = args.solver.options(context);
    check_plan(&tasks[0], &options, context)?;
    folder.store(&tasks, context)?;

    let interrupt = Interrupt::watch();
    let trainer = Trainer::new(&mut folder, sources.validation(), &options, interrupt, context);
    let (mut model, mut report) = trainer.with_verdict(args.verdict).run(&tasks, args.lazy)?;

    let source = match test_source {
        Some(source) => source.fitted_to(&model)?,
        None => sources.training,
    };
    let n_test = args.n_test.map(NonZeroUsize::get);
    report.test = run_test(&mut model, &source, n_test, &|| interrupt.requested(), context)?;
    if report.test.is_none() {
        tracing::warn!("{} has no frames left to test on", source.path.display());
    }

    match earlier {
        None => context.save_model(&output, &model)?,
        Some(earlier) if earlier.weights == model.weights => {
            tracing::info!("{} holds this model already", output.display());
        }
        Some(_) => bail!(
            "{0} already exists, and holds another model than the best. To overwrite it, run \
             `gdml select {1} --model_file {0} -o`",
            output.display(),
            folder.path.display()
        ),
    }
    report.model.file = Some(output.display().to_string());
    tidy_up(folder, flags.task_dir.is_none(), &mut report, context)?;
    Ok(report)
}

/// The folder and its tasks. A default name that another run has taken gets a number.
fn open_folder(
    flags: &TaskFlags,
    task: Task,
    context: &Context,
) -> anyhow::Result<(TaskFolder, Vec<Task>)> {
    let with_tasks = |folder: TaskFolder| {
        let tasks = flags.variants(folder.carry_on(task.clone(), context));
        (folder, tasks)
    };
    if let Some(path) = &flags.task_dir {
        return TaskFolder::open(path, context).map(with_tasks);
    }
    let (mut path, mut number) = (task.folder_name(), 1);
    loop {
        let opened = TaskFolder::open_if_free(path.as_ref(), context)?.map(with_tasks);
        if let Some(found) = opened.filter(|(folder, tasks)| folder.conflict(tasks).is_none()) {
            return Ok(found);
        }
        number += 1;
        path = format!("{}-{number}", task.folder_name());
    }
}

/// The model at `output`, if this is a run that has ended before. Any other file there is refused.
fn earlier_result(
    output: &Path,
    folder: &TaskFolder,
    tasks: &[Task],
    context: &Context,
) -> anyhow::Result<Option<Model>> {
    if !context.flags.overwrite
        && folder.holds_run_of(tasks)
        && let Ok(model) = Model::read(output)
    {
        let mut task = tasks[0].clone();
        task.hyperparameters = model.hyperparameters.clone();
        if is_fit_of(&model, &task) {
            return Ok(Some(model));
        }
    }
    context.check_output(output).map(|()| None)
}

/// Removes a folder that only served this run, as sGDML does, unless a fit is left to finish.
fn tidy_up(
    folder: TaskFolder,
    is_default: bool,
    report: &mut RunReport,
    context: &Context,
) -> anyhow::Result<()> {
    if is_default && folder.is_new && report.trials.iter().all(|trial| trial.row.model.converged) {
        report.trials.iter_mut().for_each(|trial| trial.row.model.file = None);
        return folder.discard(context);
    }
    report.task_dir = Some(folder.path.display().to_string());
    Ok(())
}
