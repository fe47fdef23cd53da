//! `gdml mbe subtract`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result, bail};
use gdml::Terms;
use gdml_io::Dataset;
use gdml_mbe::{Measure, Partition};
use serde::Serialize;

use super::Composition;
use crate::context::Context;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::models::{ModelFlags, explain, results};

/// Take lower orders off a dataset, so that `gdml fit` can train the next
///
/// From dimers, subtract the monomer models; from trimers, the monomer and dimer models. The new
/// dataset names its components, and a model trained on it keeps them.
///
/// Here a plain --fragment-cutoff LENGTH is for that new model, which keeps it too. No frames are
/// dropped. The lower orders are cut off as they will be in predictions.
#[derive(Debug, clap::Args)]
#[command(mut_arg("terms", |model| model.required(true)))]
pub(crate) struct Args {
    /// Total energies and forces of one kind of fragment
    dataset: PathBuf,

    /// The new dataset: npz, or extended xyz
    #[arg(long, value_name = "FILE", value_parser = results::dataset_path)]
    out: PathBuf,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    out: &'a PathBuf,
    #[serde(flatten)]
    composition: Composition,
    fragment_cutoff: Option<f64>,
    /// The largest sum of distances to the centre of mass.
    max_distance_sum: f64,
    n_beyond_cutoff: usize,
    mean_energy: Option<f64>,
    rms_force: Option<f64>,
}

pub(super) fn run(args: &Args, context: &Context) -> Result<()> {
    context.check_output(&args.out)?;
    let (models, for_new_model) = args.models.load_lower_orders()?;
    let totals = args.input.read(&args.dataset)?;
    let remainder = models.subtract_from(totals, &mut context.terminal.steps("Predicting"));
    let remainder =
        remainder.map_err(explain).with_context(|| args.dataset.display().to_string())?;

    let order = remainder.comp_ids().map_or(0, <[String]>::len);
    let cutoff = match &for_new_model[..] {
        [] => remainder.fragment_cutoff(),
        [given] if [Terms::All, Terms::Order(order)].contains(&given.target) => Some(given.length),
        _ => bail!(Usage(format!("--fragment-cutoff: the new model, of order {order}, takes one"))),
    };
    let remainder = remainder.with_fragment_cutoff(cutoff.filter(|length| length.is_finite()));
    let report = Report::new(&args.out, &remainder)?;
    context.save_dataset(&args.out, &remainder)?;
    context.terminal.report(&report)
}

impl<'a> Report<'a> {
    fn new(out: &'a PathBuf, remainder: &Dataset) -> Result<Self> {
        let entity_ids = remainder.entity_ids().unwrap_or_default();
        let molecules = Partition::new(remainder.atomic_numbers(), entity_ids)?;
        let spread = |k| Measure::CenterDistanceSum.evaluate(&molecules, remainder.frame(k));
        let spreads: Vec<f64> = (0..remainder.n_frames()).map(spread).collect::<Result<_, _>>()?;
        let cutoff = remainder.fragment_cutoff();
        let mean = |values: &[f64], power| {
            values.iter().map(|value| value.powi(power)).sum::<f64>() / values.len() as f64
        };
        Ok(Self {
            out,
            composition: Composition::of(remainder),
            fragment_cutoff: cutoff,
            max_distance_sum: spreads.iter().copied().fold(0.0, f64::max),
            n_beyond_cutoff: spreads.iter().filter(|&&x| cutoff.is_some_and(|c| x >= c)).count(),
            mean_energy: remainder.energies().map(|energies| mean(energies, 1)),
            rms_force: remainder.forces().map(|forces| mean(forces, 2).sqrt()),
        })
    }
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = self.composition.units;
        let (order, length) = (self.composition.n_entities, units.length());
        writeln!(f, "{}", self.composition)?;
        if let Some(energy) = self.mean_energy {
            writeln!(f, "Mean {order}-body energy: {energy:.4}{}", units.energy())?;
        }
        if let Some(force) = self.rms_force {
            writeln!(f, "RMS {order}-body force: {force:.4}{}", units.per_length(""))?;
        }
        write!(f, "Distance sums reach {:.2}{length}. ", self.max_distance_sum)?;
        match self.fragment_cutoff {
            Some(cutoff) => {
                writeln!(
                    f,
                    "{} {} beyond the cutoff of {cutoff}{length}",
                    self.n_beyond_cutoff,
                    if self.n_beyond_cutoff == 1 { "frame lies" } else { "frames lie" }
                )?;
            }
            None => writeln!(f, "There is no cutoff: set one with --fragment-cutoff")?,
        }
        write!(f, "Wrote {}", self.out.display())
    }
}
