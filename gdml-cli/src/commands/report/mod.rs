//! `gdml report`

mod facts;

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};
use gdml_analysis::{Report, Residuals};
use gdml_io::{Dataset, LengthUnit, Model};
use gdml_train::unseen_frames;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::input::DatasetFlags;
use crate::models::ModelFlags;
use crate::models::results::UnitLabels;
use crate::models_and_frames::{ModelsAndFrames, ModelsAndFramesArgs};
use crate::training::report::{Errors, Size};

/// Write one self-contained HTML page on a model's errors
///
/// It shows predicted against reference values, the errors' distribution, the error by element
/// and by cluster, the worst frames and the model's facts. Training and validation frames are
/// left out.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  gdml report model.npz md.xyz --out report.html")]
pub(crate) struct Args {
    #[command(flatten)]
    inputs: ModelsAndFramesArgs,

    /// The page to write
    #[arg(long, value_name = "FILE", default_value = "report.html")]
    out: PathBuf,

    #[command(flatten)]
    input: DatasetFlags,
    #[command(flatten)]
    models: ModelFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    context.check_output(&args.out)?;
    let inputs = args.inputs.load(&args.models, &args.input)?;
    context.terminal.report(&write(&inputs, &args.out, context)?)
}

pub(super) fn write(inputs: &ModelsAndFrames, out: &Path, context: &Context) -> Result<Summary> {
    let ModelsAndFrames { models, dataset, .. } = inputs;
    let mut report =
        Report::new(format!("Errors of a force field for {}", facts::formula(dataset)));
    let (length, energy, doubt) = inputs.units();
    (report.length_unit, report.energy_unit) = (length.to_string(), energy.to_string());
    report.angstroms = length.factor_to(LengthUnit::Angstrom);
    report.seed = context.flags.seed;
    report.warnings.extend(doubt);

    let mut seen = inputs.frames(seen_frames)?;
    if seen.len() == dataset.n_frames() {
        seen.clear();
        report.warnings.push(
            "The model was trained or validated on every frame of this dataset, so its errors on \
             new frames will be larger"
                .into(),
        );
    }
    report.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    // Loading has already warned of these on the terminal.
    for file in models.files().iter().filter(|file| !file.model().solver.converged) {
        report
            .warnings
            .push(format!("The fit of {} did not converge", facts::file_name(file.path())));
    }
    report.warnings.iter_mut().for_each(|warning| warning.push('.'));

    let n_frames = dataset.n_frames() - seen.len();
    let names: Vec<_> = models.files().iter().map(|file| facts::file_name(file.path())).collect();
    let source = facts::file_name(&inputs.dataset_path);
    report.subtitle = format!("{} on {} of {source}", names.join(" + "), count(n_frames, "frame"));
    report.facts = facts::of(inputs, seen.len());

    let predictions = inputs.predict(context)?;
    let comparison = predictions.comparison(&seen)?;
    let page = report.html(&comparison).with_context(|| inputs.name())?;
    context.save_bytes(out, page.as_bytes())?;
    let size = |residuals: Residuals| Size { mae: residuals.mae, rmse: residuals.rmse };
    let forces = size(comparison.force_residuals());
    Ok(Summary {
        out: out.display().to_string(),
        units: UnitLabels(models.units().or(dataset.units())),
        errors: Errors { n_frames, forces, energy: comparison.energy_residuals().map(size) },
        n_excluded: seen.len(),
    })
}

fn seen_frames(model: &Model, dataset: &Dataset) -> Result<Vec<usize>, gdml_train::Error> {
    let unseen = unseen_frames(model, dataset)?;
    Ok((0..dataset.n_frames()).filter(|frame| unseen.binary_search(frame).is_err()).collect())
}

#[derive(Serialize)]
pub(super) struct Summary {
    out: String,
    #[serde(flatten)]
    units: UnitLabels,
    #[serde(flatten)]
    errors: Errors,
    n_excluded: usize,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}\nWrote {}", self.errors.describe("The model's", self.units), self.out)
    }
}
