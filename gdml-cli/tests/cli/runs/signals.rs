//! Signals that must not cost a run.

use super::{ALL, CHECKPOINT, SLOW};
use crate::support::{Run, Scratch, signal};
use crate::training::{gdml, json, model};

#[test]
fn a_hangup_stops_a_run_unless_it_is_ignored() {
    for (setup, code) in [("trap '' HUP", 0), (":", 130)] {
        let scratch = Scratch::with_example();
        // Like Ctrl-C in `spawn_until`, for tests that run under `nohup` themselves.
        let always = std::sync::Arc::new(std::sync::atomic::AtomicBool::new(true));
        signal_hook::flag::register_conditional_default(libc::SIGHUP, always).unwrap();
        let command = scratch.after(setup, &format!("{ALL} {SLOW} --task_dir t"));
        let child = scratch.spawn_until(command, &format!("t/{CHECKPOINT}"));
        signal(&child, &["HUP"]);
        Run::from(child.wait_with_output().unwrap()).fails(code, &[]);
    }
}

#[test]
fn repeated_sigterms_leave_a_checkpoint() {
    let (scratch, checkpoint) = (Scratch::with_example(), format!("t/{CHECKPOINT}"));
    let child = scratch.start_until(&format!("{ALL} {SLOW} --task_dir t"), &checkpoint);
    signal(&child, &["TERM"; 200]);
    Run::from(child.wait_with_output().unwrap()).fails(130, &["is saved in", &checkpoint]);
    assert!(!model(&scratch, &checkpoint).solver.converged);
}

#[test]
fn a_killed_improve_carries_on_and_has_no_misnamed_file() {
    let scratch = Scratch::with_example();
    json(&scratch, "all md.npz 20 20 50 -s 10 --model_file start.npz");
    let line = "improve start.npz md.npz --add 10 --rounds 3 --refined-clusters 5 --out";
    let unbroken = json(&scratch, &format!("{line} unbroken.npz"));

    // One is killed after a round, and one within the first.
    for (name, flags) in [("a.npz", ""), ("b.npz", SLOW)] {
        let (line, checkpoint) = (format!("{line} {name}"), format!("_unconv_{name}"));
        let mut child = scratch.start_until(&format!("{line} {flags}"), &checkpoint);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!scratch.path(name).exists());
        gdml(&scratch, &format!("{line} --seed 1")).fails(1, &[&checkpoint, "pass -o"]);

        let run = gdml(&scratch, &format!("{line} --json")).succeeds().remarks(&["carrying on"]);
        assert_eq!(run.json()["rounds"], unbroken["rounds"]);
        assert_eq!(model(&scratch, name).weights, model(&scratch, "unbroken.npz").weights);
        assert!(!scratch.path(&checkpoint).exists());
    }
}
