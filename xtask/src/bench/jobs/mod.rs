//! The jobs, with their sizes and targets.

mod liquid;
mod prediction;
mod scaling;
mod training;

use std::fmt;

use anyhow::Result;
use clap::ValueEnum;

use super::Bench;
use super::rig::Rig;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Job {
    /// `gdml all` on 500 ethanol frames, beside `sgdml all`
    All,
    /// `gdml predict`, npz to npz, for ethanol and aspirin
    Batch,
    /// One geometry at a time, from Rust
    Single,
    /// One geometry of 200 atoms, on one thread and on two
    Shared,
    /// One geometry at a time from Python, and ASE's dynamics
    Python,
    /// `gdml md` on ethanol, classical and with 32 beads, beside ASE and i-PI
    Md,
    /// Symmetry search and one fit: 500 ethanol frames
    #[value(name = "fit-ethanol-500")]
    FitEthanol500,
    /// The same for 400 uracil frames, which have no symmetry
    #[value(name = "fit-uracil-400")]
    FitUracil400,
    /// The same for 1,000 ethanol frames (the peer only with --full)
    #[value(name = "fit-ethanol-1000")]
    FitEthanol1000,
    /// The same for 1,000 aspirin frames within 2 GB (the peer only with --full)
    #[value(name = "fit-aspirin-1000")]
    FitAspirin1000,
    /// Fits of 400 and of all distinct ethanol frames (the peer only with --full)
    Growth,
    /// Fits with symmetry compression, and with another descriptor and kernel
    Options,
    /// An aspirin fit on one and on two MPI ranks
    Mpi,
    /// Reading 10 and 100 MB of xyz beside ASE, and predicting from xyz to xyz
    Xyz,
    /// Many-body forces on 64 waters, beside mbGDML
    Water,
    /// Many-body forces on 512 and 4,096 waters
    WaterGrowth,
    /// `gdml mbe compress` for the 64 waters, and its forces on 512 beside the published models'
    WaterCompressed,
    /// `mbGDMLTrain`'s grid search beside mbGDML's, and with --full its Bayesian one
    WaterTraining,
    /// `gdml problematic` on 10,000 and 100,000 frames
    Problematic,
    /// Test errors, time and memory of `gdml fit`, in a table of its own. It can be resumed
    Accuracy,
    /// Test errors of `gdml all`, likewise. It takes hours
    Search,
}

impl Job {
    /// Whether the job is a part of the table of times, and so of a run that names no job.
    pub(super) fn is_timed(self) -> bool {
        !matches!(self, Self::Accuracy | Self::Search)
    }

    /// What the job needs and this machine lacks.
    pub(super) fn lacks(self, rig: &Rig) -> Option<&'static str> {
        match self {
            Self::FitUracil400
            | Self::FitAspirin1000
            | Self::Mpi
            | Self::Water
            | Self::WaterGrowth
            | Self::WaterCompressed
            | Self::WaterTraining
                if rig.data.is_none() =>
            {
                Some("the real data")
            }
            Self::Mpi if !rig.program("gdml-mpi").exists() => Some("MPI"),
            Self::Python | Self::WaterTraining if rig.venv.is_none() => Some("Python"),
            _ => None,
        }
    }

    pub(super) fn run(self, bench: &Bench) -> Result<()> {
        match self {
            Self::All => training::all(bench),
            Self::Batch => prediction::batch(bench),
            Self::Single => prediction::single(bench),
            Self::Shared => prediction::shared(bench),
            Self::Python => prediction::python(bench),
            Self::Md => prediction::dynamics(bench),
            Self::FitEthanol500 => training::small_fit(bench, "ethanol", 500, 15.0),
            Self::FitUracil400 => training::small_fit(bench, "uracil", 400, 10.0),
            Self::FitEthanol1000 => training::large_ethanol(bench),
            Self::FitAspirin1000 => training::large_aspirin(bench),
            Self::Growth => training::growth(bench),
            Self::Options => training::options(bench),
            Self::Mpi => training::mpi(bench),
            Self::Xyz => scaling::xyz(bench),
            Self::Water => liquid::water(bench),
            Self::WaterGrowth => liquid::growth(bench),
            Self::WaterCompressed => liquid::compressed(bench),
            Self::WaterTraining => training::water(bench),
            Self::Problematic => scaling::problematic(bench),
            Self::Accuracy | Self::Search => unreachable!("it is not timed"),
        }
    }
}

impl fmt::Display for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.to_possible_value().expect("no job is hidden").get_name())
    }
}
