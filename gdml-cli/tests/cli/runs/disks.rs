//! Writes that fail, early or late.

use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use crate::support::{Run, Scratch, signal, words};
use crate::training::{gdml, json};

const CONVERT: &str = "convert md.npz --frames :9 -o --out";

/// A folder with the example, and a library through which the disk fails.
fn with_failing_disk() -> Scratch {
    let scratch = Scratch::with_example();
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/runs/failing_disk.c");
    let mut compiler = Command::new("cc");
    compiler.args(["-shared", "-fPIC", source, "-o"]).arg(scratch.path("disk.so"));
    Run::from(compiler.output().unwrap()).succeeds();
    scratch
}

/// `gdml LINE`, with a `fault` from the file of this number on.
fn failing(scratch: &Scratch, fault: &str, from: &str, line: &str) -> Command {
    let mut command = scratch.command(&words(line));
    command.env("LD_PRELOAD", scratch.path("disk.so")).envs([("FAULT", fault), ("FROM", from)]);
    command
}

#[test]
fn a_write_that_fails_late_leaves_the_old_file() {
    let scratch = with_failing_disk();
    for (fault, name) in [("fsync", "old.npz"), ("close", "old.npz"), ("close", "old.xyz")] {
        scratch.write(name, "old");
        let mut command = failing(&scratch, fault, "1", &format!("{CONVERT} {name}"));
        Run::from(command.output().unwrap()).fails(1, &[name, "quota"]);
        assert_eq!(scratch.read(name), "old");
    }
    assert_eq!(scratch.list("."), ["disk.so", "md.npz", "old.npz", "old.xyz"]);
}

#[test]
fn a_signal_during_a_write_leaves_no_part_of_the_file() {
    for (name, number) in [("INT", libc::SIGINT), ("TERM", libc::SIGTERM)] {
        let scratch = with_failing_disk();
        let command = failing(&scratch, "hang", "1", &format!("{CONVERT} new.xyz"));
        let mut child = scratch.spawn_until(command, "hanging");
        assert_eq!(scratch.list(".").len(), 4);
        signal(&child, &[name]);
        assert_eq!(child.wait().unwrap().signal(), Some(number));
        assert_eq!(scratch.list("."), ["disk.so", "hanging", "md.npz"]);
    }
}

#[test]
fn a_failed_split_can_be_repeated() {
    let scratch = with_failing_disk();
    json(&scratch, "all md.npz 5 5 5 -s 10 --gdml --model_file m.npz");
    let line = "split m.npz md.npz --out parts";
    let too_large = scratch.after("trap '' XFSZ; ulimit -f 100", line);
    for mut command in [too_large, failing(&scratch, "close", "3", line)] {
        Run::from(command.output().unwrap()).fails(1, &["test.npz"]);
        assert_eq!(scratch.list("parts"), [""; 0]);
    }
    json(&scratch, line);
}

#[test]
fn an_output_that_cannot_be_written_is_refused_before_the_work() {
    let scratch = Scratch::with_example();
    json(&scratch, "all md.npz 5 5 5 -s 10 --gdml --model_file m.npz");
    std::fs::create_dir(scratch.path("folder.npz")).unwrap();
    // Nobody can make a file in /proc, not even root.
    for out in ["/proc/m.npz", "folder.npz"] {
        for line in [
            "all md.npz 20 20 --model_file",
            "fit md.npz --out",
            "improve m.npz md.npz --add 5 --out",
            "convert absent.xyz --out",
        ] {
            let run = gdml(&scratch, &format!("{line} {out} -o")).fails(1, &["cannot write", out]);
            assert!(
                !run.stdout.contains("Plan") && !run.stdout.contains("round"),
                "{}",
                run.stdout
            );
        }
    }
    assert_eq!(scratch.list("."), ["folder.npz", "m.npz", "md.npz"]);
}
