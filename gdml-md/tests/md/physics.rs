//! Conservation, canonical statistics, quantum energies and spectra.

use std::f64::consts::{PI, TAU};

use gdml_io::{EnergyUnit, LengthUnit, Units};
use gdml_md::{Dynamics, Options, Recording, Thermostat};

use crate::toys::*;

/// The potential and the kinetic energies of all frames, at every tenth step after the first 2,000.
fn sample(mut dynamics: Dynamics<'_>, n_steps: u64) -> [Vec<f64>; 2] {
    let [mut potential, mut kinetic] = [Vec::new(), Vec::new()];
    for step in 0..2000 + n_steps {
        dynamics.step().unwrap();
        if step >= 2000 && step % 10 == 0 {
            potential.extend(&dynamics.prediction().energies);
            kinetic.extend(dynamics.kinetic_energies());
        }
    }
    [potential, kinetic]
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn without_a_thermostat_the_energy_error_is_of_second_order() {
    let (force_field, start) = diatomic(60.0, |_| 0.0);
    let error = |time_step| {
        let mut options = Options::new(1000.0);
        (options.thermostat, options.time_step) = (Thermostat::None, time_step);
        let dynamics = Dynamics::new(&force_field, &start, &options).unwrap();
        let first = dynamics.kinetic_energies()[0];
        let [potential, kinetic] = sample(dynamics, 20_000);
        let errors = potential.iter().zip(kinetic).map(|(u, k)| ((u + k) / first - 1.0).abs());
        errors.fold(0.0, f64::max)
    };
    assert!(error(0.1) < 2e-3);
    assert_near(error(0.1) / error(0.05), 4.0, 0.02);
}

#[test]
fn the_thermostat_gives_the_canonical_mean_and_variance() {
    let (force_field, start) = well(2.0);
    let mut options = Options::new(400.0);
    (options.replicas, options.friction) = (64, 100.0);
    let thermal = 400.0 * BOLTZMANN / ELECTRON_VOLT;
    for energies in sample(Dynamics::new(&force_field, &start, &options).unwrap(), 30_000) {
        let squares = Vec::from_iter(energies.iter().map(|energy| energy * energy));
        assert_near(mean(&energies), 1.5 * thermal, 0.015);
        assert_near(mean(&squares) - mean(&energies).powi(2), 1.5 * thermal * thermal, 0.04);
    }
}

#[test]
fn beads_give_the_exact_energy_of_a_discretised_oscillator() {
    let (force_field, start) = well(10.0);
    let thermal = 300.0 * BOLTZMANN;
    for (beads, mass) in [(2, 1.008), (5, 1.008), (16, 1.008), (16, 2.014)] {
        let mut options = Options::new(300.0);
        (options.beads, options.replicas, options.friction) = (beads, 64 / beads, 200.0);
        options.isotopes = vec![format!("H={mass}").parse().unwrap()];
        // Each normal mode of the ring holds k T, and the well has its share of that.
        let ratio = 2.0 * beads as f64 * thermal / HBAR / angular_frequency(10.0, mass);
        let share = |k| 1.0 / (1.0 + (ratio * (PI * k as f64 / beads as f64).sin()).powi(2));
        let exact = 3.0 * thermal / ELECTRON_VOLT * (0..beads).map(share).sum::<f64>();
        let dynamics = Dynamics::new(&force_field, &start, &options).unwrap();
        for energies in sample(dynamics, 25_000) {
            assert_near(mean(&energies), exact / 2.0, 0.01);
        }
    }
}

#[test]
fn the_spectrum_peaks_at_the_harmonic_frequency_of_each_isotope() {
    let folder = tempfile::tempdir().unwrap();
    // One window that is padded, and several that are full.
    for (mass, steps) in [(1.008, 12_000), (2.014, 100_000)] {
        // So cold that the molecule hardly turns, which would split the line.
        let mut options = Options::new(0.1);
        (options.time_step, options.isotopes) = (0.1, vec![format!("1={mass}").parse().unwrap()]);
        let recording = Recording::new(folder.path().join(format!("{mass}.npz")), steps);
        let spectrum = run(&diatomic(60.0, |_| 0.0), &options, &recording).unwrap().spectrum;
        let peak = spectrum.iter().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0;
        let reduced_mass = 18.998 * mass / (18.998 + mass);
        assert_near(peak, angular_frequency(60.0, reduced_mass) / TAU / 2.997_924_58e10, 0.005);
        assert_near(spectrum.iter().map(|point| point.1).sum::<f64>() * spectrum[1].0, 1.0, 1e-9);
    }
}

#[test]
fn other_units_give_the_same_motion() {
    let (bohr, hartree) = (0.529_177_210_903, 27.211_386_245_988);
    let (usual, atomic) = (well(5.0), well(5.0 * bohr * bohr / hartree));
    let start = atomic.1.with_units(Units::new(LengthUnit::Bohr, EnergyUnit::Hartree));
    let mut options = Options::new(300.0);
    options.beads = 3;
    let mut first = Dynamics::new(&usual.0, &usual.1, &options).unwrap();
    let mut second = Dynamics::new(&atomic.0, &start, &options).unwrap();
    for _ in 0..200 {
        first.step().and(second.step()).unwrap();
    }
    for (x, in_bohr) in first.positions().iter().zip(second.positions()) {
        assert_near(in_bohr * bohr, *x, 1e-9);
    }
}
