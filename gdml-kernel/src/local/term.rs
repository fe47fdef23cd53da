//! One term's part of an expansion.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};

use super::coordinates::{Bent, Coordinates};
use super::multiquadric::InverseMultiquadric;
use crate::folding::Segments;
use crate::sweep::{FusedSweep, LONGEST_FUSED, QUERIES_PER_BLOCK, Queries, Sweep, Tile};

#[derive(Clone)]
pub(super) struct TermExpansion {
    pub(super) coordinates: Arc<Coordinates>,
    /// The sites of every training frame, in that order. Their weights include the amplitude.
    pub(super) tiles: Vec<Tile>,
    /// du/dx at those, sites × pairs.
    slopes: Vec<f64>,
}

/// What one term adds to some frames, and its scratch space.
#[derive(Debug, Default)]
pub(crate) struct TermResults {
    pub(super) values: Vec<f64>,
    /// Frames × sites × the term's pairs.
    pub(super) gradients: Vec<f64>,
    /// The weighted squared distance of each frame's sites from their nearest training points.
    pub(super) nearest: Vec<f64>,
    queries: Queries,
    bent: Bent,
    /// Queries × the term's pairs: first u, and then df/du.
    by_pair: Vec<f64>,
    sums: Vec<f64>,
}

impl TermExpansion {
    pub(super) fn new(coordinates: Arc<Coordinates>, descriptors: &[f64], n_pairs: usize) -> Self {
        let rank = coordinates.rank;
        let (mut bent, mut values, mut slopes) = (Bent::default(), Vec::new(), Vec::new());
        for descriptor in descriptors.chunks(n_pairs) {
            for site in &coordinates.sites {
                coordinates.bend(descriptor, site, &mut bent);
                values.extend(&bent.values);
                slopes.extend(&bent.slopes);
            }
        }
        let points = coordinates.projected(&values);
        Self { tiles: Tile::cover(&points, rank, rank > LONGEST_FUSED), slopes, coordinates }
    }

    /// The training frames' sites.
    pub(super) fn n_points(&self) -> usize {
        self.slopes.len() / self.coordinates.n_pairs()
    }

    /// The tiles with other weights, for [strips](crate::sweep::strip) to read.
    pub(super) fn weighed(&self, weights: &[f64], betas: &[f64], n_pairs: usize) -> Vec<Tile> {
        let mut tiles: Vec<Tile> = self.tiles.iter().map(Tile::without_transpose).collect();
        let (images, betas) = self.images(weights, betas, n_pairs);
        Tile::set_all_weights(&mut tiles, self.coordinates.rank, &images, &betas);
        tiles
    }

    pub(super) fn set_weights(&mut self, weights: &[f64], betas: &[f64], n_pairs: usize) {
        let (images, betas) = self.images(weights, betas, n_pairs);
        Tile::set_all_weights(&mut self.tiles, self.coordinates.rank, &images, &betas);
    }

    /// The ω and β of each training site, times the amplitude.
    fn images(&self, weights: &[f64], betas: &[f64], n_pairs: usize) -> (Vec<f64>, Vec<f64>) {
        let coordinates = &*self.coordinates;
        let amplitude = coordinates.term.amplitude;
        let mut by_pair = self.slopes.clone();
        let mut points = by_pair.chunks_mut(coordinates.n_pairs());
        for w in weights.chunks(n_pairs) {
            for (site, slopes) in coordinates.sites.iter().zip(&mut points) {
                slopes
                    .iter_mut()
                    .zip(site)
                    .for_each(|(slope, &pair)| *slope *= amplitude * w[pair]);
            }
        }
        let at_sites = |beta: &f64| std::iter::repeat_n(amplitude * beta, coordinates.sites.len());
        (coordinates.projected(&by_pair), betas.iter().flat_map(at_sites).collect())
    }

    /// A frame that `is_single` waits for memory, whatever the rank.
    pub(super) fn evaluate(
        &self,
        arch: Arch,
        descriptors: &[f64],
        n_pairs: usize,
        is_single: bool,
        out: &mut TermResults,
    ) {
        out.values.clear();
        out.gradients.clear();
        out.nearest.clear();
        let frames_per_block = (QUERIES_PER_BLOCK / self.coordinates.n_queries()).max(1);
        for descriptors in descriptors.chunks(frames_per_block * n_pairs) {
            arch.dispatch(Block { term: self, descriptors, n_pairs, is_single, out });
        }
    }
}

/// Appends the results of as many frames as make one block of queries.
struct Block<'a> {
    term: &'a TermExpansion,
    descriptors: &'a [f64],
    n_pairs: usize,
    is_single: bool,
    out: &'a mut TermResults,
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { term, descriptors, n_pairs, is_single, out } = self;
        let TermResults { values, gradients, nearest, queries, bent, by_pair, sums } = out;
        let (coordinates, tiles) = (&*term.coordinates, &term.tiles[..]);
        let Coordinates { rank, sites, symmetries, .. } = coordinates;
        let (n_frames, first) = (descriptors.len() / n_pairs, gradients.len());

        by_pair.clear();
        for descriptor in descriptors.chunks(n_pairs) {
            for site in sites {
                coordinates.bend(descriptor, site, bent);
                gradients.extend(&bent.slopes);
                for symmetry in symmetries {
                    by_pair.extend(symmetry.iter().map(|&k| bent.values[k]));
                }
            }
        }
        queries.prepare(n_frames * coordinates.n_queries(), Segments::plain(*rank));
        coordinates.project(by_pair, &mut queries.points);

        let kernel = &InverseMultiquadric(simd);
        if is_single || *rank <= LONGEST_FUSED {
            simd.vectorize(FusedSweep { kernel, tiles, queries });
        } else {
            simd.vectorize(Sweep { kernel, tiles, queries, cache: None });
        }

        let weight = coordinates.term.amplitude * symmetries.len() as f64;
        let mut query = 0;
        sums.clear();
        for _ in 0..n_frames {
            let (mut total, mut distance) = (0.0, 0.0);
            for _ in sites {
                let mut least = f64::INFINITY;
                for _ in symmetries {
                    let (value, squared_distance, slope) = queries.result(query);
                    (total, least, query) = (total + value, least.min(squared_distance), query + 1);
                    sums.extend((0..*rank).map(slope));
                }
                distance += weight * least;
            }
            values.push(total);
            nearest.push(distance);
        }

        // Each site's gradient starts as du/dx, and is multiplied by df/du.
        coordinates.pull_back(sums, by_pair);
        let by_site = by_pair.chunks(symmetries.len() * coordinates.n_pairs());
        for (gradient, images) in gradients[first..].chunks_mut(coordinates.n_pairs()).zip(by_site)
        {
            sums.clear();
            sums.resize(gradient.len(), 0.0);
            for (symmetry, slopes) in symmetries.iter().zip(images.chunks(gradient.len())) {
                symmetry.iter().zip(slopes).for_each(|(&pair, slope)| sums[pair] += slope);
            }
            gradient.iter_mut().zip(&*sums).for_each(|(slope, by_u)| *slope *= by_u);
        }
    }
}
