//! `gdml mbe predict`.

use std::fmt;
use std::path::PathBuf;

use anyhow::{Context as _, Result, ensure};
use gdml_io::{Dataset, OutputFormat};
use gdml_mbe::{Stress, VirialForm};
use gdml_predict::Prediction;
use serde::Serialize;

use super::Composition;
use crate::context::Context;
use crate::flags::positive;
use crate::input::DatasetFlags;
use crate::models::output::Output;
use crate::models::{ModelFlags, results};

/// The frames whose results are printed. The file and `--json` have all.
const SHOWN: usize = 10;

/// Energies, forces and stress of a cluster or a periodic liquid
///
/// An npz file holds z, R, E, F, entity_ids and comp_ids, and in a cell also lattice and stress
/// (frames x 3 x 3), all in the first model's units. Stress has ASE's sign: it is positive under
/// tension.
#[derive(Debug, clap::Args)]
#[command(mut_arg("terms", |model| model.required(true)))]
pub(crate) struct Args {
    /// One frame or many, in any dataset format
    structure: PathBuf,

    /// The file to write: npz, or extended xyz
    #[arg(long, value_name = "FILE", value_parser = results::dataset_path)]
    pub(super) out: Option<PathBuf>,

    /// Also give each frame's highest novelty: how far a fragment is from its training frames
    #[arg(long)]
    novelty: bool,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,

    #[command(flatten)]
    stress: StressFlags,
}

#[derive(Debug, Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Stress")]
struct StressFlags {
    /// Take the stress from the energies of strained cells, not from the group virial
    #[arg(long)]
    finite_strain: bool,

    /// The strain for that [default: 0.002]
    #[arg(long, value_parser = positive, requires = "finite_strain")]
    strain: Option<f64>,

    /// Store six components in an npz file: xx, yy, zz, yz, xz, xy
    #[arg(long)]
    voigt: bool,

    /// Set the shear components to zero
    #[arg(long)]
    normal_stress: bool,

    /// Set the shear components to zero, and the normal ones to their mean
    #[arg(long)]
    isotropic: bool,
}

#[derive(Serialize)]
struct Report<'a> {
    out: Option<&'a PathBuf>,
    #[serde(flatten)]
    composition: Composition,
    energies: &'a [f64],
    /// In Voigt form.
    stress: Option<Vec<[f64; 6]>>,
    novelty: Option<&'a [f64]>,
}

pub(super) fn run(args: &Args, context: &Context) -> Result<()> {
    args.out.iter().try_for_each(|out| context.check_output(out))?;
    let place = || args.structure.display().to_string();
    let models = args.models.load(None)?;
    let structure = models.read_geometries(&args.structure, &args.input)?;
    let cell = structure.lattice();
    ensure!(
        cell.is_some() || args.stress == StressFlags::default(),
        "{}: there is no cell, and so no stress",
        place()
    );
    let form = args.stress.form();
    let expansion = models.expansion(&structure).with_context(place)?.with_virial_form(form)?;

    let mut wanted = Prediction::default();
    if cell.is_some() {
        wanted = wanted.with_virials();
    }
    if args.novelty {
        wanted = wanted.with_novelty();
    }
    let prediction =
        results::evaluate(&expansion, &structure, wanted, context).with_context(place)?;
    results::warn_of_novelty(&prediction.novelty);
    let stress_of = |frame| Some(args.stress.shaped(Stress(prediction.stress(frame, cell?)?)));
    let stress: Option<Vec<Stress>> = (0..structure.n_frames()).map(stress_of).collect();
    let novelty = args.novelty.then_some(&prediction.novelty[..]);

    let frames = models.labelled(&structure, &prediction)?;
    let frames = super::with_entities(frames, &expansion)?;
    if let Some(out) = &args.out {
        let voigt = args.stress.voigt && OutputFormat::of(out)? == OutputFormat::Npz;
        write(Output::create(out, context)?, &frames, stress.as_deref(), voigt, novelty)?;
    }
    context.terminal.report(&Report {
        out: args.out.as_ref(),
        composition: Composition::of(&frames),
        energies: &prediction.energies,
        stress: stress.map(|stress| stress.into_iter().map(Stress::voigt).collect()),
        novelty,
    })
}

impl StressFlags {
    fn form(&self) -> VirialForm {
        // Smaller strains drown in the round-off of a kernel model's energies.
        let strain = self.strain.unwrap_or(0.002);
        if self.finite_strain { VirialForm::FiniteStrain(strain) } else { VirialForm::Group }
    }

    fn shaped(&self, stress: Stress) -> Stress {
        match (self.isotropic, self.normal_stress) {
            (true, _) => stress.isotropic(),
            (false, true) => stress.normal(),
            (false, false) => stress,
        }
    }
}

fn write(
    mut output: Output<'_>,
    frames: &Dataset,
    stress: Option<&[Stress]>,
    voigt: bool,
    novelty: Option<&[f64]>,
) -> Result<()> {
    let components =
        |stress: &Stress| if voigt { stress.voigt().to_vec() } else { stress.0.concat() };
    let stress: Option<Vec<f64>> = stress.map(|all| all.iter().flat_map(components).collect());
    output.append(frames, stress.as_deref(), novelty)?;
    output.commit()
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let units = self.composition.units;
        writeln!(f, "{}", self.composition)?;
        for (frame, energy) in self.energies.iter().enumerate().take(SHOWN) {
            write!(f, "Frame {frame}: energy {energy:.4}{}", units.energy())?;
            self.novelty.iter().try_for_each(|all| write!(f, ", novelty {:.2}", all[frame]))?;
            if let Some(stress) = &self.stress {
                let components =
                    stress[frame].map(|component| format!("{component:.4e}")).join(" ");
                write!(f, "\n  stress (xx yy zz yz xz xy) {components}{}", units.per_length("³"))?;
            }
            writeln!(f)?;
        }
        if self.energies.len() > SHOWN {
            writeln!(f, "... and {} more", self.energies.len() - SHOWN)?;
        }
        self.out.iter().try_for_each(|out| write!(f, "Wrote {}", out.display()))
    }
}
