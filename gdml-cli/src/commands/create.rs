//! `gdml create`

use std::fmt::{self, Display};

use serde::Serialize;

use crate::context::Context;
use crate::training::folder::TaskFolder;
use crate::training::task_flags::TaskFlags;

/// Draw frames, find symmetries and write tasks: the first step of `all`
///
/// There is one task for each pair of -s and --lam. With no -s there is a single one, which makes
/// `gdml train` search for sigma. As in sGDML, -t has no effect here.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  gdml create md.xyz 200 1000 -s 10:10:50 --task_dir tasks
  gdml train tasks md.xyz
  gdml select tasks --model_file best.npz
  gdml test best.npz md.xyz")]
pub(crate) struct Args {
    #[command(flatten)]
    tasks: TaskFlags,
}

#[derive(Serialize)]
struct Report {
    task_dir: String,
    tasks: Vec<String>,
    n_train: usize,
    n_valid: usize,
    n_perms: usize,
    permutations: Vec<Vec<usize>>,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let flags = &args.tasks;
    let sources = flags.read_sources(context)?;
    let mut task = flags.draw(&sources, context)?;
    flags.add_symmetries(&mut task, &sources, context)?;
    let path = flags.task_dir.clone().unwrap_or_else(|| task.folder_name().into());
    let mut folder = TaskFolder::open(&path, context)?;
    let tasks = flags.variants(folder.carry_on(task, context));
    folder.store(&tasks, context)?;
    context.terminal.report(&Report {
        task_dir: path.display().to_string(),
        tasks: tasks.iter().map(|task| folder.task_path(task).display().to_string()).collect(),
        n_train: tasks[0].n_train(),
        n_valid: tasks[0].origin.validation.indices.len(),
        n_perms: tasks[0].permutations.len(),
        permutations: tasks[0].permutations.clone(),
    })
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Tasks:\n  {}", self.tasks.join("\n  "))
    }
}
