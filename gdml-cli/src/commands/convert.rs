//! `gdml convert`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use gdml_desc::elements;
use gdml_io::{Dataset, EnergyUnit, FrameRange, LengthUnit, OutputFormat, Units};
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::input::DatasetFlags;
use crate::models::results::{self, UnitLabels};

/// Join datasets of any format into one npz or extended xyz file
///
/// The inputs must have the same atoms and cell. Numbers are kept as they are unless other units
/// are asked for, or the inputs state different ones: then those of the first hold.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  gdml convert run1.xyz run2.xyz --out all.npz --name ethanol --theory PBE0
  gdml convert aims.out --frames 1000::10 --to-e-unit kcal/mol --out md.npz
  gdml convert md-pos-1.xyz md-frc-1.xyz --out cp2k.npz
  gdml convert run.pos_0.xyz run.for_0.xyz run.out --out run.xyz")]
pub(crate) struct Args {
    /// Datasets in any format. A file of only forces or energies goes with its positions
    #[arg(value_name = "INPUT", required = true)]
    inputs: Vec<PathBuf>,

    /// The file to write: .npz, .xyz or .extxyz
    #[arg(long, value_name = "FILE", value_parser = results::dataset_path)]
    out: PathBuf,

    /// The frames to keep of the joined inputs, as in Python: from 0, without STOP, negative from the end
    #[arg(long, alias = "range", value_name = "START:STOP:STEP", allow_hyphen_values = true)]
    frames: Option<FrameRange>,

    /// The dataset's name [default: the first input's]
    #[arg(long)]
    name: Option<String>,

    /// Its level of theory [default: the first input's]
    #[arg(long)]
    theory: Option<String>,

    /// Convert lengths to Ang, bohr, nm or pm
    #[arg(long, value_name = "UNIT")]
    to_r_unit: Option<LengthUnit>,

    /// Convert energies to kcal/mol, kJ/mol, eV, meV, hartree, Ry, K or cm-1
    #[arg(long, value_name = "UNIT")]
    to_e_unit: Option<EnergyUnit>,

    #[command(flatten)]
    input: DatasetFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    out: &'a PathBuf,
    formula: String,
    n_frames: usize,
    has_energies: bool,
    has_forces: bool,
    #[serde(flatten)]
    units: UnitLabels,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    context.check_output(&args.out)?;
    let mut options = args.input.options();
    options.frames.clone_from(&args.frames);
    let mut dataset = args.input.sift(Dataset::read_joined(&args.inputs, &options)?)?;
    dataset.warn_of_units();
    if let Some(name) = &args.name {
        dataset = dataset.with_name(name);
    }
    if let Some(theory) = &args.theory {
        dataset = dataset.with_theory(theory);
    }

    let (stated, first) = (dataset.units(), args.inputs[0].display());
    ensure!(
        args.to_r_unit.is_none() || stated.length.is_some(),
        "{first} does not state its unit of length. Give it with --r-unit"
    );
    ensure!(
        args.to_e_unit.is_none() || stated.energy.is_some(),
        "{first} does not state its unit of energy. Give it with --e-unit"
    );
    let dataset =
        dataset.converted_with_note(Units { length: args.to_r_unit, energy: args.to_e_unit })?;

    let others: Vec<_> = dataset
        .extras()
        .names()
        .filter(|name| !name.ends_with("_version") && !["r_unit", "e_unit"].contains(name))
        .collect();
    if OutputFormat::of(&args.out)? != OutputFormat::Npz && !others.is_empty() {
        tracing::info!(
            "xyz has no place for the members {}",
            gdml_io::sanitize(&others.join(", "))
        );
    }
    context.save_dataset(&args.out, &dataset)?;
    context.terminal.report(&Report {
        out: &args.out,
        formula: elements::formula(dataset.atomic_numbers()),
        n_frames: dataset.n_frames(),
        has_energies: dataset.energies().is_some(),
        has_forces: dataset.forces().is_some(),
        units: UnitLabels(dataset.units()),
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labels = match (self.has_energies, self.has_forces) {
            (true, true) => "with energies and forces",
            (true, false) => "with energies but no forces",
            (false, true) => "with forces but no energies",
            (false, false) => "without energies or forces",
        };
        let Self { out, formula, n_frames, units, .. } = self;
        write!(
            f,
            "Wrote {}: {} of {formula} {labels}. Units: {}",
            out.display(),
            count(n_frames, "frame"),
            units.0
        )
    }
}
