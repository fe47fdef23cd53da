//! `gdml mbe`.

mod compress;
mod decompose;
mod predict;
mod subtract;

use std::collections::BTreeMap;
use std::fmt;

use anyhow::Result;
use gdml_io::Dataset;
use gdml_mbe::Expansion;
use serde::Serialize;

use crate::context::Context;
use crate::count::count;
use crate::models::results::UnitLabels;

/// Many-body force fields: sums of monomer, dimer and trimer models over clusters and liquids
///
/// Molecules are the `entity_ids` and `comp_ids` of the structure's file, or else are found from
/// the bonds of its first frame.
#[derive(Debug, clap::Args)]
#[command(after_help = "\
From data to a liquid:
  gdml all monomers.npz 200 500 --model-file 1body.npz
  gdml mbe subtract dimers.npz --model 1body.npz --fragment-cutoff 6 --out pairs.npz
  gdml all pairs.npz 500 500 --model-file 2body.npz
  gdml mbe predict box.xyz --model 1body.npz --model 2body.npz --out box.npz")]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, clap::Subcommand)]
enum Command {
    Predict(predict::Args),
    Decompose(decompose::Args),
    Subtract(subtract::Args),
    Compress(compress::Args),
}

impl Args {
    pub(super) fn writes(&self) -> bool {
        match &self.command {
            Command::Predict(args) => args.out.is_some(),
            Command::Decompose(args) => args.out.is_some(),
            Command::Subtract(_) | Command::Compress(_) => true,
        }
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    match &args.command {
        Command::Predict(args) => predict::run(args, context),
        Command::Decompose(args) => decompose::run(args, context),
        Command::Subtract(args) => subtract::run(args, context),
        Command::Compress(args) => compress::run(args, context),
    }
}

/// What each of the reports says about its input.
#[derive(Serialize)]
struct Composition {
    n_frames: usize,
    n_atoms: usize,
    n_entities: usize,
    /// How many entities there are of each.
    components: BTreeMap<String, usize>,
    periodic: bool,
    #[serde(flatten)]
    units: UnitLabels,
}

impl Composition {
    /// `structure` names its entities.
    fn of(structure: &Dataset) -> Self {
        let (names, mut components) = (structure.comp_ids().unwrap_or_default(), BTreeMap::new());
        for name in names {
            *components.entry(name.clone()).or_default() += 1;
        }
        Self {
            n_frames: structure.n_frames(),
            n_atoms: structure.n_atoms(),
            n_entities: names.len(),
            components,
            periodic: structure.lattice().is_some(),
            units: UnitLabels(structure.units()),
        }
    }
}

impl fmt::Display for Composition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = self.components.iter().map(|(name, count)| format!("{count} {name}"));
        let kind = if self.periodic { "periodic" } else { "no cell" };
        let counts = counts.collect::<Vec<_>>().join(", ");
        write!(f, "{} of {counts} ({} atoms, {kind})", count(self.n_frames, "frame"), self.n_atoms)
    }
}

/// A structure that names the entities and components that the expansion found in it.
fn with_entities(structure: Dataset, expansion: &Expansion) -> Result<Dataset> {
    let partition = expansion.partition();
    Ok(structure.with_entities(partition.entity_ids().to_vec(), partition.components())?)
}
