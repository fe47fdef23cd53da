//! Our numbers against those that sGDML computed.

use std::ops::ControlFlow;
use std::sync::Arc;

use gdml_desc::{Features, InverseDistance, jacobian, pairs};
use gdml_io::{EnergyUse, Model, Task, read_npz_floats, read_permutations};
use gdml_kernel::{KernelMatrix, Matern};
use gdml_predict::{ForceField, Predictor};
use gdml_train::{FitOptions, SolverKind, Symmetries, fit, set_symmetries};

use crate::example::ETHANOL;
use crate::support::{self, largest_difference};

fn floats(file: &str, name: &str) -> Vec<f64> {
    read_npz_floats(file, name).unwrap().1
}

/// How far a model's energies and forces lie from those in a file, at the file's positions.
fn deviations(model: &Model, file: &str) -> (f64, f64) {
    let found = Predictor::from_model(model).unwrap().predict(&floats(file, "R")).unwrap();
    let energies = match model.energy_use {
        EnergyUse::Unused => 0.0,
        _ => largest_difference(&found.energies, &floats(file, "E")),
    };
    (energies, largest_difference(&found.forces, &floats(file, "F")))
}

#[test]
fn descriptors_and_the_kernel_matrix_are_sgdmls() {
    let Some(data) = support::data() else { return };
    let file = &data.file("expected/kernel.npz");
    let features =
        Features::compute(&InverseDistance::default(), 9, &floats(file, "R"), None).unwrap();
    assert!(largest_difference(features.values(), &floats(file, "R_desc")) < 1e-14);
    assert!(largest_difference(features.jacobians(), &floats(file, "R_d_desc")) < 1e-14);
    let full: Vec<f64> = (0..4).flat_map(|i| jacobian::to_full(features.frame(i).1, 9)).collect();
    assert!(largest_difference(&full, &floats(file, "R_d_desc_full")) < 1e-14);

    let permutations = read_permutations(file).unwrap();
    let of_pairs = permutations.iter().flat_map(|p| pairs::permutation(p).unwrap());
    assert_eq!(of_pairs.map(|pair| pair as f64).collect::<Vec<_>>(), floats(file, "desc_perms"));

    let kernel = Arc::new(Matern::five_halves(floats(file, "sig")[0]).unwrap());
    let matrix = KernelMatrix::new(kernel, &permutations, &features).unwrap().with_energies();
    let mut ours = vec![0.0; 112 * 112];
    matrix.fill(&[0, 1, 2, 3], &[0, 1, 2, 3], &mut ours);
    // sGDML holds −K, with all energies after all forces.
    let place = |i: usize| if i % 28 == 27 { 108 + i / 28 } else { i - i / 28 };
    let theirs = floats(file, "K");
    let expected: Vec<f64> =
        (0..112 * 112).map(|i| -theirs[place(i % 112) * 112 + place(i / 112)]).collect();
    assert!(largest_difference(&ours, &expected) < 1e-13);
}

#[test]
fn published_models_predict_what_sgdml_does() {
    let Some(data) = support::data() else { return };
    let files: Vec<_> = std::fs::read_dir(data.file("expected/predict")).unwrap().collect();
    assert_eq!(files.len(), 8);
    for entry in files {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let folder = if name.ends_with("body.npz") { "many-body" } else { "models" };
        let model = Model::read(data.file(&format!("{folder}/{name}"))).unwrap();
        let file = &data.file(&format!("expected/predict/{name}"));
        let (energies, forces) = deviations(&model, file);
        assert!(forces <= floats(file, "tol_F")[0], "{name}: forces off by {forces}");
        assert!(
            energies == 0.0 || energies <= floats(file, "tol_E")[0],
            "{name}: energies off by {energies}"
        );
    }
}

#[test]
fn both_solvers_fit_what_sgdml_does() {
    let Some(data) = support::data() else { return };
    for case in ["gdml", "sgdml", "no_E", "E_cstr", "periodic"] {
        let task = Task::read(data.file(&format!("expected/train/{case}/task.npz"))).unwrap();
        let mut iterative = FitOptions::default();
        iterative.solver = Some(SolverKind::ConjugateGradient);
        (iterative.tolerance, iterative.inducing) = (1e-7, Some(15));
        for (options, solver) in [(FitOptions::default(), "analytic"), (iterative, "cg")] {
            let model = fit(&task, &options, None, &mut ()).unwrap();
            assert_eq!(model.solver.name, solver);
            let file = data.file(&format!("expected/train/{case}/predictions.npz"));
            let (energies, forces) = deviations(&model, &file);
            assert!(
                energies.max(forces) < 1e-3,
                "{case}, {solver}: off by {energies} and {forces}"
            );
        }
    }
}

/// This one needs neither the real data nor Python.
#[test]
fn the_example_gives_sgdmls_stored_answers() {
    let file = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/sgdml/answers.npz");
    let indices = |name| Vec::from_iter(floats(file, name).into_iter().map(|frame| frame as usize));
    let mut task = Task::new(&ETHANOL, &indices("train"), &ETHANOL, &[]).unwrap();
    task.hyperparameters.length_scale = floats(file, "sig")[0];
    let (matching, quietly) =
        (gdml_perm::Matching::default(), &mut |_, _| ControlFlow::Continue(()));
    set_symmetries(&mut task, Symmetries::Search(&matching), quietly).unwrap();
    let mut theirs = read_permutations(file).unwrap();
    theirs.sort();
    task.permutations.sort();
    assert_eq!(task.permutations, theirs);

    let queries = ETHANOL.subset(&indices("queries")).unwrap();
    for (case, energy_use) in [("offset", EnergyUse::Offset), ("cstr", EnergyUse::Constrained)] {
        task.energy_use = energy_use;
        let model = fit(&task, &FitOptions::default(), None, &mut ()).unwrap();
        let found = Predictor::from_model(&model).unwrap().predict(queries.positions()).unwrap();
        for (ours, name) in [(&found.energies, "E"), (&found.forces, "F")] {
            let gap = largest_difference(ours, &floats(file, &format!("{name}_{case}")));
            assert!(gap < 1e-3, "{name}_{case} is off by {gap}");
        }
    }
}
