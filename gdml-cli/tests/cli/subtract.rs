//! Training the terms of an expansion one after another, through `gdml mbe subtract`.

use gdml_desc::pairs;
use gdml_io::{Dataset, Model};

use crate::support::{self, Scratch};
use crate::water::{array, assert_close, copy, line_with, published};

fn gdml(scratch: &Scratch, line: &str) -> support::Run {
    scratch.gdml(&support::words(line))
}

fn mean_error(found: &[f64], expected: &[f64]) -> f64 {
    assert_eq!(found.len(), expected.len());
    found.iter().zip(expected).map(|(a, b)| (a - b).abs()).sum::<f64>() / found.len() as f64
}

#[test]
fn models_trained_in_turn_predict_unseen_water_dimers() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    copy(&data, "datasets/water_monomer.npz", &scratch, "monomers.npz");
    let dimers = copy(&data, "datasets/water_dimer.npz", &scratch, "all.npz");
    let [seen, unseen] =
        [0, 5].map(|k| dimers.subset(&Vec::from_iter((k..5400).step_by(10))).unwrap());
    seen.write(scratch.path("dimers.npz")).unwrap();
    unseen.write(scratch.path("unseen.npz")).unwrap();

    for line in [
        "all monomers.npz 60 20 20 -s 2 --model-file one.npz",
        "mbe subtract dimers.npz --model one.npz --fragment-cutoff 5 --out pairs.npz",
        "all pairs.npz 150 20 20 -s 5 --model-file two.npz",
        "mbe predict unseen.npz --model one.npz --out monomers-only.npz",
        "mbe predict unseen.npz --model one.npz --model two.npz --out both.npz",
    ] {
        gdml(&scratch, line).succeeds();
    }
    let origin = Model::read(scratch.path("two.npz")).unwrap().origin;
    assert_eq!(origin.entity_ids.unwrap(), [0, 0, 0, 1, 1, 1]);
    assert_eq!(origin.comp_ids.unwrap(), ["h2o", "h2o"]);
    assert_eq!(origin.fragment_cutoff, Some(5.0));

    let errors = |file: &str| {
        [("E", unseen.energies()), ("F", unseen.forces())]
            .map(|(key, labels)| mean_error(&array(scratch.path(file), key), labels.unwrap()))
    };
    let (rough, fine) = (errors("monomers-only.npz"), errors("both.npz"));
    assert!(rough[0] > 3.0 && rough[1] > 1.5, "{rough:?}");
    assert!(fine[0] < 0.15 && fine[1] < 0.3, "{fine:?}");
}

/// The element, charge, molecule and typical place of each atom of water, HF and water.
const CLUSTER: [(u8, f64, usize, [f64; 3]); 8] = [
    (8, -0.8, 0, [0.0, 0.0, 0.0]),
    (1, 0.4, 0, [-0.6, 0.75, 0.0]),
    (1, 0.4, 0, [-0.6, -0.75, 0.0]),
    (1, 0.4, 1, [2.0, 0.0, 0.0]),
    (9, -0.4, 1, [2.9, 0.1, 0.0]),
    (1, 0.4, 2, [3.1, 2.2, 0.3]),
    (8, -0.8, 2, [3.3, 3.1, 0.4]),
    (1, 0.4, 2, [2.5, 3.5, 0.7]),
];

/// Shaken frames of some atoms of [`CLUSTER`], labelled with springs inside the molecules and
/// Coulomb's law between them. That is exactly a sum of 1- and 2-body terms.
pub(crate) fn mixture(atoms: &[usize], seed: usize) -> Dataset {
    const N_FRAMES: usize = 60;
    let (atoms, n) = (Vec::from_iter(atoms.iter().map(|&k| CLUSTER[k])), 3 * atoms.len());
    let typical: Vec<f64> = atoms.iter().flat_map(|atom| atom.3).collect();
    let noise = |k: usize| 0.06 * (((k + 10_000 * seed) as f64).powi(2) * 0.731).sin();
    let positions: Vec<f64> = (0..N_FRAMES * n).map(|k| typical[k % n] + noise(k)).collect();
    let (mut energies, mut forces) = (vec![0.0; N_FRAMES], vec![0.0; positions.len()]);
    for (frame, positions) in positions.chunks(n).enumerate() {
        for (i, j) in pairs::iter(atoms.len()) {
            let bond = pairs::separation(positions, i, j, None);
            let r = bond.iter().map(|x| x * x).sum::<f64>().sqrt();
            let stretch = r - if atoms[i].0 == atoms[j].0 { 1.5 } else { 0.95 };
            let coulomb = 332.0 * atoms[i].1 * atoms[j].1 / r;
            let (energy, slope) = match atoms[i].2 == atoms[j].2 {
                true => (100.0 * stretch * stretch, 200.0 * stretch),
                false => (coulomb, -coulomb / r),
            };
            energies[frame] += energy;
            for axis in 0..3 {
                forces[frame * n + 3 * i + axis] -= slope * bond[axis] / r;
                forces[frame * n + 3 * j + axis] += slope * bond[axis] / r;
            }
        }
    }
    let frames = Dataset::new(atoms.iter().map(|atom| atom.0).collect(), positions).unwrap();
    frames.with_energies(energies).unwrap().with_forces(forces).unwrap()
}

#[test]
fn a_mixture_of_two_components_is_learned_from_its_fragments() {
    let scratch = Scratch::new();
    let save = |name: &str, frames: Dataset| frames.write(scratch.path(name)).unwrap();
    let train = |name: &str, n_train: usize| {
        let line = format!("all {name}.npz {n_train} 5 5 -s 10 --model-file {name}-model.npz");
        gdml(&scratch, &line).succeeds();
    };
    save("water.npz", mixture(&[0, 1, 2], 1));
    save("acid.npz", mixture(&[4, 3], 2));
    train("water", 30);
    train("acid", 15);
    let monomers = "--model water-model.npz --model acid-model.npz";
    let mixed = mixture(&[3, 4, 0, 1, 2], 3).joined(mixture(&[3, 4, 6, 5, 7], 4)).unwrap();
    for (name, dimers) in [("mixed", mixed), ("like", mixture(&[0, 1, 2, 5, 6, 7], 5))] {
        save("dimers.npz", dimers);
        let line =
            format!("mbe subtract dimers.npz {monomers} --fragment-cutoff 8 --out {name}.npz");
        gdml(&scratch, &line).succeeds();
        train(name, 40);
    }

    // The acid stands between the waters, and no molecule's atoms are together.
    let cluster = mixture(&[1, 4, 5, 0, 7, 3, 2, 6], 6);
    save("cluster.xyz", cluster.clone());
    let line =
        format!("mbe decompose cluster.xyz {monomers} --model like-model.npz -o --out out.npz");
    gdml(&scratch, &line).succeeds().remarks(&["no model is for \"h2o + fh\" fragments"]);
    let out = |key| array(scratch.path("out.npz"), key);
    assert!(mean_error(&out("F"), cluster.forces().unwrap()) > 1.5, "the mixed term must matter");
    let run = gdml(&scratch, &format!("{line} --model mixed-model.npz")).succeeds();
    assert_eq!(run.stderr.matches("warning").count(), 1, "{}", run.stderr);
    run.remarks(&["warning: the models state no unit of length"]);
    assert_eq!(out("entities_2body_1")[..6], [0.0, 1.0, 0.0, 0.0, 1.0, 2.0]);
    assert_close(&out("E"), cluster.energies().unwrap(), 0.1);
    assert!(mean_error(&out("F"), cluster.forces().unwrap()) < 0.15);
}

#[test]
fn only_lower_orders_come_off_labelled_fragments() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let hexamers = copy(&data, "many-body/water6.npz", &scratch, "six.npz");
    let subtract = |line: &str, order| {
        scratch.gdml(&line_with(
            &format!("mbe subtract {line} --out out.npz"),
            &published(&data, order),
        ))
    };
    copy(&data, "datasets/water_dimer.npz", &scratch, "dimers.npz");
    copy(&data, "many-body/water64_box.xyz", &scratch, "box.xyz");
    hexamers.clone().with_forces(None).unwrap().write(scratch.path("bare.npz")).unwrap();
    subtract("dimers.npz", 2).fails(1, &["dimers.npz", "water_2body.npz is of order 2"]);
    subtract("box.xyz", 1).fails(1, &["box.xyz", "it has a cell"]);
    subtract("bare.npz", 1).fails(1, &["bare.npz", "no forces"]);
    subtract("dimers.npz --fragment-cutoff 3=9", 1).fails(2, &["of order 2"]);
    assert!(!scratch.path("out.npz").exists());

    subtract("six.npz", 3).succeeds().remarks(&["no model is for \"h2o + h2o + h2o + h2o\""]);
    let lower = array(data.file("expected/many-body/water6.npz"), "E");
    let rest = hexamers.energies().unwrap().iter().zip(lower).map(|(total, lower)| total - lower);
    assert_close(&array(scratch.path("out.npz"), "E"), &Vec::from_iter(rest), 0.02);
}
