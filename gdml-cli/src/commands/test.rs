//! `gdml test`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Context as _;
use gdml_io::KernelKind;

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::matching::AtomOrder;
use crate::training::measuring::{Measured, Report, Set, run_test, update};
use crate::training::models::read_all;
use crate::training::source::Source;

/// Measure models on frames that they were neither trained nor validated on
///
/// The errors are stored in a model that gdml has trained or validated, if they come from more
/// frames than those it holds; with -o, in any model.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  gdml test best.npz md.xyz 2000")]
pub(crate) struct Args {
    /// A model, or a folder of models
    models: PathBuf,

    /// Frames with forces, or a folder that holds the dataset the model was tested or trained on
    test_dataset: PathBuf,

    /// Number of frames to test on [default: all that the model has not seen]
    n_test: Option<NonZeroUsize>,

    #[command(flatten)]
    input: DatasetFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let models = read_all(&args.models)?;
    let first = &models[0].1;
    let known = [&first.errors.test_fingerprint, &first.origin.training.fingerprint];
    let wanted = known.into_iter().find_map(Option::as_deref);
    let Source { path, dataset } = Source::read(&args.input, &args.test_dataset, wanted)?;
    let dataset = AtomOrder::find(&dataset, &path, first)?.to_model(dataset)?;
    let source = Source { path, dataset }.fitted_to(first)?;
    let mut measured = Vec::new();
    for (path, mut model) in models {
        // Validation leaves a novelty scale, which sGDML's own files lack.
        let is_ours =
            model.novelty_scale.is_some() || model.hyperparameters.kernel == KernelKind::Local;
        let n_before = model.errors.n_test;
        let n_test = args.n_test.map(NonZeroUsize::get);
        let errors =
            run_test(&mut model, &source, n_test, &|| false, context)?.with_context(|| {
                let (dataset, model) = (source.path.display(), path.display());
                format!("{dataset} has no frames left to test on: {model} has seen them all")
            })?;
        let must_store = context.flags.overwrite || (is_ours && errors.n_frames > n_before);
        let stored = must_store && update(&model, &path, context);
        measured.push(Measured::new(&model, &path, Set::Test(errors), stored));
    }
    context.terminal.report(&Report::from(measured))
}
