//! The flags of `gdml fit`, and what it reports.

use gdml_io::{Dataset, EnergyUse, KernelKind};

use super::{FIT, FITTED, assert_same_error, gdml, json, mae, model, with_frames, with_model};
use crate::example::ETHANOL;

const LIKE: &str = "fit md.npz --like model.npz -o --out like.npz";

#[test]
fn a_fit_tests_on_a_tenth_and_beats_sgdml() {
    let (scratch, report) = (with_model(), &FITTED.0);
    assert!(report["test"]["n_frames"] == 30 && report["model"]["n_train"] == 20, "{report}");
    assert!(report["model"]["kernel"] == "local" && report["model"]["sig"].is_null());
    let fitted = model(&scratch, "model.npz");
    assert_eq!(fitted.hyperparameters.kernel, KernelKind::Local);
    assert_eq!(report["model"]["n_terms"], fitted.hyperparameters.terms.len());
    assert_eq!(fitted.energy_use, EnergyUse::Constrained);

    let sgdml = json(&scratch, "all md.npz 20 50 --model-file sgdml.npz");
    for quantity in ["forces", "energy"] {
        assert!(mae(report, quantity) < 0.7 * mae(&sgdml, quantity), "{report}\n{sgdml}");
    }
}

#[test]
fn it_says_its_plan_and_gives_the_same_model_on_one_thread() {
    let scratch = with_frames();
    let phrases =
        ["20 to train on", "Plan:", "Test errors on 30 frames", "energy  MAE", "local terms"];
    gdml(&scratch, &format!("{FIT} -p 1")).succeeds().prints(&phrases);
    assert_eq!(scratch.list("."), ["md.npz", "model.npz"]);
    assert!(model(&scratch, "model.npz").weights == model(&with_model(), "model.npz").weights);
}

#[test]
fn like_keeps_the_kernel_and_gains_from_more_frames() {
    let scratch = with_model();
    let report = json(&scratch, &format!("{LIKE} --train 80"));
    assert!(mae(&report, "forces") < 0.7 * mae(&FITTED.0, "forces"), "{report}");
    let metrics = |name| {
        let terms = model(&scratch, name).hyperparameters.terms.into_iter();
        Vec::from_iter(terms.map(|term| (term.sites, term.scales, term.mixing)))
    };
    assert_eq!(metrics("like.npz"), metrics("model.npz"));
}

#[test]
fn the_test_frames_are_a_share_a_file_or_none() {
    let scratch = with_model();
    ETHANOL.subset(&Vec::from_iter(0..25)).unwrap().write(scratch.path("few.xyz")).unwrap();
    let counts = |line: &str| {
        let report = json(&scratch, &format!("{line} --like model.npz -o --out like.npz"));
        (report["model"]["n_train"].as_u64().unwrap(), report["test"]["n_frames"].as_u64())
    };
    assert_eq!(counts("fit few.xyz --holdout 0.2"), (20, Some(5)));
    assert_eq!(counts("fit few.xyz --holdout 0"), (25, None));
    // Five of the test file's frames are training frames.
    assert_eq!(counts("fit few.xyz -t md.npz"), (25, Some(295)));

    let frames = |seed| {
        json(&scratch, &format!("{LIKE} --train 10 --seed {seed}"));
        model(&scratch, "like.npz").origin.training.indices
    };
    assert_ne!(frames(1), frames(2));
}

#[test]
fn energies_can_be_left_out_or_be_missing() {
    let scratch = with_model();
    for (flag, expected) in [("--no_E", EnergyUse::Unused), ("--E-offset", EnergyUse::Offset)] {
        let report = json(&scratch, &format!("{LIKE} --train 20 {flag}"));
        assert_eq!(model(&scratch, "like.npz").energy_use, expected);
        assert_eq!(report["test"]["energy"].is_null(), expected == EnergyUse::Unused);
    }

    let frames = ETHANOL.subset(&Vec::from_iter(0..10)).unwrap();
    let bare = Dataset::new(frames.atomic_numbers().to_vec(), frames.positions().to_vec()).unwrap();
    let bare = bare.with_forces(frames.forces().unwrap().to_vec()).unwrap();
    bare.write(scratch.path("forces.npz")).unwrap();
    gdml(&scratch, "fit forces.npz --quick --E_cstr --out m.npz")
        .fails(1, &["forces.npz", "no energies"]);
    let report = json(&scratch, "fit forces.npz --quick --e-unit kcal/mol --out m.npz");
    assert!(report["test"]["energy"].is_null() && report["e_unit"] == "kcal/mol");
}

#[test]
fn a_cap_on_the_memory_changes_the_solver_and_not_the_error() {
    let scratch = with_model();
    let line = format!("{LIKE} --train 200");
    let analytic = json(&scratch, &format!("{line} --solver analytic"));
    let capped = json(&scratch, &format!("{line} -m 0.12"));
    assert_eq!(capped["plan"]["solver"], "cg");
    assert_same_error(&capped, &analytic);
    gdml(&scratch, &format!("{line} -m 0.001")).fails(1, &["not enough memory", "-m"]);
}
