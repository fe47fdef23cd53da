//! The arguments that say which tasks to make, for `all` and `create`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use gdml_io::{EnergyUse, KernelKind};
use gdml_train::TaskOptions;

use super::length_scales::{self, LengthScales};
use crate::finder_flags::FinderFlags;
use crate::flags::positive;
use crate::input::DatasetFlags;

#[derive(Debug, clap::Args)]
pub(crate) struct TaskFlags {
    /// Frames with forces and energies, in any format; or FOLDER/FINGERPRINT
    pub(super) dataset: PathBuf,

    /// Number of frames to train on
    pub(super) n_train: NonZeroUsize,

    /// Number of frames to choose the best model on
    pub(super) n_valid: NonZeroUsize,

    /// Draw the validation frames from this dataset
    #[arg(short, long, alias = "validation_dataset", value_name = "DATASET")]
    pub(super) validation_dataset: Option<PathBuf>,

    /// Draw the test frames from this dataset
    #[arg(short, long, alias = "test_dataset", value_name = "DATASET")]
    pub(super) test_dataset: Option<PathBuf>,

    /// Folder for the tasks and their models [default: sgdml_cv_NAME-THEORY-trainN-sym]
    #[arg(long, alias = "task_dir", value_name = "FOLDER")]
    pub(crate) task_dir: Option<PathBuf>,

    #[command(flatten)]
    pub(super) model: ModelFlags,
    #[command(flatten)]
    pub(super) input: DatasetFlags,
    #[command(flatten)]
    pub(super) finders: FinderFlags,
}

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Model")]
pub(super) struct ModelFlags {
    /// Length scales to try: numbers and ranges START:STEP:STOP [default: search for the best]
    #[arg(short, long, num_args = 1.., value_name = "SIGMA", value_parser = length_scales::parse)]
    sig: Vec<LengthScales>,

    /// Regularization strengths to try [default: 1e-10, which the search may change]
    #[arg(long, num_args = 1.., value_delimiter = ',', value_parser = positive)]
    lam: Vec<f64>,

    /// Search the power and the kernel too. It takes several times as long
    #[arg(long, conflicts_with_all = ["sig", "power", "kernel"])]
    pub(super) tune: bool,

    /// Use no symmetries: plain GDML
    #[arg(long, conflicts_with_all = ["perms_from", "finders"])]
    pub(super) gdml: bool,

    /// Take the permutations from this file's `perms`, in place of a search
    #[arg(long, alias = "perms_from", value_name = "FILE", conflicts_with = "finders")]
    pub(super) perms_from: Option<PathBuf>,

    /// Ignore the energies. Predicted ones are then right up to a constant
    #[arg(long = "no-E", aliases = ["no_E", "no-e"], conflicts_with = "energy_constraints")]
    no_energies: bool,

    /// Fit the energies together with the forces
    #[arg(long = "E-cstr", aliases = ["E_cstr", "e-cstr"])]
    energy_constraints: bool,

    /// Describe each pair of atoms by 1/r^P [default: 1]. sGDML cannot open other models
    #[arg(long, value_name = "P", value_parser = positive)]
    power: Option<f64>,

    /// The kernel [default: matern52]. sGDML cannot open other models
    #[arg(long, value_parser = PossibleValuesParser::new(["matern52", "matern72"])
        .try_map(|name| name.parse::<KernelKind>()))]
    kernel: Option<KernelKind>,

    /// Fade out pairs of atoms around this distance, in the dataset's unit
    #[arg(long, value_name = "DISTANCE", value_parser = positive)]
    cutoff: Option<f64>,

    /// sGDML's symmetry compression: fit coefficients for one of each set of equivalent atoms
    #[arg(long, conflicts_with = "gdml")]
    cprsn: bool,

    /// Store this many-body cutoff in the model [default: the dataset's]
    #[arg(long, alias = "fragment_cutoff", value_name = "DISTANCE", value_parser = positive)]
    pub(super) fragment_cutoff: Option<f64>,
}

impl TaskFlags {
    pub(super) fn options(&self, seed: u64) -> TaskOptions {
        let mut options = TaskOptions::new(self.n_train.get(), self.n_valid.get());
        let (model, chosen) = (&self.model, &mut options.hyperparameters);
        chosen.power = model.power.unwrap_or(chosen.power);
        chosen.kernel = model.kernel.unwrap_or(chosen.kernel);
        chosen.cutoff = model.cutoff;
        options.seed = seed;
        options.use_compression = model.cprsn;
        if model.no_energies {
            options.energy_use = EnergyUse::Unused;
        } else if model.energy_constraints {
            options.energy_use = EnergyUse::Constrained;
        }
        options
    }
}

impl ModelFlags {
    /// Distinct and ascending. None asks for a search.
    pub(super) fn length_scales(&self) -> Vec<f64> {
        distinct(self.sig.iter().flat_map(|word| word.0.clone()).collect())
    }

    /// Distinct and ascending. None leaves the choice open.
    pub(super) fn regularizations(&self) -> Vec<f64> {
        distinct(self.lam.clone())
    }
}

fn distinct(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}
