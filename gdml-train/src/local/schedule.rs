//! How long learning takes, on how many frames, and how boldly.

use gdml_io::Task;
use gdml_solve::{Cholesky, Solver};

use super::knob;
use crate::fit::Planner;
use crate::{Error, FitOptions, LearningPlan, Plan};

pub(super) struct Schedule {
    /// The plan of the whole fit, before any term is pruned.
    pub(super) plan: Plan,
    pub(super) steps: usize,
    n_frames: usize,
    largest_batch: usize,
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
        let (plan, block_size, n_frames) = (planner.first()?, planner.block_size, task.n_train());
        let memory = |batch| {
            planner.base_memory
                + Cholesky::new(1.0).memory(batch, block_size)
                + 8 * 20 * n_offsets as u64
        };
        let wanted = (knob("UNKNOWNS", 5800.0) as usize / block_size)
            .clamp(30, knob("FRAMES", 150.0) as usize);
        let mut largest_batch = if quick { wanted * 2 / 3 } else { wanted }.min(n_frames);
        let is_too_large = |batch| options.max_memory.is_some_and(|limit| memory(batch) > limit);
        while largest_batch > 1 && options.collective.any(is_too_large(largest_batch)) {
            largest_batch = largest_batch * 9 / 10;
        }
        let steps = knob("STEPS", if n_frames > 130 { 200.0 } else { 60.0 }) as usize;
        let steps = if quick { steps / 4 } else { steps };
        let n_terms = task.hyperparameters.terms.len();
        let learning = Some(LearningPlan { n_terms, steps, batch: largest_batch });
        let whole = Plan { learning, memory: plan.memory.max(memory(largest_batch)), ..plan };
        if let (true, Some(allowed)) =
            (options.collective.any(is_too_large(largest_batch)), options.max_memory)
        {
            return Err(Error::Memory { plan: whole, allowed });
        }
        Ok(Self {
            plan: whole,
            steps,
            n_frames,
            largest_batch,
            block_size,
            solve_work: planner.work(&plan),
        })
    }

    /// The frames of a step. Small batches are cheap and find the way, but what they cannot
    /// explain they call noise, so the last ones are large.
    pub(super) fn batch(&self, step: usize) -> usize {
        let first = knob("FIRST", 0.4);
        let share = first + (1.0 - first) * (self.done(step) / knob("RAMP", 0.9)).min(1.0);
        ((share * self.largest_batch as f64).ceil() as usize).max(20).min(self.largest_batch)
    }

    /// Those of its frames that only serve to predict the others.
    pub(super) fn head(&self, step: usize) -> usize {
        (knob("HEAD", 0.0) * self.batch(step) as f64) as usize
    }

    /// The weight of the prior in a step: the share of the training frames that it scores.
    pub(super) fn prior_weight(&self, step: usize) -> f64 {
        (self.batch(step) - self.head(step)) as f64 / self.n_frames as f64
    }

    /// The length of a step: constant at first, then falling to nothing.
    pub(super) fn rate(&self, step: usize) -> f64 {
        let warm = ((step + 1) as f64 / 4.0).min(1.0);
        knob("RATE", 0.15) * warm * ((1.0 - self.done(step)) / knob("DECAY", 0.6)).min(1.0)
    }

    /// The training frames for each frame of the last batch.
    pub(super) fn growth(&self) -> f64 {
        self.n_frames as f64 / self.largest_batch as f64
    }

    /// The flops of these steps, roughly.
    pub(super) fn work(&self, steps: std::ops::Range<usize>) -> f64 {
        // Building the matrix and its slopes takes as long as factoring one of this size.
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
