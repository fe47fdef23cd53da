//! The expansion of a kernel that compares whole descriptors, as sGDML's does.

use std::sync::Arc;

use pulp::Arch;

use crate::compensated::{Sum, sum_of_rows};
use crate::folding::Folding;
use crate::sharing::{self, WORK_PER_THREAD};
use crate::sweep::{Cache, LONGEST_FUSED, QUERIES_PER_BLOCK, Queries, Sweep, TILE, Tile};
use crate::{Evaluation, Kernel};

/// Up to this many sums for one frame, a vector for each stays in the first cache.
const MOST_LANE_SUMS: usize = 256;
/// Below this many multiply-adds for each kernel value, fetching it is slower than computing it.
const LEAST_CACHED_WORK: usize = 64;

#[derive(Clone)]
pub(crate) struct Global {
    pub(crate) kernel: Arc<dyn Kernel>,
    pub(crate) pair_permutations: Vec<Vec<usize>>,
    folding: Folding,
    /// Subtracted from every descriptor. Without it, |x|² + |y|² − 2 x·y loses too many digits.
    center: Vec<f64>,
    /// The training points as they were given.
    points: Vec<f64>,
    /// The training points, centred and folded.
    pub(crate) tiles: Vec<Tile>,
}

#[derive(Debug, Default)]
pub(crate) struct Scratch {
    queries: Queries,
    /// A copy for each tile, while threads share them.
    copies: Vec<Queries>,
    by_pair: Vec<f64>,
}

impl Global {
    pub(crate) fn new(
        kernel: Arc<dyn Kernel>,
        pair_permutations: Vec<Vec<usize>>,
        points: &[f64],
    ) -> Self {
        let center = symmetric_mean(points, &pair_permutations);
        let folding = Folding::new(&pair_permutations);
        let (tiles, none) = Default::default();
        Self { kernel, pair_permutations, folding, center, points: none, tiles }.covering(points)
    }

    /// The same kernel and centre about other points, with zero weights.
    pub(crate) fn about(&self, points: &[f64]) -> Self {
        let other = Self {
            kernel: self.kernel.clone(),
            pair_permutations: self.pair_permutations.clone(),
            folding: self.folding.clone(),
            center: self.center.clone(),
            points: Vec::new(),
            tiles: Vec::new(),
        };
        other.covering(points)
    }

    fn covering(self, points: &[f64]) -> Self {
        let (n_pairs, with_transpose) = (self.center.len(), !self.sums_in_lanes());
        let cover = |points: &[f64]| {
            let centered = points.iter().zip(self.center.iter().cycle()).map(|(y, mean)| y - mean);
            Tile::cover(&self.folded(&Vec::from_iter(centered)), n_pairs, with_transpose)
        };
        let tiles = points.chunks(TILE * n_pairs).flat_map(cover).collect();
        Self { points: points.to_vec(), tiles, ..self }
    }

    /// Where σ is large, c1 is nearly the same for all points, and huge weights all but cancel in
    /// Σ (q − y) · w. What is rounded away in storing w and y · w would then shift every energy
    /// alike, and add up over a liquid's fragments. So the last point takes on what is missing from
    /// their totals.
    pub(crate) fn set_weights(&mut self, weights: &[f64], betas: &[f64]) {
        let (n_pairs, mut folded) = (self.center.len(), self.folded(weights));
        let (total, mut excess) = (sum_of_rows(weights, n_pairs), sum_of_rows(&folded, n_pairs));
        self.folding.subtract_folded(&total, &mut excess);
        let last = folded.len() - n_pairs;
        folded[last..].iter_mut().zip(excess).for_each(|(w, excess)| *w -= excess.value());
        Tile::set_all_weights(&mut self.tiles, n_pairs, &folded, betas);

        let mut missing = Sum::default();
        self.points.iter().zip(weights).for_each(|(&y, &w)| missing.add_product(y, w));
        self.center.iter().zip(total).for_each(|(&mean, w)| missing.add_multiple(-mean, w));
        let offsets = self.tiles.iter_mut().flat_map(Tile::offsets).take(weights.len() / n_pairs);
        if let Some(last) = offsets.inspect(|offset| missing.add(-**offset)).last() {
            *last += missing.value();
        }
    }

    fn folded(&self, rows: &[f64]) -> Vec<f64> {
        let (n_pairs, mut folded) = (self.center.len(), vec![0.0; rows.len()]);
        let rows = rows.chunks(n_pairs).zip(folded.chunks_mut(n_pairs));
        rows.for_each(|(row, folded)| self.folding.fold(row, folded));
        folded
    }

    pub(crate) fn point(&self, b: usize) -> Vec<f64> {
        self.points[b * self.center.len()..][..self.center.len()].to_vec()
    }

    /// y less the centre, w and β.
    pub(crate) fn centered_point(&self, b: usize) -> (Vec<f64>, Vec<f64>, f64) {
        let (y, w, beta) = self.tiles[b / TILE].point(b % TILE);
        let [y, w] = [y, w].map(|folded| {
            let mut by_pair = vec![0.0; folded.len()];
            self.folding.unfold(|coordinate| folded[coordinate], &mut by_pair);
            by_pair
        });
        (y, w, beta)
    }

    /// Permuting the query in place of the training set keeps the model P times smaller.
    pub(crate) fn write_query(&self, descriptor: &[f64], permutation: &[usize], query: &mut [f64]) {
        for (&pair, x) in permutation.iter().zip(descriptor) {
            query[pair] = x - self.center[pair];
        }
    }

    pub(crate) fn frames_per_call(&self) -> usize {
        (QUERIES_PER_BLOCK / self.folding.cosets.len()).max(1)
    }

    /// The multiply-adds of the products that compare two frames, divided by 4.
    fn work(&self) -> usize {
        self.folding.segments.work()
    }

    pub(crate) fn gains_by_cache(&self) -> bool {
        self.work() >= LEAST_CACHED_WORK * self.pair_permutations.len()
    }

    /// Short descriptors are summed in vector lanes, which needs only one copy of the tiles.
    fn sums_in_lanes(&self) -> bool {
        self.center.len() <= LONGEST_FUSED && self.work() <= MOST_LANE_SUMS
    }

    /// How many threads these frames can keep busy. Each should get the work of a few wakings, and
    /// reading a tile counts as four queries.
    pub(crate) fn useful_threads(&self, n_frames: usize) -> usize {
        let per_tile = 4 * TILE * (n_frames * self.work() + 4 * self.center.len());
        let most = (self.tiles.len() * per_tile / (4 * WORK_PER_THREAD)).min(self.tiles.len());
        if self.sums_in_lanes() { 1 } else { most }
    }

    /// Once `cache` is filled, `out.nearest` means nothing, nor does `out.values` without k.
    pub(crate) fn evaluate(
        &self,
        arch: Arch,
        descriptors: &[f64],
        cache: Option<&mut Cache>,
        out: &mut Evaluation,
    ) {
        self.write_queries(descriptors, &mut out.global);
        let queries = &mut out.global.queries;
        arch.dispatch(Sweep { kernel: &*self.kernel, tiles: &self.tiles, queries, cache });
        self.read_results(descriptors.len(), out);
    }

    /// Each tile is one thread's job. A sweep adds its tiles up in turn, so the bits are the same.
    pub(crate) fn evaluate_shared(&self, arch: Arch, descriptors: &[f64], out: &mut Evaluation) {
        let most = self.useful_threads(descriptors.len() / self.center.len());
        if most < 2 || rayon::current_num_threads() < 2 {
            return self.evaluate(arch, descriptors, None, out);
        }
        self.write_queries(descriptors, &mut out.global);
        let Scratch { queries, copies, .. } = &mut out.global;
        copies.resize_with(self.tiles.len(), Queries::default);
        let jobs = self.tiles.chunks(1).zip(copies.iter_mut());
        sharing::run(jobs, most.min(rayon::current_num_threads()), |(tiles, copy)| {
            copy.prepare_like(queries);
            arch.dispatch(Sweep { kernel: &*self.kernel, tiles, queries: copy, cache: None });
        });
        copies.iter().for_each(|copy| queries.add_results(copy));
        self.read_results(descriptors.len(), out);
    }

    fn write_queries(&self, descriptors: &[f64], Scratch { queries, by_pair, .. }: &mut Scratch) {
        let (n_pairs, Folding { cosets, segments, .. }) = (self.center.len(), &self.folding);
        queries.prepare(descriptors.len() / n_pairs * cosets.len(), *segments);
        by_pair.resize(n_pairs, 0.0);
        let mut rows = queries.points.chunks_mut(n_pairs);
        for descriptor in descriptors.chunks(n_pairs) {
            for (&coset, query) in cosets.iter().zip(&mut rows) {
                self.write_query(descriptor, &self.pair_permutations[coset], by_pair);
                self.folding.fold(by_pair, query);
            }
        }
    }

    fn read_results(&self, n_values: usize, out: &mut Evaluation) {
        let Evaluation { values, gradients, nearest, global, .. } = out;
        let (Scratch { queries, by_pair, .. }, cosets) = (global, &self.folding.cosets);
        values.clear();
        nearest.clear();
        gradients.clear();
        gradients.resize(n_values, 0.0);
        for (frame, gradient) in gradients.chunks_mut(self.center.len()).enumerate() {
            let (mut total, mut least) = (0.0, f64::INFINITY);
            for (query, &coset) in (frame * cosets.len()..).zip(cosets) {
                let (value, squared_distance, slope) = queries.result(query);
                total += value;
                least = least.min(squared_distance);
                self.folding.unfold(slope, by_pair);
                let images = &self.pair_permutations[coset];
                gradient.iter_mut().zip(images).for_each(|(sum, &pair)| *sum += by_pair[pair]);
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
    // In any order of the terms, a compensated sum gives equivalent pairs the same bits.
    let mean = |pair: usize| {
        let mut sum = Sum::default();
        permutations.iter().for_each(|images| sum.add(sums[images[pair]]));
        sum.value() / count
    };
    (0..n_pairs).map(mean).collect()
}
