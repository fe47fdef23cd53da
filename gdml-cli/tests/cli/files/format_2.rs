//! Files of format 2 open for good, and give the answers recorded with them. Never change this
//! test or its files to make it pass.

use gdml_io::{Dataset, EnergyUse, KernelKind, Model, Task, read_npz_floats};
use gdml_predict::{ForceField, Predictor};
use gdml_train::{FitOptions, fit, task_from_model};

use crate::support::largest_difference;

fn stored(name: &str) -> String {
    format!("{}/tests/format-2/{name}.npz", env!("CARGO_MANIFEST_DIR"))
}

fn dataset() -> Dataset {
    Dataset::read(super::stored("dataset.npz")).unwrap()
}

#[track_caller]
fn assert_gives(model: &Model, answers: &str, tolerance: f64) {
    let found =
        Predictor::from_model(model).unwrap().predict(&dataset().positions()[..3 * 27]).unwrap();
    let energies = (model.energy_use != EnergyUse::Unused).then_some(("E", found.energies));
    for (name, found) in energies.into_iter().chain([("F", found.forces)]) {
        let (_, recorded) = read_npz_floats(stored(answers), name).unwrap();
        assert!(largest_difference(&found, &recorded) < tolerance, "{name}: {found:?}");
    }
}

#[test]
fn the_model_holds_the_terms_that_it_did() {
    let settings = Model::read(stored("model")).unwrap().hyperparameters;
    assert_eq!((settings.kernel, settings.terms.len()), (KernelKind::Local, 21));
    let shape = |index: usize| {
        let term = &settings.terms[index];
        (
            term.family.as_str(),
            term.sites.len(),
            term.symmetries.len(),
            term.rank(),
            term.mixing.len(),
        )
    };
    assert_eq!(shape(2), ("star", 1, 2, 10, 100));
    assert_eq!(shape(3), ("star", 1, 1, 2, 6));
    assert_eq!(shape(9), ("shared pair", 5, 1, 1, 0));
}

#[test]
fn the_models_give_the_recorded_answers() {
    for name in ["model", "forces", "checkpoint"] {
        let model = Model::read(stored(name)).unwrap();
        assert_eq!(model.solver.converged, name != "checkpoint");
        assert_eq!(model.energy_use == EnergyUse::Unused, name == "forces");
        assert_gives(&model, &format!("{name}-answers"), 1e-5);
    }
}

#[test]
fn the_task_and_the_checkpoint_lead_to_the_model() {
    let (task, options) = (Task::read(stored("task")).unwrap(), FitOptions::default());
    assert_gives(&fit(&task, &options, None, &mut ()).unwrap(), "model-answers", 1e-3);

    let checkpoint = Model::read(stored("checkpoint")).unwrap();
    let task = task_from_model(&checkpoint, &dataset()).unwrap();
    assert_gives(&fit(&task, &options, Some(&checkpoint), &mut ()).unwrap(), "model-answers", 1e-3);
}
