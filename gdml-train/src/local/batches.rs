//! The frames of one step of learning.

use gdml_desc::Features;
use gdml_io::{Hyperparameters, Task};
use gdml_kernel::KernelMatrix;
use rand::Rng;
use rand::seq::SliceRandom;

use crate::Error;

/// A batch is drawn from this many times its frames.
const NEIGHBORHOOD: usize = 3;

pub(super) struct Batches<'a> {
    task: &'a Task,
    /// Tells how unlike two frames are.
    matrix: KernelMatrix<'a>,
}

impl<'a> Batches<'a> {
    pub(super) fn new(task: &'a Task, features: &'a Features) -> Result<Self, Error> {
        Ok(Self { task, matrix: KernelMatrix::local(&task.hyperparameters.terms[..1], features)? })
    }

    /// Random frames among the nearest to a random one. They lie closer together than a plain
    /// sample does, and so teach the metrics that suit the whole training set.
    pub(super) fn draw(&self, size: usize, random: &mut impl Rng) -> Vec<usize> {
        let mut frames = Vec::from_iter(0..self.task.n_train());
        let all = frames.clone();
        frames.shuffle(random);
        let distances = self.matrix.squared_distances(frames[0], &all);
        frames.sort_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        frames.truncate(NEIGHBORHOOD * size);
        frames.shuffle(random);
        frames.truncate(size);
        frames
    }

    /// The task of these frames.
    pub(super) fn task(&self, frames: &[usize], hyperparameters: Hyperparameters) -> Task {
        let pick = |values: &[f64]| -> Vec<f64> {
            let width = values.len() / self.task.n_train();
            frames.iter().flat_map(|frame| &values[frame * width..][..width]).copied().collect()
        };
        let mut batch = self.task.clone();
        (batch.positions, batch.forces) = (pick(&self.task.positions), pick(&self.task.forces));
        batch.energies = self.task.energies.as_deref().map(pick);
        batch.hyperparameters = hyperparameters;
        batch
    }

    /// The values of these frames at their places among all, with zeros for the others.
    pub(super) fn spread(&self, frames: &[usize], values: &[f64]) -> Vec<f64> {
        let width = values.len() / frames.len();
        let mut all = vec![0.0; width * self.task.n_train()];
        for (place, frame) in frames.iter().enumerate() {
            all[frame * width..][..width].copy_from_slice(&values[place * width..][..width]);
        }
        all
    }
}
