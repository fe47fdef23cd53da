//! Learns the metrics, amplitudes and noise of a local kernel, one batch of frames at a time.

use std::time::{Duration, Instant};

use gdml_desc::{Features, InverseDistance};
use gdml_io::{Hyperparameters, KernelKind, LengthUnit, Model, SolverFacts, Task};
use gdml_perm::{Frames, Pieces};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use super::LocalOptions;
use super::batches::Batches;
use super::checkpoint::STATE;
use super::evidence::Evidence;
use super::optimizer::Optimizer;
use super::parameters::{Parameters, peak};
use super::pruning::needed_terms;
use super::schedule::Schedule;
use super::truncation::truncate;
use crate::fit::{Problem, describe};
use crate::{Error, FitOptions, Monitor, Progress, Stage};

/// The random vectors that stand in for a trace in each step.
const PROBES: usize = 4;
/// The weight of one step in the running means of the shares.
const SHARE_WEIGHT: f64 = 0.15;
/// The most that the length scales grow from a batch to all the frames.
const MOST_STRETCH: f64 = 1.25;
/// The solve ends when its residual is this share of the learned noise. The test error is then
/// within about a percent of its last value.
const TOLERANCE: f64 = 0.4;

/// Gives `task` its learned kernel, and returns the tolerance that suits it. `state` is that of a
/// checkpoint.
pub(super) fn learn(
    task: &mut Task,
    options: &LocalOptions<'_>,
    solver: &FitOptions,
    state: Option<Vec<f64>>,
    monitor: &mut dyn Monitor,
) -> Result<f64, Error> {
    let angstroms = task.origin.units.assumed().0.factor_to(LengthUnit::Angstrom);
    let frames = Frames::new(&task.atomic_numbers, &task.positions, task.lattice.as_ref())?;
    let pieces = Pieces::new(&frames, angstroms)?;
    task.permutations = pieces.group.permutations().to_vec();
    task.hyperparameters.kernel = KernelKind::Local;
    task.hyperparameters.terms.clone_from(&pieces.terms);
    // The features alone can be too large.
    crate::plan(task, solver)?;
    let features = describe(task, &InverseDistance::default())?;
    let parameters = Parameters::new(&pieces, &task.atomic_numbers, &features, angstroms)?;
    let mut learner = Learner {
        batches: Batches::new(task, &features)?,
        schedule: Schedule::new(task, parameters.len, options.quick, solver)?,
        optimizer: Optimizer::new(parameters.len),
        shares: vec![0.0; pieces.terms.len()],
        step: 0,
        noise: 0.0,
        seed: options.seed,
        task,
        features: &features,
        parameters,
        solver,
    };
    learner.restore(&state.unwrap_or_default());
    learner.run(monitor)?;

    let (mut settings, noise) = (learner.kernel(), learner.noise);
    // With few frames a term may be silent only for want of them, and the solve is cheap anyway.
    if learner.growth() >= 2.0 {
        let batch = learner.batches.task(&learner.draw().0, settings.clone());
        settings.terms = needed_terms(batch, &*solver.collective)?;
    }
    learner.suit_to_all_frames(&mut settings);
    truncate(&mut settings.terms, &features);
    task.hyperparameters = settings;
    Ok((TOLERANCE * noise).clamp(1e-7, 2e-3))
}

struct Learner<'a> {
    task: &'a Task,
    features: &'a Features,
    solver: &'a FitOptions,
    seed: u64,
    batches: Batches<'a>,
    parameters: Parameters,
    schedule: Schedule,
    optimizer: Optimizer,
    /// The steps that are done.
    step: usize,
    /// The running mean of each term's share.
    shares: Vec<f64>,
    /// The relative noise of the latest batch.
    noise: f64,
}

/// A step that has been taken.
struct Step {
    frames: Vec<usize>,
    /// Their task, with the kernel from before the step.
    batch: Task,
    evidence: Evidence,
}

impl Learner<'_> {
    fn run(&mut self, monitor: &mut dyn Monitor) -> Result<(), Error> {
        let FitOptions { collective, checkpoint_interval, .. } = self.solver;
        let mut progress = Progress {
            plan: self.schedule.plan,
            stage: Stage::Planned,
            done: 0.0,
            iterations: self.step,
            residual: None,
            time_left: None,
        };
        if collective.any(monitor.progress(&progress).is_break()) {
            return Err(Error::Cancelled);
        }
        let (began, first_step) = (Instant::now(), self.step);
        let mut last_checkpoint = began;
        while self.step < self.schedule.steps {
            let taken = self.advance()?;
            let (schedule, step) = (&self.schedule, self.step);
            let pace = began.elapsed().as_secs_f64() / schedule.work(first_step..step);
            (progress.stage, progress.iterations) = (Stage::Learning, step);
            progress.done = schedule.work(0..step) / schedule.work(0..schedule.steps);
            progress.time_left = Duration::try_from_secs_f64(pace * schedule.work_left(step)).ok();
            let is_cancelled = collective.any(monitor.progress(&progress).is_break());
            // The solve has nothing to keep until it iterates, so the last step is always kept.
            let is_due =
                last_checkpoint.elapsed() >= *checkpoint_interval || step == schedule.steps;
            let mut kept = Ok(());
            if collective.rank() == 0 && (is_cancelled || is_due) {
                let model = self.checkpoint(taken);
                kept = model.and_then(|model| monitor.checkpoint(&model).map_err(Error::Monitor));
                last_checkpoint = Instant::now();
            }
            if collective.any(kept.is_err()) || is_cancelled {
                return kept.and(Err(Error::Cancelled));
            }
        }
        Ok(())
    }

    /// The frames of the next step, and the source of its other random numbers.
    fn draw(&self) -> (Vec<usize>, ChaCha8Rng) {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(1 + self.step as u64);
        (self.batches.draw(self.schedule.batch(self.step), &mut random), random)
    }

    fn advance(&mut self) -> Result<Step, Error> {
        let (frames, mut random) = self.draw();
        let batch = self.batches.task(&frames, self.kernel());
        let features = describe(&batch, &InverseDistance::default())?;
        let mut signs = |len| (0..len).map(|_| if random.random() { 1.0 } else { -1.0 }).collect();
        let probes = |len| (0..PROBES).map(|_| signs(len)).collect();
        let problem = Problem::local(&batch, &features);
        let evidence = Evidence::new(&problem, &self.parameters, probes, &*self.solver.collective)?;

        // Of minus the log posterior, for each frame.
        let slope = |(slope, offset): (&f64, &f64)| {
            slope / frames.len() as f64 + offset / self.task.n_train() as f64
        };
        let gradient: Vec<f64> =
            evidence.gradient.iter().zip(&self.optimizer.offsets).map(slope).collect();
        self.optimizer.step(&self.parameters, &gradient, self.step, self.schedule.rate(self.step));
        (self.step, self.noise) = (self.step + 1, evidence.noise);
        let weight = SHARE_WEIGHT.max(1.0 / self.step as f64);
        for (mean, share) in self.shares.iter_mut().zip(&evidence.shares) {
            *mean += weight * (share.clamp(0.0, 1.0) - *mean);
        }
        Ok(Step { frames, batch, evidence })
    }

    fn kernel(&self) -> Hyperparameters {
        let mut settings = self.parameters.kernel(&self.optimizer.offsets);
        settings.terms.iter_mut().zip(&self.shares).for_each(|(term, &share)| term.share = share);
        settings
    }

    /// Adapts the kernel of a batch to all the frames.
    ///
    /// With exact labels the noise is only detail that a batch is too small to resolve. It then
    /// takes a small share, and falls quickly with more frames, which also bear a smoother kernel
    /// of the same curvature. Errors in the labels take a large share, and stay.
    fn suit_to_all_frames(&self, settings: &mut Hyperparameters) {
        let noise_share = 1.0 - self.shares.iter().sum::<f64>();
        let growth = self.growth().powf((1.0 - 2.0 * noise_share).clamp(0.0, 1.0));
        let stretch = growth.powf(0.12).min(MOST_STRETCH);
        for term in &mut settings.terms {
            term.scales.iter_mut().for_each(|scale| *scale /= stretch);
            term.amplitude *= stretch.powi(4);
        }
        let floor = self.parameters.floors[0] * peak(&settings.terms);
        settings.regularization = floor.max(settings.regularization * growth.powf(-1.5));
    }

    /// All the frames, as a multiple of the largest batch.
    fn growth(&self) -> f64 {
        self.task.n_train() as f64 / self.schedule.largest_batch as f64
    }

    /// The model of a step's frames, which holds the state of learning.
    fn checkpoint(&mut self, Step { frames, batch, evidence }: Step) -> Result<Model, Error> {
        let mut task = self.task.clone();
        task.hyperparameters = batch.hyperparameters;
        let (forces, energies) = evidence.solution;
        let [forces, energies] = [forces, energies].map(|part| self.batches.spread(&frames, &part));
        let mut facts = SolverFacts::default();
        facts.converged = false;
        let problem = Problem::local(&task, self.features);
        let mut model = problem.model((forces, energies), evidence.scale, facts)?;
        if let (Some(_), Some(energies)) = (&model.alphas_e, batch.energies) {
            model.offset = energies.iter().sum::<f64>() / frames.len() as f64;
        }
        let head = [self.step as f64, self.schedule.steps as f64, self.noise];
        let state = [&head[..], &self.shares, &self.optimizer.state().concat()].concat();
        model.extras.set_floats(STATE, &state);
        Ok(model)
    }

    /// Takes over the state of a checkpoint, if it is one of this schedule.
    fn restore(&mut self, state: &[f64]) {
        let Some((&[step, steps, noise], rest)) = state.split_first_chunk() else { return };
        let remembered: usize = self.optimizer.state().iter().map(|part| part.len()).sum();
        if steps != self.schedule.steps as f64 || rest.len() != self.shares.len() + remembered {
            return tracing::warn!(
                "the checkpoint is of other terms or steps, so learning starts afresh"
            );
        }
        (self.step, self.noise) = (step as usize, noise);
        let parts = std::iter::once(&mut self.shares[..]).chain(self.optimizer.state());
        parts.flatten().zip(rest).for_each(|(value, stored)| *value = *stored);
    }
}
