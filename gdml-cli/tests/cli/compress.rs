//! `gdml compress` and `gdml mbe compress`.

use gdml_io::{Dataset, EnergyUse, Model};

use crate::support::{Scratch, data, words};
use crate::water::{array, copy, line_with, published, write_like};

/// The example's first 1,000 frames as `train.npz`, and the rest as `test.npz`.
fn example() -> Scratch {
    let scratch = Scratch::with_example();
    for line in ["0:1000 --out train.npz", "1000: --out test.npz"] {
        scratch.gdml(&words(&format!("convert md.npz --frames {line}"))).succeeds();
    }
    scratch
}

fn forces(scratch: &Scratch, line: &str) -> Vec<f64> {
    scratch.gdml(&words(&format!("{line} --out forces.npz -o"))).succeeds();
    array(scratch.path("forces.npz"), "F")
}

fn rms_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    (a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>() / a.len() as f64).sqrt()
}

/// `train` makes a model from a number of frames and the name of its file.
fn assert_beats_a_fit_of_its_size(train: impl Fn(usize, &str) -> String) {
    let scratch = example();
    scratch.gdml(&words(&train(160, "large.npz"))).succeeds();
    scratch.gdml(&words(&train(32, "plain.npz"))).succeeds();
    let report = scratch.json(&words("compress large.npz train.npz --size 32 --out small.npz"));
    assert_eq!(Model::read(scratch.path("small.npz")).unwrap().n_train(), 32);

    let [large, plain, small] = ["large", "plain", "small"]
        .map(|name| forces(&scratch, &format!("predict {name}.npz test.npz")));
    let truth = Dataset::read(scratch.path("test.npz")).unwrap();
    let error = |found: &[f64]| rms_difference(found, truth.forces().unwrap());
    assert!(error(&small) < 0.75 * error(&plain), "{} and {}", error(&small), error(&plain));

    let reported = report["deviation"]["forces"]["rmse"].as_f64().unwrap();
    let found = rms_difference(&small, &large);
    assert!((0.7..1.4).contains(&(reported / found)), "{reported} is reported for {found}");
    let tested = scratch.json(&words("test small.npz test.npz"));
    assert!(tested["test"]["energy"]["mae"].as_f64().unwrap() < 0.5, "{tested}");
}

#[test]
fn a_small_sgdml_model_beats_a_fit_of_its_size() {
    assert_beats_a_fit_of_its_size(|n, out| {
        format!("all train.npz {n} 20 -s 20 --model-file {out}")
    });
}

#[test]
fn a_small_local_model_beats_a_fit_of_its_size() {
    assert_beats_a_fit_of_its_size(|n, out| match n {
        32 => format!("fit train.npz --train {n} --like large.npz --out {out}"),
        _ => format!("fit train.npz --train {n} --quick --out {out}"),
    });
}

#[test]
fn one_frame_is_enough_and_the_threads_change_nothing() {
    let scratch = example();
    scratch.gdml(&words("all train.npz 40 20 -s 20 --E_cstr --model-file large.npz")).succeeds();
    scratch.gdml(&words("convert test.npz --frames 0:1 --out one.xyz")).succeeds();
    let [one, two] = [1, 2].map(|threads| {
        let line = format!("compress large.npz one.xyz --size 32 --out small.npz -o -p {threads}");
        scratch.gdml(&words(&line)).succeeds().prints(&["32 centres in place of 40"]);
        forces(&scratch, "predict small.npz one.xyz")
    });
    assert_eq!(one, two);
    assert!(rms_difference(&one, &forces(&scratch, "predict large.npz one.xyz")) < 0.2);
}

#[test]
fn repeats_count_once_and_far_frames_are_left_out() {
    let scratch = example();
    scratch.gdml(&words("all train.npz 40 20 -s 20 --no-E --model-file large.npz")).succeeds();
    let frames = Dataset::read(scratch.path("test.npz")).unwrap();
    let compress = |positions: Vec<f64>| {
        let dataset = Dataset::new(frames.atomic_numbers().to_vec(), positions).unwrap();
        dataset.write(scratch.path("in.npz")).unwrap();
        scratch.gdml(&words("compress large.npz in.npz --size 8 --out small.npz -o"))
    };
    let [once, often] = [1, 300].map(|times| {
        compress(frames.frame(0).repeat(times)).succeeds().prints(&["rattled copies"]);
        forces(&scratch, "predict small.npz test.npz")
    });
    assert_eq!(once, often);

    let blown_up = Vec::from_iter(frames.frame(0).iter().map(|x| 3.0 * x));
    compress(blown_up.clone()).fails(1, &["in.npz", "trained on"]);
    compress([&frames.positions()[..27 * 50], &blown_up].concat()).succeeds().remarks(&["1 of 51"]);

    assert_eq!(Model::read(scratch.path("small.npz")).unwrap().energy_use, EnergyUse::Unused);
    for line in ["improve small.npz train.npz --add 5", "resume small.npz train.npz train.npz"] {
        scratch.gdml(&words(line)).fails(1, &["compressed"]);
    }
}

#[test]
fn senseless_requests_are_refused_and_write_nothing() {
    let scratch = example();
    scratch.gdml(&words("all train.npz 40 20 -s 20 --model-file large.npz")).succeeds();
    scratch.write("water.xyz", "3\n\nO 0 0 0\nH 0 0 0.96\nH 0.93 0 -0.24\n");
    let (before, model) = (scratch.list("."), scratch.bytes("large.npz"));
    let run = |rest: &str| scratch.gdml(&words(&format!("compress large.npz {rest}")));
    run("test.npz --size 40 --out small.npz").fails(2, &["--size", "40"]);
    run("test.npz --size 8 --geometries 7 --out small.npz").fails(2, &["--geometries", "7"]);
    run("water.xyz --size 8 --out small.npz").fails(1, &["water.xyz"]);
    run("test.npz --size 8 --out large.npz -o").fails(2, &["large.npz"]);
    run("test.npz --size 8 --geometries 1000000000 --out small.npz -m 1")
        .fails(1, &["--geometries", "MB"]);
    assert_eq!((scratch.list("."), scratch.bytes("large.npz")), (before, model));
}

#[test]
fn compressed_terms_keep_a_liquids_forces_within_the_tolerance() {
    let Some(data) = data() else { return };
    let (scratch, models) = (Scratch::new(), published(&data, 2));
    copy(&data, "many-body/water64_box.xyz", &scratch, "box.xyz");
    let compress = "mbe compress box.xyz --fragment-cutoff 2=5 --tolerance 0.6 --out small";
    let report = scratch.json(&line_with(compress, &models));
    let [monomer, dimer] = [0, 1].map(|term| &report["terms"][term]);
    assert!(monomer["speedup"].is_null() && monomer["size"] == monomer["original_size"]);
    assert!(dimer["size"].as_u64().unwrap() <= 500, "{report}");

    let line = "mbe predict box.xyz --fragment-cutoff 2=5 --out large.npz";
    scratch.gdml(&line_with(line, &models)).succeeds();
    // The files hold the cutoff that applied.
    let small = "mbe predict box.xyz --model small/water_1body.npz --model small/water_2body.npz";
    let found = rms_difference(&forces(&scratch, small), &array(scratch.path("large.npz"), "F"));
    assert!(found > 0.0 && found < 0.6, "{found}");

    scratch.gdml(&line_with(compress, &models)).fails(1, &["water_1body.npz", "exists"]);
    let liquid = Dataset::read(scratch.path("box.xyz")).unwrap();
    let mut positions = liquid.positions().repeat(2);
    positions.copy_within(576..579, 579);
    write_like(&liquid, liquid.atomic_numbers().to_vec(), positions, &scratch.path("bad.xyz"));
    let overlapping = "mbe compress bad.xyz --out other";
    scratch.gdml(&line_with(overlapping, &models)).fails(1, &["bad.xyz", "frame 1", "coincide"]);
    let switched = "mbe compress box.xyz --switch 1 --out other";
    scratch.gdml(&line_with(switched, &models)).fails(2, &["--switch"]);
}
