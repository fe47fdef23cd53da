//! What `gdml fit` refuses.

use gdml_io::Dataset;

use super::{FIT, gdml, with_frames, with_model};
use crate::example::ETHANOL;

#[test]
fn a_model_is_replaced_only_with_o_and_a_dataset_never() {
    let scratch = with_model();
    let frames = scratch.bytes("md.npz");
    gdml(&scratch, FIT).fails(1, &["model.npz already exists"]);
    scratch.write("_unconv_other.npz", &frames);
    for out in ["md.npz", "md", "other.npz"] {
        gdml(&scratch, &format!("fit md.npz -o --out {out}"))
            .fails(1, &["never replaces a dataset"]);
    }
    assert!(scratch.bytes("md.npz") == frames && scratch.bytes("_unconv_other.npz") == frames);
    gdml(&scratch, "fit md.npz --out absent/m.npz").fails(1, &["no folder absent"]);
}

#[test]
fn bad_flags_and_files_are_named() {
    let scratch = with_model();
    gdml(&scratch, "all md.npz 5 5 5 -s 10 --gdml --model-file sgdml.npz").succeeds();
    let water = Dataset::new(vec![8, 1, 1], vec![0., 0., 0., 1., 0., 0., 0., 1., 0.]).unwrap();
    water.with_forces(vec![1.0; 9]).unwrap().write(scratch.path("water.npz")).unwrap();
    scratch.write("copy.npz", scratch.bytes("md.npz"));
    for (arguments, code, phrases) in [
        ("md.npz --holdout 1", 2, &["--holdout", "below 1"][..]),
        ("md.npz --holdout 0.2 -t md.npz", 2, &["--holdout"]),
        ("md.npz --train 0", 2, &["--train"]),
        ("md.npz --quick --like model.npz", 2, &["--like"]),
        ("md.npz --no-E --E-cstr", 2, &["--no-E"]),
        ("md.npz --train 271", 1, &["md.npz", "271"]),
        ("md.npz --like sgdml.npz", 1, &["sgdml.npz has no learned kernel"]),
        ("md.npz -t water.npz", 1, &["water.npz", "md.npz"]),
        ("md.npz --train 300 -t copy.npz", 1, &["copy.npz", "cannot test"]),
        ("water.npz --like model.npz", 1, &["water.npz", "model.npz"]),
        ("absent.xyz", 1, &["absent.xyz"]),
    ] {
        gdml(&scratch, &format!("fit {arguments} --out m.npz")).fails(code, phrases);
    }
    assert!(!scratch.list(".").iter().any(|name| name.ends_with("m.npz")));
    gdml(&scratch, "validate model.npz md.npz").fails(1, &["model.npz", "gdml test"]);
    gdml(&scratch, "resume sgdml.npz md.npz").fails(2, &["VALID_DATASET"]);
}

#[test]
fn gradients_in_place_of_forces_are_an_error() {
    let scratch = with_frames();
    let frames = ETHANOL.subset(&Vec::from_iter((0..1500).step_by(30))).unwrap();
    let gradients = frames.forces().unwrap().iter().map(|force| -force).collect::<Vec<_>>();
    frames.with_forces(gradients).unwrap().write(scratch.path("gradients.npz")).unwrap();
    gdml(&scratch, "fit gradients.npz --train 30 --quick --out m.npz")
        .fails(1, &["gradients", "m.npz", "--trust-labels"]);
    gdml(&scratch, "fit gradients.npz --train 30 --like m.npz --out trusted.npz --trust-labels")
        .succeeds()
        .remarks(&["note: checking the labels", "warning: the forces have the wrong sign"]);
}
