//! The folder that holds a run's tasks, their models and their checkpoints.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, bail, ensure};
use gdml::tasks::{self, space_of};
use gdml_io::{Model, RecordKind, Task, write_atomically};
use gdml_train::is_fit_of;

use super::models::{files_in, records_at};
use super::tasks::{adopt, same_run};
use super::trainer::ModelStore;
use crate::context::Context;
use crate::lock::{Access, Lock};

/// What sGDML puts before the name of an unfinished model.
pub(crate) const CHECKPOINT: &str = "_unconv_";

/// A task folder as it was when the run began, which no other run enters meanwhile.
pub(crate) struct TaskFolder {
    pub(crate) path: PathBuf,
    /// Whether this process made the folder.
    pub(crate) is_new: bool,
    locks: Vec<Lock>,
    earlier_files: BTreeSet<PathBuf>,
    earlier_tasks: Vec<(PathBuf, Task)>,
    written: BTreeSet<PathBuf>,
}

impl TaskFolder {
    /// Takes a folder for this run. It is made if need be, and then removed again if it stays empty.
    pub(crate) fn open(path: &Path, context: &Context) -> anyhow::Result<Self> {
        Self::open_if_free(path, context)?.with_context(|| in_use(path))
    }

    /// The same, but `None` if another run is working there.
    pub(crate) fn open_if_free(path: &Path, context: &Context) -> anyhow::Result<Option<Self>> {
        let is_new = context.ranks.is_first() && !path.exists();
        ensure!(!path.is_file(), "{} is a file, but a folder is needed", path.display());
        context.create_folder(path)?;
        let Some(lock) = Lock::of_folder(path, Access::Sole, context)? else { return Ok(None) };
        // A rank on another machine may not see a new folder yet.
        let tasks = if path.is_dir() { records_at(path, RecordKind::Task)? } else { Vec::new() };
        let mut folder = Self::look(path, tasks, vec![lock])?;
        folder.is_new = is_new;
        Ok(Some(folder))
    }

    /// The folder of the tasks at `path`, which is that folder or one task in it. Runs of single
    /// tasks can share a folder, as the jobs of an array do.
    pub(crate) fn of_tasks(path: &Path, context: &Context) -> anyhow::Result<Self> {
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        let (folder, access, mut locks) = if path.is_dir() {
            (path, Access::Sole, Vec::new())
        } else {
            let model = path.with_file_name(Task::read(path)?.model_file_name());
            (
                parent.unwrap_or(Path::new(".")),
                Access::Shared,
                vec![Lock::of_file(&model, context)?],
            )
        };
        locks.push(Lock::of_folder(folder, access, context)?.with_context(|| in_use(folder))?);
        let tasks = records_at(path, RecordKind::Task)?;
        ensure!(!tasks.is_empty(), "{} holds no tasks. `gdml create` makes them", path.display());
        let folder = Self::look(folder, tasks, locks)?;
        for (k, (path, task)) in folder.earlier_tasks.iter().enumerate() {
            let namesake = folder.earlier_tasks[..k].iter().find(|(_, other)| {
                other.model_file_name() == task.model_file_name() && !same_run(other, task)
            });
            if let Some((other, _)) = namesake {
                let (path, other) = (path.display(), other.display());
                bail!(
                    "{path} and {other} would write the same model file. Keep them in two folders"
                );
            }
        }
        Ok(folder)
    }

    fn look(path: &Path, tasks: Vec<PathBuf>, locks: Vec<Lock>) -> anyhow::Result<Self> {
        let read = |path: PathBuf| Task::read(&path).map(|task| (path, task));
        Ok(Self {
            path: path.to_owned(),
            is_new: false,
            locks,
            earlier_files: if path.is_dir() { files_in(path)? } else { BTreeSet::new() },
            earlier_tasks: tasks.into_iter().map(read).collect::<Result<_, _>>()?,
            written: BTreeSet::new(),
        })
    }

    /// The tasks that were there, by name.
    pub(crate) fn tasks(&self) -> Vec<Task> {
        self.earlier_tasks.iter().map(|(_, task)| task.clone()).collect()
    }

    /// `task`, or its like with the frames that sGDML drew when it began this run here.
    pub(crate) fn carry_on(&self, task: Task, context: &Context) -> Task {
        let first = self.earlier_tasks.first().filter(|_| !context.flags.overwrite);
        first.and_then(|(_, theirs)| adopt(&task, theirs)).unwrap_or(task)
    }

    /// A task in the folder that these cannot join.
    pub(crate) fn conflict(&self, tasks: &[Task]) -> Option<&Path> {
        let clashes = |path: &Path, earlier: &Task, task: &Task| {
            !same_run(earlier, task)
                || (path == self.task_path(task) && space_of(earlier) != space_of(task))
        };
        let mut earlier = self.earlier_tasks.iter();
        let found = earlier.find(|(path, old)| tasks.iter().any(|task| clashes(path, old, task)));
        found.map(|(path, _)| path.as_path())
    }

    /// Whether an earlier run of these tasks left any of them here.
    pub(crate) fn holds_run_of(&self, tasks: &[Task]) -> bool {
        !self.earlier_tasks.is_empty() && self.conflict(tasks).is_none()
    }

    /// Writes the tasks that are not there yet. With `-o` they replace the earlier run.
    pub(crate) fn store(&mut self, tasks: &[Task], context: &Context) -> anyhow::Result<()> {
        if context.flags.overwrite {
            self.clear(context)?;
        } else if let Some(other) = self.conflict(tasks) {
            bail!(
                "{} belongs to a run with other data or settings. Pass -o to overwrite that run, \
                 or choose another --task_dir",
                other.display()
            );
        } else if !self.earlier_tasks.is_empty() {
            tracing::info!("carrying on from {}", self.path.display());
        }
        for task in tasks {
            let path = self.task_path(task);
            if !self.earlier_files.contains(&path) {
                context.write(|| task.write(&path))?;
                self.written.insert(path);
            }
        }
        Ok(())
    }

    pub(crate) fn task_path(&self, task: &Task) -> PathBuf {
        self.path.join(tasks::file_name(task))
    }

    /// Removes what this run wrote, and then a new folder if nothing else is in it.
    pub(crate) fn discard(self, context: &Context) -> anyhow::Result<()> {
        self.written.iter().try_for_each(|path| context.remove(path))
    }

    /// Removes the earlier tasks and the models that came of them, and nothing else.
    fn clear(&mut self, context: &Context) -> anyhow::Result<()> {
        let tasks = std::mem::take(&mut self.earlier_tasks);
        let is_theirs = |path: &PathBuf| {
            let name = path.file_name().unwrap_or_default().to_string_lossy();
            let is_model = name.trim_start_matches(CHECKPOINT).starts_with("model-");
            let has_origin =
                |model: Model| tasks.iter().any(|(_, task)| task.origin == model.origin);
            tasks.iter().any(|(task_path, task)| path == task_path || *path == self.marker(task))
                || (is_model && Model::read(path).is_ok_and(has_origin))
        };
        let stale: Vec<_> =
            self.earlier_files.iter().filter(|path| is_theirs(path)).cloned().collect();
        for path in stale {
            context.remove(&path)?;
            self.earlier_files.remove(&path);
        }
        Ok(())
    }

    /// An empty file that stands while a task is being trained. It outlasts a crash, for `--lazy`.
    fn marker(&self, task: &Task) -> PathBuf {
        self.path.join(format!(".{}.begun", tasks::file_name(task)))
    }

    fn checkpoint_path(&self, model_name: &str) -> PathBuf {
        self.path.join(format!("{CHECKPOINT}{model_name}"))
    }
}

impl Drop for TaskFolder {
    fn drop(&mut self) {
        self.locks.clear();
        if self.is_new {
            _ = fs::remove_dir(&self.path);
        }
    }
}

fn in_use(folder: &Path) -> String {
    format!("another run is working in {}. Wait for it, or choose another folder", folder.display())
}

impl ModelStore for TaskFolder {
    fn recall(&self, task: &Task, context: &Context) -> anyhow::Result<Option<Model>> {
        let name = task.model_file_name();
        let (finished, checkpoint) = (self.path.join(&name), self.checkpoint_path(&name));
        let read = |path: &PathBuf| {
            if context.flags.overwrite || !self.earlier_files.contains(path) {
                return Ok(None);
            }
            let model = Model::read(path)?;
            ensure!(is_fit_of(&model, task), "{} is the model of another task", path.display());
            Ok(Some(model))
        };
        let advice = "cannot carry on; pass -o to overwrite and start afresh";
        let finished = read(&finished).context(advice)?;
        // A checkpoint beside a model is the later of the two.
        Ok(read(&checkpoint).context(advice)?.or(finished))
    }

    fn checkpoint(&mut self, model: &Model, context: &Context) -> anyhow::Result<PathBuf> {
        let path = self.checkpoint_path(&model.file_name());
        context.write(|| model.write(&path))?;
        Ok(path)
    }

    fn keep(&mut self, model: &Model, is_new: bool, context: &Context) -> anyhow::Result<PathBuf> {
        let path = self.path.join(model.file_name());
        let checkpoint = self.checkpoint_path(&model.file_name());
        if is_new || self.earlier_files.contains(&checkpoint) {
            context.write(|| model.write(&path))?;
            self.earlier_files.remove(&path);
            self.written.insert(path.clone());
        }
        self.earlier_files.remove(&checkpoint);
        context.remove(&checkpoint)?;
        Ok(path)
    }

    fn was_given_up(&self, task: &Task) -> bool {
        let name = task.model_file_name();
        let has = |path: PathBuf| self.earlier_files.contains(&path);
        let sgdml_tried = task.extras.floats("tried_training").is_some_and(|flag| flag == [1.0]);
        let was_begun = sgdml_tried || has(self.checkpoint_path(&name));
        has(self.marker(task)) || (was_begun && !has(self.path.join(&name)))
    }

    fn mark(&mut self, task: &Task, is_running: bool, context: &Context) -> anyhow::Result<()> {
        let marker = self.marker(task);
        if is_running {
            context.write(|| write_atomically(&marker, ""))
        } else {
            context.remove(&marker)
        }
    }
}
