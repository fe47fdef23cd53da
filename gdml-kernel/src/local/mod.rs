//! A kernel that is a sum of [terms](gdml_desc::Term), each on the pairs of a few atoms.
//!
//! A term maps each of its sites to coordinates z, and a weight w to its image ω = (dz/dx) w. In
//! those it is an expansion like sGDML's, whose training points are the sites of all frames.

mod blocks;
mod coordinates;
mod form;
mod hessian;
mod multiquadric;
mod slopes;
mod term;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use gdml_desc::{Term, pairs};
use pulp::Arch;

pub(crate) use self::blocks::TermBlocks;
use self::coordinates::Coordinates;
pub use self::slopes::TermSlope;
use self::term::TermExpansion;
pub(crate) use self::term::TermResults;
use crate::sharing::{self, WORK_PER_THREAD};
use crate::sweep::{QUERIES_PER_BLOCK, TILE, dot, padded};
use crate::{Error, Evaluation};

#[derive(Clone)]
pub(crate) struct Local {
    terms: Vec<TermExpansion>,
    /// Frames × pairs.
    points: Vec<f64>,
    /// The pair permutation that moves nothing.
    pub(crate) identity: Vec<usize>,
    /// What blocks are built from, for each frame. Predictions do without.
    tables: OnceLock<Vec<OnceLock<Vec<blocks::Entry>>>>,
}

impl Local {
    /// Enough that a term of one site and no symmetry pays for fetching its tiles.
    pub(crate) const FRAMES_PER_CALL: usize = QUERIES_PER_BLOCK / 4;

    pub(crate) fn new(terms: &[Term], n_atoms: usize, points: &[f64]) -> Result<Self, Error> {
        if terms.is_empty() {
            return Err(Error::Empty("kernel term"));
        }
        let n_pairs = pairs::count(n_atoms);
        let coordinates = terms.iter().enumerate().map(|(index, term)| {
            term.check(n_atoms)?;
            Ok(Arc::new(Coordinates::new(index, term, points, n_pairs)?))
        });
        let mut coordinates = coordinates.collect::<Result<Vec<_>, Error>>()?;
        // Threads that take the costliest terms first finish together.
        coordinates.sort_by_key(|term| Reverse(term.work()));
        Ok(Self::with_coordinates(coordinates, points, n_pairs))
    }

    /// The same terms about other points, with zero weights.
    pub(crate) fn about(&self, points: &[f64]) -> Self {
        let coordinates = self.terms.iter().map(|term| term.coordinates.clone()).collect();
        Self::with_coordinates(coordinates, points, self.n_pairs())
    }

    fn with_coordinates(terms: Vec<Arc<Coordinates>>, points: &[f64], n_pairs: usize) -> Self {
        Self {
            terms: terms
                .into_iter()
                .map(|term| TermExpansion::new(term, points, n_pairs))
                .collect(),
            points: points.to_vec(),
            identity: (0..n_pairs).collect(),
            tables: OnceLock::new(),
        }
    }

    /// The bytes that a matrix of these terms holds and works in.
    pub(crate) fn memory(terms: &[Term], n_frames: usize) -> u64 {
        let n_threads = rayon::current_num_threads();
        let numbers = |term: &Term| {
            let (n_sites, n_pairs, rank) = (term.sites.len(), term.scales.len(), term.rank());
            let points = (n_frames * n_sites).next_multiple_of(TILE);
            let held = points * (5 * padded(rank) + 7 * n_pairs + 3) + 6 * term.mixing.len();
            let queries = QUERIES_PER_BLOCK.max(n_sites * term.symmetries.len());
            let sweep = queries * (3 * padded(rank) + n_pairs + 24)
                + 2 * Self::FRAMES_PER_CALL * n_sites * n_pairs;
            let blocks = n_sites * n_pairs * (40 + 3 * term.n_atoms().max(100));
            held + n_threads * (sweep + 72 * TILE).max(blocks)
        };
        8 * terms.iter().map(numbers).sum::<usize>() as u64
    }

    fn n_pairs(&self) -> usize {
        self.identity.len()
    }

    fn n_points(&self) -> usize {
        self.points.len() / self.n_pairs()
    }

    pub(crate) fn point(&self, b: usize) -> &[f64] {
        &self.points[b * self.n_pairs()..][..self.n_pairs()]
    }

    pub(crate) fn set_weights(&mut self, weights: &[f64], betas: &[f64]) {
        let n_pairs = self.n_pairs();
        self.terms.iter_mut().for_each(|term| term.set_weights(weights, betas, n_pairs));
    }

    /// Of the sets of pairs that some term cannot tell a pair from, the smallest.
    pub(crate) fn equivalent_pairs(&self) -> Vec<Vec<usize>> {
        let mut smallest = vec![Vec::new(); self.n_pairs()];
        for Coordinates { sites, symmetries, .. } in self.terms.iter().map(|t| &*t.coordinates) {
            for k in 0..symmetries[0].len() {
                let places = sites.iter().flat_map(|site| symmetries.iter().map(|p| site[p[k]]));
                let alike = Vec::from_iter(places.collect::<BTreeSet<_>>());
                for &pair in &alike {
                    if smallest[pair].is_empty() || alike.len() < smallest[pair].len() {
                        smallest[pair].clone_from(&alike);
                    }
                }
            }
        }
        smallest
    }

    /// How unlike two frames are: by the term of the most atoms, under its nearest symmetry.
    pub(crate) fn squared_distances(&self, frame: usize, others: &[usize]) -> Vec<f64> {
        let terms = self.terms.iter().map(|term| &*term.coordinates);
        let widest = terms.max_by_key(|term| term.n_pairs()).expect("there is a term");
        let site = &widest.sites[0];
        let gather = |frame: usize| site.iter().map(|&pair| self.point(frame)[pair]).collect();
        let x: Vec<f64> = gather(frame);
        let permute = |p: &Vec<usize>| p.iter().map(|&k| x[k]).collect();
        let permuted: Vec<Vec<f64>> = widest.symmetries.iter().map(permute).collect();
        let distance = |&other: &usize| {
            let y: Vec<f64> = gather(other);
            let overlap = permuted.iter().map(|x| dot(x, &y)).fold(f64::NEG_INFINITY, f64::max);
            (dot(&x, &x) + dot(&y, &y) - 2.0 * overlap).max(0.0)
        };
        others.iter().map(distance).collect()
    }

    /// How many threads the terms can keep busy with these descriptors.
    fn useful_threads(&self, descriptors: &[f64]) -> usize {
        let per_point: usize = self.terms.iter().map(|term| term.coordinates.work()).sum();
        let work = 4 * per_point * self.n_points() * (descriptors.len() / self.n_pairs());
        let most =
            (work / WORK_PER_THREAD).min(per_point.div_ceil(self.terms[0].coordinates.work()));
        if most > 1 { most.min(rayon::current_num_threads()) } else { 1 }
    }

    /// Each term is one thread's job, and they are summed in a fixed order. `is_alone` says that
    /// no other frames are being evaluated.
    pub(crate) fn evaluate(
        &self,
        arch: Arch,
        descriptors: &[f64],
        is_alone: bool,
        out: &mut Evaluation,
    ) {
        let Evaluation { values, gradients, nearest, terms: results, .. } = out;
        let n_pairs = self.n_pairs();
        results.resize_with(self.terms.len(), TermResults::default);
        let is_single = is_alone && descriptors.len() == n_pairs;
        let n_threads = if is_alone { self.useful_threads(descriptors) } else { 1 };
        sharing::run(self.terms.iter().zip(results.iter_mut()), n_threads, |(term, results)| {
            term.evaluate(arch, descriptors, n_pairs, is_single, results);
        });

        let n_frames = descriptors.len() / n_pairs;
        for (sums, len) in [(&mut *values, 1), (&mut *nearest, 1), (&mut *gradients, n_pairs)] {
            sums.clear();
            sums.resize(n_frames * len, 0.0);
        }
        for (term, results) in self.terms.iter().zip(results) {
            let mut slopes = results.gradients.iter();
            for (frame, gradient) in gradients.chunks_mut(n_pairs).enumerate() {
                values[frame] += results.values[frame];
                nearest[frame] += results.nearest[frame];
                for site in &term.coordinates.sites {
                    site.iter().zip(&mut slopes).for_each(|(&pair, slope)| gradient[pair] += slope);
                }
            }
        }
        nearest.iter_mut().for_each(|squared| *squared = squared.sqrt());
    }
}
