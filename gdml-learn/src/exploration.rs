//! Finds the geometries to label: by random displacement at first, and then by dynamics.
//!
//! Each calculation of a round has a short, hot trajectory of its own, which starts from a labelled
//! frame. That keeps the round's frames apart, and a trajectory that goes astray costs no other.

use gdml_desc::{bonding, pairs};
use gdml_io::{Dataset, EnergyUnit, Model};
use gdml_md::Dynamics;
use gdml_predict::{ForceField, Predictor};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

use crate::observer::Reporter;
use crate::round::Request;
use crate::variance::Variance;
use crate::{Error, Options, Picking, UNITS};

/// That of a usual covalent bond, in eV/Å². It turns a temperature into a displacement.
const STIFFNESS: f64 = 40.0;
/// Atoms that are closer than this in Å are a mistake, such as a file in nm.
const CLOSEST: f64 = 0.4;
/// In fs. The thermostat samples geometries well at a step that would blur a spectrum.
const TIME_STEP: f64 = 1.0;
/// In 1/ps. The frame that a trajectory starts from is soon forgotten.
const FRICTION: f64 = 10.0;
/// A trajectory offers this many frames, with so many steps between them.
const N_CANDIDATES: usize = 10;
const SPACING: usize = 50;
/// A trajectory ends at this novelty. Beyond it the model's frames would be absurd, and their
/// labels wasted.
const MAX_NOVELTY: f64 = 2.0;
/// The trajectories between two reports.
const AT_A_TIME: usize = 16;

/// Other geometries of the same system.
pub(crate) fn like(frames: &Dataset, positions: Vec<f64>) -> Result<Dataset, Error> {
    let others = Dataset::new(frames.atomic_numbers().to_vec(), positions)?;
    Ok(others.with_lattice(frames.lattice().copied()).with_units(UNITS))
}

/// The bare geometries of a start in Å, if any calculation could be spent on them.
pub(crate) fn checked_start(start: Dataset) -> Result<Dataset, Error> {
    if start.n_atoms() < 2 {
        return Err(gdml_desc::Error::TooFewAtoms(start.n_atoms()).into());
    }
    for frame in 0..start.n_frames() {
        let distances = pairs::distances(start.frame(frame), start.lattice());
        if let Some(((i, j), distance)) =
            pairs::iter(start.n_atoms()).zip(distances).find(|it| it.1 < CLOSEST)
        {
            return Err(Error::Options(format!(
                "in frame {frame} of the start, atoms {j} and {i} are only {distance:.3} Å apart. \
                 Is its unit of length right?"
            )));
        }
    }
    if bonding::bonds(start.atomic_numbers(), start.frame(0), start.lattice())?.is_empty() {
        tracing::warn!("no two atoms of the start are bonded. Is its unit of length right?");
    }
    like(&start, start.positions().to_vec())
}

/// The first round: the start's frames, and then copies of them with about thermal displacements.
pub(crate) fn displaced(start: &Dataset, size: usize, options: &Options) -> Result<Request, Error> {
    let (mut random, n_frames) = (ChaCha8Rng::seed_from_u64(options.seed), start.n_frames());
    if n_frames > size {
        tracing::info!("starting from {size} of the {n_frames} frames, evenly spaced");
    }
    // A bond then has the variance k T / stiffness, from the uniform shifts of both its ends.
    let reach = (1.5 * thermal_energy(options) / STIFFNESS).sqrt();
    let mut positions = Vec::new();
    for index in 0..size {
        let frame = start.frame(index * n_frames.max(size) / size % n_frames);
        let reach = if index < n_frames { 0.0 } else { reach };
        positions.extend(frame.iter().map(|x| x + reach * random.random_range(-1.0..1.0)));
    }
    Ok(Request { frames: like(start, positions)?, n_unstable: 0 })
}

/// A later round, with what the model predicts for its frames.
pub(crate) fn explore(
    model: &Model,
    labels: &Dataset,
    size: usize,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<Request, Error> {
    let predictor = Predictor::from_model(model)?;
    let mut random = ChaCha8Rng::seed_from_u64(options.seed);
    random.set_stream(labels.n_frames() as u64);
    // The latest labels have come the furthest.
    let origins = sound_frames(labels, options)?.into_iter().rev().cycle();
    let walks = Vec::from_iter(origins.take(size).map(|origin| (origin, random.random::<u64>())));
    let variance = (options.picking == Picking::Uncertain)
        .then(|| Variance::new(model, labels))
        .transpose()?;

    let (mut positions, mut n_unstable) = (Vec::new(), 0);
    for walks in walks.chunks(AT_A_TIME) {
        reporter.report()?;
        let pick = |&(origin, seed): &(usize, u64)| {
            let walk = Walk::new(&predictor, &labels.subset(&[origin])?, options.hot(), seed)?;
            let scores = match &variance {
                Some(variance) => variance.of(&walk.positions, seed)?,
                // Of equal scores the last wins.
                None => vec![0.0; N_CANDIDATES],
            };
            let frames = walk.positions.chunks(labels.frame(0).len()).zip(scores);
            let best = frames.max_by(|a, b| a.1.total_cmp(&b.1)).expect("a walk has a frame");
            Ok((best.0.to_vec(), walk.is_unstable))
        };
        for picked in walks.par_iter().map(pick).collect::<Vec<Result<_, Error>>>() {
            let (frame, is_unstable) = picked?;
            positions.extend(frame);
            n_unstable += usize::from(is_unstable);
        }
    }
    let predicted = predictor.predict(&positions)?;
    let frames = like(labels, positions)?.with_energies(predicted.energies)?;
    Ok(Request { frames: frames.with_forces(predicted.forces)?, n_unstable })
}

/// The labelled frames that dynamics could have reached: no more in pieces than the first, and with
/// at most twice the mean potential energy. The lowest frame always counts.
fn sound_frames(labels: &Dataset, options: &Options) -> Result<Vec<usize>, Error> {
    let energies = labels.energies().unwrap_or_default();
    let lowest = energies.iter().copied().fold(f64::INFINITY, f64::min);
    let highest = lowest + 3.0 * labels.n_atoms() as f64 * thermal_energy(options);
    let n_pieces = |frame| {
        let pieces =
            bonding::fragments(labels.atomic_numbers(), labels.frame(frame), labels.lattice());
        pieces.map(|pieces| pieces.len())
    };
    let (most_pieces, mut frames) = (n_pieces(0)?, Vec::new());
    for (frame, &energy) in energies.iter().enumerate() {
        if energy == lowest || (energy <= highest && n_pieces(frame)? <= most_pieces) {
            frames.push(frame);
        }
    }
    Ok(frames)
}

/// k T of the sampling, in eV.
fn thermal_energy(options: &Options) -> f64 {
    options.hot() * EnergyUnit::Kelvin.factor_to(EnergyUnit::ElectronVolt)
}

/// The frames that one trajectory offers. If it ends early, the last is the one that it ended at.
struct Walk {
    positions: Vec<f64>,
    is_unstable: bool,
}

impl Walk {
    fn new(
        model: &Predictor,
        origin: &Dataset,
        temperature: f64,
        seed: u64,
    ) -> Result<Self, Error> {
        let mut options = gdml_md::Options::new(temperature);
        (options.time_step, options.friction, options.seed) = (TIME_STEP, FRICTION, seed);
        options.max_novelty = f64::INFINITY;
        let mut dynamics = Dynamics::new(model, origin, &options)?;
        // A labelled frame can itself lie far out.
        let limit = MAX_NOVELTY * dynamics.prediction().novelty[0].max(1.0);
        let mut walk = Self { positions: Vec::new(), is_unstable: false };
        for step in 1..=N_CANDIDATES * SPACING {
            walk.is_unstable = match dynamics.step() {
                Err(gdml_md::Error::Unstable(_)) => true,
                stepped => stepped.map(|()| dynamics.prediction().novelty[0] > limit)?,
            };
            if walk.is_unstable || step % SPACING == 0 {
                walk.positions.extend(dynamics.positions());
            }
            if walk.is_unstable {
                break;
            }
        }
        Ok(walk)
    }
}
