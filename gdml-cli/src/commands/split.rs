//! `gdml split`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result};
use gdml_io::{Dataset, Model, OutputFormat};
use gdml_train::unseen_frames;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::input::DatasetFlags;
use crate::output::commit_together;

/// Write a model's training, validation and remaining frames as three datasets
///
/// They are called train, valid and test. The dataset must have the fingerprint that the model
/// stores for its training or validation frames. Copies of those frames are left out of test. A
/// part without frames is not written.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  gdml split ethanol-PBE-train200-sym6.npz ethanol.xyz --out parts")]
pub(crate) struct Args {
    /// The model
    model: PathBuf,

    /// The dataset that it was trained on, or a folder that holds it
    dataset: PathBuf,

    /// The folder to write into
    #[arg(long, value_name = "DIR")]
    out: PathBuf,

    /// The format of the three files
    #[arg(long, default_value = "npz", value_parser = ["npz", "xyz"])]
    format: String,

    #[command(flatten)]
    input: DatasetFlags,
}

#[derive(Serialize)]
struct Report {
    train: Part,
    valid: Part,
    test: Part,
}

#[derive(Serialize)]
struct Part {
    /// `None` if there are no frames.
    file: Option<PathBuf>,
    n_frames: usize,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let files =
        ["train", "valid", "test"].map(|part| args.out.join(part).with_extension(&args.format));
    context.check_outputs_in(&args.out, &files)?;
    let model = Model::read(&args.model)?;
    let wanted = model.origin.training.fingerprint.as_deref();
    let (path, dataset) = args.input.find(&args.dataset, wanted)?;
    let parts = parts_of(&dataset, &model)
        .with_context(|| format!("cannot split {} by {}", path.display(), args.model.display()))?;

    context.create_folder(&args.out)?;
    let mut drafts = Vec::new();
    let mut write = |part: usize| -> Result<Part> {
        let file = (!parts[part].is_empty()).then(|| files[part].clone());
        if let Some(file) = &file {
            let mut draft = context.draft(file)?;
            dataset.subset(&parts[part])?.write_to(&mut draft.file, OutputFormat::of(file)?)?;
            drafts.push(draft);
        }
        Ok(Part { file, n_frames: parts[part].len() })
    };
    let report = Report { train: write(0)?, valid: write(1)?, test: write(2)? };
    commit_together(drafts)?;
    context.terminal.report(&report)
}

/// The test frames are those that `gdml test` would take.
fn parts_of(dataset: &Dataset, model: &Model) -> Result<[Vec<usize>; 3]> {
    let [training, validation, remaining] = model.origin.split(dataset)?;
    let unseen = unseen_frames(model, dataset)?;
    if unseen.len() < remaining.len() {
        let n_copies = remaining.len() - unseen.len();
        tracing::info!("leaving out {n_copies} copies of training and validation frames");
    }
    Ok([training, validation, unseen])
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (what, part) in
            [("training", &self.train), ("validation", &self.valid), ("remaining", &self.test)]
        {
            match &part.file {
                Some(file) => writeln!(
                    f,
                    "Wrote {} to {}",
                    count(part.n_frames, &format!("{what} frame")),
                    file.display()
                )?,
                None => writeln!(f, "This dataset has no {what} frames")?,
            }
        }
        Ok(())
    }
}
