//! What all commands share: help, version, common flags and exit codes.

use crate::support::{Run, Scratch, words};

#[test]
fn version_and_help_succeed() {
    let scratch = Scratch::new();
    scratch.gdml(&["--version"]).succeeds().prints(&["gdml", env!("CARGO_PKG_VERSION")]);
    scratch.gdml(&["--help"]).succeeds().prints(&["Getting started", "completions"]);
}

#[test]
fn bad_usage_exits_with_2() {
    let scratch = Scratch::new();
    scratch.gdml(&[]).fails(2, &["Usage"]);
    scratch.gdml(&["nonsense"]).fails(2, &["nonsense"]);
    scratch.gdml(&["completions", "bash", "-p", "0"]).fails(2, &["--max-processes"]);
    scratch.gdml(&["completions", "bash", "-m", "nan"]).fails(2, &["above zero"]);
}

#[test]
fn common_flags_stand_anywhere_in_either_spelling() {
    let args = ["--torch", "--max_memory", "1", "completions", "bash", "--max-processes", "1"];
    Scratch::new().gdml(&args).succeeds().prints(&["--seed"]).remarks(&["note: --torch", "CPU"]);
}

#[test]
fn a_closed_pipe_is_not_an_error() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = Scratch::new().command(&["completions", "zsh"]).stdout(writer).output().unwrap();
    assert_eq!(Run::from(output).succeeds().stderr, "");
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_build_without_mpi_refuses_to_be_one_of_several_ranks() {
    let scratch = Scratch::new();
    for variable in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        let run = |size| -> crate::support::Run {
            scratch
                .command(&["train", "tasks", "md.xyz"])
                .env(variable, size)
                .output()
                .unwrap()
                .into()
        };
        run("2").fails(2, &[variable, "one of 2 ranks", "--features mpi"]);
        run("1").fails(1, &["tasks"]);
    }
}

#[test]
fn piped_output_is_ascii() {
    let scratch = Scratch::new();
    let example = concat!(env!("CARGO_MANIFEST_DIR"), "/data/ethanol.npz");
    let convert = ["convert", example, "--to-r-unit", "bohr", "--out", "bohr.npz"];
    for line in [&["show", example][..], &convert, &["hessian", "--help"]] {
        let run = scratch.gdml(line);
        assert!(run.stdout.is_ascii() && run.stderr.is_ascii(), "{}{}", run.stdout, run.stderr);
        run.succeeds();
    }
}

#[test]
fn dynamics_and_compression_never_replace_an_input() {
    let scratch = Scratch::with_example();
    scratch.gdml(&words("all md.npz 10 5 1 -s 10 --model-file m.npz")).prints(&["on 1 frame:"]);
    let before = [scratch.bytes("md.npz"), scratch.bytes("m.npz")];
    for line in [
        "md m.npz md.npz --temperature 300 --steps 1 --out ./md.npz",
        "md m.npz md.npz --temperature 300 --steps 1 --out a.npz --report m.npz",
        "compress m.npz md.npz --size 4 --out m.npz",
        "mbe compress md.npz --model m.npz --out .",
    ] {
        scratch.gdml(&words(&format!("{line} -o"))).fails(2, &["is an input of this command"]);
    }
    assert!(before == [scratch.bytes("md.npz"), scratch.bytes("m.npz")]);
}
