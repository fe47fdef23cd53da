//! Other systems than one molecule, labelled with potentials of pairs.

use gdml_desc::Lattice;
use gdml_io::Dataset;

use super::{gdml, json, mae, model};
use crate::hessian::check_hessian;
use crate::subtract::mixture;
use crate::support::Scratch;
use crate::water::{array, assert_close};

fn mean_size(values: &[f64]) -> f64 {
    values.iter().map(|value| value.abs()).sum::<f64>() / values.len() as f64
}

/// Shaken frames of a ring of four atoms that closes through the cell, joined by springs.
fn chain() -> Dataset {
    const PERIOD: f64 = 6.0;
    let noise = |k: usize| 0.08 * ((k as f64).powi(2) * 0.731).sin();
    let typical = [0.0, 0.0, 0.0, 1.2, 0.6, 0.0, 2.4, 0.0, 0.3, 4.9, 0.5, 0.6];
    let positions: Vec<f64> = (0..40 * 12).map(|k| typical[k % 12] + noise(k)).collect();
    let (mut energies, mut forces) = (vec![0.0; 40], vec![0.0; positions.len()]);
    for (frame, energy) in energies.iter_mut().enumerate() {
        for (i, j, shift) in [(0, 1, 0.0), (1, 2, 0.0), (3, 0, PERIOD)] {
            let [a, b] = [i, j].map(|atom| 12 * frame + 3 * atom);
            let mut bond = [0, 1, 2].map(|k| positions[b + k] - positions[a + k]);
            bond[0] += shift;
            let length = bond.iter().map(|x| x * x).sum::<f64>().sqrt();
            *energy += 100.0 * (length - 1.35).powi(2);
            for k in 0..3 {
                let pull = 200.0 * (length - 1.35) * bond[k] / length;
                forces[a + k] += pull;
                forces[b + k] -= pull;
            }
        }
    }
    let cell = Lattice::from_vectors([[PERIOD, 0., 0.], [0., 9., 0.], [0., 0., 9.]]).unwrap();
    let frames = Dataset::new(vec![6, 7, 8, 9], positions).unwrap().with_lattice(Some(cell));
    frames.with_forces(forces).unwrap().with_energies(energies).unwrap()
}

#[test]
fn a_bond_through_the_cell_is_learned() {
    let (scratch, frames) = (Scratch::new(), chain());
    frames.write(scratch.path("chain.npz")).unwrap();
    let report = json(&scratch, "fit chain.npz --quick --out model.npz");
    assert!(mae(&report, "forces") < 0.02 * mean_size(frames.forces().unwrap()), "{report}");
    assert_eq!(model(&scratch, "model.npz").lattice.as_ref(), frames.lattice());

    let frame = frames.subset(&[0]).unwrap();
    let mut moved = frame.positions().to_vec();
    moved[9] -= 6.0;
    let both = Dataset::new(vec![6, 7, 8, 9], [frame.positions(), &moved].concat()).unwrap();
    both.write(scratch.path("both.npz")).unwrap();
    gdml(&scratch, "predict model.npz both.npz --out both-out.npz").succeeds();
    for key in ["F", "stress"] {
        let values = array(scratch.path("both-out.npz"), key);
        let (first, second) = values.split_at(values.len() / 2);
        assert_close(first, second, 1e-3 * mean_size(first));
    }
    check_hessian(&scratch, &frame, &["model.npz".into()]);
}

#[test]
fn models_of_a_molecule_a_diatomic_and_their_pair_make_an_expansion() {
    let scratch = Scratch::new();
    let sets = [("water", &[0, 1, 2][..]), ("hf", &[3, 4]), ("dimers", &[0, 1, 2, 3, 4])];
    for (seed, (name, atoms)) in sets.into_iter().enumerate() {
        mixture(atoms, seed).write(scratch.path(&format!("{name}.npz"))).unwrap();
    }
    let unseen = mixture(sets[2].1, 9);
    unseen.write(scratch.path("unseen.npz")).unwrap();
    let monomers = "--model one-water.npz --model one-hf.npz";
    for line in [
        "fit water.npz --train 30 --quick --out one-water.npz",
        "fit hf.npz --train 20 --quick --out one-hf.npz",
        &format!("mbe subtract dimers.npz {monomers} --out pairs.npz"),
        "fit pairs.npz --train 40 --quick --fragment-cutoff 7 --out two.npz",
        &format!("mbe predict unseen.npz {monomers} --out rough.npz"),
        &format!("mbe predict unseen.npz {monomers} --model two.npz --out fine.npz"),
    ] {
        gdml(&scratch, line).succeeds();
    }
    let origin = model(&scratch, "two.npz").origin;
    assert!(origin.fragment_cutoff == Some(7.0) && origin.entity_ids.unwrap() == [0, 0, 0, 1, 1]);
    for (key, labels) in [("E", unseen.energies()), ("F", unseen.forces())] {
        let [rough, fine] = ["rough.npz", "fine.npz"].map(|file| {
            let found = array(scratch.path(file), key);
            mean_size(&Vec::from_iter(found.iter().zip(labels.unwrap()).map(|(a, b)| a - b)))
        });
        assert!(fine < 0.05 * rough, "{key}: {fine} against {rough}");
    }
}
