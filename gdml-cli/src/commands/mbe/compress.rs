//! `gdml mbe compress`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use serde::Serialize;

use crate::commands::compress::options;
use crate::context::Context;
use crate::exit::Usage;
use crate::flags::positive;
use crate::input::DatasetFlags;
use crate::models::results::UnitLabels;
use crate::models::{ModelFlags, explain};
use crate::output::{check_apart, commit_together};
use crate::training::report::digits;

/// Make smaller and faster models of the terms, for structures like this one
///
/// Each term is imitated on fragments of the structure, with as few centres as the tolerance
/// allows. A term that costs little is kept as it is. The folder gets a file for each model, under
/// the same name and with the cutoff that applied here.
#[derive(Debug, clap::Args)]
#[command(mut_arg("terms", |model| model.required(true)))]
#[command(mut_arg("switch", |flag| flag.hide(true)), mut_arg("scale", |flag| flag.hide(true)))]
#[command(after_help = "\
Example:
  gdml mbe compress box.xyz --model 1body.npz --model 2body.npz --model 3body.npz --out small
  gdml mbe predict box.xyz --model small/1body.npz --model small/2body.npz --model small/3body.npz")]
pub(crate) struct Args {
    /// A liquid or cluster: one frame, or better several of its dynamics. No labels needed
    structure: PathBuf,

    /// The folder for the models
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,

    /// Largest RMS change of the summed forces, in the first model's units [default: 25 meV/Å,
    /// which is 0.58 kcal/mol/Å]
    #[arg(long, value_name = "FORCE", value_parser = positive)]
    tolerance: Option<f64>,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Serialize)]
struct Report {
    terms: Vec<Term>,
    /// Of all terms together.
    deviation: f64,
    #[serde(flatten)]
    units: UnitLabels,
}

#[derive(Serialize)]
struct Term {
    out: PathBuf,
    size: usize,
    original_size: usize,
    /// `None` if the original was kept.
    speedup: Option<f64>,
    deviation: f64,
}

pub(super) fn run(args: &Args, context: &Context) -> Result<()> {
    if args.models.reweighs_fragments() {
        bail!(Usage(
            "no model stores --switch or --scale. Give them to the command that predicts".into()
        ));
    }
    let paths = args.paths()?;
    check_apart(&paths, args.models.terms.iter().chain([&args.structure]))?;
    paths.iter().try_for_each(gdml_io::Model::check_destination)?;
    context.check_outputs_in(&args.out, &paths)?;
    let models = args.models.load(None)?;
    let structure = models.read_geometries(&args.structure, &args.input)?;
    let mut progress = context.terminal.steps("Fitting");
    let terms = models.compress(&structure, args.tolerance, &options(context), &mut progress);
    let terms = terms.map_err(explain).with_context(|| args.structure.display().to_string())?;
    drop(progress);

    context.create_folder(&args.out)?;
    let (mut drafts, mut rows) = (Vec::new(), Vec::new());
    for ((term, original), out) in terms.iter().zip(models.files()).zip(paths) {
        let mut draft = context.draft(&out)?;
        term.model.write_to(&mut draft.file).map_err(|error| error.in_file(&out))?;
        drafts.push(draft);
        let (size, original_size) = (term.model.n_train(), original.model().n_train());
        rows.push(Term {
            out,
            size,
            original_size,
            speedup: term.speedup,
            deviation: term.deviation,
        });
    }
    commit_together(drafts)?;
    let deviation = rows.iter().map(|term| term.deviation).fold(0.0, f64::hypot);
    context.terminal.report(&Report { terms: rows, deviation, units: UnitLabels(models.units()) })
}

impl Args {
    /// Where each model goes.
    fn paths(&self) -> Result<Vec<PathBuf>> {
        let mut paths = Vec::new();
        for model in &self.models.terms {
            let path = self.out.join(model.file_name().unwrap_or_default()).with_extension("npz");
            if paths.contains(&path) {
                bail!(Usage(format!(
                    "two models would be written to {}. Rename one",
                    path.display()
                )));
            }
            paths.push(path);
        }
        Ok(paths)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Term { out, size, original_size, speedup, .. } in &self.terms {
            write!(f, "Wrote {}: ", out.display())?;
            match speedup {
                Some(speedup) => writeln!(
                    f,
                    "{size} centres in place of {original_size}, {speedup:.1} times as fast"
                )?,
                None => writeln!(f, "unchanged")?,
            }
        }
        let (deviation, unit) = (digits(self.deviation), self.units.per_length(""));
        write!(
            f,
            "The summed forces change by {deviation}{unit} RMS, on rattled copies of the structure"
        )
    }
}
