//! Limits on the memory other than `-m`, and datasets that take it all.

use crate::example::ETHANOL;
use crate::support::{Run, Scratch};
use crate::training::gdml;

fn under_ulimit(scratch: &Scratch, megabytes: u32, line: &str) -> Run {
    let setup = format!("ulimit -v {}", 1000 * megabytes);
    scratch.after(&setup, line).output().unwrap().into()
}

#[test]
fn a_fit_keeps_within_ulimit() {
    let scratch = Scratch::with_example();
    // One triangle of its 4,998 unknowns is 100 MB.
    let line = "all md.npz 238 10 10 -s 10 --gdml -p 64 -m 8";
    under_ulimit(&scratch, 180, &format!("{line} --solver analytic"))
        .fails(1, &["not enough memory", "`ulimit`", "--solver cg"]);
    under_ulimit(&scratch, 180, line).succeeds().prints(&["conjugate gradients"]);
}

#[test]
fn a_dataset_that_breaks_the_cap_is_blamed() {
    let scratch = Scratch::new();
    let frames = Vec::from_iter((0..1500).cycle().take(150_000));
    ETHANOL.subset(&frames).unwrap().write(scratch.path("long.npz")).unwrap();
    let line = "all long.npz 10 10 -s 10 --gdml";
    gdml(&scratch, &format!("{line} -m 0.07")).fails(1, &["not enough memory", "thin the dataset"]);
    under_ulimit(&scratch, 80, line).fails(1, &["memory"]);
}
