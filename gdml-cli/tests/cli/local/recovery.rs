//! Fits that are killed or interrupted.

use super::{FIT, FITTED, assert_same_error, gdml, json, model, with_frames, with_model};
use crate::support::{Run, Scratch, signal};

const CHECKPOINT: &str = "_unconv_model.npz";

fn kill_at_checkpoint(scratch: &Scratch, line: &str, checkpoint: &str) {
    let mut child = scratch.start_until(&format!("{line} --checkpoint-interval 0"), checkpoint);
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!model(scratch, checkpoint).solver.converged);
}

#[test]
fn a_fit_killed_while_it_learns_is_carried_on_by_the_same_command() {
    let scratch = with_frames();
    kill_at_checkpoint(&scratch, FIT, CHECKPOINT);
    gdml(&scratch, &format!("show {CHECKPOINT}")).succeeds().prints(&["did not converge"]);
    gdml(&scratch, &format!("{FIT} --seed 1")).fails(1, &[CHECKPOINT, "other data or settings"]);

    gdml(&scratch, &format!("{FIT} --e-unit eV --override-units")).fails(1, &["other data"]);

    let run = gdml(&scratch, &format!("{FIT} --json")).succeeds().remarks(&["carrying on from"]);
    assert_eq!(run.json()["test"], FITTED.0["test"]);
    assert_eq!(scratch.list("."), ["md.npz", "model.npz"]);
}

#[test]
fn a_killed_solve_is_finished_by_resume_or_by_the_same_command() {
    let scratch = with_model();
    let line = |out| format!("fit md.npz --train 30 --like model.npz --inducing 6 --out {out}");
    let unbroken = json(&scratch, &line("unbroken.npz"));
    kill_at_checkpoint(&scratch, &line("m.npz"), "_unconv_m.npz");

    let resumed = json(&scratch, "resume _unconv_m.npz md.npz --out resumed.npz");
    assert_eq!(resumed["model"]["converged"], true);
    let tested = |name| json(&scratch, &format!("test {name} md.npz"));
    assert_same_error(&tested("resumed.npz"), &tested("unbroken.npz"));
    gdml(&scratch, "resume resumed.npz md.npz").succeeds().remarks(&["converged already"]);

    assert_same_error(&json(&scratch, &line("m.npz")), &unbroken);
    assert!(!scratch.path("_unconv_m.npz").exists());
}

#[test]
fn a_batch_systems_signal_saves_and_exits() {
    let scratch = with_frames();
    let child =
        scratch.start_until("fit md.npz --out model.npz --checkpoint-interval 0", CHECKPOINT);
    signal(&child, &["TERM"]);
    Run::from(child.wait_with_output().unwrap()).fails(130, &["interrupted", CHECKPOINT]);
    assert_eq!(scratch.list("."), [CHECKPOINT, "md.npz"]);
}

#[test]
fn a_damaged_checkpoint_stops_a_fit_unless_it_may_be_overwritten() {
    let scratch = with_model();
    scratch.write("_unconv_m.npz", &FITTED.1[..1000]);
    let line = "fit md.npz --train 10 --like model.npz --out m.npz";
    gdml(&scratch, line).fails(1, &["_unconv_m.npz", "pass -o"]);
    gdml(&scratch, &format!("{line} -o")).succeeds();
    assert_eq!(scratch.list("."), ["m.npz", "md.npz", "model.npz"]);
}
