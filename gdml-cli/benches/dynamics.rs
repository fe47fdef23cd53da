//! Whether a model keeps a molecule's bonds in Langevin dynamics.
//!
//! `cargo bench -p gdml-cli --bench dynamics -- MODEL DATASET KELVIN PICOSECONDS`
//!
//! The dataset gives the start, the bonds and their mean lengths. The model must be in eV and Å.

use std::f64::consts::TAU;

use anyhow::{Context, Result, ensure};
use gdml_desc::{bonding, elements};
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model};
use gdml_predict::{ForceField, Prediction, Predictor};
use serde_json::json;

const STEP_FS: f64 = 0.5;
const FRICTION_PER_FS: f64 = 0.005;
/// A bond has broken at this multiple of its mean length, and collapsed at the inverse.
const BREAKING_STRETCH: f64 = 1.5;
/// In eV/K.
const BOLTZMANN: f64 = 8.617_333e-5;
/// In eV fs²/Å².
const DALTON: f64 = 103.642_7;

fn main() -> Result<()> {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let [model, dataset, kelvin, picoseconds] = &args[..] else {
        eprintln!("give a model, a dataset, a temperature in K and a time in ps");
        return Ok(());
    };
    let model = Model::read(model)?;
    let units = model.origin.units.assumed();
    ensure!(units == (LengthUnit::Angstrom, EnergyUnit::ElectronVolt), "the model is not in eV, Å");
    let dataset = Dataset::read(dataset)?.fitted_to(&model)?;
    let (bonds, mut dynamics) =
        (Bond::all(&dataset)?, Langevin::new(&model, &dataset, kelvin.parse()?)?);

    let n_steps = (1000.0 * picoseconds.parse::<f64>()? / STEP_FS).round();
    let (mut n_done, mut kelvin_sum, mut largest_stretch, mut broken) = (0.0, 0.0, 1.0, None);
    while n_done < n_steps && broken.is_none() {
        dynamics.step()?;
        (n_done, kelvin_sum) = (n_done + 1.0, kelvin_sum + dynamics.kelvin());
        for bond in &bonds {
            let stretch = distance(&dynamics.positions, bond.atoms) / bond.mean_length;
            largest_stretch = stretch.max(largest_stretch);
            if !(BREAKING_STRETCH.recip()..BREAKING_STRETCH).contains(&stretch) {
                broken = Some(bond.atoms);
            }
        }
    }
    let report = json!({
        "picoseconds": (n_done - f64::from(broken.is_some())) * STEP_FS / 1000.0,
        "mean_kelvin": kelvin_sum / n_done,
        "largest_stretch": largest_stretch,
        "broken_bond": broken,
    });
    println!("{report}");
    Ok(())
}

struct Bond {
    atoms: (usize, usize),
    mean_length: f64,
}

impl Bond {
    fn all(dataset: &Dataset) -> Result<Vec<Self>> {
        let measured = |atoms| {
            let lengths = (0..dataset.n_frames()).map(|k| distance(dataset.frame(k), atoms));
            Self { atoms, mean_length: lengths.sum::<f64>() / dataset.n_frames() as f64 }
        };
        let bonds = bonding::bonds(dataset.atomic_numbers(), dataset.frame(0), None)?;
        Ok(bonds.into_iter().map(measured).collect())
    }
}

fn distance(positions: &[f64], (i, j): (usize, usize)) -> f64 {
    (0..3).map(|k| (positions[3 * i + k] - positions[3 * j + k]).powi(2)).sum::<f64>().sqrt()
}

/// The BAOAB splitting, with neighbouring half kicks joined. Arrays have one entry per coordinate.
struct Langevin {
    predictor: Predictor,
    prediction: Prediction,
    positions: Vec<f64>,
    velocities: Vec<f64>,
    masses: Vec<f64>,
    thermal_speeds: Vec<f64>,
    noise: Noise,
}

impl Langevin {
    fn new(model: &Model, dataset: &Dataset, kelvin: f64) -> Result<Self> {
        let mut masses = Vec::new();
        for &z in &model.atomic_numbers {
            masses.extend([DALTON * elements::mass(z).context("an element has no mass")?; 3]);
        }
        let thermal_speeds: Vec<_> =
            masses.iter().map(|mass| (BOLTZMANN * kelvin / mass).sqrt()).collect();
        let mut noise = Noise(1);
        Ok(Self {
            predictor: Predictor::from_model(model)?,
            prediction: Prediction::default(),
            positions: dataset.frame(0).to_vec(),
            velocities: thermal_speeds.iter().map(|speed| speed * noise.normal()).collect(),
            masses,
            thermal_speeds,
            noise,
        })
    }

    fn step(&mut self) -> Result<()> {
        self.predictor.predict_into(&self.positions, None, &mut self.prediction)?;
        let kept = (-FRICTION_PER_FS * STEP_FS).exp();
        for (k, velocity) in self.velocities.iter_mut().enumerate() {
            let kicked = *velocity + STEP_FS * self.prediction.forces[k] / self.masses[k];
            let fresh = self.thermal_speeds[k] * self.noise.normal();
            *velocity = kept * kicked + (1.0 - kept * kept).sqrt() * fresh;
            self.positions[k] += STEP_FS * (kicked + *velocity) / 2.0;
        }
        Ok(())
    }

    fn kelvin(&self) -> f64 {
        let doubled_energies = self.masses.iter().zip(&self.velocities).map(|(m, v)| m * v * v);
        doubled_energies.sum::<f64>() / (BOLTZMANN * self.masses.len() as f64)
    }
}

/// Knuth's linear congruential generator.
struct Noise(u64);

impl Noise {
    /// Above 0, and up to 1.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((self.0 >> 11) + 1) as f64 / (1_u64 << 53) as f64
    }

    fn normal(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }
}
