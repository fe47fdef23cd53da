//! The steps of [`search`](crate::search), for tasks that may be stored in between.
//!
//! A task asks for one fit with its own hyperparameters, or it stands for a whole search, as those
//! do that `gdml create` writes without `-s`. The length scale of such a search task is only where
//! the search starts.

use std::ops::ControlFlow;

use gdml_io::{Dataset, Model, Task};
use gdml_perm::SymmetryFinder;
use gdml_train::{FitOptions, Monitor, SearchSpace, Symmetries, TaskOptions, set_symmetries};

use super::judging::{Trained, warn_of_data, within_memory};
use crate::Error;

/// The member of a task that stands for a whole search: `search`, or `tune`.
const SEARCH: &str = "gdml_search";
/// The member that holds the values of λ for that search, if any were given.
const SEARCH_LAM: &str = "gdml_search_lam";

/// Draws a task's frames, with warnings in the log of flaws in the data. Without a `validation`
/// dataset, both sets come from `training`. The task has no symmetries yet.
pub fn draw(
    training: &Dataset,
    validation: Option<&Dataset>,
    options: &TaskOptions,
) -> Result<Task, Error> {
    warn_of_data(training, validation);
    Ok(gdml_train::create_task(training, validation.unwrap_or(training), options)?)
}

/// Gives a task the permutations that its dataset holds as `perms`, or else those of `finder`.
/// `progress` hears `(done, total)` of that search, and can cancel it.
pub fn find_symmetries(
    task: &mut Task,
    training: &Dataset,
    finder: &dyn SymmetryFinder,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<(), Error> {
    let Some(own) = training.permutations()? else {
        return Ok(set_symmetries(task, Symmetries::Search(finder), progress)?);
    };
    tracing::info!("taking the permutations from the dataset's own `perms`");
    set_symmetries(task, Symmetries::Given(&own), progress).map_err(Error::OwnPermutations)
}

/// Makes a task stand for a search of σ, and if `tuned` of the power and the kernel too. It tries
/// these values of λ, or with none chooses λ itself.
#[doc(hidden)]
pub fn mark_as_search(task: &mut Task, regularizations: &[f64], tuned: bool) {
    task.extras.set_text(SEARCH, if tuned { "tune" } else { "search" });
    if let Some(largest) = regularizations.iter().copied().reduce(f64::max) {
        task.hyperparameters.regularization = largest;
        task.extras.set_floats(SEARCH_LAM, regularizations);
    }
}

/// Whether a task stands for a search.
pub fn is_search(task: &Task) -> bool {
    task.extras.text(SEARCH).is_some()
}

/// The fits that a task asks for: a search, or else just its own.
pub fn space_of(task: &Task) -> SearchSpace {
    let is_tuned = task.extras.text(SEARCH).as_deref() == Some("tune");
    let mut space = if is_tuned { SearchSpace::tuned() } else { SearchSpace::default() };
    if is_search(task) {
        space.regularizations = task.extras.floats(SEARCH_LAM).unwrap_or_default();
    } else {
        space.length_scales = vec![task.hyperparameters.length_scale];
        space.regularizations = vec![task.hyperparameters.regularization];
    }
    space
}

/// sGDML's name for a task's file, where a search has its kind in the place of σ.
#[doc(hidden)]
pub fn file_name(task: &Task) -> String {
    let Some(kind) = task.extras.text(SEARCH) else { return task.file_name() };
    let name = task.file_name();
    let stem = name.trim_end_matches(".npz").split('-');
    let parts: Vec<_> =
        stem.map(|part| if part.starts_with("sig") { &kind } else { part }).collect();
    parts.join("-") + ".npz"
}

/// Makes the fits that a task asks for, as the command `gdml train` does, and returns the best on
/// the task's validation frames, which `validation` must be the source of.
///
/// Memory and wrong labels are treated as in [`fit`](crate::fit).
pub fn train(
    task: &Task,
    validation: &Dataset,
    options: &FitOptions,
    monitor: &mut dyn Monitor,
) -> Result<Trained, Error> {
    gdml_train::check_validation(&task.origin, validation)?;
    best_of(task, validation, &space_of(task), options, monitor)?.judged()
}

/// One fit with the task's own hyperparameters, which needs no validation frames. An iterative fit
/// begins from `start`. The log warns if the task stands for a search, which only [`train`] makes.
pub fn fit_once(
    task: &Task,
    options: &FitOptions,
    start: Option<&Model>,
    monitor: &mut dyn Monitor,
) -> Result<Trained, Error> {
    if is_search(task) {
        tracing::warn!(
            "this task stands for a search, but without its validation dataset it is fitted only \
             at sigma {}, which may be far from the best",
            task.hyperparameters.length_scale
        );
    }
    let options = within_memory(options);
    let model = gdml_train::fit(task, &options, start, monitor)?;
    Trained::diagnosed(task, model, &options, monitor)?.judged()
}

/// The best model of a space, with its diagnosis.
pub(super) fn best_of(
    task: &Task,
    validation: &Dataset,
    space: &SearchSpace,
    options: &FitOptions,
    monitor: &mut dyn Monitor,
) -> Result<Trained, Error> {
    let options = within_memory(options);
    let found = gdml_train::search(task, validation, space, &options, monitor)?;
    Ok(Trained {
        trials: found.trials,
        ..Trained::diagnosed(task, found.model, &options, monitor)?
    })
}
