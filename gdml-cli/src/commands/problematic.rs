//! `gdml problematic`

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use gdml_analysis::problematic::{self, Problematic};
use gdml_io::{XyzField, XyzWriter};
use gdml_train::training_frames;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::input::DatasetFlags;
use crate::models::ModelFlags;
use crate::models_and_frames::{ModelsAndFrames, ModelsAndFramesArgs};
use crate::output::commit_together;
use crate::picking_flags::PickingFlags;
use crate::training::report::digits;

/// Pick frames of the kinds that a model predicts worst
///
/// It leaves out the training frames, clusters the rest by geometry and energy, clusters the
/// badly predicted ones again, and takes the worst frames of each cluster. So the picks are
/// varied, where the N worst frames are often one event.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml problematic model.npz md.xyz 100 --out picks
  gdml problematic 1body.npz clusters.npz 50 --model 2body.npz --model 3body.npz --out picks

The defaults need 200 frames beside the training set; for fewer, lower --refined-clusters.
`gdml improve` trains on such frames.")]
pub(crate) struct Args {
    #[command(flatten)]
    inputs: ModelsAndFramesArgs,

    /// Number of frames to pick
    n: NonZeroUsize,

    /// Folder for problematic.json, the picks as problematic.xyz, and the plot problematic.svg
    #[arg(long, value_name = "FOLDER", default_value = "problematic")]
    out: PathBuf,

    #[command(flatten)]
    picking: PickingFlags,
    #[command(flatten)]
    input: DatasetFlags,
    #[command(flatten)]
    models: ModelFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let (loss, options) = (args.picking.loss()?, args.picking.clustering(context.flags.seed));
    let paths =
        ["json", "xyz", "svg"].map(|kind| args.out.join("problematic").with_extension(kind));
    context.check_outputs_in(&args.out, &paths)?;
    let inputs = args.inputs.load(&args.models, &args.input)?;

    let training = inputs.frames(training_frames)?;
    let n_frames = inputs.dataset.n_frames();
    let place = || {
        format!("{} ({}, {} trained on)", inputs.name(), count(n_frames, "frame"), training.len())
    };
    options.check(args.n.get(), n_frames - training.len()).with_context(place)?;
    let predictions = inputs.predict(context)?;
    let comparison = predictions.comparison(&training)?;
    let losses = comparison.losses(loss).with_context(|| inputs.name())?;
    let found = problematic::find(comparison.trajectory(), &losses, args.n.get(), &options)?;

    let (length, energy, doubt) = inputs.units();
    doubt.iter().for_each(|doubt| tracing::warn!("{doubt}"));
    let record = Record {
        found: &found,
        loss: loss.to_string(),
        loss_unit: loss.unit(&energy.to_string(), &length.to_string()),
        n_frames,
        n_excluded: training.len(),
        fingerprint: &inputs.fingerprint,
        options,
        files: paths.each_ref().map(|path| path.display().to_string()),
    };
    let contents = [
        (serde_json::to_string_pretty(&record)? + "\n").into_bytes(),
        xyz(&inputs, &found)?,
        found.svg(&format!("{}, {}", record.loss, record.loss_unit))?.into_bytes(),
    ];
    context.create_folder(&args.out)?;
    let mut drafts = Vec::new();
    for (path, bytes) in paths.iter().zip(contents) {
        let mut draft = context.draft(path)?;
        draft.write(&bytes)?;
        drafts.push(draft);
    }
    commit_together(drafts)?;
    context.terminal.report(&record)
}

/// The picks with their reference labels, each with its place in the dataset and its loss.
fn xyz(inputs: &ModelsAndFrames, found: &Problematic) -> Result<Vec<u8>> {
    let fields =
        [XyzField::Integer("index", &found.indices), XyzField::Number("loss", &found.losses)];
    let mut text = Vec::new();
    let picks = inputs.order.to_file(inputs.dataset.subset(&found.indices)?)?;
    XyzWriter::new(&mut text).write(&picks, &fields)?;
    Ok(text)
}

/// What `problematic.json` holds and `--json` prints.
#[derive(Serialize)]
struct Record<'a> {
    #[serde(flatten)]
    found: &'a Problematic,
    loss: String,
    loss_unit: String,
    n_frames: usize,
    n_excluded: usize,
    fingerprint: &'a str,
    options: problematic::Options,
    files: [String; 3],
}

impl fmt::Display for Record<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { found, loss, loss_unit, n_excluded, .. } = self;
        let (n, pool) = (found.indices.len(), self.n_frames - n_excluded);
        let sources = found.refined_clusters.iter().filter(|cluster| cluster.picked > 0).count();
        writeln!(f, "Picked {n} of {}, from {}.", count(pool, "frame"), count(sources, "cluster"))?;
        writeln!(f, "Training frames left out: {n_excluded}")?;
        writeln!(f, "Mean {loss}, {loss_unit}:")?;
        writeln!(f, "  all frames  {}", digits(found.mean_loss))?;
        write!(f, "  the picks   {}", digits(found.picked_mean_loss))?;
        if found.mean_loss > 0.0 {
            write!(f, ", or {:.1} times as much", found.picked_mean_loss / found.mean_loss)?;
        }
        writeln!(f, "\nWrote {}", self.files.join(", "))
    }
}
