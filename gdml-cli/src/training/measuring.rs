//! Measures finished models, for `all`, `validate` and `test`.

use std::fmt::{self, Display};
use std::ops::ControlFlow;
use std::path::Path;

use gdml_io::Model;
use gdml_train::{Error, test, test_frames};
use serde::Serialize;

use super::report::{Errors, Facts};
use super::source::Source;
use crate::context::Context;
use crate::count::count;
use crate::exit::Interrupted;
use crate::models::results::UnitLabels;

/// Tests a model on `n_test` unseen frames, or on all, and stores the errors in it. `None` means
/// that the dataset has no such frame.
pub(crate) fn run_test(
    model: &mut Model,
    source: &Source,
    n_test: Option<usize>,
    must_stop: &dyn Fn() -> bool,
    context: &Context,
) -> anyhow::Result<Option<Errors>> {
    let frames = source.blame(test_frames(model, &source.dataset, n_test, context.flags.seed))?;
    if frames.is_empty() {
        return Ok(None);
    } else if let Some(wanted) = n_test.filter(|&wanted| wanted > frames.len()) {
        tracing::warn!(
            "testing on {}, not {wanted}: {} has no more that the model has not seen",
            count(frames.len(), "frame"),
            source.path.display()
        );
    }
    measure(model, source, &frames, must_stop, context).map(Some)
}

/// Tests a model on these frames, and stores the errors in it.
pub(crate) fn measure(
    model: &mut Model,
    source: &Source,
    frames: &[usize],
    must_stop: &dyn Fn() -> bool,
    context: &Context,
) -> anyhow::Result<Errors> {
    let bar = context.terminal.progress("Testing", frames.len() as u64);
    let progress = &mut |done, _| {
        bar.set_position(done as u64);
        if must_stop() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    match test(model, &source.dataset, frames, progress) {
        Err(Error::Cancelled) => Err(Interrupted.into()),
        tested => Ok(source.blame(tested)?.into()),
    }
}

/// Stores what was measured in a model's own file, and tells whether that worked. The figures are
/// worth reporting even if the file is read-only.
pub(crate) fn update(model: &Model, path: &Path, context: &Context) -> bool {
    let written = context.write(|| {
        let is_unchanged = Model::read(path)?.weights == model.weights;
        anyhow::ensure!(is_unchanged, "another run has replaced {}", path.display());
        Ok(model.write(path)?)
    });
    written.inspect_err(|error| tracing::warn!("the errors were not stored: {error}")).is_ok()
}

/// One model's errors, as `validate` and `test` report them.
#[derive(Clone, Serialize)]
pub(crate) struct Measured {
    model: Facts,
    #[serde(flatten)]
    units: UnitLabels,
    #[serde(flatten)]
    errors: Set,
    /// Whether the errors went into the model's file.
    stored: bool,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Set {
    Validation(Errors),
    Test(Errors),
}

/// The result of `validate` and `test`. For a single model, its keys stand at the top as well.
#[derive(Serialize)]
pub(crate) struct Report {
    #[serde(flatten)]
    only: Option<Measured>,
    models: Vec<Measured>,
}

impl Measured {
    pub(crate) fn new(model: &Model, path: &Path, errors: Set, stored: bool) -> Self {
        Self {
            model: Facts::of(model, path),
            units: UnitLabels(model.origin.units),
            errors,
            stored,
        }
    }
}

impl From<Vec<Measured>> for Report {
    fn from(models: Vec<Measured>) -> Self {
        Self { only: models.first().filter(|_| models.len() == 1).cloned(), models }
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.models.iter().try_for_each(|Measured { model, units, errors, stored }| {
            let errors = match errors {
                Set::Validation(errors) => errors.describe("Validation", *units),
                Set::Test(errors) => errors.describe("Test", *units),
            };
            let stored = if *stored { "The model's file now holds these errors.\n" } else { "" };
            writeln!(f, "Model: {model}\n{errors}\n{stored}")
        })
    }
}
