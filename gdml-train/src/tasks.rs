//! Makes the tasks that fits start from.

use std::ops::ControlFlow;

use gdml_desc::Features;
use gdml_io::{Dataset, EnergyUse, Hyperparameters, Model, Task};
use gdml_perm::{Frames, PermGroup, SymmetryFinder};

use crate::Error;
use crate::evaluation::{check_source, comparable};
use crate::sampling::sample_by_energy;
use crate::signature::{self, Signature};

/// How many frames a task takes, and how they are to be fitted.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TaskOptions {
    /// The number of training frames, at least 1.
    pub n_train: usize,
    /// The number of validation frames.
    pub n_valid: usize,
    /// These training frames, in place of a draw of `n_train`.
    pub training_frames: Option<Vec<usize>>,
    /// These validation frames, in place of a draw of `n_valid`.
    pub validation_frames: Option<Vec<usize>>,
    /// Decides which frames are drawn.
    pub seed: u64,
    /// What the fit does with the energies.
    pub energy_use: EnergyUse,
    /// The descriptor, kernel and regularization.
    pub hyperparameters: Hyperparameters,
    /// Whether to keep the coefficients of one atom per orbit only.
    pub use_compression: bool,
}

impl TaskOptions {
    /// sGDML's default model, with seed 0.
    pub fn new(n_train: usize, n_valid: usize) -> Self {
        Self {
            n_train,
            n_valid,
            training_frames: None,
            validation_frames: None,
            seed: 0,
            energy_use: EnergyUse::Offset,
            hyperparameters: Hyperparameters::default(),
            use_compression: false,
        }
    }
}

/// Where a task's atom permutations come from.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Symmetries<'a> {
    /// These, which must be a closed group that swaps only like elements.
    Given(&'a [Vec<usize>]),
    /// This finder searches the training frames. sGDML's is [`gdml_perm::Matching`], which looks
    /// at no more than 1,000 of them.
    Search(&'a dyn SymmetryFinder),
}

/// Draws training and validation frames, stratified by energy. The task has no symmetries until
/// [`set_symmetries`] gives it some.
///
/// The two datasets may be the same one, or share frames: no validation frame has the geometry of
/// a training frame, unless the options list both sets.
pub fn create_task(
    training: &Dataset,
    validation: &Dataset,
    options: &TaskOptions,
) -> Result<Task, Error> {
    let TaskOptions { n_train, n_valid, seed, energy_use, .. } = *options;
    if training.forces().is_none() {
        return Err(Error::NoForces);
    } else if training.energies().is_none() && energy_use != EnergyUse::Unused {
        return Err(Error::NoEnergies);
    }
    let descriptor = options.hyperparameters.descriptor()?;
    let lattice = training.lattice();
    let signatures = signature::of_frames(training, &descriptor, lattice)?;
    let invalid = |error| Error::Validation(Box::new(error));
    let of_validation = || {
        validation.forces().ok_or(Error::NoForces)?;
        if std::ptr::eq(training, validation) {
            return Ok(signatures.clone());
        }
        let other = comparable(validation, training.atomic_numbers(), training.units())?;
        signature::of_frames(&other, &descriptor, other.lattice().or(lattice))
    };
    let other_signatures = of_validation().map_err(invalid)?;
    // `Task::new` refuses a listed frame that does not exist.
    let at = |all: &[Signature], frames: &[usize]| {
        frames.iter().filter_map(|&frame| all.get(frame).copied()).collect()
    };

    let train = match &options.training_frames {
        Some(listed) => listed.clone(),
        None => {
            let listed = options.validation_frames.as_deref().unwrap_or_default();
            let taken = signature::matches(&signatures, at(&other_signatures, listed));
            sample_by_energy(training, n_train, &taken, seed)?
        }
    };
    let valid = match &options.validation_frames {
        Some(listed) => listed.clone(),
        None => {
            let taken = signature::matches(&other_signatures, at(&signatures, &train));
            sample_by_energy(validation, n_valid, &taken, seed.wrapping_add(1)).map_err(invalid)?
        }
    };

    let mut task = Task::new(training, &train, validation, &valid)?;
    task.hyperparameters = options.hyperparameters.clone();
    task.use_compression = options.use_compression;
    set_energy_use(&mut task, energy_use);
    task.check()?;
    Ok(task)
}

/// Gives a task its atom permutations. `progress` hears `(done, total)` of a search, and can
/// cancel it.
pub fn set_symmetries(
    task: &mut Task,
    symmetries: Symmetries,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<(), Error> {
    let elements = &task.atomic_numbers;
    let group = match symmetries {
        Symmetries::Given(permutations) => PermGroup::new(elements, permutations.to_vec())?,
        Symmetries::Search(finder) => finder
            .find(&Frames::new(elements, &task.positions, task.lattice.as_ref())?, progress)?,
    };
    task.permutations = group.permutations().to_vec();
    task.use_symmetries = true;
    Ok(())
}

/// The task that `model` was fitted to, rebuilt from its training dataset.
pub fn task_from_model(model: &Model, training: &Dataset) -> Result<Task, Error> {
    if model.solver.name == crate::compress::SOLVER {
        return Err(Error::Imitation);
    }
    let origin = &model.origin;
    check_source("training", &origin.training, training)?;
    let training = comparable(training, &model.atomic_numbers, origin.units)?;
    let mut task = Task::new(&training, &origin.training.indices, &training, &[])?;
    if task.energies.is_none() && model.energy_use != EnergyUse::Unused {
        return Err(Error::NoEnergies);
    }
    task.lattice = model.lattice;
    task.origin = origin.clone();
    task.permutations = model.permutations.clone();
    task.hyperparameters = model.hyperparameters.clone();
    task.use_symmetries = model.permutations.len() > 1;
    task.use_compression = model.use_compression;
    set_energy_use(&mut task, model.energy_use);
    task.check()?;
    Ok(task)
}

/// Whether `model` is a fit of `task`, finished or not: of the same frames in the same units,
/// with the same symmetries and settings.
pub fn is_fit_of(model: &Model, task: &Task) -> bool {
    // A fingerprint stays through a conversion, so the geometry is compared as well.
    let has_first_frame = || {
        let descriptor = task.hyperparameters.descriptor().ok()?;
        let positions = task.positions.get(..3 * task.n_atoms())?;
        let features =
            Features::compute(&descriptor, task.n_atoms(), positions, task.lattice.as_ref())
                .ok()?;
        let stored = signature::of_descriptor(model.descriptors.get(..features.n_pairs())?);
        signature::matches(&[signature::of_descriptor(features.values())], vec![stored]).pop()
    };
    model.atomic_numbers == task.atomic_numbers
        && model.origin.units == task.origin.units
        && model.origin.training == task.origin.training
        && model.origin.validation == task.origin.validation
        && model.hyperparameters == task.hyperparameters
        && model.permutations == task.permutations
        && model.energy_use == task.energy_use
        && model.use_compression == task.use_compression
        && (task.hyperparameters.custom.is_some() || has_first_frame().is_some())
}

pub(crate) fn set_energy_use(task: &mut Task, energy_use: EnergyUse) {
    task.energy_use = energy_use;
    if energy_use == EnergyUse::Unused {
        task.energies = None;
    }
}
