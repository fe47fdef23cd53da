//! `gdml select`

use std::fmt::{self, Display};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, bail, ensure};
use gdml_io::{KernelKind, Model};
use serde::Serialize;

use crate::context::Context;
use crate::models::results::UnitLabels;
use crate::training::length_scales::warn_at_edge;
use crate::training::models::{output_path, read_all};
use crate::training::report::{Errors, Facts, Row, Table, length_scale};

/// Copy out the model with the least force RMSE on the validation frames
///
/// Models of `gdml fit` have none, and are compared by their test errors. Unlike sGDML's, it leaves
/// the folder as it is.
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  gdml select tasks --model_file best.npz")]
pub(crate) struct Args {
    /// A folder of validated models
    model_dir: PathBuf,

    /// Where to write the best model [default: NAME-THEORY-trainN-symP.npz]
    #[arg(long, alias = "model_file", value_name = "FILE")]
    model_file: Option<PathBuf>,
}

#[derive(Serialize)]
struct Report {
    model: Facts,
    source: String,
    #[serde(flatten)]
    units: UnitLabels,
    trials: Vec<Row>,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    let mut models = read_all(&args.model_dir)?;
    if models.len() > 1 {
        keep_comparable(&mut models, &args.model_dir)?;
    }
    let error = |model: &Model| model.errors.forces.map_or(f64::INFINITY, |errors| errors.rmse);
    let best = models.iter().min_by(|a, b| error(&a.1).total_cmp(&error(&b.1)));
    let (source, best) = best.context("there is no finished model to select")?;

    let named = args.model_file.as_deref().map(output_path).transpose()?;
    let output = named.unwrap_or_else(|| best.selected_file_name().into());
    let _lock = context.claim_model(&output)?;
    let bytes = fs::read(source).with_context(|| source.display().to_string())?;
    context.save_bytes(&output, &bytes)?;

    if let Some(best) = length_scale(&best.hyperparameters) {
        warn_at_edge(
            best,
            models.iter().filter_map(|(_, model)| length_scale(&model.hyperparameters)),
        );
    }
    context.terminal.report(&Report {
        model: Facts::of(best, &output),
        source: source.display().to_string(),
        units: UnitLabels(best.origin.units),
        trials: models.iter().filter_map(|(path, model)| row(model, path)).collect(),
    })
}

/// Drops checkpoints, and checks that the errors of the rest were measured on the same frames.
fn keep_comparable(models: &mut Vec<(PathBuf, Model)>, folder: &Path) -> anyhow::Result<()> {
    models.retain(|(path, model)| {
        let is_checkpoint = !model.solver.converged && model.errors.forces.is_none();
        if is_checkpoint {
            tracing::warn!("passing over {}, which is unfinished", path.display());
        }
        !is_checkpoint
    });
    for (path, model) in models.iter() {
        let (path, (first_path, first)) = (path.display(), &models[0]);
        ensure!(
            model.origin.units == first.origin.units,
            "{path} and {} have different units, so their errors cannot be compared",
            first_path.display()
        );
        if [model, first].iter().any(|it| it.hyperparameters.kernel == KernelKind::Local) {
            let [own, other] =
                [model, first].map(|it| (it.errors.n_test, &it.errors.test_fingerprint));
            ensure!(
                own.0 > 0 && own == other,
                "{path} was not tested on the same frames as the other models. Run `gdml test -o {} \
                 DATASET` first, with frames that none of them has seen",
                folder.display()
            );
            continue;
        }
        ensure!(
            model.origin.validation == first.origin.validation,
            "{path} and {} have different validation frames, so their errors cannot be compared",
            first_path.display()
        );
        let folder = folder.display();
        if model.errors.forces.is_none() {
            bail!("{path} has not been validated. Run `gdml validate {folder} DATASET` first");
        } else if model.errors.n_test > 0 {
            tracing::warn!(
                "some models hold test errors, which should not decide the choice. \
                 `gdml validate -o {folder} DATASET` puts their validation errors back"
            );
        }
    }
    Ok(())
}

fn row(model: &Model, path: &Path) -> Option<Row> {
    let stored = &model.errors;
    let n_valid = model.origin.validation.indices.len();
    let validation = Errors {
        n_frames: if stored.n_test > 0 { stored.n_test } else { n_valid },
        forces: stored.forces?.into(),
        energy: stored.energies.map(Into::into),
    };
    Some(Row { model: Facts::of(model, path), validation })
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.trials.is_empty() {
            let has_local = self.trials.iter().any(|row| row.model.sig.is_none());
            let set = if has_local { "Test" } else { "Validation" };
            writeln!(f, "{}", Table::heading(set, self.units.0).trim_start())?;
            self.trials.iter().try_for_each(|row| writeln!(f, "{row}"))?;
            writeln!(f)?;
        }
        write!(f, "Model: {}, copied from {}", self.model, self.source)
    }
}
