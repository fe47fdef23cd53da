//! Force fields in eV and Å.

use std::ops::ControlFlow;

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_md::{Error, Options, Recording, Summary, record};
use gdml_predict::{ForceField, Prediction};

// In SI, from CODATA 2018.
pub(crate) const ELECTRON_VOLT: f64 = 1.602_176_634e-19;
pub(crate) const DALTON: f64 = 1.660_539_066_6e-27;
pub(crate) const BOLTZMANN: f64 = 1.380_649e-23;
pub(crate) const HBAR: f64 = 1.054_571_817e-34;

/// Its function gives one frame's energy and novelty, and fills the forces.
pub(crate) struct Toy<F>(pub(crate) Vec<u8>, pub(crate) F);

impl<F: Fn(&[f64], &mut [f64]) -> (f64, f64) + Send + Sync> ForceField for Toy<F> {
    fn atomic_numbers(&self) -> &[u8] {
        &self.0
    }

    fn predict_into(
        &self,
        positions: &[f64],
        _: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), gdml_predict::Error> {
        out.reset(self.0.len(), positions)?;
        let width = 3 * self.0.len();
        for (k, frame) in positions.chunks(width).zip(out.forces.chunks_mut(width)).enumerate() {
            (out.energies[k], out.novelty[k]) = self.1(frame.0, frame.1);
        }
        Ok(())
    }
}

/// One hydrogen atom in an isotropic harmonic well about the origin.
pub(crate) fn well(stiffness: f64) -> (impl ForceField, Dataset) {
    let energy = move |positions: &[f64], forces: &mut [f64]| {
        forces.iter_mut().zip(positions).for_each(|(force, x)| *force = -stiffness * x);
        (positions.iter().map(|x| stiffness * x * x / 2.0).sum(), 0.0)
    };
    (Toy(vec![1], energy), start(vec![1], vec![0.0; 3]))
}

/// Hydrogen fluoride with a harmonic bond, at rest. `novelty` takes the bond's length.
pub(crate) fn diatomic(stiffness: f64, novelty: fn(f64) -> f64) -> (impl ForceField, Dataset) {
    const LENGTH: f64 = 0.92;
    let energy = move |r: &[f64], forces: &mut [f64]| {
        let bond = [0, 1, 2].map(|k| r[k + 3] - r[k]);
        let length = bond.iter().map(|x| x * x).sum::<f64>().sqrt();
        let pull = bond.map(|x| stiffness * (length - LENGTH) * x / length);
        forces.copy_from_slice([pull, pull.map(|x| -x)].as_flattened());
        (stiffness * (length - LENGTH).powi(2) / 2.0, novelty(length))
    };
    (Toy(vec![9, 1], energy), start(vec![9, 1], vec![0.0, 0.0, 0.0, LENGTH, 0.0, 0.0]))
}

pub(crate) fn start(atomic_numbers: Vec<u8>, positions: Vec<f64>) -> Dataset {
    let units = Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);
    Dataset::new(atomic_numbers, positions).unwrap().with_units(units)
}

/// In 1/s, for a stiffness in eV/Å² and a mass in daltons.
pub(crate) fn angular_frequency(stiffness: f64, mass: f64) -> f64 {
    (stiffness * ELECTRON_VOLT / 1e-20 / (mass * DALTON)).sqrt()
}

pub(crate) fn run(
    (force_field, start): &(impl ForceField, Dataset),
    options: &Options,
    recording: &Recording,
) -> Result<Summary, Error> {
    record(force_field, start, options, recording, &mut |_| ControlFlow::Continue(()))
}

#[track_caller]
pub(crate) fn assert_near(found: f64, expected: f64, share: f64) {
    assert!((found / expected - 1.0).abs() < share, "{found} is not within {share} of {expected}");
}
