//! `gdml validate`

use std::path::PathBuf;

use anyhow::{Context as _, ensure};
use gdml_io::KernelKind;

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::training::measuring::{Measured, Report, Set, update};
use crate::training::models::read_all;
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
        let must_store = context.flags.overwrite || model.errors.forces.is_none();
        model.errors = Default::default();
        let accuracy = gdml_train::validate(&mut model, &source.dataset)
            .with_context(|| format!("{} on {}", path.display(), source.path.display()))?;
        let stored = must_store && update(&model, &path, context);
        measured.push(Measured::new(&model, &path, Set::Validation(accuracy.into()), stored));
    }
    context.terminal.report(&Report::from(measured))
}
