//! The derivatives of vᵀ K v by the terms' parameters, without forming K.
//!
//! The vector gives each site a weight ω and an energy weight β. For a query (z, ω, β) and a
//! training point (y, w, γ), let d = z − y, s = d · w, t = d · ω and a = c2 s + c1 γ. They add
//!
//! ```text
//! φ     = c1 (ω · w + β s) − a t + β γ k
//! dφ/dω = c1 w − a d
//! dφ/dz = (β c1 − c2 t) w − a ω − b d,   b = c2 (ω · w − γ t) − c3 s t + β a
//! ```
//!
//! That is the [sweep](crate::sweep) with two rows for each query. K is symmetric, so the training
//! points' side gives the same again.

use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use super::Local;
use super::coordinates::{Bent, Coordinates};
use super::multiquadric::inverse_roots;
use super::term::TermExpansion;
use crate::aligned::Aligned;
use crate::matmul::{Product, ROWS};
use crate::sweep::{TILE, Tile, add_multiple, dot, padded};

/// Queries that meet a tile in one step.
const STEP: usize = ROWS;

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

impl Local {
    /// For the vector with these weights (frames × pairs) and energy weights (or none).
    pub(crate) fn slopes(&self, arch: Arch, weights: &[f64], betas: &[f64]) -> Vec<TermSlope> {
        let of_term = |term: &TermExpansion| {
            let mut term = term.clone();
            term.set_weights(weights, betas, self.n_pairs());
            (
                term.coordinates.index,
                arch.dispatch(Slopes { local: self, term: &term, weights, betas }),
            )
        };
        let mut slopes: Vec<_> = self.terms.par_iter().with_max_len(1).map(of_term).collect();
        slopes.sort_by_key(|(index, _)| *index);
        slopes.into_iter().map(|(_, slope)| slope).collect()
    }
}

struct Slopes<'a> {
    local: &'a Local,
    term: &'a TermExpansion,
    weights: &'a [f64],
    betas: &'a [f64],
}

/// What the chain rule needs of one pair of one site.
#[derive(Clone, Copy)]
struct Inputs {
    /// u − centre and (du/dx) w, which A turns into z and ω.
    values: [f64; 2],
    /// Their derivatives by the power.
    by_power: [f64; 2],
}

impl WithSimd for Slopes<'_> {
    type Output = TermSlope;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> TermSlope {
        let coordinates = &*self.term.coordinates;
        let Coordinates { rank, sites, symmetries, term, .. } = coordinates;
        let (n_pairs, rank) = (coordinates.n_pairs(), *rank);
        let inputs = self.inputs();
        let mut slope = TermSlope {
            amplitude: 0.0,
            scales: vec![0.0; n_pairs],
            powers: vec![0.0; n_pairs],
            mixing: vec![0.0; term.mixing.len()],
        };
        let placements = 0..inputs.len() / n_pairs * symmetries.len();
        let input = |query: usize, k: usize| {
            inputs[query / symmetries.len() * n_pairs + symmetries[query % symmetries.len()][k]]
        };
        let mut step = Step::new(rank);
        let mut own = Vec::new();
        for first in placements.clone().step_by(STEP) {
            let queries = first..placements.end.min(first + STEP);
            own.clear();
            step.betas.clear();
            for query in queries {
                own.extend((0..n_pairs).map(|k| input(query, k)));
                let frame = query / (sites.len() * symmetries.len());
                step.betas.push(self.betas.get(frame).copied().unwrap_or(0.0));
            }
            for (own, rows) in own.chunks(n_pairs).zip(step.rows.chunks_mut(2 * rank)) {
                for (side, row) in rows.chunks_mut(rank).enumerate() {
                    coordinates.project(|k| own[k].values[side], row);
                }
            }
            slope.amplitude += step.sweep(simd, &self.term.tiles);
            for (own, rows) in own.chunks(n_pairs).zip(step.rows.chunks(2 * rank)) {
                for (side, row) in rows.chunks(rank).enumerate() {
                    for (k, Inputs { values, by_power }) in own.iter().enumerate() {
                        let pull = 2.0 * coordinates.pull_back(row, k);
                        slope.scales[k] += pull * values[side];
                        slope.powers[k] += pull * by_power[side];
                    }
                    for (k, entries) in slope.mixing.chunks_exact_mut(rank).enumerate() {
                        add_multiple(entries, 2.0 * term.scales[k] * own[k].values[side], row);
                    }
                }
            }
        }
        slope
    }
}

impl Slopes<'_> {
    /// Frames × sites × pairs.
    fn inputs(&self) -> Vec<Inputs> {
        let coordinates = &*self.term.coordinates;
        let (mut bent, mut inputs) = (Bent::default(), Vec::new());
        for (frame, w) in self.weights.chunks(self.local.n_pairs()).enumerate() {
            let descriptor = self.local.point(frame);
            for site in &coordinates.sites {
                coordinates.bend(descriptor, site, &mut bent);
                for (k, (&pair, &power)) in site.iter().zip(&coordinates.term.powers).enumerate() {
                    let (x, image) = (descriptor[pair], bent.slopes[k] * w[pair]);
                    // With y = p ln x, du/dp = (ln x)² (y eʸ − eʸ + 1) / y².
                    let (log, raised) = (x.ln(), bent.slopes[k] * x);
                    let y = power * log;
                    let growth = if y.abs() < 1e-3 {
                        0.5 + y / 3.0 + y * y / 8.0
                    } else {
                        (y * raised - raised + 1.0) / (y * y)
                    };
                    let by_power = [log * log * growth, log * image];
                    inputs.push(Inputs { values: [bent.values[k], image], by_power });
                }
            }
        }
        inputs
    }
}

/// Up to [`STEP`] queries.
struct Step {
    rank: usize,
    /// z and ω of each, which become dφ/dz and dφ/dω.
    rows: Vec<f64>,
    betas: Vec<f64>,
    /// For each row, its products with a tile's y and w, which become their factors.
    factors: Aligned,
    projections: Aligned,
}

impl Step {
    fn new(rank: usize) -> Self {
        let [factors, projections] = [2 * TILE, padded(rank)].map(|n| Aligned::zeros(2 * STEP * n));
        Self { rank, rows: vec![0.0; 2 * STEP * rank], betas: Vec::new(), factors, projections }
    }

    /// Returns Σ φ.
    #[inline(always)]
    fn sweep<S: Simd>(&mut self, simd: S, tiles: &[Tile]) -> f64 {
        let (rank, width, n) = (self.rank, padded(self.rank), self.betas.len());
        let (rows, factors) = (&mut self.rows[..2 * n * rank], &mut self.factors[..4 * n * TILE]);
        self.projections.fill(0.0);
        let mut own = [[0.0; 2]; STEP];
        for (own, rows) in own.iter_mut().zip(rows.chunks(2 * rank)) {
            let (z, omega) = rows.split_at(rank);
            *own = [dot(z, z), dot(z, omega)];
        }
        // Σ φ, Σ a and Σ b of each query, apart for each place in a tile.
        let mut totals = [[[0.0; TILE]; 3]; STEP];
        for tile in tiles {
            let (left, right, out) = (&*rows, &tile.by_pair[..], &mut *factors);
            Product { left, right, depth: rank, width: 2 * TILE, out, out_stride: 2 * TILE }
                .run::<S, false>(simd);
            let quarters = factors.as_chunks_mut::<TILE>().0.as_chunks_mut::<4>().0;
            for (query, products) in quarters.iter_mut().enumerate() {
                weigh(tile, own[query], self.betas[query], products, &mut totals[query]);
            }
            let (left, right, out) = (&*factors, &tile.by_point[..], &mut self.projections[..]);
            Product { left, right, depth: 2 * TILE, width: rank, out, out_stride: width }
                .run::<S, true>(simd);
        }

        let mut value = 0.0;
        let sums = self.projections.chunks(2 * width).zip(&totals);
        for (rows, (projections, totals)) in rows.chunks_mut(2 * rank).zip(sums) {
            let [phi, a, b] = totals.each_ref().map(|total| total.iter().sum::<f64>());
            value += phi;
            for k in 0..rank {
                let (z, omega) = (rows[k], rows[rank + k]);
                rows[k] = projections[k] - b * z - a * omega;
                rows[rank + k] = projections[width + k] - a * z;
            }
        }
        value
    }
}

/// Turns one query's z·y, z·w, ω·y and ω·w into the factors of y and w in its two derivatives.
#[inline(always)]
fn weigh(
    tile: &Tile,
    [z_z, z_omega]: [f64; 2],
    beta: f64,
    [z_y, z_w, omega_y, omega_w]: &mut [[f64; TILE]; 4],
    [sum_phi, sum_a, sum_b]: &mut [[f64; TILE]; 3],
) {
    let [y_y, y_w, gammas] = tile.scalars.as_chunks::<TILE>().0 else { unreachable!() };
    let mut roots = [0.0; TILE];
    for i in 0..TILE {
        z_y[i] = z_z + y_y[i] - 2.0 * z_y[i];
    }
    inverse_roots(z_y, &mut roots);
    for i in 0..TILE {
        let (k, gamma) = (roots[i], gammas[i]);
        let c1 = k * k * k;
        let c2 = 3.0 * (k * k) * c1;
        let c3 = 5.0 * (k * k) * c2;
        let (s, t) = (z_w[i] - y_w[i], z_omega - omega_y[i]);
        let a = c2 * s + c1 * gamma;
        let b = c2 * (omega_w[i] - gamma * t) - c3 * s * t + beta * a;
        sum_phi[i] += c1 * (omega_w[i] + beta * s) - a * t + beta * gamma * k;
        sum_a[i] += a;
        sum_b[i] += b;
        (z_y[i], z_w[i], omega_y[i], omega_w[i]) = (b, beta * c1 - c2 * t, a, c1);
    }
}
