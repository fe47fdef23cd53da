//! The Hessian of an expansion, from those of its fragments.

use gdml_desc::Lattice;
use gdml_predict::Prediction;
use nalgebra::Matrix3;
use rayon::prelude::*;

use crate::fragment::Fragment;
use crate::scan::Scan;
use crate::switch::Switch;
use crate::{Combinations, Error, Expansion, Term, vector};

/// Fragments whose Hessians are held at once.
const GROUP: usize = 64;

pub(crate) fn sum(
    expansion: &Expansion,
    positions: &[f64],
    lattice: Option<&Lattice>,
) -> Result<Vec<f64>, Error> {
    expansion.partition().check_frame(positions)?;
    let n = positions.len();
    let (mut total, mut bare) = (vec![0.0; n * n], Prediction::default());
    for term in 0..expansion.terms().len() {
        let scan = Scan::new(expansion, term, Combinations::Nearby, lattice)?;
        scan.batches(positions, |batch| {
            batch.evaluate_bare(&batch.positions, &mut bare)?;
            for first in (0..batch.len()).step_by(GROUP) {
                let group = first..batch.len().min(first + GROUP);
                let of = |index| blocks(scan.term, batch.get(index), &bare, index);
                let parts: Vec<_> = group.clone().into_par_iter().map(of).collect();
                for (index, blocks) in group.zip(parts) {
                    scatter(&blocks?, batch.get(index).atoms, &mut total, n);
                }
            }
            Ok(())
        })?;
    }
    Ok(total)
}

/// d²(sE)/dRᵢdRⱼ for each two atoms of a fragment, with s the switch. E and its forces are those of
/// frame `index` in `bare`.
fn blocks(
    term: &Term,
    fragment: Fragment,
    bare: &Prediction,
    index: usize,
) -> Result<Vec<Matrix3<f64>>, Error> {
    let (positions, n_atoms) = (fragment.positions, fragment.atoms.len());
    let (energy, forces) = (bare.energies[index], &bare.forces[index * positions.len()..]);
    let hessian = term.force_field.hessian(positions, None)?;
    Error::check_length("a term's Hessian", hessian.len(), positions.len().pow(2))?;
    let switch = Switch::at(term, positions);
    let block = |i: usize, j: usize| {
        let own = Matrix3::from_fn(|a, b| hessian[(3 * i + a) * 3 * n_atoms + 3 * j + b]);
        let Some(switch) = &switch else { return own };
        own * switch.value + switch.hessian(i, j) * energy
            - switch.gradient(i) * vector(forces, j).transpose()
            - vector(forces, i) * switch.gradient(j).transpose()
    };
    Ok((0..n_atoms * n_atoms).map(|k| block(k / n_atoms, k % n_atoms) * fragment.scale).collect())
}

fn scatter(blocks: &[Matrix3<f64>], atoms: &[usize], total: &mut [f64], n: usize) {
    let pairs = atoms.iter().flat_map(|i| atoms.iter().map(move |j| (i, j)));
    for ((i, j), block) in pairs.zip(blocks) {
        for (a, b) in (0..9).map(|k| (k / 3, k % 3)) {
            total[(3 * i + a) * n + 3 * j + b] += block[(a, b)];
        }
    }
}
