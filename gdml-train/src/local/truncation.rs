//! Drops the coordinates of a term along which the training frames hardly differ.
//!
//! A molecule of N atoms has N(N − 1)/2 distances but moves in 3N − 6 directions, and learning
//! silences many of those. Every coordinate that goes makes the solve and each prediction faster.

use gdml_desc::{Features, Term, pairs};
use nalgebra::DMatrix;
use rayon::prelude::*;

/// The share of a term's variance that may go.
const LOSS: f64 = 1e-4;
/// Smaller terms have little to spare, and lose more accuracy than they gain speed.
const LEAST_PAIRS: usize = 28;
/// Eigenvalues that are this close may be equal by symmetry, and then must stay or go together.
const LEAST_GAP: f64 = 1e-3;

/// Each large term with a mixing keeps its principal components.
pub(super) fn truncate(terms: &mut [Term], features: &Features) {
    let mixed = terms
        .par_iter_mut()
        .filter(|term| term.scales.len() >= LEAST_PAIRS && !term.mixing.is_empty());
    mixed.for_each(|term| {
        let mixing = DMatrix::from_column_slice(term.rank(), term.scales.len(), &term.mixing);
        let eigen = (&mixing * covariance(term, features) * mixing.transpose()).symmetric_eigen();
        let variances = &eigen.eigenvalues;
        let mut order: Vec<usize> = (0..variances.len()).collect();
        order.sort_by(|&a, &b| variances[b].total_cmp(&variances[a]));
        let is_enough = |&rank: &usize| {
            let lost: f64 = order[rank..].iter().map(|&k| variances[k]).sum();
            let (last, next) = (variances[order[rank - 1]], variances[order[rank]]);
            lost < LOSS * variances.sum()
                && last - next > LEAST_GAP * last.max(1e-6 * variances.sum())
        };
        if let Some(rank) = (1..order.len()).find(is_enough) {
            let basis = eigen.eigenvectors.select_columns(&order[..rank]);
            term.mixing = (basis.transpose() * mixing).as_slice().to_vec();
        }
    });
}

/// That of the scaled distances, over all frames, sites and symmetries, times their number.
fn covariance(term: &Term, features: &Features) -> DMatrix<f64> {
    let (n_pairs, mut values) = (term.scales.len(), Vec::new());
    for frame in features.values().chunks(features.n_pairs()) {
        for site in &term.sites {
            for symmetry in &term.symmetries {
                let x = pairs::iter(site.len())
                    .map(|(i, j)| frame[pairs::index(site[symmetry[i]], site[symmetry[j]])]);
                let bent = x
                    .zip(&term.powers)
                    .map(|(x, &p)| if p == 0.0 { x.ln() } else { (p * x.ln()).exp_m1() / p });
                values.extend(bent.zip(&term.scales).map(|(u, scale)| u * scale));
            }
        }
    }
    let mut points = DMatrix::from_vec(n_pairs, values.len() / n_pairs, values);
    let mean = points.column_mean();
    points.column_iter_mut().for_each(|mut point| point -= &mean);
    &points * points.transpose()
}
