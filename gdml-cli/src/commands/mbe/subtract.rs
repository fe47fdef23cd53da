//! `gdml mbe subtract`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result, bail, ensure};
use gdml_io::Dataset;
use gdml_mbe::{Expansion, Measure, Term};
use gdml_predict::Prediction;
use serde::Serialize;

use super::Composition;
use crate::context::Context;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::models::{ModelFlags, Models, results};

/// Take lower orders off a dataset, so that `gdml all` can train the next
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
    let place = || args.dataset.display().to_string();
    let mut models = args.models.load(None)?;
    let totals = models.read(&args.dataset, &args.input)?;
    let for_new_model = models.take_higher_cutoffs()?;
    let expansion = lower_orders(&models, &totals).with_context(place)?;
    let order = expansion.partition().n_entities();
    let cutoff = match &for_new_model[..] {
        [] => totals.fragment_cutoff(),
        [given] if given.target.includes(&args.out, order) => Some(given.length),
        _ => bail!(Usage(format!("--fragment-cutoff: the new model, of order {order}, takes one"))),
    };
    let cutoff = cutoff.filter(|length| length.is_finite());

    let lower = results::evaluate(&expansion, &totals, Prediction::default(), context)
        .with_context(place)?;
    let minus =
        |total: &[f64], part: &[f64]| Vec::from_iter(total.iter().zip(part).map(|(t, p)| t - p));
    let mut energies = totals.energies().map(|total| minus(total, &lower.energies));
    if !models.have_energies() && energies.take().is_some() {
        tracing::warn!("the energies are left out, since a model has none to subtract");
    }
    let forces = totals.forces().map(|total| minus(total, &lower.forces));
    let name = format!("{}-{order}body", totals.name());
    let remainder = super::with_entities(totals, &expansion)?
        .with_energies(energies)?
        .with_forces(forces)?
        .with_name(name)
        .with_fragment_cutoff(cutoff);
    let report = Report::new(&args.out, &remainder, &expansion)?;
    context.save_dataset(&args.out, &remainder)?;
    context.terminal.report(&report)
}

fn lower_orders(models: &Models, totals: &Dataset) -> Result<Expansion> {
    ensure!(totals.forces().is_some(), "there are no forces to subtract from");
    ensure!(
        totals.lattice().is_none(),
        "it has a cell, but a term is trained on isolated fragments"
    );
    let expansion = models.expansion(totals)?;
    let order = expansion.partition().n_entities();
    let mut orders = models.files.iter().zip(expansion.terms().iter().map(Term::order));
    if let Some((file, own)) = orders.find(|&(_, own)| own >= order) {
        bail!(
            "its frames are of order {order}, so only lower orders can be taken off, but {} is of \
             order {own}",
            file.path.display()
        );
    }
    models.warn_of_gaps(&expansion, order - 1);
    Ok(expansion)
}

impl<'a> Report<'a> {
    fn new(out: &'a PathBuf, remainder: &Dataset, expansion: &Expansion) -> Result<Self> {
        let spread =
            |k| Measure::CenterDistanceSum.evaluate(expansion.partition(), remainder.frame(k));
        let spreads: Vec<f64> = (0..remainder.n_frames()).map(spread).collect::<Result<_, _>>()?;
        let cutoff = remainder.fragment_cutoff();
        let mean = |values: &[f64], power| {
            values.iter().map(|value| value.powi(power)).sum::<f64>() / values.len() as f64
        };
        Ok(Self {
            out,
            composition: Composition::of(remainder, expansion),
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
                    "{} frames lie beyond the cutoff of {cutoff}{length}",
                    self.n_beyond_cutoff
                )?;
            }
            None => writeln!(f, "There is no cutoff: set one with --fragment-cutoff")?,
        }
        write!(f, "Wrote {}", self.out.display())
    }
}
