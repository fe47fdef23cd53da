//! The expansion of a kernel that compares whole descriptors, as sGDML's does.

use std::sync::Arc;

use pulp::Arch;

use crate::sweep::{Cache, Sweep, TILE, Tile};
use crate::{Evaluation, Kernel};

#[derive(Clone)]
pub(crate) struct Global {
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) pair_permutations: Vec<Vec<usize>>,
    /// Subtracted from every descriptor. Without it, |x|² + |y|² − 2 x·y loses too many digits.
    center: Vec<f64>,
    pub(crate) tiles: Vec<Tile>,
}

impl Global {
    pub(crate) fn new(
        kernel: Arc<dyn Kernel>,
        pair_permutations: Vec<Vec<usize>>,
        points: &[f64],
    ) -> Self {
        let center = symmetric_mean(points, &pair_permutations);
        let tiles = Tile::cover(points, &center, true);
        Self { kernel, pair_permutations, center, tiles }
    }

    /// The same kernel and centre about other points, with zero weights.
    pub(crate) fn about(&self, points: &[f64]) -> Self {
        Self {
            kernel: self.kernel.clone(),
            pair_permutations: self.pair_permutations.clone(),
            center: self.center.clone(),
            tiles: Tile::cover(points, &self.center, true),
        }
    }

    pub(crate) fn set_weights(&mut self, weights: &[f64], betas: &[f64]) {
        Tile::set_all_weights(&mut self.tiles, self.center.len(), weights, betas);
    }

    pub(crate) fn point(&self, b: usize) -> Vec<f64> {
        let centered = self.tiles[b / TILE].point(b % TILE).0;
        centered.iter().zip(&self.center).map(|(y, center)| y + center).collect()
    }

    /// Permuting the query in place of the training set keeps the model P times smaller.
    pub(crate) fn write_query(&self, descriptor: &[f64], permutation: &[usize], query: &mut [f64]) {
        for (&pair, x) in permutation.iter().zip(descriptor) {
            query[pair] = x - self.center[pair];
        }
    }

    /// Once `cache` is filled, `out.nearest` means nothing, nor does `out.values` without k.
    pub(crate) fn evaluate(
        &self,
        arch: Arch,
        descriptors: &[f64],
        cache: Option<&mut Cache>,
        out: &mut Evaluation,
    ) {
        let Evaluation { values, gradients, nearest, queries, .. } = out;
        let (n_pairs, n_permutations) = (self.center.len(), self.pair_permutations.len());
        queries.prepare(descriptors.len() / n_pairs * n_permutations, n_pairs);
        let mut rows = queries.points.chunks_mut(n_pairs);
        for descriptor in descriptors.chunks(n_pairs) {
            for (permutation, query) in self.pair_permutations.iter().zip(&mut rows) {
                self.write_query(descriptor, permutation, query);
            }
        }

        arch.dispatch(Sweep { kernel: &*self.kernel, tiles: &self.tiles, queries, cache });

        values.clear();
        nearest.clear();
        gradients.clear();
        gradients.resize(descriptors.len(), 0.0);
        for (frame, gradient) in gradients.chunks_mut(n_pairs).enumerate() {
            let (mut total, mut least) = (0.0, f64::INFINITY);
            for (p, permutation) in self.pair_permutations.iter().enumerate() {
                let (value, squared_distance, slope) = queries.result(frame * n_permutations + p);
                total += value;
                least = least.min(squared_distance);
                gradient.iter_mut().zip(permutation).for_each(|(sum, &pair)| *sum += slope(pair));
            }
            values.push(total);
            nearest.push(least.sqrt());
        }
    }
}

/// The mean of some points and all their permutations.
pub(crate) fn symmetric_mean(points: &[f64], permutations: &[Vec<usize>]) -> Vec<f64> {
    let n_pairs = permutations[0].len();
    let mut sums = vec![0.0; n_pairs];
    for point in points.chunks(n_pairs) {
        sums.iter_mut().zip(point).for_each(|(sum, y)| *sum += y);
    }
    let count = (points.len() / n_pairs * permutations.len()) as f64;
    (0..n_pairs).map(|k| permutations.iter().map(|p| sums[p[k]]).sum::<f64>() / count).collect()
}
