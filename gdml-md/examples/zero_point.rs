//! The energy of a harmonic hydrogen molecule at 300 K, with classical and with quantum nuclei.

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_md::{Dynamics, Options};
use gdml_predict::{ForceField, Prediction};

/// In eV/Å² and Å.
const STIFFNESS: f64 = 36.0;
const LENGTH: f64 = 0.74;

struct Hydrogen;

impl ForceField for Hydrogen {
    fn atomic_numbers(&self) -> &[u8] {
        &[1, 1]
    }

    fn predict_into(
        &self,
        positions: &[f64],
        _: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), gdml_predict::Error> {
        out.reset(2, positions)?;
        for (frame, (r, forces)) in positions.chunks(6).zip(out.forces.chunks_mut(6)).enumerate() {
            let bond = [0, 1, 2].map(|k| r[k] - r[k + 3]);
            let length = bond[0].hypot(bond[1]).hypot(bond[2]);
            out.energies[frame] = STIFFNESS * (length - LENGTH).powi(2) / 2.0;
            let pull = bond.map(|x| STIFFNESS * (length - LENGTH) * x / length);
            forces.copy_from_slice([pull.map(|x| -x), pull].as_flattened());
        }
        Ok(())
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    const STEPS: usize = 20_000;
    let start = Dataset::new(vec![1, 1], vec![0.0, 0.0, 0.0, LENGTH, 0.0, 0.0])?
        .with_units(Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt));
    for beads in [1, 8, 64] {
        let mut options = Options::new(300.0);
        (options.beads, options.friction) = (beads, 50.0);
        let (mut dynamics, mut sum) = (Dynamics::new(&Hydrogen, &start, &options)?, 0.0);
        for _ in 0..STEPS {
            dynamics.step()?;
            let kinetic = dynamics.kinetic_energies();
            sum += dynamics.prediction().energies.iter().chain(&kinetic).sum::<f64>();
        }
        println!("{beads:2} beads: {:.3} eV", sum / (STEPS * beads) as f64);
    }
    Ok(())
}
