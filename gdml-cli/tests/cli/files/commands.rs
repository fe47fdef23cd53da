use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUse, Model, Units, read_npz_floats};
use gdml_predict::{ForceField, Prediction, Predictor};

use super::stored;
use crate::support::{Scratch, largest_difference, words};

/// A folder with `dataset.npz` (40 frames), `task.npz`, `model.npz` and `checkpoint.npz`.
fn folder() -> Scratch {
    let scratch = Scratch::new();
    for name in ["dataset.npz", "task.npz", "model.npz", "checkpoint.npz"] {
        std::fs::copy(stored(name), scratch.path(name)).unwrap();
    }
    scratch
}

fn read(scratch: &Scratch, name: &str) -> Dataset {
    Dataset::read(scratch.path(name)).unwrap()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(largest_difference(found, expected) < 1e-5, "{found:?} {expected:?}");
}

#[test]
fn convert_joins_picks_and_names_frames() {
    let scratch = folder();
    let original = read(&scratch, "dataset.npz");
    scratch.gdml(&words("convert dataset.npz --out copy.xyz")).succeeds();
    assert_eq!(read(&scratch, "copy.xyz").fingerprint(), original.fingerprint());
    let line = "convert dataset.npz copy.xyz --frames 38:44:2 --name n --theory t --out some.npz";
    assert_eq!(scratch.json(&words(line))["n_frames"], 3);
    let some = read(&scratch, "some.npz");
    assert_eq!((some.name(), some.theory()), ("n", "t"));
    assert_eq!(some.fingerprint(), original.subset(&[38, 0, 2]).unwrap().fingerprint());
}

#[test]
fn convert_changes_units_only_when_asked_and_known() {
    let scratch = folder();
    scratch.write("h2.xyz", "2\n1.0\nH 0 0 0 1 0 0\nH 2 0 0 -1 0 0\n");
    scratch.gdml(&words("convert h2.xyz --out a.npz")).succeeds().prints(&["unstated"]);
    scratch
        .gdml(&words("convert h2.xyz --to-e-unit eV --out b.npz"))
        .fails(1, &["h2.xyz", "--e-unit"]);
    let line = "convert h2.xyz --r-unit nm --e-unit kcal/mol --to-r-unit Ang --to-e-unit kJ/mol --out b.npz";
    scratch.gdml(&words(line)).succeeds().remarks(&["from nm to Ang"]);
    let converted = read(&scratch, "b.npz");
    let values = [
        converted.positions()[3],
        converted.energies().unwrap()[0],
        converted.forces().unwrap()[0],
    ];
    assert_close(&values, &[20.0, 4.184, 0.4184]);
}

#[test]
fn a_refusal_writes_and_overwrites_nothing() {
    let scratch = folder();
    scratch.gdml(&words("convert dataset.npz --out whole.xyz")).succeeds();
    let text = scratch.read("whole.xyz");
    scratch.write("cut.xyz", &text[..text.len() - 200]);
    scratch.write("h2.xyz", "2\n\nH 0 0 0\nH 1 0 0\n");
    let before = (scratch.list("."), scratch.bytes("task.npz"));
    for (line, code, phrases) in [
        ("convert dataset.npz --out task.npz", 1, &["task.npz", "-o"][..]),
        ("convert cut.xyz --out task.npz -o", 1, &["cut.xyz:", "frame 39", "cut off"]),
        ("convert dataset.npz h2.xyz --out x.npz", 1, &["h2.xyz", "elements differ"]),
        ("convert dataset.npz --frames 40: --out x.npz", 1, &["none of the 40"]),
        ("convert dataset.npz --out x.pdb", 2, &[".npz"]),
        ("convert dataset.npz --e-unit joule --out x.npz", 2, &["hartree"]),
        ("predict model.npz cut.xyz --out x.xyz", 1, &["cut.xyz:", "frame 39"]),
        ("predict model.npz h2.xyz --out x.xyz", 1, &["h2.xyz", "H2", "C2H6O"]),
        ("predict whole.xyz model.npz --out x.xyz", 1, &["whole.xyz", "a model is needed"]),
        ("predict model.npz model.npz --out x.xyz", 1, &["model.npz", "a dataset is needed"]),
        ("split model.npz h2.xyz --out parts", 1, &["h2.xyz", "fingerprint"]),
        ("show missing.xyz", 1, &["missing.xyz"]),
    ] {
        scratch.gdml(&words(line)).fails(code, phrases);
    }
    assert_eq!((scratch.list("."), scratch.bytes("task.npz")), before);
}

#[test]
fn split_parts_the_dataset_as_the_model_did() {
    let scratch = folder();
    let report = scratch.json(&words("split model.npz . --out parts"));
    assert_eq!(
        ["train", "valid", "test"].map(|part| report[part]["n_frames"].clone()),
        [20, 10, 10]
    );
    let (dataset, origin) =
        (read(&scratch, "dataset.npz"), Model::read(stored("model.npz")).unwrap().origin);
    let (training, validation) = (origin.training.indices, origin.validation.indices);
    let rest: Vec<_> =
        (0..40).filter(|k| !training.contains(k) && !validation.contains(k)).collect();
    for (part, indices) in [("train", training), ("valid", validation), ("test", rest)] {
        let written = read(&scratch, &format!("parts/{part}.npz"));
        assert_eq!(written.fingerprint(), dataset.subset(&indices).unwrap().fingerprint());
    }
    scratch.gdml(&words("split model.npz dataset.npz --out parts")).fails(1, &["-o"]);
}

#[test]
fn show_describes_each_kind_of_file() {
    let scratch = folder();
    let dataset = read(&scratch, "dataset.npz");
    scratch.gdml(&["show", "dataset.npz"]).prints(&[
        "C2H6O",
        "40",
        "kcal/mol/Ang",
        dataset.fingerprint(),
    ]);
    assert_eq!(scratch.json(&["show", dataset.fingerprint()])["n_frames"], 40);
    assert_eq!(scratch.json(&["show", "task.npz"])["type"], "task");
    let model = scratch.json(&["show", "model.npz"]);
    assert_eq!((&model["n_train"], &model["converged"]), (&20.into(), &true.into()));
    scratch.gdml(&["show", "checkpoint.npz"]).prints(&["did not converge"]);

    dataset
        .with_name("a\x1b[2J\nForged")
        .with_units(Units::default())
        .write(scratch.path("odd.npz"))
        .unwrap();
    let run = scratch.gdml(&["show", "odd.npz"]).prints(&["unstated"]);
    assert!(!run.stdout.contains('\x1b') && !run.stdout.contains("\nForged"));
}

#[test]
fn predict_gives_the_same_in_both_formats_in_any_units_and_across_batches() {
    let scratch = folder();
    let many: Vec<_> = (0..4000).map(|frame| frame % 40).collect();
    read(&scratch, "dataset.npz").subset(&many).unwrap().write(scratch.path("many.npz")).unwrap();
    scratch.gdml(&words("convert many.npz --to-r-unit bohr --out bohr.xyz")).succeeds();
    scratch.gdml(&words("predict model.npz many.npz --out a.npz")).succeeds();
    let run = scratch.gdml(&words("predict model.npz bohr.xyz --out b.xyz -p 1")).succeeds();
    assert_eq!(run.stderr.matches("from bohr to Ang").count(), 1);

    let (a, b) = (read(&scratch, "a.npz"), read(&scratch, "b.xyz"));
    assert_eq!(a.units(), b.units());
    assert_close(a.forces().unwrap(), b.forces().unwrap());
    assert_close(a.energies().unwrap(), b.energies().unwrap());
    assert_close(
        &a.forces().unwrap()[..81],
        &read_npz_floats(stored("model-answers.npz"), "F").unwrap().1,
    );
    assert_eq!(read_npz_floats(scratch.path("a.npz"), "novelty").unwrap().0, [4000]);
    assert_eq!(scratch.read("b.xyz").matches("novelty=").count(), 4000);

    let mut positions = a.positions().to_vec();
    positions.copy_within(3999 * 27..3999 * 27 + 3, 3999 * 27 + 3);
    Dataset::new(a.atomic_numbers().to_vec(), positions)
        .unwrap()
        .write(scratch.path("bad.xyz"))
        .unwrap();
    scratch
        .gdml(&words("predict model.npz bad.xyz --out c.xyz -p 1"))
        .fails(1, &["bad.xyz", "frame 3999", "coincide"]);
}

#[test]
fn predict_warns_of_a_wrong_scale_and_of_an_unfinished_model() {
    let scratch = folder();
    let dataset = read(&scratch, "dataset.npz");
    let in_bohr = dataset.positions().iter().map(|x| x * 1.8897).collect();
    Dataset::new(dataset.atomic_numbers().to_vec(), in_bohr)
        .unwrap()
        .write(scratch.path("bohr.xyz"))
        .unwrap();
    let run = scratch.gdml(&words("predict model.npz bohr.xyz --out a.npz")).succeeds();
    run.remarks(&["--r-unit bohr", "40 of 40 frames lie outside"]);
    let run =
        scratch.gdml(&words("predict model.npz bohr.xyz --r-unit bohr --out b.npz")).succeeds();
    assert!(!run.stderr.contains("distances"));
    scratch
        .gdml(&words("predict checkpoint.npz dataset.npz --out c.npz"))
        .succeeds()
        .remarks(&["not converge"]);
}

#[test]
fn predict_writes_the_models_cell_with_its_stress_and_no_energies_that_it_lacks() {
    let scratch = folder();
    let mut model = Model::read(stored("model.npz")).unwrap();
    let cell =
        Lattice::from_vectors([[20.0, 0.0, 0.0], [0.0, 21.0, 0.0], [0.0, 0.0, 22.0]]).unwrap();
    (model.lattice, model.energy_use) = (Some(cell), EnergyUse::Unused);
    model.write(scratch.path("model.npz")).unwrap();
    scratch
        .gdml(&words("predict model.npz dataset.npz --out a.npz"))
        .succeeds()
        .prints(&["no energies"]);

    let frames = read(&scratch, "a.npz");
    assert_eq!((frames.lattice(), frames.energies()), (Some(&cell), None));
    let mut expected = Prediction::default().with_virials();
    Predictor::from_model(&model)
        .unwrap()
        .predict_into(frames.frame(39), None, &mut expected)
        .unwrap();
    let (shape, stress) = read_npz_floats(scratch.path("a.npz"), "stress").unwrap();
    assert_eq!(shape, [40, 3, 3]);
    let virial: Vec<_> =
        stress[39 * 9..].iter().map(|component| -component * cell.volume()).collect();
    assert_close(&virial, expected.virials[0].as_flattened());
}
