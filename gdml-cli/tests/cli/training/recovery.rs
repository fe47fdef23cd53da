//! Fits that are killed, interrupted or cannot write.

use std::fs;

use super::{assert_close, force_mae, gdml, json, model};
use crate::support::{Run, Scratch, signal};

/// A fit of some hundred iterations.
const SLOW: &str = "--solver cg --inducing 4 --tol 1e-5";
const CHECKPOINT: &str = "t/_unconv_model-train40-sym6-sig0010.npz";

/// A folder with the remains of `all`, killed during the first of its fits.
fn killed(length_scales: &str) -> Scratch {
    let scratch = Scratch::with_example();
    let line = format!("{} --checkpoint-interval 0", all(length_scales));
    let mut child = scratch.start_until(&line, CHECKPOINT);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!model(&scratch, CHECKPOINT).solver.converged);
    scratch
}

fn all(length_scales: &str) -> String {
    format!("all md.npz 40 50 100 -s {length_scales} {SLOW} --task_dir t --model_file m.npz")
}

#[test]
fn a_killed_fit_is_carried_on_to_the_error_of_an_unbroken_one() {
    let unbroken = json(&Scratch::with_example(), &all("10"));
    let scratch = killed("10");
    gdml(&scratch, &format!("test {CHECKPOINT} md.npz 5")).succeeds().prints(&["NOT CONVERGED"]);

    scratch.write("copy.npz", scratch.bytes(CHECKPOINT));
    let resumed = json(&scratch, "resume copy.npz md.npz md.npz");
    assert_close(force_mae(&resumed, "validation"), force_mae(&unbroken, "validation"), 1e-3);
    assert!(model(&scratch, "copy.npz").solver.converged);
    gdml(&scratch, "resume copy.npz . .").succeeds().remarks(&["converged already"]);

    assert_close(
        force_mae(&json(&scratch, &all("10")), "test"),
        force_mae(&unbroken, "test"),
        1e-3,
    );
    assert!(!scratch.path(CHECKPOINT).exists());
}

#[test]
fn lazy_gives_up_the_task_that_was_cut_short() {
    let scratch = killed("10 20");
    let run = gdml(&scratch, "train t md.npz --lazy --json").succeeds();
    let report = run.remarks(&["leaving task-train40-sym6-sig0010.npz unfinished"]).json();
    assert!(report["trials"].as_array().unwrap().len() == 1 && report["model"]["sig"] == 20.0);
    gdml(&scratch, "select t").succeeds().remarks(&["passing over", "_unconv_"]);
}

#[test]
fn a_checkpoint_that_cannot_be_written_leaves_the_earlier_one_whole() {
    let scratch = killed("10");
    let (earlier, mut files) = (scratch.bytes(CHECKPOINT), scratch.list("t"));
    files.retain(|name| name != ".gdml.lock");
    // A limit on the size of files acts as a full disk does, and binds root too.
    let line = format!("{} --checkpoint-interval 0", all("10"));
    Run::from(scratch.after("trap '' XFSZ; ulimit -f 8", &line).output().unwrap())
        .fails(1, &["cannot write a checkpoint", CHECKPOINT]);
    assert!(scratch.bytes(CHECKPOINT) == earlier);
    assert_eq!(scratch.list("t"), files);
}

#[test]
fn ctrl_c_saves_and_exits() {
    let scratch = Scratch::with_example();
    let line = "all md.npz 300 10 -s 10 --gdml --inducing 1 --task_dir t --checkpoint-interval 0.5";
    let checkpoint = "t/_unconv_model-train300-sym1-sig0010.npz";
    let child = scratch.start_until(line, checkpoint);
    let before = model(&scratch, checkpoint).solver.iterations;
    fs::remove_file(scratch.path(checkpoint)).unwrap();
    signal(&child, &["INT"]);
    Run::from(child.wait_with_output().unwrap()).fails(130, &["interrupted", checkpoint]);
    assert!(model(&scratch, checkpoint).solver.iterations > before);
}
