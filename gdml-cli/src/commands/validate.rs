//! `gdml validate`

use std::path::PathBuf;

use anyhow::{Context as _, bail, ensure};
use gdml_io::{KernelKind, Model};
use gdml_train::{Error, check_validation, validate, validation_frames};

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::training::measuring::{Measured, Report, Set, measure, update};
use crate::training::models::read_all;
use crate::training::report::Errors;
use crate::training::source::Source;

/// Measure models on their own validation frames
///
/// The errors are stored in a model that has none yet, for `gdml select`; with -o, in any model.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  gdml validate tasks md.xyz")]
pub(crate) struct Args {
    /// A model, or a folder of models
    models: PathBuf,

    /// The dataset that the validation frames were drawn from, or a folder that holds it
    valid_dataset: PathBuf,

    /// Accept another dataset, such as one of another theory, and take the geometries of the
    /// validation frames from it. The errors are then not stored
    #[arg(long, alias = "include_seen")]
    include_seen: bool,

    #[command(flatten)]
    input: DatasetFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let models = read_all(&args.models)?;
    for (path, model) in &models {
        ensure!(
            model.hyperparameters.kernel != KernelKind::Local,
            "{} was made by `gdml fit`, which needs no validation frames. `gdml test` measures it",
            path.display()
        );
    }
    let first = &models[0].1;
    let source = Source::of_selection(&args.input, &args.valid_dataset, &first.origin.validation)?;
    let source = source.fitted_to(first)?;
    let mut measured = Vec::new();
    for (path, mut model) in models {
        let place = || format!("{} on {}", path.display(), source.path.display());
        let (errors, stored) = match check_validation(&model.origin, &source.dataset) {
            Err(Error::OtherDataset { .. }) if args.include_seen => {
                (on_same_geometries(&mut model, &source, context).with_context(place)?, false)
            }
            Err(error @ Error::OtherDataset { .. }) => {
                bail!("{}: {error}. --include-seen takes the same geometries from it", place())
            }
            _ => {
                let must_store = context.flags.overwrite || model.errors.forces.is_none();
                model.errors = Default::default();
                let accuracy = validate(&mut model, &source.dataset).with_context(place)?;
                (accuracy.into(), must_store && update(&model, &path, context))
            }
        };
        measured.push(Measured::new(&model, &path, Set::Validation(errors), stored));
    }
    context.terminal.report(&Report::from(measured))
}

fn on_same_geometries(
    model: &mut Model,
    source: &Source,
    context: &Context,
) -> anyhow::Result<Errors> {
    let frames = validation_frames(model, &source.dataset)?;
    ensure!(
        !frames.is_empty(),
        "no frame has the geometry of a validation frame. `gdml test --include-seen` takes any"
    );
    measure(model, source, &frames, &|| false, context)
}
