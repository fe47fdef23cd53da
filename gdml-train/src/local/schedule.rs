//! How long learning takes, on how many frames, and how boldly.

use std::ops::Range;

use gdml_io::Task;
use gdml_solve::{Cholesky, Solver};

use crate::fit::Planner;
use crate::{Error, FitOptions, LearningPlan, Plan};

/// The labels of the largest batch, whose factor takes a second or two.
const MOST_LABELS: usize = 5800;
/// The largest batch stays within these frames, whatever their size.
const LARGEST_BATCH: [usize; 2] = [30, 150];
const SMALLEST_BATCH: usize = 20;
/// Few frames have said all that they can after the first number of steps. More frames get more
/// steps, up to the second.
const STEPS: [usize; 2] = [40, 150];
const FRAMES_PER_STEP: usize = 2;
/// The length of a step, in units of the prior's width.
const RATE: f64 = 0.25;

pub(super) struct Schedule {
    /// The plan of the whole fit.
    pub(super) plan: Plan,
    pub(super) steps: usize,
    pub(super) largest_batch: usize,
    block_size: usize,
    /// The flops of the solve.
    solve_work: f64,
}

impl Schedule {
    /// For a task with the terms that learning starts from, and this many offsets.
    pub(super) fn new(
        task: &Task,
        n_offsets: usize,
        quick: bool,
        options: &FitOptions,
    ) -> Result<Self, Error> {
        let planner = Planner::new(task, options)?;
        let (solve, block_size, n_frames) = (planner.first()?, planner.block_size, task.n_train());
        let mut steps = (n_frames / FRAMES_PER_STEP).clamp(STEPS[0], STEPS[1]);
        let mut batch = (MOST_LABELS / block_size).clamp(LARGEST_BATCH[0], LARGEST_BATCH[1]);
        if quick {
            (steps, batch) = (steps / 3, batch / 2);
        }
        batch = batch.min(n_frames);

        // The optimizer and one step hold about 20 numbers for each offset.
        let besides = planner.base_memory + 8 * 20 * n_offsets as u64;
        let memory = |batch| besides + Cholesky::new(1.0).memory(batch, block_size);
        let allowed = options.max_memory.unwrap_or(u64::MAX);
        let is_too_large = |batch| options.collective.any(memory(batch) > allowed);
        while batch > SMALLEST_BATCH && is_too_large(batch) {
            batch = (batch * 9 / 10).max(SMALLEST_BATCH);
        }
        let learning =
            Some(LearningPlan { n_terms: task.hyperparameters.terms.len(), steps, batch });
        let plan = Plan { learning, memory: solve.memory.max(memory(batch)), ..solve };
        if is_too_large(batch) {
            return Err(Error::Memory { plan, allowed });
        }
        Ok(Self { plan, steps, largest_batch: batch, block_size, solve_work: planner.work(&solve) })
    }

    /// The frames of a step. Small batches are cheap and find the way, but what they cannot
    /// explain they call noise, so the last ones are large.
    pub(super) fn batch(&self, step: usize) -> usize {
        let share = 0.3 + 0.7 * self.done(step + 1);
        let frames = (share * self.largest_batch as f64).ceil() as usize;
        frames.max(SMALLEST_BATCH).min(self.largest_batch)
    }

    /// The length of a step. It rises over the first four, and falls to nothing over the last 60%.
    pub(super) fn rate(&self, step: usize) -> f64 {
        RATE * ((step + 1) as f64 / 4.0).min((1.0 - self.done(step)) / 0.6).min(1.0)
    }

    /// The flops of these steps, roughly.
    pub(super) fn work(&self, steps: Range<usize>) -> f64 {
        // At this size, building a matrix and its slopes takes as long as factoring it.
        const BREAK_EVEN: f64 = 5000.0;
        let size = |step| (self.batch(step) * self.block_size) as f64;
        steps.map(size).map(|n| n * n * (n + BREAK_EVEN) / 3.0).sum()
    }

    /// The flops from this step to the end of the solve.
    pub(super) fn work_left(&self, step: usize) -> f64 {
        self.work(step..self.steps) + self.solve_work
    }

    fn done(&self, step: usize) -> f64 {
        step as f64 / self.steps as f64
    }
}
