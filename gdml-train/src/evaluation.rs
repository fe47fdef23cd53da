//! Measures a model's errors on frames that it was not trained on.

use std::borrow::Cow;
use std::ops::ControlFlow;

use gdml_analysis::Residuals;
use gdml_desc::pairs;
use gdml_io::{
    Dataset, Deviation, EnergyUse, Model, Origin, Reader, Selection, Task, Units, check_same_atoms,
};
use gdml_predict::{ForceField, Prediction, Predictor};

use crate::Error;
use crate::sampling::sample_by_energy;
use crate::signature::{self, Signature};

/// The member of a model's file that holds the signatures of its validation frames.
const VALIDATION_SIGNATURES: &str = "gdml_valid_signatures";

/// The member that holds those of its training frames, if its own descriptors do not tell them.
const TRAINING_SIGNATURES: &str = "gdml_train_signatures";

/// The member that lists its test frames, if they were a sample of its training dataset.
const TEST_INDICES: &str = "gdml_test_indices";

/// Frames predicted at a time: enough to keep all threads busy, few enough to bound the memory.
pub(crate) const BATCH: usize = 4096;

/// A force field's errors on some frames, in its own units.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Accuracy {
    /// The number of frames.
    pub n_frames: usize,
    /// Over all force components.
    pub forces: Deviation,
    /// Over the energies, if the frames have any and the model was fitted to some.
    pub energies: Option<Deviation>,
}

/// The errors of any force field on these frames of a dataset, which must be in its units.
pub fn evaluate(
    force_field: &dyn ForceField,
    dataset: &Dataset,
    frames: &[usize],
) -> Result<Accuracy, Error> {
    check_same_atoms(dataset.atomic_numbers(), force_field.atomic_numbers(), "the model")?;
    measure(force_field, dataset, frames, &mut |_, _| ControlFlow::Continue(()))
}

/// [`evaluate`] on all frames that a reader has left, of which it holds one batch at a time.
pub fn evaluate_reader(
    force_field: &dyn ForceField,
    reader: &mut dyn Reader,
) -> Result<Accuracy, Error> {
    let mut tally = Tally::default();
    while let Some(batch) = reader.next_batch(BATCH)? {
        check_same_atoms(batch.atomic_numbers(), force_field.atomic_numbers(), "the model")?;
        tally.add(force_field, &batch)?;
    }
    tally.accuracy()
}

/// Checks that a task's or model's validation frames were drawn from `dataset`. It is worth doing
/// before a long fit.
pub fn check_validation(origin: &Origin, dataset: &Dataset) -> Result<(), Error> {
    check_source("validation", &origin.validation, dataset)
}

/// Measures a model on its own validation frames, which `validation` must be the source of.
///
/// The model keeps the novelty scale that these frames give, a note of them for
/// [`unseen_frames`], and the errors, unless it has test errors already.
pub fn validate(model: &mut Model, validation: &Dataset) -> Result<Accuracy, Error> {
    validate_custom(model, &Predictor::from_model(model)?, validation)
}

/// [`validate`] through the model's `predictor`, as `Predictor::from_custom_model` makes it.
pub fn validate_custom(
    model: &mut Model,
    predictor: &Predictor,
    validation: &Dataset,
) -> Result<Accuracy, Error> {
    check_validation(&model.origin, validation)?;
    let frames = validation.subset(&model.origin.validation.indices)?;
    let frames = comparable_to(model, &frames)?;
    let lattice = frames.lattice().or(model.lattice.as_ref());

    let all: Vec<usize> = (0..frames.n_frames()).collect();
    let accuracy = as_fitted(evaluate(predictor, &frames, &all)?, model);
    let signatures = signatures_for(model, &frames)?;
    model.novelty_scale = Some(predictor.novelty_scale(frames.positions(), lattice)?);
    model.extras.set_floats(VALIDATION_SIGNATURES, signatures.as_flattened());
    if model.errors.n_test == 0 {
        (model.errors.forces, model.errors.energies) = (Some(accuracy.forces), accuracy.energies);
    }
    Ok(accuracy)
}

/// Measures a model on frames that [`test_frames`] chose, and stores the errors in it.
///
/// `progress` hears how many frames are done and how many there are, and can cancel.
pub fn test(
    model: &mut Model,
    dataset: &Dataset,
    frames: &[usize],
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Accuracy, Error> {
    test_custom(model, &Predictor::from_model(model)?, dataset, frames, progress)
}

/// [`test()`] through a force field that evaluates the model, in the model's units.
pub fn test_custom(
    model: &mut Model,
    force_field: &dyn ForceField,
    dataset: &Dataset,
    frames: &[usize],
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Accuracy, Error> {
    check_same_atoms(force_field.atomic_numbers(), &model.atomic_numbers, "the model")?;
    let accuracy = measure(force_field, &*comparable_to(model, dataset)?, frames, progress)?;
    let accuracy = as_fitted(accuracy, model);
    (model.errors.forces, model.errors.energies) = (Some(accuracy.forces), accuracy.energies);
    model.errors.n_test = frames.len();
    model.errors.test_fingerprint = Some(dataset.fingerprint().to_owned());
    let Origin { training, validation, .. } = &model.origin;
    let n_used = frames.len() + training.indices.len() + validation.indices.len();
    if n_used < dataset.n_frames() && check_source("training", training, dataset).is_ok() {
        let indices: Vec<f64> = frames.iter().map(|&frame| frame as f64).collect();
        model.extras.set_floats(TEST_INDICES, &indices);
    }
    Ok(accuracy)
}

/// The sample of `dataset` that the model's test errors are from, ascending. It is empty if that
/// is not on record.
pub(crate) fn test_sample(model: &Model, dataset: &Dataset) -> Vec<usize> {
    let listed = model.extras.floats(TEST_INDICES).unwrap_or_default();
    let mut frames: Vec<usize> = listed.into_iter().map(|frame| frame as usize).collect();
    frames.retain(|&frame| frame < dataset.n_frames());
    frames.sort_unstable();
    if was_tested_on(model, dataset) && frames.len() == model.errors.n_test {
        frames
    } else {
        Vec::new()
    }
}

pub(crate) fn was_tested_on(model: &Model, dataset: &Dataset) -> bool {
    model.errors.test_fingerprint.as_ref().is_some_and(|own| dataset.has_fingerprint(own))
}

/// Lets a refitted model recognise the same validation frames as the `earlier` one.
pub(crate) fn inherit_validation(earlier: &Model, model: &mut Model) {
    if let Some(signatures) = earlier.extras.floats(VALIDATION_SIGNATURES) {
        model.extras.set_floats(VALIDATION_SIGNATURES, &signatures);
    }
}

/// Lets a model that imitates `original` recognise the frames which that one has seen.
pub(crate) fn inherit_seen_frames(original: &Model, model: &mut Model) {
    inherit_validation(original, model);
    let descriptors = original.descriptors.chunks(pairs::count(original.n_atoms()));
    let mut signatures = original.extras.floats(TRAINING_SIGNATURES).unwrap_or_default();
    signatures.extend(descriptors.flat_map(signature::of_descriptor));
    model.extras.set_floats(TRAINING_SIGNATURES, &signatures);
}

/// A stratified sample of `n` of the [`unseen_frames`], or all of them if there are no more or `n`
/// is `None`.
pub fn test_frames(
    model: &Model,
    dataset: &Dataset,
    n: Option<usize>,
    seed: u64,
) -> Result<Vec<usize>, Error> {
    let unseen = unseen_frames(model, dataset)?;
    match n {
        Some(n) if n < unseen.len() => {
            let seen = complement(&unseen, dataset.n_frames());
            sample_by_energy(dataset, n, &seen, seed.wrapping_add(2))
        }
        _ => Ok(unseen),
    }
}

/// The frames of `dataset`, in order, that the model was neither trained nor validated on.
///
/// Frames are told by their geometry, so the dataset may be a converted, shuffled or extended copy
/// of the model's. That holds for the validation frames once [`validate`] has seen the model;
/// before, they must have their original places.
pub fn unseen_frames(model: &Model, dataset: &Dataset) -> Result<Vec<usize>, Error> {
    let Seen { signatures, training, validation } = Seen::new(model, dataset)?;
    let seen = signature::matches(&signatures, [training, validation].concat());
    Ok(complement(&seen, dataset.n_frames()))
}

/// The frames of `dataset`, in order, that have the geometry of one that the model was trained on.
pub fn training_frames(model: &Model, dataset: &Dataset) -> Result<Vec<usize>, Error> {
    let seen = Seen::new(model, dataset)?;
    Ok(signature::matches(&seen.signatures, seen.training))
}

/// The frames of `dataset`, in order, that have the geometry of one that the model was validated
/// on. Their labels may be of another level of theory.
pub fn validation_frames(model: &Model, dataset: &Dataset) -> Result<Vec<usize>, Error> {
    let seen = Seen::new(model, dataset)?;
    Ok(signature::matches(&seen.signatures, seen.validation))
}

/// The signatures of a dataset's frames, and of those that a model has seen.
struct Seen {
    signatures: Vec<Signature>,
    training: Vec<Signature>,
    validation: Vec<Signature>,
}

impl Seen {
    fn new(model: &Model, dataset: &Dataset) -> Result<Self, Error> {
        model.check()?;
        let signatures = signatures_for(model, dataset)?;
        let stored = |name| model.extras.floats(name).unwrap_or_default().as_chunks().0.to_vec();
        let mut training = stored(TRAINING_SIGNATURES);
        if model.hyperparameters.custom.is_none() {
            let descriptors = model.descriptors.chunks(pairs::count(model.n_atoms()));
            training.extend(descriptors.map(signature::of_descriptor));
        }
        let mut validation = stored(VALIDATION_SIGNATURES);

        let (trained, validated) = (&model.origin.training, &model.origin.validation);
        let is_source = |set: &Selection| {
            set.fingerprint.as_ref().is_some_and(|fingerprint| dataset.has_fingerprint(fingerprint))
        };
        let found = signature::matches(&signatures, training.clone());
        let is_copy = !trained.indices.is_empty()
            && trained.indices.iter().all(|frame| found.binary_search(frame).is_ok());
        let listed = |set: &Selection| -> Vec<Signature> {
            set.indices.iter().filter_map(|&frame| signatures.get(frame).copied()).collect()
        };
        if is_source(trained) {
            training.extend(listed(trained));
        } else if training.is_empty() {
            tracing::warn!("the model knows its training frames only in its own dataset");
        }
        if (is_copy && validated.fingerprint == trained.fingerprint) || is_source(validated) {
            validation.extend(listed(validated));
        }
        Ok(Self { signatures, training, validation })
    }
}

/// Lets a model recognise its training frames although nobody else can compute its descriptors.
pub(crate) fn note_training_frames(task: &Task, model: &mut Model) -> Result<(), Error> {
    let frames = Dataset::new(task.atomic_numbers.clone(), task.positions.clone())?;
    let signatures = signatures_for(model, &frames)?;
    model.extras.set_floats(TRAINING_SIGNATURES, signatures.as_flattened());
    Ok(())
}

/// Those of a dataset's frames, in the model's units, cell and descriptor.
pub(crate) fn signatures_for(model: &Model, dataset: &Dataset) -> Result<Vec<Signature>, Error> {
    let frames = comparable_to(model, dataset)?;
    let lattice = frames.lattice().or(model.lattice.as_ref());
    signature::of_frames(&frames, &model.hyperparameters.descriptor()?, lattice)
}

/// Checks that `dataset` is the one that the `set` of frames was drawn from.
pub(crate) fn check_source(
    set: &'static str,
    selection: &Selection,
    dataset: &Dataset,
) -> Result<(), Error> {
    match selection.fingerprint.as_ref().filter(|_| !selection.indices.is_empty()) {
        None => Err(Error::UnknownFrames(set)),
        Some(expected) if dataset.has_fingerprint(expected) => Ok(()),
        Some(expected) => Err(Error::OtherDataset {
            set,
            expected: expected.clone(),
            found: dataset.fingerprint().to_owned(),
        }),
    }
}

/// `dataset` in the given units, if it holds the given atoms.
pub(crate) fn comparable<'a>(
    dataset: &'a Dataset,
    atomic_numbers: &[u8],
    units: Units,
) -> Result<Cow<'a, Dataset>, Error> {
    check_same_atoms(dataset.atomic_numbers(), atomic_numbers, "the model")?;
    let stated = dataset.units();
    Ok(if stated.length_factor_to(units) == 1.0 && stated.energy_factor_to(units) == 1.0 {
        Cow::Borrowed(dataset)
    } else {
        Cow::Owned(dataset.clone().converted(units)?)
    })
}

pub(crate) fn comparable_to<'a>(
    model: &Model,
    dataset: &'a Dataset,
) -> Result<Cow<'a, Dataset>, Error> {
    comparable(dataset, &model.atomic_numbers, model.origin.units)
}

/// Without an integration constant, an energy error means nothing.
fn as_fitted(accuracy: Accuracy, model: &Model) -> Accuracy {
    let energies = accuracy.energies.filter(|_| model.energy_use != EnergyUse::Unused);
    Accuracy { energies, ..accuracy }
}

fn measure(
    force_field: &dyn ForceField,
    dataset: &Dataset,
    frames: &[usize],
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Accuracy, Error> {
    let mut tally = Tally::default();
    for batch in frames.chunks(BATCH) {
        if progress(tally.forces.n_frames, frames.len()).is_break() {
            return Err(Error::Cancelled);
        }
        tally.add(force_field, &dataset.subset(batch)?)?;
    }
    tally.accuracy()
}

/// The errors of the batches so far.
#[derive(Default)]
struct Tally {
    forces: Moments,
    energies: Moments,
    prediction: Prediction,
}

impl Tally {
    fn add(&mut self, force_field: &dyn ForceField, batch: &Dataset) -> Result<(), Error> {
        let Self { forces, energies, prediction } = self;
        let labels = batch.forces().ok_or(Error::NoForces)?;
        force_field
            .predict_into(batch.positions(), batch.lattice(), prediction)
            .map_err(|error| error.after_frames(forces.n_frames))?;
        forces.add(Residuals::between(&prediction.forces, labels)?, batch.n_frames());
        if let Some(labels) = batch.energies() {
            energies.add(Residuals::between(&prediction.energies, labels)?, batch.n_frames());
        }
        Ok(())
    }

    fn accuracy(&self) -> Result<Accuracy, Error> {
        let empty = gdml_analysis::Error::Empty("frames to measure errors on");
        Ok(Accuracy {
            n_frames: self.forces.n_frames,
            forces: self.forces.deviation().ok_or(empty)?,
            energies: self.energies.deviation(),
        })
    }
}

/// The mean absolute and mean square error over several batches.
#[derive(Default)]
struct Moments {
    n_frames: usize,
    absolute: f64,
    square: f64,
}

impl Moments {
    fn add(&mut self, batch: Residuals, n_frames: usize) {
        self.n_frames += n_frames;
        let share = n_frames as f64 / self.n_frames as f64;
        self.absolute += share * (batch.mae - self.absolute);
        self.square += share * (batch.rmse.powi(2) - self.square);
    }

    fn deviation(&self) -> Option<Deviation> {
        (self.n_frames > 0).then(|| Deviation { mae: self.absolute, rmse: self.square.sqrt() })
    }
}

/// The frames that are not among the ascending `frames`.
pub(crate) fn complement(frames: &[usize], n_frames: usize) -> Vec<usize> {
    (0..n_frames).filter(|frame| frames.binary_search(frame).is_err()).collect()
}
