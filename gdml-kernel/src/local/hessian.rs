//! The second derivative of a sum of terms: that of [each point](crate::hessian) in the
//! coordinates z, plus the curvature of u(x).

use pulp::Scalar;

use super::Local;
use super::coordinates::{Bent, pair_gradients};
use super::multiquadric::InverseMultiquadric;
use super::term::TermExpansion;
use crate::hessian::{add_outer_product, point_curvature};
use crate::sweep::{TILE, add_multiple, dot};

impl Local {
    /// Adds a matrix that, with its transpose, makes up Jᵀ (d²f/dx²) J.
    pub(crate) fn add_half_hessian(&self, descriptor: &[f64], jacobian: &[f64], half: &mut [f64]) {
        let n = half.len().isqrt();
        for term in &self.terms {
            let points = (0..term.n_points()).map(|b| term.tiles[b / TILE].point(b % TILE));
            let points: Vec<_> = points.collect();
            let described = &term.coordinates.term;
            for site in &described.sites {
                for symmetry in &described.symmetries {
                    let atoms: Vec<usize> = symmetry.iter().map(|&k| site[k]).collect();
                    let own = half_at(term, &points, &atoms, descriptor, jacobian);
                    let place = |k: usize| 3 * atoms[k / 3] + k % 3;
                    for (row, entries) in own.chunks(3 * atoms.len()).enumerate() {
                        for (column, entry) in entries.iter().enumerate() {
                            half[place(row) * n + place(column)] += entry;
                        }
                    }
                }
            }
        }
    }
}

/// The half for one placement of a term, in the coordinates of its own `atoms`.
fn half_at(
    term: &TermExpansion,
    points: &[(Vec<f64>, Vec<f64>, f64)],
    atoms: &[usize],
    descriptor: &[f64],
    jacobian: &[f64],
) -> Vec<f64> {
    let (coordinates, kernel) = (&*term.coordinates, InverseMultiquadric(Scalar));
    let (rank, m) = (coordinates.rank, 3 * atoms.len());
    let ends: Vec<_> = gdml_desc::pairs::iter(atoms.len()).collect();
    let site: Vec<_> =
        ends.iter().map(|&(i, j)| gdml_desc::pairs::index(atoms[i], atoms[j])).collect();
    let mut bent = Bent::default();
    coordinates.bend(descriptor, &site, &mut bent);
    let z = coordinates.projected(&bent.values);
    let gradients: Vec<[f64; 3]> = pair_gradients(jacobian, atoms).collect();
    // du/dR and then dz/dR, as one row for each coordinate.
    let mut moves = vec![0.0; m * ends.len()];
    for (k, &(i, j)) in ends.iter().enumerate() {
        for (axis, slope) in gradients[k].into_iter().enumerate() {
            moves[(3 * j + axis) * ends.len() + k] = slope * bent.slopes[k];
            moves[(3 * i + axis) * ends.len() + k] = -slope * bent.slopes[k];
        }
    }
    let moves = coordinates.projected(&moves);
    let to_atoms = |v: &[f64]| moves.chunks(rank).map(|row| dot(row, v)).collect::<Vec<_>>();

    let (mut half, mut by_z, mut sum_a) = (vec![0.0; m * m], vec![0.0; rank], 0.0);
    for (y, w, beta) in points {
        let d: Vec<f64> = z.iter().zip(y).map(|(z, y)| z - y).collect();
        let mut v = w.clone();
        let (a, c1) = point_curvature(&kernel, &d, &mut v, *beta);
        add_outer_product(&mut half, &to_atoms(&d), &to_atoms(&v));
        add_multiple(&mut by_z, c1, w);
        add_multiple(&mut by_z, -a, &d);
        sum_a += a;
    }
    for (row, moved) in half.chunks_mut(m).zip(moves.chunks(rank)) {
        add_multiple(row, -sum_a / 2.0, &to_atoms(moved));
    }

    // d²u/dx² = (p − 1) (du/dx) / x.
    let by_u = coordinates.pulled_back(&by_z);
    for (k, &(i, j)) in ends.iter().enumerate() {
        let curvature = (coordinates.term.powers[k] - 1.0) * bent.slopes[k] / descriptor[site[k]];
        let factor = by_u[k] * curvature / 2.0;
        for (first, second, sign) in [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
            for (axis, slope) in gradients[k].into_iter().enumerate() {
                let corner = &mut half[(3 * first + axis) * m + 3 * second..][..3];
                add_multiple(corner, sign * factor * slope, &gradients[k]);
            }
        }
    }
    half
}
