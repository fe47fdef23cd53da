//! Trajectories, checkpoints and reports.

use std::fs::{self, File};
use std::path::Path;

use gdml_desc::Lattice;
use gdml_io::{Dataset, read_npz_floats};
use gdml_md::{Error, Options, Recording};
use gdml_predict::ForceField;

use crate::toys::*;

fn molecule() -> (impl ForceField, Dataset) {
    diatomic(60.0, |length| length)
}

fn rings() -> Options {
    let mut options = Options::new(300.0);
    (options.replicas, options.beads, options.seed) = (2, 3, 7);
    options
}

#[test]
fn a_run_in_pieces_equals_an_unbroken_one() {
    for name in ["run.xyz", "run.npz"] {
        let files = |lengths: &[u64]| {
            let folder = tempfile::tempdir().unwrap();
            let mut recording = Recording::new(folder.path().join(name), 0);
            recording.every = 70;
            let piece = |&steps| {
                recording.steps = steps;
                run(&molecule(), &rings(), &recording).unwrap()
            };
            let last = lengths.iter().map(piece).collect::<Vec<_>>().pop().unwrap();
            let checkpoint = folder.path().join(format!("{name}.checkpoint"));
            (last.spectrum, fs::read(&recording.out).unwrap(), fs::read(checkpoint).unwrap())
        };
        assert!(files(&[0, 1, 140, 140, 512, 513, 8188, 8189, 9000]) == files(&[9000]), "{name}");
    }
}

#[test]
fn both_formats_hold_the_same_frames_as_datasets() {
    let folder = tempfile::tempdir().unwrap();
    let [text, binary] = ["run.xyz", "run.npz"].map(|name| {
        let recording = Recording::new(folder.path().join(name), 25);
        assert_eq!(run(&molecule(), &rings(), &recording).unwrap().n_frames, 18);
        Dataset::read(&recording.out).unwrap()
    });
    assert_eq!((text.fingerprint(), text.units()), (binary.fingerprint(), binary.units()));
    let times = binary.extras().floats("time").unwrap();
    assert_eq!(times, [[0.0; 6], [5.0; 6], [10.0; 6]].as_flattened());
    let mut expected = gdml_predict::Prediction::default().with_novelty();
    molecule().0.predict_into(text.positions(), None, &mut expected).unwrap();
    assert_eq!(text.forces().unwrap(), expected.forces);
    assert_eq!(binary.extras().floats("novelty").unwrap(), expected.novelty);
}

#[test]
fn files_of_another_run_stay_unless_they_may_be_overwritten() {
    let folder = tempfile::tempdir().unwrap();
    let mut recording = Recording::new(folder.path().join("run.xyz"), 50);
    let refusal = |outcome: Result<_, Error>, phrase: &str| match outcome {
        Err(error @ Error::InTheWay { .. }) => {
            assert!(error.to_string().contains(phrase), "{error}")
        }
        other => panic!("{other:?}"),
    };
    run(&molecule(), &rings(), &recording).unwrap();
    let frames = fs::read(&recording.out).unwrap();
    refusal(run(&molecule(), &Options::new(301.0), &recording), "in its temperature");
    refusal(run(&diatomic(61.0, |_| 0.0), &rings(), &recording), "in its force field");
    refusal(run(&molecule(), &rings(), &Recording::new(&recording.out, 40)), "longer already");
    assert_eq!(fs::read(&recording.out).unwrap(), frames);

    fs::write(&recording.out, &frames[..frames.len() / 2]).unwrap();
    refusal(run(&molecule(), &rings(), &recording), "lacks the 30 frames");
    fs::write(folder.path().join("run.xyz.checkpoint"), "PK").unwrap();
    refusal(run(&molecule(), &rings(), &recording), "run.xyz.checkpoint: it is damaged");
    recording.overwrite = true;
    run(&molecule(), &rings(), &recording).unwrap();
    assert_eq!(fs::read(&recording.out).unwrap(), frames);

    let held = File::open(&recording.out).unwrap();
    held.lock().unwrap();
    assert!(matches!(run(&molecule(), &rings(), &recording), Err(Error::Busy(_))));
}

/// The files are those of a run that was stopped at step 40, when the format was new.
#[test]
fn a_stored_checkpoint_of_format_1_carries_on() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1");
    let folder = tempfile::tempdir().unwrap();
    for name in ["run.npz", "run.npz.checkpoint"] {
        fs::copy(stored.join(name), folder.path().join(name)).unwrap();
    }
    let [resumed, unbroken] = ["run.npz", "whole.npz"].map(|name| {
        let recording = Recording::new(folder.path().join(name), 200);
        let summary = run(&molecule(), &rings(), &recording).unwrap();
        (summary, read_npz_floats(&recording.out, "R").unwrap().1)
    });
    assert_eq!((resumed.0.first_step, resumed.1.len()), (40, unbroken.1.len()));
    assert!(resumed.1.iter().zip(&unbroken.1).all(|(a, b)| (a - b).abs() < 1e-9));
    assert_near(resumed.0.mean_kinetic_energy, unbroken.0.mean_kinetic_energy, 1e-9);
    assert_near(resumed.0.spectrum[500].1, unbroken.0.spectrum[500].1, 1e-3);
}

#[test]
fn the_report_of_a_cell_has_the_radial_distribution() {
    let folder = tempfile::tempdir().unwrap();
    let mut recording = Recording::new(folder.path().join("run.npz"), 400);
    recording.report = Some(folder.path().join("run.html"));
    let (force_field, start) = molecule();
    let cell = Lattice::from_vectors([[6.0, 0.0, 0.0], [0.0, 6.0, 0.0], [0.0, 0.0, 6.0]]).unwrap();
    run(&(force_field, start.with_lattice(Some(cell))), &rings(), &recording).unwrap();
    let page = fs::read_to_string(recording.report.unwrap()).unwrap();
    assert!(page.contains("g(r)") && !page.contains("NaN"));
    assert_eq!(page.matches("<svg").count(), 5);
    assert_eq!(Dataset::read(&recording.out).unwrap().lattice(), Some(&cell));
}
