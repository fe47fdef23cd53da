//! `gdml predict`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use gdml::ModelFile;
use gdml_desc::elements;
use gdml_io::{Dataset, EnergyUse, OutputFormat};
use gdml_predict::Prediction;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::exit::Interrupted;
use crate::input::{self, DatasetFlags};
use crate::interrupt::Interrupt;
use crate::matching::AtomOrder;
use crate::models::explain;
use crate::models::output::Output;
use crate::models::results::{self, Novelty, UnitLabels};

/// About as many atoms as each thread evaluates at a time: enough to keep all of them busy, and
/// few enough to bound the memory of a stream.
const ATOMS_PER_THREAD: usize = 1 << 15;

/// Energies and forces of new geometries
///
/// The output is a dataset in the model's units: z, R, E and F, a novelty score per frame (above 1
/// the frame lies outside the training data), and in a cell the stress, with ASE's sign. An input
/// with no cell or units takes the model's. From xyz to xyz, a file of any length is streamed.
/// Without --out, the energies are printed.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml predict model.npz conformers.xyz
  gdml predict model.npz trajectory.xyz --out labelled.xyz
  gdml predict model.npz geometries.npz --r-unit bohr --out predictions.npz")]
pub(crate) struct Args {
    /// The model
    model: PathBuf,

    /// The geometries, in any format. Their own labels are ignored
    input: PathBuf,

    /// The file to write: .npz, .xyz or .extxyz
    #[arg(long, value_name = "FILE", value_parser = results::dataset_path)]
    pub(super) out: Option<PathBuf>,

    #[command(flatten)]
    reading: DatasetFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    out: Option<&'a PathBuf>,
    formula: String,
    n_frames: usize,
    has_energies: bool,
    has_stress: bool,
    #[serde(flatten)]
    units: UnitLabels,
    n_novel: usize,
    max_novelty: f64,
    converged: bool,
    #[serde(flatten)]
    printed: Option<Printed>,
}

/// What stands in for the file.
#[derive(Default, Serialize)]
struct Printed {
    energies: Vec<f64>,
    novelty: Vec<f64>,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    args.out.iter().try_for_each(|out| context.check_output(out))?;
    let file = ModelFile::read(&args.model).map_err(explain)?;
    let (model, predictor) = (file.model(), &**file.predictor());
    let has_energies = model.energy_use != EnergyUse::Unused;
    ensure!(
        has_energies || args.out.is_some(),
        "{} was fitted to forces only, so there are no energies to print. --out writes its forces",
        args.model.display()
    );
    let frames_per_call =
        (ATOMS_PER_THREAD * rayon::current_num_threads()).div_ceil(model.n_atoms());
    let streams = args.out.as_ref().map(OutputFormat::of).transpose()? != Some(OutputFormat::Npz);
    let batch_size = if streams { frames_per_call } else { usize::MAX };

    let mut reader = gdml_io::open(&args.input, &args.reading.geometry_options())?;
    let first = reader.next_batch(batch_size)?.context("there are no frames")?;
    let order = AtomOrder::find(&first, &args.input, model)?;
    let first = input::fit(order.to_model(first)?, &args.input, model)?;
    let (lattice, mut units) = (first.lattice().copied(), first.units());
    units.energy = model.origin.units.energy;
    let mut wanted = Prediction::default().with_novelty();
    if lattice.is_some() {
        wanted = wanted.with_virials();
    }

    // Stopping between two calls lets the unfinished output be removed.
    let interrupt = Interrupt::watch();
    let mut output = args.out.as_deref().map(|out| Output::create(out, context)).transpose()?;
    let mut printed = output.is_none().then(Printed::default);
    let bar = match first.n_frames() {
        n_frames if n_frames == batch_size => context.terminal.counter("Predicting"),
        n_frames => context.terminal.progress("Predicting", n_frames as u64),
    };
    let mut novelty = Novelty::default();
    let mut batch = Some(first);
    while let Some(frames) = batch {
        let mut prediction = wanted.clone();
        for positions in frames.positions().chunks(3 * model.n_atoms() * frames_per_call) {
            ensure!(!interrupt.requested(), Interrupted);
            results::append(predictor, positions, lattice.as_ref(), &wanted, &mut prediction)
                .map_err(|error| error.after_frames(novelty.n_frames))
                .with_context(|| args.input.display().to_string())?;
            bar.set_position((novelty.n_frames + prediction.novelty.len()) as u64);
        }
        if let Some(Printed { energies, novelty }) = &mut printed {
            energies.extend(&prediction.energies);
            novelty.extend(&prediction.novelty);
        }
        let stresses = lattice.iter().flat_map(|cell| {
            (0..frames.n_frames()).filter_map(|frame| prediction.stress(frame, cell))
        });
        let stress: Vec<f64> = stresses.flatten().flatten().collect();
        let labelled = Dataset::new(model.atomic_numbers.clone(), frames.positions().to_vec())?
            .with_name(frames.name())
            .with_lattice(lattice)
            .with_units(units)
            .with_energies(has_energies.then_some(prediction.energies))?
            .with_forces(prediction.forces)?;
        drop(frames);
        if let Some(output) = &mut output {
            output.append(
                &order.to_file(labelled)?,
                lattice.map(|_| &stress[..]),
                Some(&prediction.novelty),
            )?;
        }
        novelty.add(&prediction.novelty);
        batch = reader
            .next_batch(batch_size)?
            .map(|next| order.to_model(next.converted(units)?))
            .transpose()?;
    }
    output.map_or(Ok(()), Output::commit)?;
    drop(bar);

    novelty.warn();
    context.terminal.report(&Report {
        out: args.out.as_ref(),
        formula: elements::formula(&model.atomic_numbers),
        n_frames: novelty.n_frames,
        has_energies,
        has_stress: lattice.is_some(),
        units: UnitLabels(units),
        n_novel: novelty.n_novel,
        max_novelty: novelty.worst.1,
        converged: model.solver.converged,
        printed,
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { out, formula, n_frames, units, .. } = self;
        let Some(out) = out else {
            writeln!(f, "{:>6}  {:>20}  novelty", "frame", format!("energy{}", units.energy()))?;
            let rows = self.printed.iter().flat_map(|it| it.energies.iter().zip(&it.novelty));
            return rows.enumerate().try_for_each(|(frame, (energy, novelty))| {
                writeln!(f, "{frame:6}  {energy:20.6}  {novelty:7.2}")
            });
        };
        let energies = if self.has_energies { "energies, " } else { "" };
        let stress = if self.has_stress { ", stress" } else { "" };
        write!(
            f,
            "Wrote {}: {energies}forces{stress} and novelty of {} of {formula}. Units: {}",
            out.display(),
            count(n_frames, "frame"),
            units.0
        )?;
        if !self.has_energies {
            write!(f, "\nThe model was fitted to forces only, so there are no energies")?;
        }
        Ok(())
    }
}
