//! A small model that imitates a large one.
//!
//! A prediction costs in proportion to a model's training frames, its centres. A fit needs one
//! centre for each labelled frame, but the large model can label any number of geometries, and a
//! least-squares fit to all of those gets much more out of few centres.

mod geometries;
mod regression;

use std::ops::ControlFlow;
use std::time::Instant;

use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUse, KernelKind, Model, Task};
use gdml_predict::{ForceField, Predictor};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use self::geometries::{Geometries, by_importance, labelled, spread_out};
use self::regression::Regression;
use crate::evaluation::{comparable_to, inherit_seen_frames};
use crate::fit::describe;
use crate::{Accuracy, Error, FitOptions, SolverKind, evaluate};

/// What a small model names as its solver.
pub(crate) const SOLVER: &str = "compressed";
/// The geometries that are fitted for each centre, unless another number is given.
const GEOMETRIES_PER_CENTER: usize = 16;
/// σ of a kernel on the whole molecule, over the RMS distance between descriptors. The error hardly
/// changes within a factor of two of it.
const FLATNESS: f64 = 8.0;
/// Its λ, which only keeps round-off in check: predicted labels have no noise.
const REGULARIZATION: f64 = 1e-14;

/// How [`compress`] works.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct CompressOptions {
    /// The geometries to fit, or `None` for 16 for each centre. Where the dataset has too few, the
    /// rest are rattled copies.
    pub n_geometries: Option<usize>,
    /// Decides which frames are drawn, and how they are rattled.
    pub seed: u64,
    /// The bytes that the fit may take, or `None` for no limit.
    pub max_memory: Option<u64>,
}

/// The result of [`compress`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Compressed {
    /// The small model. It holds no errors, as it has not met any true labels.
    pub model: Model,
    /// How far it is from the large one, on geometries that it was not fitted to.
    pub deviation: Accuracy,
    /// Whether those were only rattled copies of fitted ones, since the dataset is short.
    pub holds_out_copies: bool,
    /// The geometries that it was fitted to.
    pub n_geometries: usize,
    /// How many times as fast it predicted the others, by the clock.
    pub speedup: f64,
}

/// Fits a model of `size` centres to the predictions of `model`, on geometries like those of
/// `dataset`, which needs no labels. A local model keeps its terms. Any other keeps its descriptor
/// and symmetries, and gets a Matérn 7/2 kernel.
///
/// `progress` hears how many steps are done and how many there may be, and can cancel.
pub fn compress(
    model: &Model,
    dataset: &Dataset,
    size: usize,
    options: &CompressOptions,
    progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
) -> Result<Compressed, Error> {
    let large = Predictor::from_model(model)?;
    let n_geometries = options.n_geometries.unwrap_or(size.saturating_mul(GEOMETRIES_PER_CENTER));
    if size == 0 || size >= model.n_train() {
        return Err(Error::Size { size, n_centers: model.n_train() });
    } else if n_geometries < size {
        return Err(Error::TooFewGeometries { n_geometries, size });
    }
    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    let dataset = comparable_to(model, dataset)?;
    check_memory(model, &large, &dataset, size, n_geometries, options)?;
    let Geometries { pool, held_out, holds_out_copies } =
        Geometries::new(model, &large, &dataset, n_geometries, &mut random)?;
    let (drawn, weights) = by_importance(&pool, n_geometries, &mut random);
    let (fitted, n_geometries) = (pool.subset(&drawn)?, drawn.len());
    if n_geometries < size {
        return Err(Error::FarGeometries);
    }
    let mut all = task_like(model, &fitted, &Vec::from_iter(0..n_geometries))?;
    if model.hyperparameters.kernel != KernelKind::Local {
        smoothen(&mut all)?;
    }
    let mut centers = task_like(model, &fitted, &spread_out(&all, size, &mut random)?)?;
    centers.hyperparameters = all.hyperparameters.clone();
    let mut small = Regression::fit(&centers, &all, &weights, progress)?;
    inherit_seen_frames(model, &mut small);

    let predictor = Predictor::from_model(&small)?;
    small.novelty_scale = Some(predictor.novelty_scale(held_out.positions(), None)?);
    let speedup = seconds(&large, &held_out)? / seconds(&predictor, &held_out)?;
    let frames = Vec::from_iter(0..held_out.n_frames());
    let mut deviation = evaluate(&predictor, &held_out, &frames)?;
    if model.energy_use == EnergyUse::Unused {
        (small.energy_use, small.offset) = (EnergyUse::Unused, model.offset);
        deviation.energies = None;
    }
    Ok(Compressed { model: small, deviation, holds_out_copies, n_geometries, speedup })
}

/// The centres' matrix is that of a direct fit to as many frames.
fn check_memory(
    model: &Model,
    large: &Predictor,
    dataset: &Dataset,
    size: usize,
    n_geometries: usize,
    options: &CompressOptions,
) -> Result<(), Error> {
    let Some(allowed) = options.max_memory else { return Ok(()) };
    let one = labelled(model, large, dataset.frame(0).to_vec())?.0;
    let task = task_like(model, &one.subset(&vec![0; size])?, &Vec::from_iter(0..size))?;
    let direct = FitOptions { solver: Some(SolverKind::Analytic), ..FitOptions::default() };
    let matrix = crate::plan(&task, &direct)?.memory;
    let needed = matrix.saturating_add(Geometries::memory(dataset, n_geometries));
    if needed > allowed { Err(Error::CompressionMemory { needed, allowed }) } else { Ok(()) }
}

/// With few centres, a smooth kernel imitates best, whichever the original has.
fn smoothen(task: &mut Task) -> Result<(), Error> {
    let features = describe(task, &task.hyperparameters.descriptor()?)?;
    let rows = Vec::from_iter(features.values().chunks(pairs::count(task.n_atoms())));
    // The frames are in random order.
    let pairs_of_frames = rows.iter().zip(rows.iter().cycle().skip(1));
    let squares: f64 =
        pairs_of_frames.flat_map(|(a, b)| a.iter().zip(*b).map(|(a, b)| (a - b).powi(2))).sum();
    if squares > 0.0 {
        task.hyperparameters.kernel = KernelKind::Matern72;
        let length_scale = FLATNESS * (squares / rows.len() as f64).sqrt();
        // Two digits, for those who read it.
        task.hyperparameters.length_scale =
            format!("{length_scale:.1e}").parse().unwrap_or(length_scale);
        task.hyperparameters.regularization = REGULARIZATION;
    }
    Ok(())
}

/// A task of these frames, with the settings and the origin of `model`.
fn task_like(model: &Model, dataset: &Dataset, frames: &[usize]) -> Result<Task, Error> {
    let mut task = Task::new(dataset, frames, dataset, &[])?;
    task.origin = model.origin.clone();
    task.permutations.clone_from(&model.permutations);
    task.hyperparameters = model.hyperparameters.clone();
    task.use_symmetries = model.permutations.len() > 1;
    if model.energy_use == EnergyUse::Constrained {
        task.energy_use = EnergyUse::Constrained;
    }
    Ok(task)
}

/// The best of three times.
fn seconds(predictor: &Predictor, frames: &Dataset) -> Result<f64, Error> {
    (0..3).try_fold(f64::INFINITY, |least, _| {
        let start = Instant::now();
        predictor.predict(frames.positions())?;
        Ok(least.min(start.elapsed().as_secs_f64()))
    })
}
