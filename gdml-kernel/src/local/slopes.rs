//! The derivatives of vᵀ K v by the terms' parameters, without forming K.
//!
//! The vector gives each site a weight ω = Aᵀ (du/dx) w beside its z = Aᵀ u. The [form](super::form)
//! has the derivatives by those, and here the chain rule carries them on to A and the powers.

use std::iter::repeat_n;

use pulp::Arch;
use rayon::prelude::*;

use super::Local;
use super::coordinates::{Bent, Coordinates};
use super::form::Form;
use super::term::TermExpansion;
use crate::matmul::Operand;
use crate::sweep::{QUERIES_PER_BLOCK, Tile, add_multiple};

/// The derivatives of a number by the parameters of one [`Term`](gdml_desc::Term).
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct TermSlope {
    /// By the logarithm of the amplitude.
    pub amplitude: f64,
    /// By the logarithm of each scale.
    pub scales: Vec<f64>,
    /// By each power.
    pub powers: Vec<f64>,
    /// By each entry of the mixing.
    pub mixing: Vec<f64>,
}

/// A vector, as weights (frames × pairs) and energy weights (one for each frame, or none).
pub(crate) type Weights = (Vec<f64>, Vec<f64>);

impl Local {
    /// Summed over these vectors.
    pub(crate) fn slopes(&self, arch: Arch, vectors: &[Weights]) -> Vec<TermSlope> {
        let of_term =
            |term: &TermExpansion| (term.coordinates.index, self.slopes_of(term, arch, vectors));
        let mut slopes: Vec<_> = self.terms.par_iter().with_max_len(1).map(of_term).collect();
        slopes.sort_by_key(|(index, _)| *index);
        slopes.into_iter().map(|(_, slope)| slope).collect()
    }

    fn slopes_of(&self, term: &TermExpansion, arch: Arch, vectors: &[Weights]) -> TermSlope {
        let coordinates = &*term.coordinates;
        let mut slope = TermSlope {
            amplitude: 0.0,
            scales: vec![0.0; coordinates.n_pairs()],
            powers: vec![0.0; coordinates.n_pairs()],
            mixing: vec![0.0; coordinates.term.mixing.len()],
        };
        let weigh = |(weights, betas): &Weights| term.weighed(weights, betas, self.n_pairs());
        let weighed: Vec<Vec<Tile>> = vectors.iter().map(weigh).collect();

        let frames = Vec::from_iter(0..self.n_points());
        for frames in frames.chunks(QUERIES_PER_BLOCK.div_ceil(coordinates.n_queries())) {
            let entries = self.entries(coordinates, frames);
            let geometry = Inputs::new(coordinates, entries.iter().map(|entry| entry.bent));
            let mut by_z = vec![0.0; geometry.projected.len()];
            for ((weights, betas), tiles) in vectors.iter().zip(&weighed) {
                let image = |entry: &Entry| entry.slope.map(|slope| slope * weights[entry.place]);
                let images = Inputs::new(coordinates, entries.iter().map(image));
                let at_queries = |&frame: &usize| {
                    repeat_n(betas.get(frame).copied().unwrap_or(0.0), coordinates.n_queries())
                };
                let mut by_omega = vec![0.0; by_z.len()];
                slope.amplitude += arch.dispatch(Form {
                    tiles,
                    inputs: [&geometry.projected, &images.projected],
                    betas: &Vec::from_iter(frames.iter().flat_map(at_queries)),
                    outputs: [&mut by_z, &mut by_omega],
                });
                images.add_slopes(coordinates, &by_omega, &mut slope);
            }
            geometry.add_slopes(coordinates, &by_z, &mut slope);
        }
        slope
    }

    /// Queries × the term's pairs.
    fn entries(&self, coordinates: &Coordinates, frames: &[usize]) -> Vec<Entry> {
        let (mut bent, mut entries) = (Bent::default(), Vec::new());
        for &frame in frames {
            let descriptor = self.point(frame);
            for site in &coordinates.sites {
                coordinates.bend(descriptor, site, &mut bent);
                let entry = |(k, &pair): (usize, &usize)| {
                    // With y = p ln x, du/dp = (ln x)² (y eʸ − eʸ + 1) / y².
                    let (log, raised) = (descriptor[pair].ln(), bent.slopes[k] * descriptor[pair]);
                    let y = coordinates.term.powers[k] * log;
                    let growth = if y.abs() < 1e-3 {
                        0.5 + y / 3.0 + y * y / 8.0
                    } else {
                        (y * raised - raised + 1.0) / (y * y)
                    };
                    Entry {
                        place: frame * descriptor.len() + pair,
                        bent: [bent.values[k], log * log * growth],
                        slope: [bent.slopes[k], log * bent.slopes[k]],
                    }
                };
                let own = Vec::from_iter(site.iter().enumerate().map(entry));
                entries.extend(coordinates.symmetries.iter().flatten().map(|&k| own[k]));
            }
        }
        entries
    }
}

/// One pair of one query.
#[derive(Clone, Copy)]
struct Entry {
    /// Its place among frames × pairs.
    place: usize,
    /// u − centre, and its derivative by the power.
    bent: [f64; 2],
    /// Likewise du/dx.
    slope: [f64; 2],
}

/// What A turns into the z or the ω of some queries.
struct Inputs {
    values: Vec<f64>,
    by_power: Vec<f64>,
    projected: Vec<f64>,
}

impl Inputs {
    fn new(coordinates: &Coordinates, entries: impl Iterator<Item = [f64; 2]>) -> Self {
        let (values, by_power): (Vec<f64>, _) = entries.map(<(f64, f64)>::from).unzip();
        Self { projected: coordinates.projected(&values), values, by_power }
    }

    /// The chain rule, from the derivatives by the projected values to those by the parameters.
    fn add_slopes(&self, coordinates: &Coordinates, by_projected: &[f64], slope: &mut TermSlope) {
        let (n_pairs, rank) = (coordinates.n_pairs(), coordinates.rank);
        let inputs = self.values.chunks(n_pairs).zip(self.by_power.chunks(n_pairs));
        let pulled = coordinates.pulled_back(by_projected);
        for ((values, by_power), pulls) in inputs.zip(pulled.chunks(n_pairs)) {
            for (k, pull) in pulls.iter().enumerate() {
                slope.scales[k] += 2.0 * pull * values[k];
                slope.powers[k] += 2.0 * pull * by_power[k];
            }
        }
        if slope.mixing.is_empty() {
            return;
        }
        let n_queries = by_projected.len() / rank;
        let of_pair = |k: usize| self.values[k..].iter().step_by(n_pairs).copied();
        let mut by_matrix = vec![0.0; slope.mixing.len()];
        Operand::new(n_queries, rank, |query, k| by_projected[query * rank + k])
            .multiply(&Vec::from_iter((0..n_pairs).flat_map(of_pair)), &mut by_matrix);
        let rows = slope.mixing.chunks_mut(rank).zip(by_matrix.chunks(rank));
        for ((sums, row), scale) in rows.zip(&coordinates.term.scales) {
            add_multiple(sums, 2.0 * scale, row);
        }
    }
}
