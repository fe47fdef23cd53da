//! `gdml train`

use std::path::PathBuf;

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::interrupt::Interrupt;
use crate::training::folder::TaskFolder;
use crate::training::solver_flags::{SolverFlags, check_plan};
use crate::training::source::Source;
use crate::training::trainer::Trainer;
use crate::training::verdict::VerdictFlags;

/// Fit and validate tasks, and write model-*.npz beside them
///
/// The tasks may be sGDML's. Finished models are kept and unfinished ones carried on, unless -o is
/// given.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  gdml train tasks md.xyz -m 4")]
pub(crate) struct Args {
    /// A task, or a folder of tasks
    tasks: PathBuf,

    /// The dataset that the validation frames were drawn from, or a folder that holds it
    valid_dataset: PathBuf,

    /// Of several tasks, leave out those that an earlier run began and did not finish
    #[arg(long)]
    lazy: bool,

    #[command(flatten)]
    verdict: VerdictFlags,
    #[command(flatten)]
    input: DatasetFlags,
    #[command(flatten)]
    solver: SolverFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let mut folder = TaskFolder::of_tasks(&args.tasks, context)?;
    let tasks = folder.tasks();
    let validation =
        Source::of_selection(&args.input, &args.valid_dataset, &tasks[0].origin.validation)?;
    let options = args.solver.options(context);
    for task in &tasks {
        validation.blame(gdml_train::check_validation(&task.origin, &validation.dataset))?;
        check_plan(task, &options, context)?;
    }
    let trainer = Trainer::new(&mut folder, &validation, &options, Interrupt::watch(), context);
    let (_, mut report) = trainer.with_verdict(args.verdict).run(&tasks, args.lazy)?;
    report.task_dir = Some(folder.path.display().to_string());
    context.terminal.report(&report)
}
