//! Learns the metrics, amplitudes and noise of a local kernel, one batch of frames at a time.

use std::sync::Arc;
use std::time::{Duration, Instant};

use gdml_desc::{Features, InverseDistance};
use gdml_io::{Hyperparameters, LengthUnit, Model, SolverFacts, Task};
use gdml_perm::{Frames, Pieces};
use rand::rngs::ChaCha8Rng;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};

use super::checkpoint::STATE;
use super::evidence::{Batch, Evidence};
use super::optimizer::Optimizer;
use super::parameters::Parameters;
use super::schedule::Schedule;
use super::truncation::truncate;
use super::{LocalOptions, knob};
use crate::fit::{Problem, describe, work_of};
use crate::{Error, FitOptions, Monitor, Progress, Stage};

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
    let mut pieces = Pieces::new(&frames, angstroms)?;
    if knob("NOPAIRS", 0.0) > 0.0 {
        pieces.terms.retain(|term| term.family != "shared pair");
    }
    if knob("NOSHARED", 0.0) > 0.0 {
        pieces.terms.retain(|term| !term.family.starts_with("shared"));
    }
    if knob("DOUBLE", 0.0) > 0.0 {
        let mut more = pieces.terms.clone();
        more.retain(|term| {
            term.family == "bond" || (term.family == "whole" && knob("DOUBLE", 0.0) > 1.0)
        });
        for term in &mut more {
            term.family = format!("fine {}", term.family);
            term.amplitude *= 0.003;
            term.scales.iter_mut().for_each(|scale| *scale *= 2.5);
        }
        pieces.terms.extend(more);
    }
    task.permutations = pieces.group.permutations().to_vec();
    task.hyperparameters.kernel = gdml_io::KernelKind::Local;
    task.hyperparameters.terms.clone_from(&pieces.terms);
    // The features alone can be too large.
    crate::plan(task, solver)?;
    let features = describe(task, &InverseDistance::default())?;
    let mixes = knob("MIX", f64::from(task.n_train() > 130)) > 0.0;
    let parameters = Parameters::new(&pieces, &task.atomic_numbers, &features, angstroms, mixes)?;
    let mut learner = Learner {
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
    if let Some(state) = state {
        learner.restore(&state);
    }
    learner.run(monitor)?;

    let (growth, noise) = (learner.schedule.growth(), learner.noise);
    let mut settings = learner.kernel();
    settings.regularization *= growth.powf(-knob("LAMPOW", 0.7));
    truncate(&mut settings.terms, &features, knob("TRUNC", 0.0));
    task.hyperparameters = settings;
    if knob("VERBOSE", 0.0) > 0.0 {
        eprintln!("noise {noise:.2e}");
    }
    Ok((knob("TOL", 0.1) * noise).clamp(1e-7, 1e-3))
}

struct Learner<'a> {
    task: &'a Task,
    features: &'a Features,
    solver: &'a FitOptions,
    seed: u64,
    parameters: Parameters,
    schedule: Schedule,
    optimizer: Optimizer,
    /// The steps that are done.
    step: usize,
    /// The running mean of each term's share, or [`PRUNED`].
    shares: Vec<f64>,
    /// The relative noise of the latest batch.
    noise: f64,
}

const PRUNED: f64 = -1.0;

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
            let (frames, evidence) = self.advance()?;
            let Self { schedule, step, .. } = &*self;
            let (spent, left) = (schedule.work(first_step..*step), schedule.work_left(*step));
            (progress.stage, progress.iterations) = (Stage::Learning, *step);
            progress.done = schedule.work(0..*step) / schedule.work(0..schedule.steps);
            progress.time_left =
                Duration::try_from_secs_f64(began.elapsed().as_secs_f64() * left / spent).ok();
            let is_cancelled = collective.any(monitor.progress(&progress).is_break());
            // The solve begins with a long silence, so the last step is always kept.
            let is_due = last_checkpoint.elapsed() >= *checkpoint_interval
                || (*step == schedule.steps && began.elapsed() >= *checkpoint_interval / 4);
            let mut kept = Ok(());
            if collective.rank() == 0 && (is_cancelled || is_due) {
                let model = self.checkpoint(&frames, evidence);
                kept = model.and_then(|model| monitor.checkpoint(&model).map_err(Error::Monitor));
                last_checkpoint = Instant::now();
            }
            if collective.any(kept.is_err()) || is_cancelled {
                return kept.and(Err(Error::Cancelled));
            }
        }
        Ok(())
    }

    fn kept(&self) -> Vec<usize> {
        (0..self.shares.len()).filter(|&index| self.shares[index] != PRUNED).collect()
    }

    fn kernel(&self) -> Hyperparameters {
        let kept = self.kept();
        let mut settings = self.parameters.kernel(&self.optimizer.offsets, &kept);
        settings
            .terms
            .iter_mut()
            .zip(kept)
            .for_each(|(term, index)| term.share = self.shares[index]);
        settings
    }

    /// Takes one step, and returns its frames with what they said.
    fn advance(&mut self) -> Result<(Vec<usize>, Evidence), Error> {
        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(1 + self.step as u64);
        let mut frames: Vec<usize> = (0..self.task.n_train()).collect();
        frames.shuffle(&mut random);
        if knob("NEAR", 0.0) > 0.0 {
            let pool = (knob("NEAR", 0.0) * self.schedule.batch(self.step) as f64) as usize;
            let matrix = gdml_kernel::KernelMatrix::local(
                &self.task.hyperparameters.terms[..1],
                self.features,
            )?;
            let distances = matrix.squared_distances(frames[0], &Vec::from_iter(0..frames.len()));
            frames.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
            frames.truncate(pool);
            frames.shuffle(&mut random);
        }
        frames.truncate(self.schedule.batch(self.step));

        let (task, kept) = (self.part(&frames), self.kept());
        let features = describe(&task, &InverseDistance::default())?;
        let batch = Batch {
            problem: problem(&task, &features),
            parameters: &self.parameters,
            kept: &kept,
            n_head: self.schedule.head(self.step),
        };
        let mut signs = |len| (0..len).map(|_| if random.random() { 1.0 } else { -1.0 }).collect();
        let probes = |len| (0..knob("PROBES", 3.0) as usize).map(|_| signs(len)).collect();
        let mut evidence = batch.evidence(probes, &*self.solver.collective)?;
        if !evidence.gradient.iter().sum::<f64>().is_finite() {
            return Err(gdml_solve::Error::NotFinite.into());
        }
        if knob("VERBOSE", 0.0) > 0.0 && (self.step + 1) % knob("VERBOSE", 0.0) as usize == 0 {
            eprintln!(
                "step {} batch {} terms {} loss {:.4} lam {:.1e} w {:.2} noise {:.1e}",
                self.step,
                frames.len(),
                kept.len(),
                evidence.loss,
                task.hyperparameters.regularization,
                task.hyperparameters.energy_weight,
                evidence.noise
            );
        }

        // The gradient of each batch is on the scale of one frame.
        let prior = self.schedule.prior_weight(self.step);
        let (single, mixed) = (knob("PRIOR", 1.0), knob("MIXPRIOR", 1.0));
        for (k, (slope, offset)) in
            evidence.gradient.iter_mut().zip(&self.optimizer.offsets).enumerate()
        {
            if *slope != 0.0 {
                *slope +=
                    prior * offset * if k < self.parameters.n_single { single } else { mixed };
            }
            *slope /= frames.len() as f64;
        }
        self.optimizer.step(
            &self.parameters,
            &evidence.gradient,
            self.step,
            self.schedule.rate(self.step),
        );
        let weight = (1.0 / (self.step + 1) as f64).max(0.2);
        for (&index, share) in kept.iter().zip(&evidence.shares) {
            self.shares[index] += weight * (share.max(0.0) - self.shares[index]);
        }
        if 3 * self.step >= self.schedule.steps && 4 * self.step <= 3 * self.schedule.steps {
            self.prune(&task.hyperparameters, &kept);
        }
        (self.step, self.noise) = (self.step + 1, evidence.noise);
        Ok((frames, evidence))
    }

    /// Drops the term that carries least for its cost, if that is far less than the others do.
    fn prune(&mut self, settings: &Hyperparameters, kept: &[usize]) {
        let total: usize = settings.terms.iter().map(work_of).sum();
        let worth =
            |k: usize| self.shares[kept[k]] * total as f64 / work_of(&settings.terms[k]) as f64;
        let least = (0..kept.len()).min_by(|&a, &b| worth(a).total_cmp(&worth(b)));
        if let Some(k) = least.filter(|&k| kept.len() > 1 && worth(k) < knob("PRUNE", 0.0)) {
            self.shares[kept[k]] = PRUNED;
        }
    }

    /// The task of some frames, with the present kernel.
    fn part(&self, frames: &[usize]) -> Task {
        let pick = |values: &[f64]| -> Vec<f64> {
            let width = values.len() / self.task.n_train();
            frames.iter().flat_map(|frame| &values[frame * width..][..width]).copied().collect()
        };
        let mut part = self.task.clone();
        (part.positions, part.forces) = (pick(&self.task.positions), pick(&self.task.forces));
        part.energies = self.task.energies.as_deref().map(pick);
        part.hyperparameters = self.kernel();
        part
    }

    /// A model with the present kernel, that holds the state of learning. It is fitted to the
    /// frames of the latest batch.
    fn checkpoint(&mut self, frames: &[usize], evidence: Evidence) -> Result<Model, Error> {
        let mut task = self.task.clone();
        task.hyperparameters = evidence.kernel;
        let spread = |values: Vec<f64>| {
            let width = values.len() / frames.len();
            let mut all = vec![0.0; width * task.n_train()];
            for (place, frame) in frames.iter().enumerate() {
                all[frame * width..][..width].copy_from_slice(&values[place * width..][..width]);
            }
            all
        };
        let mut facts = SolverFacts::default();
        facts.converged = false;
        let solution = (spread(evidence.solution.0), spread(evidence.solution.1));
        let mut model = problem(&task, self.features).model(solution, evidence.scale, facts)?;
        if let Some(energies) = task.energies.as_ref().filter(|_| model.alphas_e.is_some()) {
            model.offset =
                frames.iter().map(|&frame| energies[frame]).sum::<f64>() / frames.len() as f64;
        }
        let head = [self.step as f64, self.schedule.steps as f64, self.noise];
        let state = [&head[..], &self.shares, &self.optimizer.state().concat()].concat();
        model.extras.set_floats(STATE, &state);
        Ok(model)
    }

    /// Takes over the state of a checkpoint, if it is one of this schedule.
    fn restore(&mut self, state: &[f64]) {
        let Some((&[step, steps, noise], rest)) = state.split_first_chunk() else { return };
        let len =
            self.shares.len() + self.optimizer.state().iter().map(|part| part.len()).sum::<usize>();
        if steps != self.schedule.steps as f64 || rest.len() != len {
            return;
        }
        (self.step, self.noise) = (step as usize, noise);
        let parts = std::iter::once(&mut self.shares[..]).chain(self.optimizer.state());
        parts.flatten().zip(rest).for_each(|(value, stored)| *value = *stored);
    }
}

pub(super) fn problem<'a>(task: &'a Task, features: &'a Features) -> Problem<'a> {
    Problem { task, descriptor: Arc::new(InverseDistance::default()), kernel: None, features }
}
