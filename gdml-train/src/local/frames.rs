//! The training and the test frames.

use gdml_desc::InverseDistance;
use gdml_io::{Dataset, EnergyUse, Task};

use super::LocalOptions;
use crate::evaluation::{comparable, complement};
use crate::sampling::sample_by_energy;
use crate::signature::{self, Signature};
use crate::tasks::set_energy_use;
use crate::{Error, stratified_sample};

/// The training frames that are taken unless more are asked for.
const MOST_FRAMES: usize = 1000;

pub(super) struct Split {
    /// It has no terms yet.
    pub(super) task: Task,
    /// Counted in the test dataset if there is one. None has the geometry of a training frame.
    pub(super) test_frames: Vec<usize>,
}

impl Split {
    pub(super) fn new(dataset: &Dataset, options: &LocalOptions<'_>) -> Result<Self, Error> {
        let LocalOptions { holdout, test, n_train, seed, .. } = *options;
        let energy_use = match (options.energy_use, dataset.energies()) {
            (None | Some(EnergyUse::Unused), None) => EnergyUse::Unused,
            (Some(_), None) => return Err(Error::NoEnergies),
            (chosen, Some(_)) => chosen.unwrap_or(EnergyUse::Constrained),
        };
        dataset.forces().ok_or(Error::NoForces)?;
        if !(0.0..1.0).contains(&holdout) {
            return Err(Error::Holdout(holdout));
        }
        let n_frames = dataset.n_frames();
        let signatures =
            signature::of_frames(dataset, &InverseDistance::default(), dataset.lattice())?;
        let signatures_of = |frames: &[usize]| frames.iter().map(|&i| signatures[i]).collect();

        // A plain sample, since one that is stratified would take the rare frames from training.
        let n_held_out =
            if test.is_some() { 0 } else { (holdout * n_frames as f64).round() as usize };
        let held_out =
            stratified_sample(&vec![0.0; n_frames], n_held_out, &[], seed.wrapping_add(2))?;
        let taken = signature::matches(&signatures, signatures_of(&held_out));
        let n_free = n_frames - taken.len();
        // Where the user's number needs them, copies of test frames train and leave the test.
        let n_train = n_train.unwrap_or(n_free.clamp(1, MOST_FRAMES));
        let excluded = if n_train > n_free { &held_out } else { &taken };
        let training = sample_by_energy(dataset, n_train, excluded, seed)?;

        let trained = signatures_of(&training);
        let test_frames = match test {
            Some(test) => {
                unseen(test, dataset, trained).map_err(|error| Error::Test(Box::new(error)))?
            }
            None => {
                let seen = signature::matches(&signatures, trained);
                held_out.into_iter().filter(|frame| seen.binary_search(frame).is_err()).collect()
            }
        };
        let mut task = Task::new(dataset, &training, dataset, &[])?;
        set_energy_use(&mut task, energy_use);
        task.use_symmetries = true;
        task.check()?;
        Ok(Self { task, test_frames })
    }
}

/// The frames of `test` that are none of the `trained` frames of `dataset`.
fn unseen(test: &Dataset, dataset: &Dataset, trained: Vec<Signature>) -> Result<Vec<usize>, Error> {
    test.forces().ok_or(Error::NoForces)?;
    let test = comparable(test, dataset.atomic_numbers(), dataset.units())?;
    let lattice = test.lattice().or(dataset.lattice());
    let signatures = signature::of_frames(&test, &InverseDistance::default(), lattice)?;
    let frames = complement(&signature::matches(&signatures, trained), test.n_frames());
    if frames.is_empty() {
        return Err(Error::TooFewFrames { wanted: 1, free: 0, n_frames: test.n_frames() });
    }
    Ok(frames)
}
