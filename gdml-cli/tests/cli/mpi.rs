//! Training under mpirun, on shared memory and loopback.

use std::process::{Command, Stdio};
use std::time::Duration;

use gdml_io::Model;
use serde_json::Value;

use crate::support::{ETHANOL, Run, Scratch};

const GDML: &str = env!("CARGO_BIN_EXE_gdml");
/// 101 frames divide evenly among neither 2 nor 3 ranks.
const FIT: [&str; 11] =
    ["all", ETHANOL, "101", "50", "300", "-s", "10", "--inducing", "9", "-p", "1"];

fn mpirun(scratch: &Scratch, n_ranks: usize) -> Command {
    let mut mpirun = Command::new("mpirun");
    mpirun.current_dir(scratch.path(".")).envs([
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        ("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8"),
        ("OMPI_MCA_mpi_yield_when_idle", "1"),
    ]);
    // The timeout turns a hang into a failure.
    mpirun.args(["--oversubscribe", "--bind-to", "none", "--timeout", "120", "-n"]);
    mpirun.arg(n_ranks.to_string());
    mpirun
}

fn on_ranks(scratch: &Scratch, n_ranks: usize, args: &[&str]) -> Run {
    mpirun(scratch, n_ranks).arg(GDML).args(args).output().unwrap().into()
}

fn assert_same_error(found: &Value, expected: &Value) {
    let [found, expected] =
        [found, expected].map(|report| report["test"]["forces"]["mae"].as_f64().unwrap());
    assert!((found / expected - 1.0).abs() < 0.005, "{found} against {expected}");
}

#[test]
fn two_and_three_ranks_reach_the_error_of_one_process() {
    let alone = Scratch::new().json(&FIT);
    for n_ranks in [2, 3] {
        let scratch = Scratch::new();
        let shared =
            on_ranks(&scratch, n_ranks, &[&FIT[..], &["--json"]].concat()).succeeds().json();
        assert_same_error(&shared, &alone);
        let [file] = &scratch.list(".")[..] else { panic!("not one file") };
        assert_eq!(Model::read(scratch.path(file)).unwrap().permutations.len(), 6);
    }
}

#[test]
fn ranks_learn_and_solve_a_local_kernel_together() {
    let fit = ["fit", ETHANOL, "--train=21", "--quick", "--inducing=5", "--out=m.npz", "-p1"];
    let (scratch, alone) = (Scratch::new(), Scratch::new().json(&fit));
    let shared = on_ranks(&scratch, 2, &[&fit[..], &["--json"]].concat()).succeeds().json();
    let [shared, alone] = [shared, alone].map(|it| it["test"]["forces"]["mae"].as_f64().unwrap());
    // The learning amplifies the round-off of sums in another order.
    assert!((shared / alone - 1.0).abs() < 0.05, "{shared} against {alone}");
    assert_eq!(scratch.list("."), ["m.npz"]);
}

#[test]
fn ranks_search_and_train_a_folder_together() {
    let scratch = Scratch::new();
    scratch.gdml(&["create", ETHANOL, "41", "30", "--task_dir", "tasks"]).succeeds();
    let run = on_ranks(&scratch, 2, &["train", "tasks", ETHANOL, "--inducing", "20", "-p", "1"])
        .succeeds();
    assert_eq!(run.stdout.matches("Plan:").count(), 1);
    assert!(scratch.list("tasks").iter().filter(|name| name.starts_with("model-")).count() >= 3);
}

#[test]
fn a_fit_whose_rank_was_killed_resumes_on_another_number_of_ranks() {
    let scratch = Scratch::new();
    let slow = ["--task_dir", "tasks", "--checkpoint-interval", "0", "--tol", "1e-6"];
    let mut running = mpirun(&scratch, 3)
        .args(["sh", "-c", "echo $$ > pid$OMPI_COMM_WORLD_RANK; exec \"$@\"", "sh", GDML])
        .args(FIT.iter().chain(&slow))
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let checkpoint = loop {
        let names = if scratch.path("tasks").exists() { scratch.list("tasks") } else { Vec::new() };
        if let Some(name) = names.iter().find(|name| name.starts_with("_unconv")) {
            break format!("tasks/{name}");
        }
        assert!(running.try_wait().unwrap().is_none(), "it ended with no checkpoint");
        std::thread::sleep(Duration::from_millis(5));
    };
    let kill = format!("kill -9 {}", scratch.read("pid1").trim());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    assert!(!running.wait().unwrap().success());
    assert!(!Model::read(scratch.path(&checkpoint)).unwrap().solver.converged);

    on_ranks(&scratch, 2, &["resume", &checkpoint, ETHANOL, ETHANOL, "--inducing", "30"])
        .succeeds();
    let resumed = Model::read(scratch.path(&checkpoint)).unwrap();
    let alone = scratch.json(&[&FIT[..], &["--tol", "1e-6"]].concat());
    let expected = alone["validation"]["forces"]["mae"].as_f64().unwrap();
    assert!(
        resumed.solver.converged
            && (resumed.errors.forces.unwrap().mae / expected - 1.0).abs() < 0.005
    );
}

/// Runs one command line on each rank, and expects `code` from all and one message.
///
/// A shell notes each rank's exit code. That of mpirun tells less, and Open MPI 4 can crash while
/// it clears away a failed job.
fn assert_all_fail(scratch: &Scratch, lines: &[&[&str]], code: i32, phrases: &[&str]) {
    let codes = Scratch::new();
    let mut mpirun = mpirun(scratch, 1);
    mpirun.env("OMPI_MCA_orte_allowed_exit_without_sync", "1");
    for (rank, line) in lines.iter().enumerate() {
        if rank > 0 {
            mpirun.args([":", "-n", "1"]);
        }
        mpirun.args(["sh", "-c", r#""$@"; echo $? > "$0""#]).arg(codes.path(&rank.to_string()));
        mpirun.arg(GDML).args(*line);
    }
    let run = Run::from(mpirun.output().unwrap());
    assert_one_message(&run, phrases);
    for rank in 0..lines.len() {
        assert_eq!(codes.read(&rank.to_string()).trim(), code.to_string(), "{}", run.stderr);
    }
}

fn assert_one_message(run: &Run, phrases: &[&str]) {
    assert_eq!(run.stderr.matches("error:").count(), 1, "{}", run.stderr);
    assert!(phrases.iter().all(|phrase| run.stderr.contains(phrase)), "{}", run.stderr);
}

#[test]
fn an_error_on_any_rank_ends_all_with_one_message() {
    let scratch = Scratch::new();
    let absent = [&["all", "absent.npz"], &FIT[2..]].concat();
    assert_all_fail(&scratch, &[&absent[..]; 3], 1, &["absent.npz"]);
    assert_all_fail(&scratch, &[&["all", "--no-such-flag"][..]; 3], 2, &["--no-such-flag"]);
    assert_all_fail(&scratch, &[&["demo"][..]; 2], 2, &["only fit, all, train and resume"]);

    // Only the last rank lacks its file, and the others are waiting for it.
    assert_all_fail(&scratch, &[&FIT, &FIT, &absent], 1, &["rank 2", "absent.npz"]);

    // Only the first rank writes, so only it finds that it cannot.
    scratch.write("taken", "");
    let blocked = [&FIT[..], &["--task_dir", "taken/tasks"]].concat();
    assert_all_fail(&scratch, &[&blocked[..]; 2], 1, &["taken"]);
    assert_eq!(scratch.list("."), ["taken"]);
}

#[test]
fn the_message_is_out_before_the_launcher_ends_the_ranks() {
    let scratch = Scratch::new();
    assert_one_message(&on_ranks(&scratch, 3, &["all", "absent.npz", "10", "10"]), &["absent.npz"]);
    assert_one_message(&on_ranks(&scratch, 3, &["all", "--no-such-flag"]), &["--no-such-flag"]);
}
