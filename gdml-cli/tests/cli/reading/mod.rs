//! Files of other programs, and files that are easy to misread.

mod apart;
mod cases;
mod cells;
mod ipi;
mod mixing;
mod order;
mod scales;

use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};

use crate::support::{self, Run, Scratch, largest_difference, words};

const CASES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases");
const ASE: Units = Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);
const BOHR: f64 = 0.529_177_210_903;
const HARTREE: f64 = 27.211_386_245_988;

/// A scratch folder with copies of the cases.
fn folder() -> Scratch {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(CASES).unwrap().map(Result::unwrap) {
        scratch.write(entry.file_name().to_str().unwrap(), std::fs::read(entry.path()).unwrap());
    }
    scratch
}

/// The first frames of the right values.
fn truth(n_frames: usize) -> Dataset {
    let all = Dataset::read(format!("{CASES}/truth.npz")).unwrap();
    all.subset(&Vec::from_iter(0..n_frames)).unwrap()
}

fn gdml(scratch: &Scratch, line: &str) -> Run {
    scratch.gdml(&words(line))
}

fn convert(scratch: &Scratch, inputs: &str) -> Run {
    gdml(scratch, &format!("convert {inputs} --out out.npz -o"))
}

/// What the last command wrote, in eV and Å as far as it states its units.
fn output(scratch: &Scratch) -> Dataset {
    Dataset::read(scratch.path("out.npz")).unwrap().converted(ASE).unwrap()
}

/// Asserts that some inputs are read as the `expected` frames.
#[track_caller]
fn assert_reads(scratch: &Scratch, inputs: &str, expected: &Dataset) -> Run {
    let run = convert(scratch, inputs).succeeds();
    let found = output(scratch);
    assert_eq!(found.atomic_numbers(), expected.atomic_numbers(), "{inputs}");
    for (found, expected) in [
        (Some(found.positions()), Some(expected.positions())),
        (found.energies(), expected.energies()),
        (found.forces(), expected.forces()),
    ] {
        assert_eq!(found.map(<[f64]>::len), expected.map(<[f64]>::len), "{inputs}");
        let difference =
            largest_difference(found.unwrap_or_default(), expected.unwrap_or_default());
        assert!(difference < 2e-5, "{inputs}: off by {difference}");
    }
    run
}

/// Frames as plain xyz, with `factor` times their `vectors` after each of the `labels`.
fn plain(
    vectors: &[f64],
    factor: f64,
    labels: [&str; 3],
    comment: impl Fn(usize) -> String,
) -> String {
    let atom = |(label, v): (&&str, &[f64])| {
        format!("{label} {} {} {}\n", v[0] * factor, v[1] * factor, v[2] * factor)
    };
    let frame = |(k, frame): (usize, &[f64])| {
        format!(
            "3\n{}\n{}",
            comment(k),
            String::from_iter(labels.iter().zip(frame.chunks(3)).map(atom))
        )
    };
    vectors.chunks(9).enumerate().map(frame).collect()
}

#[track_caller]
fn assert_no_warning(run: Run) {
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
}

#[test]
fn what_ase_and_numpy_write_is_read_as_they_read_it() {
    let Some(python) = support::python() else { return };
    let scratch = Scratch::new();
    scratch.write("common.py", include_str!("../files/common.py"));
    scratch
        .python(&python, include_str!("others.py"), &[env!("CARGO_BIN_EXE_gdml"), CASES])
        .succeeds();
}
