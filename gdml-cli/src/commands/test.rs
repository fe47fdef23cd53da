//! `gdml test`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Context as _;
use gdml_io::{KernelKind, Model};
use gdml_train::{stratified_sample, unseen_frames};

use crate::context::Context;
use crate::input::DatasetFlags;
use crate::matching::AtomOrder;
use crate::training::measuring::{Measured, Report, Set, measure, run_test, update};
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

    /// Take frames that the model has seen too, for a training error or labels of another theory.
    /// The errors are not stored
    #[arg(long, alias = "include_seen")]
    include_seen: bool,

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
        let errors = if args.include_seen {
            let frames = any_frames(&model, &source, n_test, context.flags.seed)?;
            measure(&mut model, &source, &frames, &|| false, context)?
        } else {
            run_test(&mut model, &source, n_test, &|| false, context)?.with_context(|| {
                let (dataset, model) = (source.path.display(), path.display());
                format!(
                    "{dataset} has no frames left to test on: {model} has seen them all. \
                     --include-seen measures it on them even so"
                )
            })?
        };
        let must_store = context.flags.overwrite || (is_ours && errors.n_frames > n_before);
        let stored = must_store && !args.include_seen && update(&model, &path, context);
        measured.push(Measured::new(&model, &path, Set::Test(errors), stored));
    }
    context.terminal.report(&Report::from(measured))
}

/// A sample of `n` frames, or all, with a note on how many of them the model has seen.
fn any_frames(
    model: &Model,
    source: &Source,
    n: Option<usize>,
    seed: u64,
) -> anyhow::Result<Vec<usize>> {
    let (dataset, n_frames) = (&source.dataset, source.dataset.n_frames());
    let frames = match n.filter(|&n| n < n_frames) {
        Some(n) => {
            stratified_sample(dataset.energies().unwrap_or(&vec![0.0; n_frames]), n, &[], seed)?
        }
        None => (0..n_frames).collect(),
    };
    let unseen = source.blame(unseen_frames(model, dataset))?;
    let n_seen = frames.iter().filter(|frame| unseen.binary_search(frame).is_err()).count();
    tracing::info!("the model has seen {n_seen} of these {} geometries", frames.len());
    Ok(frames)
}
