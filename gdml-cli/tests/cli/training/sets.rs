//! Which frames count as seen, and which models as done.

use gdml_io::Dataset;

use super::{assert_close, force_mae, gdml, json, model};
use crate::support::{ETHANOL, Scratch};

/// A folder with `m.npz`, trained on 20 and validated on 20 of these frames, which are `md.npz`.
fn trained_on(frames: impl Iterator<Item = usize>) -> (Scratch, Dataset) {
    let scratch = Scratch::new();
    let frames = Dataset::read(ETHANOL).unwrap().subset(&Vec::from_iter(frames)).unwrap();
    frames.write(scratch.path("md.npz")).unwrap();
    json(&scratch, "all md.npz 20 20 -s 10 --gdml --task_dir t --model_file m.npz");
    (scratch, frames)
}

#[test]
fn split_keeps_copies_of_seen_frames_out_of_the_test() {
    let (scratch, _) = trained_on((0..60).chain(0..60));
    let report = json(&scratch, "split m.npz md.npz --out parts");
    assert_eq!(report["test"]["n_frames"], model(&scratch, "m.npz").errors.n_test);
    let [train, valid, test] = ["train", "valid", "test"]
        .map(|part| Dataset::read(scratch.path(&format!("parts/{part}.npz"))).unwrap());
    let seen = [train.positions(), valid.positions()].concat();
    assert!(test.positions().chunks(27).all(|frame| seen.chunks(27).all(|other| other != frame)));
}

#[test]
fn seen_geometries_are_measured_on_request() {
    let (scratch, frames) = trained_on((0..1200).step_by(30));
    let (trained, before) = (model(&scratch, "m.npz"), scratch.bytes("m.npz"));
    // Another theory, whose energies lie 100 higher, in another order.
    let higher = Vec::from_iter(frames.energies().unwrap().iter().map(|energy| energy + 100.0));
    let other = frames.clone().with_energies(higher).unwrap();
    other.subset(&Vec::from_iter((0..40).rev())).unwrap().write(scratch.path("other.npz")).unwrap();
    frames
        .subset(&trained.origin.training.indices)
        .unwrap()
        .write(scratch.path("train.npz"))
        .unwrap();

    gdml(&scratch, "test m.npz train.npz").fails(1, &["seen them all", "--include-seen"]);
    let training = json(&scratch, "test m.npz train.npz --include-seen -o");
    let validation_error = trained.errors.forces.unwrap().mae;
    assert!(
        training["test"]["n_frames"] == 20 && force_mae(&training, "test") < 0.1 * validation_error
    );
    assert_eq!(json(&scratch, "test m.npz other.npz 7 --include-seen")["test"]["n_frames"], 7);

    gdml(&scratch, "validate m.npz other.npz").fails(1, &["fingerprint", "--include-seen"]);
    let report = json(&scratch, "validate m.npz other.npz --include-seen -o");
    assert_close(force_mae(&report, "validation"), validation_error, 1e-6);
    assert_close(report["validation"]["energy"]["mae"].as_f64().unwrap(), 100.0, 0.03);
    gdml(&scratch, "validate m.npz train.npz --include-seen").fails(1, &["train.npz", "no frame"]);
    assert!(scratch.bytes("m.npz") == before);
}

#[test]
fn a_model_does_not_pass_for_one_in_other_units() {
    let (scratch, _) = trained_on(0..50);
    let in_ev = "--e-unit eV --override-units";
    json(&scratch, &format!("create md.npz 20 20 -s 10 --gdml --task_dir u {in_ev}"));
    let name = "model-train20-sym1-sig0010.npz";
    scratch.write(&format!("u/{name}"), scratch.bytes(&format!("t/{name}")));
    gdml(&scratch, &format!("train u md.npz {in_ev}")).fails(1, &["the model of another task"]);

    json(&scratch, &format!("train u md.npz {in_ev} -o"));
    scratch.write("t/other.npz", scratch.bytes(&format!("u/{name}")));
    gdml(&scratch, "select t").fails(1, &["different units"]);
}
