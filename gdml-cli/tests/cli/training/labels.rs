//! The diagnosis of bad labels, on real data.

use gdml_io::Dataset;

use super::{force_mae, gdml, json, model};
use crate::support::{self, ETHANOL, Run, Scratch};

/// Trains on the example with spoilt energies and forces, without and with energy constraints.
fn runs(spoil: impl Fn(&mut [f64], &mut [f64])) -> [(Scratch, Run); 2] {
    let frames = Dataset::read(ETHANOL).unwrap().subset(&(0..200).collect::<Vec<_>>()).unwrap();
    let (mut energies, mut forces) =
        (frames.energies().unwrap().to_vec(), frames.forces().unwrap().to_vec());
    spoil(&mut energies, &mut forces);
    let frames = frames.with_energies(energies).unwrap().with_forces(forces).unwrap();
    ["", "--E_cstr"].map(|flag| {
        let scratch = Scratch::new();
        frames.write(scratch.path("md.npz")).unwrap();
        let run = gdml(&scratch, &format!("all md.npz 40 30 30 -s 10 20 --task_dir t {flag}"));
        (scratch, run)
    })
}

#[test]
fn gradients_are_an_error_that_keeps_the_first_fit_and_comes_again() {
    for (scratch, run) in runs(|_, forces| forces.iter_mut().for_each(|f| *f = -*f)) {
        run.fails(1, &["wrong sign", "gradients", "model-train40-sym6-sig0010.npz"]);
        assert_eq!(model(&scratch, "t/model-train40-sym6-sig0010.npz").n_train(), 40);
        assert_eq!(scratch.list("t").len(), 3);
        gdml(&scratch, "train t md.npz").fails(1, &["gradients", "--trust-labels"]);
        let trusting = gdml(&scratch, "train t md.npz --trust-labels").succeeds();
        trusting.remarks(&["warning: the forces have the wrong sign"]);
    }
}

#[test]
fn a_mix_up_of_units_is_an_error_that_names_it() {
    for (factor, cause) in [(23.0605, "forces in eV/Ang"), (1.8897, "forces per bohr")] {
        for (_, run) in runs(|_, forces| forces.iter_mut().for_each(|f| *f /= factor)) {
            run.fails(1, &["different scales", cause, "The fit is kept"]);
        }
    }
}

#[test]
fn energies_of_other_frames_are_a_warning() {
    for (_, run) in runs(|energies, _| energies.rotate_left(50)) {
        run.succeeds().remarks(&["warning: the energies do not seem to belong to their frames"]);
    }
}

#[test]
fn a_poor_fit_of_sound_labels_is_a_warning() {
    let scratch = Scratch::with_example();
    for flags in ["3 20 20 -s 20", "40 20 20 -s 0.01", "40 20 20 -s 20 --lam 1 --E_cstr"] {
        let run = gdml(&scratch, &format!("all md.npz {flags} -o"));
        run.succeeds().remarks(&["warning: the fit is poor"]);
    }
}

#[test]
fn two_wells_are_sound_and_energy_constraints_fix_their_offset() {
    let scratch = Scratch::new();
    scratch.write("wells.npz", include_bytes!("../../cases/two_basins.npz"));
    let run = gdml(&scratch, "all wells.npz 60 40").succeeds();
    run.remarks(&[
        "warning: the training frames lie in 2 groups that are not connected",
        "--E_cstr",
    ]);
    let report = json(&scratch, "all wells.npz 60 40 --E_cstr -o");
    assert!(report["diagnosis"].is_null() && report["test"]["energy"]["mae"].as_f64() < Some(0.03));
}

#[test]
fn an_outlier_is_named_and_can_be_dropped() {
    let scratch = Scratch::new();
    let frames = Dataset::read(ETHANOL).unwrap().subset(&Vec::from_iter((0..1500).step_by(10)));
    let frames = frames.unwrap();
    frames.write(scratch.path("sound.npz")).unwrap();
    let all = |file: &str| format!("all {file} 60 30 -s 10 -o --json --model_file m.npz");
    let sound = gdml(&scratch, &all("sound.npz")).succeeds().json();

    let frame = model(&scratch, "m.npz").origin.training.indices[20];
    let mut forces = frames.forces().unwrap().to_vec();
    forces[27 * frame + 13] = 3000.0;
    frames.with_forces(forces).unwrap().write(scratch.path("md.npz")).unwrap();
    let named = ["md.npz: outlying", &format!("atom 4 of frame {frame}"), "--drop-outliers"];
    let shown = gdml(&scratch, "show md.npz --json").succeeds().remarks(&named).json();
    assert_eq!(shown["flaws"][0]["outliers"], serde_json::json!([frame]));
    let spoilt = gdml(&scratch, &all("md.npz")).succeeds().remarks(&named);
    assert!(spoilt.stderr.contains("suspect forces") && !spoilt.stderr.contains("energies"));

    let mended = gdml(&scratch, &all("md.npz").replace("-o", "-o --drop-outliers")).succeeds();
    assert!(!mended.stderr.contains("warning"), "{}", mended.stderr);
    let [sound, spoilt, mended] =
        [sound, spoilt.json(), mended.json()].map(|report| force_mae(&report, "test"));
    assert!(mended < 1.2 * sound && spoilt > 2.0 * sound, "{sound}, {spoilt}, {mended}");
    gdml(&scratch, "validate m.npz md.npz --drop-outliers").succeeds();
    assert_eq!(json(&scratch, "convert md.npz --drop-outliers --out clean.npz")["n_frames"], 149);
}

#[test]
fn real_datasets_have_no_flaws() {
    let Some(data) = support::data() else { return };
    for folder in ["datasets", "rmd17"] {
        for entry in std::fs::read_dir(data.file(folder)).unwrap() {
            let path = entry.unwrap().path();
            assert_eq!(gdml_train::screen(&Dataset::read(&path).unwrap()), [], "{path:?}");
        }
    }
}
