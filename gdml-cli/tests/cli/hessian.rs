//! `gdml hessian`.

use finite_difference::{between, moved};
use gdml_io::{Dataset, Model};
use serde_json::Value;

use crate::support::{self, Data, Scratch};
use crate::water::{array, assert_close, copy, line_with, published, write_like};

fn frequencies(report: &Value) -> Vec<f64> {
    serde_json::from_value(report["frames"][0]["frequencies"].clone()).unwrap()
}

/// Writes the first geometry of `source` for `model` as `in.npz`, in the model's units.
fn first_frame(data: &Data, model: &str, source: &str, scratch: &Scratch) -> Dataset {
    let model = Model::read(data.file(model)).unwrap();
    let positions = array(data.file(source), "R")[..3 * model.n_atoms()].to_vec();
    let frame = Dataset::new(model.atomic_numbers, positions).unwrap().with_lattice(model.lattice);
    frame.write(scratch.path("in.npz")).unwrap();
    frame
}

/// Holds H times a direction to the change in the forces along it, and returns the report.
pub(crate) fn check_hessian(scratch: &Scratch, frame: &Dataset, models: &[String]) -> Value {
    const STEP: f64 = 2e-3;
    let n = frame.positions().len();
    let direction: Vec<f64> = (0..n).map(|k| ((k * k) as f64).sin()).collect();
    let along = [0.0, STEP, -STEP].map(|by| moved(frame.positions(), &direction, by));
    write_like(frame, frame.atomic_numbers().to_vec(), along.concat(), &scratch.path("three.npz"));
    let report = scratch
        .json(&[&line_with("hessian -o --out out.npz", models)[..], &["three.npz"]].concat());

    let (shape, hessians) = gdml_io::read_npz_floats(scratch.path("out.npz"), "H").unwrap();
    assert_eq!(shape, [3, n, n]);
    let forces = array(scratch.path("out.npz"), "F");
    let change = between(STEP, &forces[n..2 * n], &forces[2 * n..]);
    let product = |row: &[f64]| row.iter().zip(&direction).map(|(h, d)| h * d).sum();
    let largest = change.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    assert!(largest > 0.0);
    assert_close(&Vec::from_iter(hessians.chunks(n).take(n).map(product)), &change, 2e-3 * largest);
    report
}

#[test]
fn every_kind_of_model_has_the_hessian_of_its_forces() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let fitted = ["E_cstr", "periodic"].map(|case| {
        ["model", "predictions"].map(|file| format!("expected/train/{case}/{file}.npz"))
    });
    let released = ["ethanol_prerelease", "azobenzene_v0.4.3_noE", "coumarin_v0.4.8_au"]
        .map(|name| ["models", "expected/predict"].map(|folder| format!("{folder}/{name}.npz")));
    for [model, source] in fitted.iter().chain(&released) {
        let frame = first_frame(&data, model, source, &scratch);
        let found = frequencies(&check_hessian(&scratch, &frame, &[data.file(model)]));
        let n_rigid = if frame.lattice().is_some() { 3 } else { 6 };
        assert_eq!(found.len(), 3 * frame.n_atoms() - n_rigid, "{model}");
        if frame.lattice().is_none() {
            // In any units, the highest is a stretch of a bond to hydrogen.
            assert!((2800.0..4600.0).contains(&found[found.len() - 1]), "{model}: {found:?}");
        }
    }
}

#[test]
fn a_many_body_hessian_includes_the_switch() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let hexamer = copy(&data, "many-body/water6.npz", &scratch, "six.npz").subset(&[4]).unwrap();
    let models = [published(&data, 3), vec!["--switch=2".into()]].concat();
    assert_eq!(frequencies(&check_hessian(&scratch, &hexamer, &models)).len(), 48);
}

#[test]
fn a_relaxed_water_dimer_has_the_frequencies_that_ase_finds() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let dimers = copy(&data, "datasets/water_dimer.npz", &scratch, "all.npz");
    dimers.subset(&[0]).unwrap().write(scratch.path("in.xyz")).unwrap();
    let [one, two] = [1, 2].map(|n| data.file(&format!("many-body/water_{n}body.npz")));
    let report = scratch.json(&["hessian", &one, &two, "in.xyz", "--relax", "--out", "out.npz"]);

    let found = frequencies(&report);
    assert!(array(scratch.path("out.npz"), "F").iter().all(|force| force.abs() <= 0.01));
    assert_eq!(array(scratch.path("out.npz"), "frequencies"), found);
    // Six soft modes between the molecules, two bends and four stretches.
    let count = |band: std::ops::Range<f64>| found.iter().filter(|x| band.contains(x)).count();
    assert_eq!([50.0..750.0, 1580.0..1700.0, 3650.0..4050.0].map(count), [6, 2, 4], "{found:?}");

    let Some(python) = support::python() else { return };
    let script = "\
import numpy as np
from ase import Atoms, units
from ase.vibrations import VibrationsData
out = np.load('out.npz')
modes = VibrationsData.from_2d(Atoms(out['z'], out['R'][0]), out['H'][0] * units.kcal / units.mol)
print(modes.get_frequencies().real[6:].tolist())";
    let by_ase = scratch.python(&python, script, &[]).succeeds().json();
    assert_close(&found, &serde_json::from_value::<Vec<f64>>(by_ase).unwrap(), 0.2);
}

#[test]
fn a_model_in_atomic_units_relaxes_an_input_in_angstrom() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let files =
        ["models/coumarin_v0.4.8_au.npz", "formats/coumarin_plain.xyz"].map(|f| data.file(f));
    let run = scratch.gdml(&line_with("hessian --relax --r-unit Ang", &files)).succeeds();
    run.prints(&["relaxed in", "hartree/bohr", "45 frequencies in cm^-1, 0 imaginary"]);
}

#[test]
fn what_cannot_be_done_is_explained() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let model = "models/ethanol_prerelease.npz";
    let frame = first_frame(&data, model, "expected/predict/ethanol_prerelease.npz", &scratch);
    std::fs::copy(data.file(model), scratch.path("model.npz")).unwrap();
    let hessian = |line: &str| scratch.gdml(&support::words(&format!("hessian {line}")));

    hessian("model.npz in.npz").succeeds().remarks(&["assuming kcal/mol and Ang", "--relax finds"]);
    let run = hessian("model.npz in.npz --relax --max-steps 2 --out out.npz");
    run.fails(1, &["in.npz: frame 0: no minimum was found in 2 steps", "Raise --max-steps"]);
    assert!(!scratch.path("out.npz").exists());

    // The hydroxyl's hydrogen changes places with another.
    let mut swapped = frame.positions().to_vec();
    (0..3).for_each(|axis| swapped.swap(9 + axis, 24 + axis));
    write_like(&frame, frame.atomic_numbers().to_vec(), swapped, &scratch.path("swapped.npz"));
    hessian("model.npz swapped.npz").succeeds().remarks(&["matched by their bonds"]);
    let swollen = frame.positions().iter().map(|x| 1.3 * x).collect();
    write_like(&frame, frame.atomic_numbers().to_vec(), swollen, &scratch.path("swollen.npz"));
    hessian("model.npz swollen.npz").succeeds().remarks(&["outside the training data"]);
    hessian("model.npz swollen.npz --relax --max-steps 2").fails(1, &["It started outside"]);

    copy(&data, "many-body/water6.npz", &scratch, "six.npz");
    hessian("model.npz six.npz").fails(1, &["six.npz", "elements"]);
    hessian("model.npz in.npz -m 0.00001").fails(1, &["in.npz", "GB"]);
    hessian("model.npz").fails(2, &["MODEL INPUT"]);
    hessian("model.npz in.npz --out out.xyz").fails(2, &[".npz"]);
}
