//! `gdml compress`

use std::fmt;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::{Result, anyhow};
use gdml_train::{CompressOptions, Error, compress};
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::models::ModelFlags;
use crate::models::results::UnitLabels;
use crate::output::check_apart;
use crate::training::models::output_path;
use crate::training::report::Errors;

/// Make a smaller and faster model that imitates a large one
///
/// A prediction takes time in proportion to the model's training frames, its centres. The small
/// model is fitted to the large one's own predictions on many geometries, so it needs no new
/// calculations. The report says how far the two differ on other geometries.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Example:
  gdml compress model.npz trajectory.xyz --size 256 --out small.npz
  gdml test small.npz test.xyz")]
pub(crate) struct Args {
    /// A trained model
    model: PathBuf,

    /// Geometries like those that the model will meet, such as its own dynamics. No labels needed
    dataset: PathBuf,

    /// Number of centres to keep. They are evaluated 32 at a time, so take a multiple of that
    #[arg(long, value_name = "K")]
    size: NonZeroUsize,

    /// Where to write the small model
    #[arg(long, value_name = "FILE")]
    out: PathBuf,

    /// Number of geometries to fit. Rattled copies make up for a short dataset [default: 16 times
    /// --size]
    #[arg(long, value_name = "N")]
    geometries: Option<NonZeroUsize>,

    #[command(flatten)]
    input: DatasetFlags,
}

#[derive(Serialize)]
struct Report {
    out: PathBuf,
    size: usize,
    original_size: usize,
    n_geometries: usize,
    speedup: f64,
    deviation: Errors,
    holds_out_copies: bool,
    #[serde(flatten)]
    units: UnitLabels,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let out = output_path(&args.out)?;
    check_apart([&out], [&args.model, &args.dataset])?;
    let _lock = context.claim_model(&out)?;
    let models = ModelFlags::default().load([&args.model])?;
    let (large, size) = (models.files()[0].model(), args.size.get());
    let geometries = models.read_geometries(&args.dataset, &args.input)?;

    let mut options = options(context);
    options.n_geometries = args.geometries.map(NonZeroUsize::get);
    let small =
        compress(large, &geometries, size, &options, &mut context.terminal.steps("Fitting"));
    let small = small.map_err(|error| match error {
        Error::Size { .. } => anyhow!(Usage(format!("--size: {error}"))),
        Error::TooFewGeometries { .. } => anyhow!(Usage(format!("--geometries: {error}"))),
        Error::CompressionMemory { .. } => {
            anyhow!("{error}. Lower --size or --geometries, or raise --max-memory")
        }
        error => anyhow!(error).context(args.dataset.display().to_string()),
    })?;
    context.save_model(&out, &small.model)?;
    context.terminal.report(&Report {
        out,
        size,
        original_size: large.n_train(),
        n_geometries: small.n_geometries,
        speedup: small.speedup,
        deviation: small.deviation.into(),
        holds_out_copies: small.holds_out_copies,
        units: UnitLabels(large.origin.units),
    })
}

pub(super) fn options(context: &Context) -> CompressOptions {
    let mut options = CompressOptions::default();
    options.seed = context.flags.seed;
    options.max_memory = context.memory_for_fit();
    options
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { original_size, n_geometries, speedup, .. } = self;
        let (centers, frames) = (count(self.size, "centre"), count(*n_geometries, "frame"));
        writeln!(f, "Fitted {centers} in place of {original_size}, to {frames}")?;
        writeln!(f, "Predictions are {speedup:.1} times as fast")?;
        writeln!(f, "{}", self.deviation.describe("Against the original,", self.units))?;
        if self.holds_out_copies {
            writeln!(
                f,
                "Those are rattled copies of the fitted frames, so others may differ more"
            )?;
        }
        write!(f, "Wrote {}", self.out.display())
    }
}
