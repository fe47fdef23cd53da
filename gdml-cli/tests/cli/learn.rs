//! `gdml learn`, with a shell script that has a small model of ethanol compute the labels.

use std::process::{Command, Stdio};
use std::time::Duration;

use gdml_io::Dataset;
use gdml_predict::{ForceField, Predictor};

use crate::md::with_start;
use crate::support::{Run, Scratch, words};
use crate::training::{json, model};
use crate::water::assert_close;

/// One kcal/mol in eV.
const KCAL: f64 = 0.043_364_104_241_8;

/// Writes the calculator. It notes its number in `calls`, and runs `first` with that number as `$n`.
fn write_calculator(scratch: &Scratch, first: &str) {
    let (gdml, root) = (env!("CARGO_BIN_EXE_gdml"), scratch.path("."));
    let script = format!(
        "root='{}'; n=$(basename \"$PWD\"); echo $n >> \"$root/calls\"\n{first}\n\
         exec '{gdml}' predict -p 1 \"$root/model.npz\" \"$1\" --out \"$2\"\n",
        root.display()
    );
    scratch.write("label it.sh", script);
}

fn learn(scratch: &Scratch, flags: &str) -> Command {
    let mut command = scratch.command(&words("learn start.xyz --temperature 200 --quick"));
    command.args(["--calculator", "sh 'label it.sh' {input} {output}"]).args(words(flags));
    command
}

fn run(scratch: &Scratch, flags: &str) -> Run {
    learn(scratch, flags).output().unwrap().into()
}

fn n_calls(scratch: &Scratch) -> usize {
    scratch.read("calls").lines().count()
}

#[test]
fn a_killed_run_computes_nothing_twice_and_equals_an_unbroken_one() {
    let scratch = with_start();
    // Calculation 9 outlives the run, and ends only once the next has begun.
    let wait = "touch \"$root/waiting\"; until [ -e \"$root/go\" ]; do sleep 0.02; done";
    write_calculator(&scratch, &format!("if [ $n = 0009 ]; then {wait}; fi"));
    let spawn = || {
        let mut command = learn(&scratch, "--budget 16 --out a.npz --json");
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    };
    let mut first = spawn();
    while !scratch.path("waiting").exists() {
        assert!(first.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(5));
    }
    let neighbour = run(&scratch, "--budget 16 --out a.npz");
    first.kill().unwrap();
    first.wait().unwrap();
    let second = spawn();
    std::thread::sleep(Duration::from_millis(300));
    scratch.write("go", "");
    let resumed = Run::from(second.wait_with_output().unwrap())
        .succeeds()
        .remarks(&["labels in a.learn (9)"]);
    neighbour.fails(1, &["a.learn", "another run"]);
    assert_eq!(n_calls(&scratch), 16);

    let unbroken = run(&scratch, "--budget 16 --out b.npz --json --jobs 3 -p 1").succeeds();
    assert_eq!(resumed.json()["rounds"], unbroken.json()["rounds"]);
    assert_eq!(model(&scratch, "a.npz").weights, model(&scratch, "b.npz").weights);
    run(&scratch, "--budget 16 --out a.npz").succeeds().prints(&["before they were labelled"]);
    assert_eq!(n_calls(&scratch), 32);

    // The calculator states kcal/mol.
    let labels = Dataset::read(scratch.path("a.learn/labels.xyz")).unwrap();
    let teacher = Predictor::from_model(&model(&scratch, "model.npz")).unwrap();
    let forces = teacher.predict(labels.positions()).unwrap().forces;
    assert_close(labels.forces().unwrap(), &Vec::from_iter(forces.iter().map(|f| f * KCAL)), 1e-6);
    assert_eq!(json(&scratch, "show a.npz")["n_train"], 16);
}

#[test]
fn failures_are_reported_with_their_output_and_passed_over() {
    let scratch = with_start();
    let faults = "case $n in
        0001) echo 'SCF has diverged' >&2; exit 3;;
        0003) (sleep 600; echo > \"$root/late\") & wait;;
        0005) exit 0;;
        0009) cp \"$1\" \"$2\"; exit 0;;
        0010) cp \"$root/start.xyz\" \"$1\";;
    esac";
    write_calculator(&scratch, faults);
    let flags = "--budget 12 --out a.npz --timeout 4 --jobs 2 --json";
    let phrases =
        ["exit status: 3", "SCF has diverged", "timed out", "no output", "no energy", "moved"];
    assert_eq!(run(&scratch, flags).succeeds().remarks(&phrases).json()["n_labels"], 7);
    assert_eq!(scratch.list("a.learn/failed"), ["0001", "0003", "0005", "0009", "0010"]);
    // The log stays locked while any process of the calculation lives.
    std::fs::File::open(scratch.path("a.learn/failed/0003/log.txt")).unwrap().try_lock().unwrap();
    run(&scratch, flags).succeeds();
    assert_eq!(n_calls(&scratch), 12);
}

#[test]
fn failures_in_a_row_end_the_run_and_cost_no_budget() {
    let scratch = with_start();
    write_calculator(&scratch, "[ $n -lt 2 ] || { echo 'licence expired'; exit 1; }");
    run(&scratch, "--budget 12 --out a.npz")
        .fails(1, &["5 calculations failed in a row", "licence"]);
    assert_eq!((n_calls(&scratch), scratch.list("a.learn/labels").len()), (7, 2));
    write_calculator(&scratch, "");
    assert_eq!(run(&scratch, "--budget 12 --out a.npz --json").succeeds().json()["n_labels"], 12);
    assert_eq!(n_calls(&scratch), 17);
}

#[test]
fn bad_requests_are_refused_before_any_calculation() {
    let scratch = with_start();
    write_calculator(&scratch, "");
    run(&scratch, "--budget 5 --out a.npz").fails(2, &["at least 12"]);
    run(&scratch, "--budget 12 --out a.npz --r-unit pm --override-units").fails(2, &["Ang apart"]);
    run(&scratch, "--budget 12 --out model.npz").fails(1, &["model.npz already exists", "-o"]);
    run(&scratch, "--budget 12 --out md.npz -o").fails(1, &["never replaces a dataset"]);
    assert_eq!(scratch.list("."), ["label it.sh", "md.npz", "model.npz", "start.xyz"]);
    let line = words("learn start.xyz --temperature 300 --budget 12 --out a.npz --calculator");
    let with = |command| scratch.gdml(&[&line[..], &[command]].concat());
    with("xtb {input}").fails(2, &["{output}"]);
    with("xtb {input} > {output}").fails(2, &["without a shell"]);
    with("./absent {input} {output}").fails(1, &["cannot run", "./absent"]);
}
