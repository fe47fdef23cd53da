//! `gdml fit`, and the other commands on its models.

mod fitting;
#[cfg(unix)]
mod recovery;
mod refusals;
mod systems;
mod using;

use std::sync::LazyLock;

use serde_json::Value;

use crate::example::ETHANOL;
use crate::support::Scratch;
use crate::training::{gdml, json, model};

/// The fit that most tests share.
const FIT: &str = "fit md.npz --train 20 --quick --out model.npz";

/// Its report and its model's file.
static FITTED: LazyLock<(Value, Vec<u8>)> = LazyLock::new(|| {
    let scratch = with_frames();
    (json(&scratch, FIT), scratch.bytes("model.npz"))
});

/// A folder with 300 frames of ethanol as `md.npz`.
fn with_frames() -> Scratch {
    let scratch = Scratch::new();
    let frames = ETHANOL.subset(&Vec::from_iter((0..1500).step_by(5))).unwrap();
    frames.write(scratch.path("md.npz")).unwrap();
    scratch
}

/// The same, with the `model.npz` that [`FIT`] makes of them.
pub(crate) fn with_model() -> Scratch {
    let scratch = with_frames();
    scratch.write("model.npz", &FITTED.1);
    scratch
}

/// The test MAE of the `forces` or the `energy` in a report.
#[track_caller]
fn mae(report: &Value, quantity: &str) -> f64 {
    report["test"][quantity]["mae"].as_f64().unwrap()
}

#[track_caller]
fn assert_same_error(found: &Value, expected: &Value) {
    let [found, expected] = [found, expected].map(|report| mae(report, "forces"));
    assert!((found / expected - 1.0).abs() < 0.01, "{found} against {expected}");
}
