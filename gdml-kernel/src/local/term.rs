//! One term's part of an expansion.

use std::sync::Arc;

use pulp::{Arch, Simd, WithSimd};

use super::coordinates::{Bent, Coordinates};
use super::multiquadric::InverseMultiquadric;
use crate::sweep::{QUERIES_PER_BLOCK, Queries, Sweep, Tile};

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
    pub(super) queries: Queries,
    bent: Bent,
    by_coordinate: Vec<f64>,
    by_pair: Vec<f64>,
}

impl TermExpansion {
    pub(super) fn new(coordinates: Arc<Coordinates>, descriptors: &[f64], n_pairs: usize) -> Self {
        let rank = coordinates.rank;
        let mut points = vec![0.0; descriptors.len() / n_pairs * coordinates.sites.len() * rank];
        let (mut bent, mut slopes) = (Bent::default(), Vec::new());
        let mut rows = points.chunks_mut(rank);
        for descriptor in descriptors.chunks(n_pairs) {
            for (site, z) in coordinates.sites.iter().zip(&mut rows) {
                coordinates.bend(descriptor, site, &mut bent);
                coordinates.project(|k| bent.values[k], z);
                slopes.extend(&bent.slopes);
            }
        }
        Self { tiles: Tile::cover(&points, &vec![0.0; rank]), slopes, coordinates }
    }

    /// The training frames' sites.
    pub(super) fn n_points(&self) -> usize {
        self.slopes.len() / self.coordinates.n_pairs()
    }

    pub(super) fn set_weights(&mut self, weights: &[f64], betas: &[f64], n_pairs: usize) {
        let coordinates = &*self.coordinates;
        let (rank, amplitude) = (coordinates.rank, coordinates.term.amplitude);
        let mut images = vec![0.0; self.n_points() * rank];
        let mut points = images.chunks_mut(rank).zip(self.slopes.chunks(coordinates.n_pairs()));
        for w in weights.chunks(n_pairs) {
            for (site, (image, slopes)) in coordinates.sites.iter().zip(&mut points) {
                coordinates.project(|k| amplitude * slopes[k] * w[site[k]], image);
            }
        }
        let at_sites = |beta: &f64| std::iter::repeat_n(amplitude * beta, coordinates.sites.len());
        let betas: Vec<f64> = betas.iter().flat_map(at_sites).collect();
        Tile::set_all_weights(&mut self.tiles, rank, &images, &betas);
    }

    pub(super) fn evaluate(
        &self,
        arch: Arch,
        descriptors: &[f64],
        n_pairs: usize,
        out: &mut TermResults,
    ) {
        out.values.clear();
        out.gradients.clear();
        out.nearest.clear();
        let frames_per_block = (QUERIES_PER_BLOCK / self.coordinates.n_queries()).max(1);
        for descriptors in descriptors.chunks(frames_per_block * n_pairs) {
            arch.dispatch(Block { term: self, arch, descriptors, n_pairs, out });
        }
    }
}

/// Appends the results of as many frames as make one block of queries.
struct Block<'a> {
    term: &'a TermExpansion,
    arch: Arch,
    descriptors: &'a [f64],
    n_pairs: usize,
    out: &'a mut TermResults,
}

impl WithSimd for Block<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { term, arch, descriptors, n_pairs, out } = self;
        let TermResults { values, gradients, nearest, queries, bent, by_coordinate, by_pair } = out;
        let coordinates = &*term.coordinates;
        let Coordinates { rank, sites, symmetries, .. } = coordinates;
        let (n_frames, first) = (descriptors.len() / n_pairs, gradients.len());

        queries.prepare(n_frames * coordinates.n_queries(), *rank);
        let mut rows = queries.points.chunks_mut(*rank);
        for descriptor in descriptors.chunks(n_pairs) {
            for site in sites {
                coordinates.bend(descriptor, site, bent);
                gradients.extend(&bent.slopes);
                for (symmetry, z) in symmetries.iter().zip(&mut rows) {
                    coordinates.project(|k| bent.values[symmetry[k]], z);
                }
            }
        }

        let kernel = &InverseMultiquadric(arch);
        arch.dispatch(Sweep { kernel, tiles: &term.tiles, queries, cache: None });

        let weight = coordinates.term.amplitude * symmetries.len() as f64;
        let mut query = 0;
        for frame in gradients[first..].chunks_mut(sites.len() * coordinates.n_pairs()) {
            let (mut total, mut distance) = (0.0, 0.0);
            // Each site's gradient starts as du/dx, and is multiplied by df/du.
            for gradient in frame.chunks_mut(coordinates.n_pairs()) {
                let mut least = f64::INFINITY;
                by_pair.clear();
                by_pair.resize(gradient.len(), 0.0);
                for symmetry in symmetries {
                    let (value, squared_distance, slope) = queries.result(query);
                    (total, least, query) = (total + value, least.min(squared_distance), query + 1);
                    by_coordinate.clear();
                    by_coordinate.extend((0..*rank).map(slope));
                    for (k, &pair) in symmetry.iter().enumerate() {
                        by_pair[pair] += coordinates.pull_back(by_coordinate, k);
                    }
                }
                gradient.iter_mut().zip(&*by_pair).for_each(|(slope, by_u)| *slope *= by_u);
                distance += weight * least;
            }
            values.push(total);
            nearest.push(distance);
        }
    }
}
