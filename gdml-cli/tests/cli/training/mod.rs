//! The training commands, from a dataset to a tested model.

mod labels;
#[cfg(unix)]
mod recovery;
mod refusals;
mod sets;
mod sgdml;
mod workflow;

use gdml_io::Model;
use serde_json::Value;

use crate::support::{Run, Scratch, words};

pub(crate) fn gdml(scratch: &Scratch, line: &str) -> Run {
    scratch.gdml(&words(line))
}

pub(crate) fn json(scratch: &Scratch, line: &str) -> Value {
    scratch.json(&words(line))
}

pub(crate) fn model(scratch: &Scratch, name: &str) -> Model {
    Model::read(scratch.path(name)).unwrap()
}

/// The force MAE on the `validation` or `test` frames of a report.
fn force_mae(report: &Value, set: &str) -> f64 {
    report[set]["forces"]["mae"].as_f64().unwrap()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() <= share, "{found} is not within {share} of {expected}");
}
