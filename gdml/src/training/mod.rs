//! From a dataset to a tested and judged model.

mod judging;
pub mod tasks;

use std::ops::ControlFlow;

use gdml_io::Dataset;
use gdml_perm::Matching;
use gdml_train::{FitOptions, LocalOptions, Monitor, SearchSpace, Symmetries, TaskOptions};

pub use self::judging::Trained;
use self::judging::{warn_of_data, within_memory};
use crate::Error;

/// Trains the most accurate model, as the command `gdml fit` does: it learns a local kernel, fits
/// it, and tests it on frames that it holds out. `&Default::default()` and `&mut ()` will do.
///
/// The log warns of flaws in the data. Without a `max_memory`, the fit keeps within what the
/// process can have. Labels that are certainly wrong are an [`Error::Labels`].
pub fn fit(
    dataset: &Dataset,
    options: &LocalOptions<'_>,
    monitor: &mut dyn Monitor,
) -> Result<Trained, Error> {
    warn_of_data(dataset, options.test);
    let mut options = options.clone();
    options.solver = within_memory(&options.solver);
    let fitted = gdml_train::fit_local(dataset, &options, monitor)?;
    let (model, test, diagnosis) = (fitted.model, fitted.test, fitted.diagnosis);
    Trained { model, trials: Vec::new(), test, diagnosis }.judged()
}

/// What [`search`] trains, validates and tests on, and what it may vary.
#[derive(Clone)]
#[non_exhaustive]
pub struct SearchOptions<'a> {
    /// The numbers of frames, the seed, the use of energies, and where the search starts.
    pub task: TaskOptions,
    /// The dataset to draw the validation frames from, if not the training one.
    pub validation: Option<&'a Dataset>,
    /// The dataset to draw the test frames from, if not the training one.
    pub test: Option<&'a Dataset>,
    /// The number of test frames, or `None` for all that the model has not seen.
    pub n_test: Option<usize>,
    /// The permutations, or `None` for the dataset's own `perms`, or else sGDML's search. The
    /// identity alone gives plain GDML.
    pub symmetries: Option<Symmetries<'a>>,
    /// The hyperparameters to try.
    pub space: SearchSpace,
    /// The solver, the memory limit, and the processes.
    pub solver: FitOptions,
}

impl SearchOptions<'_> {
    /// What `gdml all DATASET N_TRAIN N_VALID` does.
    pub fn new(n_train: usize, n_valid: usize) -> Self {
        Self {
            task: TaskOptions::new(n_train, n_valid),
            validation: None,
            test: None,
            n_test: None,
            symmetries: None,
            space: SearchSpace::default(),
            solver: FitOptions::default(),
        }
    }
}

/// Trains sGDML's model, as the command `gdml all` does: it draws frames, finds their symmetries,
/// searches for the best hyperparameters, and tests the winner on unseen frames.
///
/// Flaws, memory and wrong labels are treated as in [`fit`]. [`tasks`] has the steps.
pub fn search(
    dataset: &Dataset,
    options: &SearchOptions<'_>,
    monitor: &mut dyn Monitor,
) -> Result<Trained, Error> {
    let test = options.test.unwrap_or(dataset);
    // A test set that cannot be used should not come to light only after the search.
    let fault = |cause| gdml_train::Error::Test(Box::new(cause));
    gdml_io::check_same_atoms(test.atomic_numbers(), dataset.atomic_numbers(), "the training set")
        .map_err(|cause| fault(cause.into()))?;
    if options.test.is_some_and(|frames| frames.forces().is_none()) {
        return Err(fault(gdml_train::Error::NoForces).into());
    }

    let mut task = tasks::draw(dataset, options.validation, &options.task)?;
    let quietly = &mut |_, _| ControlFlow::Continue(());
    match options.symmetries {
        Some(symmetries) => gdml_train::set_symmetries(&mut task, symmetries, quietly)?,
        None => tasks::find_symmetries(&mut task, dataset, &Matching::default(), quietly)?,
    }
    let validation = options.validation.unwrap_or(dataset);
    let mut trained = tasks::best_of(&task, validation, &options.space, &options.solver, monitor)?;
    let frames = gdml_train::test_frames(&trained.model, test, options.n_test, options.task.seed)?;
    if frames.is_empty() {
        tracing::warn!("{} has no frames left to test on", gdml_io::sanitize(test.name()));
    } else {
        trained.test = Some(gdml_train::test(&mut trained.model, test, &frames, quietly)?);
    }
    trained.judged()
}
