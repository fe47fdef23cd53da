//! `gdml hessian`.

mod animation;
mod relaxing;

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail, ensure};
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_predict::{NormalMode, Prediction, frequencies, normal_modes};
use serde::Serialize;

use self::animation::AnimationFlags;
use self::relaxing::{CHEMICAL, RelaxFlags};
use crate::context::Context;
use crate::count::count;
use crate::exit::Usage;
use crate::input::DatasetFlags;
use crate::models::ModelFlags;
use crate::models::results::{self, UnitLabels};

/// A geometry with a larger force, in kcal/mol/Å, is said not to be stationary.
const STATIONARY: f64 = 0.5;

/// Hessians and harmonic frequencies, at given geometries or at their nearest minima
///
/// Frequencies are in cm^-1, without translations and rotations; an imaginary one is negative in
/// files. The npz file holds H (frames x 3N x 3N, not mass-weighted, in the model's units),
/// frequencies, modes (frames x modes x N x 3, Cartesian, of length 1), and z, R, E and F of the
/// geometries that they belong to.
#[derive(Debug, clap::Args)]
#[command(
    override_usage = "gdml hessian [OPTIONS] <MODEL>... <INPUT>",
    after_help = "\
Examples:
  gdml hessian model.npz ethanol.xyz --relax --out modes.npz
  gdml hessian model.npz ethanol.xyz --relax --animate 20 --animation stretch.xyz
  gdml hessian 1body.npz 2body.npz 3body.npz hexamer.xyz --switch 1 --relax"
)]
pub(crate) struct Args {
    /// The model, or the models of a many-body expansion, and then the geometries
    #[arg(value_name = "FILES", required = true)]
    paths: Vec<PathBuf>,

    /// The npz file to write
    #[arg(long, value_name = "FILE", value_parser = results::npz_path)]
    out: Option<PathBuf>,

    #[command(flatten)]
    relaxing: RelaxFlags,

    #[command(flatten)]
    animating: AnimationFlags,

    #[command(flatten)]
    input: DatasetFlags,

    #[command(flatten)]
    models: ModelFlags,
}

#[derive(Serialize)]
struct Report<'a> {
    out: Option<&'a PathBuf>,
    animation: Option<&'a PathBuf>,
    #[serde(flatten)]
    units: UnitLabels,
    frames: Vec<Frame>,
}

#[derive(Serialize)]
struct Frame {
    energy: f64,
    max_force: f64,
    novelty: f64,
    relaxation_steps: Option<usize>,
    /// In cm⁻¹.
    frequencies: Vec<f64>,
    /// Empty unless a file needs them.
    #[serde(skip)]
    modes: Vec<NormalMode>,
}

impl Args {
    pub(super) fn writes(&self) -> bool {
        self.out.is_some() || self.animating.animation.is_some()
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    let (input, model_paths) = args.paths.split_last().context("no input is given")?;
    if model_paths.is_empty() && !args.models.names_models() {
        bail!(Usage("both a model and an input are needed: gdml hessian MODEL INPUT".into()));
    }
    let (out, animation) = (args.out.as_ref(), args.animating.animation.as_ref());
    out.into_iter().chain(animation).try_for_each(|path| context.check_output(path))?;
    let place = || input.display().to_string();
    let models = args.models.load(model_paths)?;
    let (length, energy) = models.real_units();
    let units = Units::new(length, energy);
    let given = args.input.read_geometries(input)?;
    args.animating.check(&given)?;
    check_memory(&given, args.out.is_some(), context).with_context(place)?;
    // What is only assumed of both the model and the input stays unstated in the result.
    let target = given.units().length.map_or(Units::default(), |_| units);
    let (force_field, mut structure) = models.prepare(given, input, target)?;

    let mut steps = Vec::new();
    if args.relaxing.relax {
        let minima = args.relaxing.minima(&*force_field, &structure, units, context);
        (structure, steps) = minima.with_context(place)?;
    }
    let wanted = Prediction::default().with_novelty();
    let prediction =
        results::evaluate(&*force_field, &structure, wanted, context).with_context(place)?;
    results::warn_of_novelty(&prediction.novelty);

    let to_ev =
        energy.factor_to(EnergyUnit::ElectronVolt) / length.factor_to(LengthUnit::Angstrom).powi(2);
    let bar = context.terminal.progress("Hessians", structure.n_frames() as u64);
    let (mut frames, mut hessians) = (Vec::new(), Vec::new());
    for (k, forces) in bar.wrap_iter(prediction.forces.chunks(3 * structure.n_atoms()).enumerate())
    {
        let (positions, cell) = (structure.frame(k), structure.lattice());
        let hessian = force_field
            .hessian(positions, cell)
            .map_err(|e| e.after_frames(k))
            .with_context(place)?;
        let in_ev: Vec<f64> = hessian.iter().map(|entry| entry * to_ev).collect();
        let (atoms, periodic) = (structure.atomic_numbers(), cell.is_some());
        let (frequencies, modes) = match out.or(animation) {
            Some(_) => {
                let modes = normal_modes(atoms, positions, &in_ev, periodic)?;
                (modes.iter().map(|mode| mode.frequency).collect(), modes)
            }
            None => (frequencies(atoms, positions, &in_ev, periodic)?, Vec::new()),
        };
        frames.push(Frame {
            energy: prediction.energies[k],
            max_force: forces.chunks(3).map(|f| f[0].hypot(f[1]).hypot(f[2])).fold(0.0, f64::max),
            novelty: prediction.novelty[k],
            relaxation_steps: steps.get(k).copied(),
            frequencies,
            modes,
        });
        hessians.extend(args.out.iter().flat_map(|_| &hessian));
    }
    let stationary = STATIONARY * CHEMICAL.force_factor_to(units);
    if !args.relaxing.relax && frames.iter().any(|frame| frame.max_force > stationary) {
        tracing::info!("frequencies are those of a vibration only at a minimum: --relax finds one");
    }
    if let Some((film, path)) = args.animating.frames(&structure, &frames[0].modes)?.zip(animation)
    {
        context.save_dataset(path, &film)?;
    }
    if let Some(out) = out {
        let geometries = models.labelled(&structure, &prediction)?;
        write(out, &geometries, &hessians, &frames, context)?;
    }
    context.terminal.report(&Report { out, animation, units: UnitLabels(units), frames })
}

fn check_memory(structure: &Dataset, keeps_all: bool, context: &Context) -> Result<()> {
    /// A frame's Hessian, and its forms on the way to the frequencies.
    const COPIES: usize = 5;
    // The file takes each frame's Hessian, and its modes in two forms.
    let n_matrices = COPIES + if keeps_all { 3 * structure.n_frames() } else { 0 };
    let needed = 8.0 * n_matrices as f64 * (3.0 * structure.n_atoms() as f64).powi(2);
    let allowed = context.max_memory().map_or(f64::INFINITY, |bytes| bytes as f64);
    ensure!(
        needed <= allowed,
        "the Hessians of {} of {} atoms need {:.2} GB, but {:.2} GB are available",
        count(structure.n_frames(), "frame"),
        structure.n_atoms(),
        needed / 1e9,
        allowed / 1e9
    );
    Ok(())
}

fn write(
    path: &Path,
    geometries: &Dataset,
    hessians: &[f64],
    frames: &[Frame],
    context: &Context,
) -> Result<()> {
    // A linear geometry has one mode more. Beside one, the others' rows start with a rotation's 0.
    let width = frames.iter().map(|frame| frame.frequencies.len()).max().unwrap_or(0);
    let row = |frame: &Frame| {
        [vec![0.0; width - frame.frequencies.len()], frame.frequencies.clone()].concat()
    };
    let n = 3 * geometries.n_atoms();
    let mut modes = Vec::new();
    for frame in frames {
        modes.resize(modes.len() + (width - frame.modes.len()) * n, 0.0);
        modes.extend(frame.modes.iter().flat_map(|mode| &mode.displacements));
    }
    context.save_npz(path, |npz| {
        npz.dataset(geometries)?;
        npz.floats("H", &[frames.len(), n, n], hessians)?;
        npz.floats("modes", &[frames.len(), width, n / 3, 3], &modes)?;
        npz.floats(
            "frequencies",
            &[frames.len(), width],
            &Vec::from_iter(frames.iter().flat_map(row)),
        )
    })
}

impl fmt::Display for Report<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (energy_unit, force_unit) = (self.units.energy(), self.units.per_length(""));
        for (k, Frame { energy, max_force, relaxation_steps, frequencies, .. }) in
            self.frames.iter().enumerate()
        {
            write!(f, "Frame {k}")?;
            relaxation_steps
                .iter()
                .try_for_each(|steps| write!(f, ", relaxed in {}", count(steps, "step")))?;
            writeln!(
                f,
                ": energy {energy:.6}{energy_unit}, largest force {max_force:.2e}{force_unit}"
            )?;
            let n_imaginary = frequencies.iter().filter(|&&frequency| frequency < 0.0).count();
            let noun = if frequencies.len() == 1 { "frequency" } else { "frequencies" };
            writeln!(f, "{} {noun} in cm⁻¹, {n_imaginary} imaginary:", frequencies.len())?;
            for line in frequencies.chunks(8) {
                let cell = |&x: &f64| format!("{:9.1}{}", x.abs(), if x < 0.0 { 'i' } else { ' ' });
                writeln!(f, "{}", line.iter().map(cell).collect::<String>().trim_end())?;
            }
        }
        let mut files = self.out.iter().chain(&self.animation);
        files.try_for_each(|path| writeln!(f, "Wrote {}", path.display()))
    }
}
