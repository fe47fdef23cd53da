//! The geometries on which a small model imitates a large one, and which become its centres.

use std::collections::HashSet;

use gdml_desc::{InverseDistance, pairs};
use gdml_io::{Dataset, LengthUnit, Model, Task};
use gdml_predict::{ForceField, Prediction, Predictor};
use rand::seq::SliceRandom;
use rand::{Rng, RngExt};

use super::regression::problem_of;
use crate::fit::describe;
use crate::{Error, signature};

/// The most frames that are held out. Otherwise it is a tenth of them.
const MOST_HELD_OUT: usize = 1000;
/// With fewer than this to hold out, so many rattled copies stand in.
const LEAST_HELD_OUT: usize = 10;
const COPIES: usize = 100;
/// Beyond this novelty the large model only guesses, and the small one must not learn to trust that.
const MOST_NOVELTY: f64 = 3.0;
/// The most that a coordinate of a copy is moved, in Å. Heat moves the ends of a bond as far.
const RATTLE: f64 = 0.06;
/// The geometries among which each centre is sought.
const CANDIDATES_PER_CENTER: usize = 8;

/// The most frames that are labelled for each one that is fitted.
const POOL: usize = 16;

/// They have the model's cell, and its labels.
pub(super) struct Geometries {
    /// Those to fit are drawn from these. In random order, but the dataset's own frames come first.
    pub(super) pool: Dataset,
    pub(super) held_out: Dataset,
    /// Whether those are only rattled copies of fitted frames.
    pub(super) holds_out_copies: bool,
}

impl Geometries {
    /// `dataset` is in the model's units.
    pub(super) fn new(
        model: &Model,
        large: &Predictor,
        dataset: &Dataset,
        n_fitted: usize,
        random: &mut impl Rng,
    ) -> Result<Self, Error> {
        let (frames, held_out) = split(model, dataset, random)?;
        let reach = RATTLE * LengthUnit::Angstrom.factor_to(model.origin.units.assumed().0);
        let (mut n_plain, mut n_far) = (0, 0);
        let mut gather = |plain: &[usize], count: usize| {
            let (plain, mut positions) = (&plain[..count.min(plain.len())], Vec::new());
            plain.iter().for_each(|&frame| positions.extend(dataset.frame(frame)));
            for &frame in frames.iter().cycle().take(count - plain.len()) {
                let reach = random.random_range(0.0..reach);
                let rattle = |x: &f64| x + reach * random.random_range(-1.0..1.0);
                positions.extend(dataset.frame(frame).iter().map(rattle));
            }
            let (all, novelty) = labelled(model, large, positions)?;
            let near = Vec::from_iter((0..count).filter(|&frame| novelty[frame] <= MOST_NOVELTY));
            n_plain += plain.len();
            n_far += plain.len() - near.partition_point(|&frame| frame < plain.len());
            if near.is_empty() { Err(Error::FarGeometries) } else { Ok(all.subset(&near)?) }
        };
        let holds_out_copies = held_out.is_empty();
        let pool = gather(&frames, n_pooled(frames.len(), n_fitted))?;
        let held_out = gather(&held_out, if holds_out_copies { COPIES } else { held_out.len() })?;
        if n_far > 0 {
            tracing::warn!(
                "geometries far outside the model's training data are left out ({n_far} of {n_plain})"
            );
        }
        Ok(Self { pool, held_out, holds_out_copies })
    }

    /// The most bytes that they take, with what the fit holds for each.
    pub(super) fn memory(dataset: &Dataset, n_fitted: usize) -> u64 {
        let (n_atoms, n_pooled) = (dataset.n_atoms(), n_pooled(dataset.n_frames(), n_fitted));
        let per_fitted = 16 * pairs::count(n_atoms) + 48 * n_atoms;
        (8.0 * (n_pooled as f64 * (12 * n_atoms) as f64 + n_fitted as f64 * per_fitted as f64))
            as u64
    }
}

fn n_pooled(n_frames: usize, n_fitted: usize) -> usize {
    n_frames.clamp(n_fitted, n_fitted.saturating_mul(POOL))
}

/// The distinct frames in random order: those to fit, and those to hold out if there are enough.
fn split(
    model: &Model,
    dataset: &Dataset,
    random: &mut impl Rng,
) -> Result<(Vec<usize>, Vec<usize>), Error> {
    let signatures =
        signature::of_frames(dataset, &InverseDistance::default(), model.lattice.as_ref())?;
    let mut seen = HashSet::new();
    let is_new = |&frame: &usize| seen.insert(signatures[frame].map(|x| (x as f32).to_bits()));
    let mut frames = Vec::from_iter((0..dataset.n_frames()).filter(is_new));
    frames.shuffle(random);

    let held_out = frames[..(frames.len() / 10).min(MOST_HELD_OUT)].to_vec();
    let own = held_out.iter().map(|&frame| signatures[frame]).collect();
    let copies = signature::matches(&signatures, own);
    let rest =
        Vec::from_iter(frames.iter().copied().filter(|it| copies.binary_search(it).is_err()));
    let can_hold_out = held_out.len() >= LEAST_HELD_OUT && !rest.is_empty();
    Ok(if can_hold_out { (rest, held_out) } else { (frames, Vec::new()) })
}

/// These frames with the model's energies and forces, and their novelty.
pub(super) fn labelled(
    model: &Model,
    large: &Predictor,
    positions: Vec<f64>,
) -> Result<(Dataset, Vec<f64>), Error> {
    let mut found = Prediction::default().with_novelty();
    large.predict_into(&positions, None, &mut found)?;
    let frames = Dataset::new(model.atomic_numbers.clone(), positions)?;
    let frames = frames.with_lattice(model.lattice).with_units(model.origin.units);
    Ok((frames.with_energies(found.energies)?.with_forces(found.forces)?, found.novelty))
}

/// `count` of some labelled frames, in their order, and how many frames each stands for.
///
/// Each is drawn with a chance that goes with the size of its forces (priority sampling: Duffield,
/// Lund and Thorup 2007). Of a liquid's trimers, the close few have most of the force and the error.
pub(super) fn by_importance(
    frames: &Dataset,
    count: usize,
    random: &mut impl Rng,
) -> (Vec<usize>, Vec<f64>) {
    let forces = frames.forces().unwrap_or_default().chunks(3 * frames.n_atoms());
    let sizes = Vec::from_iter(forces.map(|own| own.iter().map(|f| f * f).sum::<f64>().sqrt()));
    let priorities = Vec::from_iter(sizes.iter().map(|size| size / (1.0 - random.random::<f64>())));
    let mut drawn = Vec::from_iter(0..sizes.len());
    drawn.sort_by(|&a, &b| priorities[b].total_cmp(&priorities[a]));
    let threshold = drawn.get(count).map_or(0.0, |&first_left| priorities[first_left]);
    drawn.truncate(count);
    drawn.sort_unstable();
    let weights = drawn.iter().map(|&frame| (threshold / sizes[frame]).max(1.0)).collect();
    (drawn, weights)
}

/// `size` frames of a task. Each is drawn with a chance that goes with the fourth power of its
/// distance from those before it (after Arthur and Vassilvitskii 2007), so that they cover the rest.
pub(super) fn spread_out(
    task: &Task,
    size: usize,
    random: &mut impl Rng,
) -> Result<Vec<usize>, Error> {
    let mut task = task.clone();
    task.positions.truncate(CANDIDATES_PER_CENTER * size * 3 * task.n_atoms());
    let features = describe(&task, &task.hyperparameters.descriptor()?)?;
    let matrix = problem_of(&task, &features)?.matrix()?;
    let mut rest = Vec::from_iter(0..task.n_train());
    let mut nearest = vec![f64::INFINITY; rest.len()];
    let mut centers = Vec::new();
    while centers.len() < size {
        // The first to ring of some exponential clocks does so in proportion to its rate.
        let rings = nearest
            .iter()
            .map(|squared: &f64| -(1.0 - random.random::<f64>()).ln() / squared.powi(2));
        let next = rings.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |ring| ring.0);
        nearest.swap_remove(next);
        let center = rest.swap_remove(next);
        let distances = matrix.squared_distances(center, &rest);
        nearest.iter_mut().zip(distances).for_each(|(least, new)| *least = least.min(new));
        centers.push(center);
    }
    Ok(centers)
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand::rngs::ChaCha8Rng;

    use super::*;

    #[test]
    fn rare_large_forces_are_all_drawn_and_the_weights_count_the_rest() {
        let force = |frame: usize| if frame.is_multiple_of(100) { 1000.0 } else { 1.0 };
        let frames = Dataset::new(vec![1, 1], [0.0, 0.0, 0.0, 0.0, 0.0, 1.0].repeat(5000)).unwrap();
        let frames = frames.with_forces(Vec::from_iter((0..30_000).map(|k| force(k / 6)))).unwrap();
        let (drawn, weights) = by_importance(&frames, 500, &mut ChaCha8Rng::seed_from_u64(0));
        let large = Vec::from_iter(drawn.iter().zip(&weights).filter(|it| force(*it.0) > 1.0));
        assert!(large.len() == 50 && large.iter().all(|it| *it.1 == 1.0));
        assert!((weights.iter().sum::<f64>() / 5000.0 - 1.0).abs() < 0.15);
    }
}
