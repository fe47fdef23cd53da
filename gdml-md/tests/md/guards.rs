//! Runs that have to stop, and options that are refused.

use gdml_io::{Dataset, read_npz_floats};
use gdml_md::{Dynamics, Error, Options, Recording, Thermostat};

use crate::toys::*;

fn bond_length(frames: &Dataset, frame: usize) -> f64 {
    let r = frames.frame(frame);
    (r[3] - r[0]).hypot(r[4] - r[1]).hypot(r[5] - r[2])
}

/// Runs a diatomic with hardly a bond until it stops, and returns why and its last frame's length.
fn drift_apart(novelty: fn(f64) -> f64, name: &str) -> (String, f64) {
    let folder = tempfile::tempdir().unwrap();
    let mut recording = Recording::new(folder.path().join(name), 100_000);
    recording.every = 1;
    let summary = run(&diatomic(1e-6, novelty), &Options::new(100.0), &recording).unwrap();
    let (end, frames) = (summary.instability.unwrap(), Dataset::read(&recording.out).unwrap());
    assert_eq!(frames.n_frames() as u64, end.last_sound_step + 1);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    (end.to_string(), bond_length(&frames, frames.n_frames() - 1))
}

#[test]
fn an_atom_that_flies_off_ends_the_run() {
    let (why, length) = drift_apart(|_| 0.0, "run.xyz");
    assert!(why.contains(" ps (step ") && why.contains("atom 0 (F) flew off"), "{why}");
    // Twice the covalent radii of H and F.
    assert!((1.73..1.76).contains(&length), "{length}");
}

#[test]
fn a_novelty_that_stays_high_takes_its_frames_back() {
    for name in ["run.xyz", "run.npz"] {
        let (why, length) = drift_apart(|length| if length > 1.0 { 3.0 } else { 0.0 }, name);
        assert!(why.contains("novelty has stayed above 2 for 50 fs"), "{why}");
        assert!((0.97..=1.0).contains(&length), "{length}");
    }
}

#[test]
fn a_novelty_that_comes_and_goes_ends_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let recording = Recording::new(folder.path().join("run.npz"), 2000);
    let mut options = Options::new(300.0);
    options.thermostat = Thermostat::None;
    let toy = diatomic(60.0, |length| if length > 0.92 { 9.0 } else { 0.0 });
    let summary = run(&toy, &options, &recording).unwrap();
    assert_eq!((summary.instability, summary.max_novelty), (None, 9.0));
    assert_eq!(read_npz_floats(&recording.out, "V").unwrap().0, [201, 2, 3]);
}

#[test]
fn a_step_that_is_too_long_is_named() {
    let ((force_field, start), mut options) = (well(60.0), Options::new(300.0));
    options.time_step = 4.0;
    let mut dynamics = Dynamics::new(&force_field, &start, &options).unwrap();
    let error = (0..100).find_map(|_| dynamics.step().err()).unwrap();
    assert!(error.to_string().contains("Is the time step too long?"), "{error}");
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let (force_field, start) = diatomic(60.0, |_| 0.0);
    type Change = fn(&mut Options);
    let cases: [(Change, &str); 7] = [
        (|options| options.temperature = f64::NAN, "0 K or more, not NaN"),
        (|options| options.time_step = 0.0, "time step"),
        (|options| options.replicas = 0, "one replica"),
        (|options| options.replicas = usize::MAX, "coordinates"),
        (|options| (options.beads, options.temperature) = (2, 0.0), "above 0 K"),
        (|options| options.isotopes = vec!["C=13".parse().unwrap()], "C=13 is for no atom of FH"),
        (|options| options.isotopes = vec!["2=2".parse().unwrap()], "count from 0"),
    ];
    for (change, phrase) in cases {
        let mut options = Options::new(300.0);
        change(&mut options);
        let error = Dynamics::new(&force_field, &start, &options).err().unwrap();
        assert!(matches!(&error, Error::Options(text) if text.contains(phrase)), "{error}");
    }
}
