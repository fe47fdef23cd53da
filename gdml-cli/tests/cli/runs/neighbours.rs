//! Other runs, other ranks and other files.

use std::process::Child;

use super::{ALL, CHECKPOINT, SLOW};
use crate::support::{Run, Scratch, signal, words};
use crate::training::{gdml, json, model};

/// A slow run that stands still after its first checkpoint.
fn paused(scratch: &Scratch, line: &str, checkpoint: &str) -> Paused {
    let child = scratch.start_until(&format!("{line} {SLOW}"), checkpoint);
    signal(&child, &["STOP"]);
    Paused(Some(child))
}

struct Paused(Option<Child>);

impl Paused {
    fn finish(mut self) -> Run {
        let child = self.0.take().unwrap();
        signal(&child, &["CONT"]);
        child.wait_with_output().unwrap().into()
    }
}

impl Drop for Paused {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|child| _ = child.kill());
    }
}

#[test]
fn two_runs_share_neither_a_folder_nor_a_model() {
    let (scratch, folder) = (Scratch::with_example(), "sgdml_cv_ethanol-GFN2-xTB-train40-sym");
    let first =
        paused(&scratch, &format!("{ALL} --model_file a"), &format!("{folder}/{CHECKPOINT}"));
    for line in [&format!("{ALL} -o --task_dir {folder}"), &format!("train {folder} md.npz")] {
        gdml(&scratch, line).fails(1, &["another run is working in", folder]);
    }
    for line in [&format!("{ALL} --seed 1 --model_file a -o"), "fit md.npz --out a"] {
        gdml(&scratch, line).fails(1, &["another run is making a.npz"]);
    }
    json(&scratch, &format!("{ALL} --model_file b -o"));
    assert!(scratch.path(folder).join(CHECKPOINT).exists());
    first.finish().succeeds();
    assert_eq!(scratch.list("."), ["a.npz", "b.npz", "md.npz"]);
}

#[test]
fn single_tasks_of_one_folder_are_trained_side_by_side() {
    let scratch = Scratch::with_example();
    json(&scratch, "create md.npz 40 20 -s 10 20 --task_dir t");
    let train = |sigma: u32| format!("train t/task-train40-sym6-sig00{sigma}.npz md.npz");
    let first = paused(&scratch, &train(10), &format!("t/{CHECKPOINT}"));
    json(&scratch, &train(20));
    gdml(&scratch, &train(10)).fails(1, &["another run is making"]);
    gdml(&scratch, "create md.npz 9 9 --task_dir t -o").fails(1, &["another run is working in t"]);
    first.finish().succeeds();
    assert_eq!(scratch.list("t").len(), 4);
}

#[test]
fn a_file_that_appears_during_a_run_stays_and_so_does_the_result() {
    let scratch = Scratch::with_example();
    let line = format!("{ALL} --task_dir t --model_file m.v1.npz");
    let run = paused(&scratch, &line, &format!("t/{CHECKPOINT}"));
    ["m.v1.npz", "m.v1-2.npz"].iter().for_each(|name| scratch.write(name, "mine"));
    run.finish().fails(1, &["m.v1.npz has appeared", "kept in m.v1-3.npz"]);
    assert_eq!([scratch.read("m.v1.npz"), scratch.read("m.v1-2.npz")], ["mine"; 2]);
    assert_eq!(model(&scratch, "m.v1-3.npz").errors.n_test, 20);
}

#[test]
fn no_command_replaces_a_dataset_with_a_model() {
    let scratch = Scratch::with_example();
    json(&scratch, "all md.npz 10 10 10 -s 10 --gdml --task_dir t --model_file m.npz");
    let frames = scratch.bytes("md.npz");
    for line in [ALL, "select t", "resume m.npz md.npz md.npz", "improve m.npz md.npz --add 5"] {
        gdml(&scratch, &format!("{line} -o --model_file md.npz"))
            .fails(1, &["md.npz", "never replaces a dataset"]);
    }
    json(&scratch, "convert md.npz --frames :2 --out md.xyz");
    for name in ["md.npz", "md.xyz"] {
        let refusal = model(&scratch, "m.npz").write(scratch.path(name)).unwrap_err();
        assert!(refusal.to_string().contains("never replaces a dataset"));
    }
    assert!(scratch.bytes("md.npz") == frames);
}

#[test]
fn only_real_copies_of_a_command_that_writes_are_refused() {
    let scratch = Scratch::with_example();
    let run = |line: &str, variables: &str| {
        let variables = words(variables).into_iter().filter_map(|it| it.split_once('='));
        let mut command = scratch.command(&words(line));
        Run::from(command.env("SLURM_STEP_NUM_TASKS", "16").envs(variables).output().unwrap())
    };
    let (writes, shell) = ("convert md.npz --frames :2 --out a.npz -o", "SLURM_PTY_PORT=4000");
    run(writes, "SLURM_PROCID=0").fails(2, &["SLURM_STEP_NUM_TASKS", "GDML_INDEPENDENT=1"]);
    run(writes, &format!("{shell} SLURM_PROCID=3")).fails(2, &[]);
    run(writes, &format!("{shell} OMPI_COMM_WORLD_SIZE=2")).fails(2, &["OMPI_COMM_WORLD_SIZE"]);
    assert_eq!(scratch.list("."), ["md.npz"]);

    run("show md.npz", "SLURM_PROCID=3").succeeds();
    run(writes, "SLURM_PROCID=3 GDML_INDEPENDENT=1").succeeds();
    run(writes, &format!("{shell} SLURM_PROCID=0 PMI_SIZE=16 PMI_RANK=0")).succeeds();
    run("all md.npz 5 5 5 -s 10", &format!("{shell} SLURM_PROCID=0")).succeeds();
}
