//! The vibrational density of states: the power spectrum of the centroids' mass-weighted
//! velocities, without the motion of the whole. Windows overlap by half (Welch 1967).

use std::f64::consts::PI;

use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use crate::{Dynamics, rigid};

/// The time between two samples in fs. It resolves frequencies up to about 8,000 cm⁻¹.
const INTERVAL: f64 = 2.0;
/// The samples of one window: 4 ps, for steps of 8 cm⁻¹.
const WINDOW: usize = 2048;
/// Fewer samples than this say nothing of frequencies.
const FEWEST_SAMPLES: usize = 32;
/// The most atoms that are followed, in all replicas together. More are sampled at random.
const MOST_ATOMS: usize = 128;
/// One cycle per fs, in cm⁻¹.
const WAVENUMBER: f64 = 33_356.409_52;

pub(crate) struct Spectrum {
    /// Those that are followed, counted through the replicas, ascending.
    atoms: Vec<usize>,
    steps_per_sample: u64,
    /// In cm⁻¹.
    resolution: f64,
    /// The unfinished window, samples × atoms × 3.
    pub(super) recent: Vec<f64>,
    /// The sum over the finished windows.
    pub(super) power: Vec<f64>,
}

impl Spectrum {
    pub(super) fn before(step: u64, dynamics: &Dynamics<'_>) -> Self {
        let (options, random) = (&dynamics.options, &mut ChaCha8Rng::seed_from_u64(0));
        let n_atoms = options.replicas * dynamics.system.atomic_numbers.len();
        let mut atoms =
            rand::seq::index::sample(random, n_atoms, n_atoms.min(MOST_ATOMS)).into_vec();
        atoms.sort_unstable();
        let steps_per_sample = options.steps_in(INTERVAL);
        let (n_samples, half) = (step.div_ceil(steps_per_sample), WINDOW as u64 / 2);
        let n_recent = n_samples.min(half + n_samples % half) as usize;
        Self {
            steps_per_sample,
            resolution: WAVENUMBER / (WINDOW as f64 * steps_per_sample as f64 * options.time_step),
            recent: vec![0.0; 3 * atoms.len() * n_recent],
            power: vec![0.0; WINDOW / 2],
            atoms,
        }
    }

    pub(super) fn observe(&mut self, dynamics: &Dynamics<'_>) {
        if !dynamics.n_steps().is_multiple_of(self.steps_per_sample) {
            return;
        }
        let (system, n_atoms) = (&dynamics.system, dynamics.system.atomic_numbers.len());
        for atoms in self.atoms.chunk_by(|a, b| a / n_atoms == b / n_atoms) {
            let (positions, velocities) = dynamics.centroid_mode(atoms[0] / n_atoms);
            let mut velocities = velocities.to_vec();
            rigid::remove(system, positions, &mut velocities);
            for atom in atoms.iter().map(|atom| atom % n_atoms) {
                let weight = system.daltons[atom].sqrt() / system.angstrom;
                self.recent.extend(velocities[3 * atom..][..3].iter().map(|v| v * weight));
            }
        }
        if self.n_recent() == WINDOW {
            let latest = self.power_of_recent();
            self.power.iter_mut().zip(latest).for_each(|(sum, power)| *sum += power);
            self.recent.drain(..self.recent.len() / 2);
        }
    }

    /// The density over the wavenumber in cm⁻¹, with an area of 1. It is empty if the run is too
    /// short or nothing has moved.
    pub(crate) fn curve(&self) -> Vec<(f64, f64)> {
        let is_first_window = self.power.iter().all(|&power| power == 0.0);
        let power = if is_first_window { self.power_of_recent() } else { self.power.clone() };
        let area = self.resolution * power.iter().sum::<f64>();
        if self.n_recent() < FEWEST_SAMPLES || !area.is_normal() {
            return Vec::new();
        }
        power
            .iter()
            .enumerate()
            .map(|(k, power)| (k as f64 * self.resolution, power / area))
            .collect()
    }

    fn n_recent(&self) -> usize {
        self.recent.len() / (3 * self.atoms.len())
    }

    /// Under a Hann window, and padded with zeros.
    fn power_of_recent(&self) -> Vec<f64> {
        let (n_samples, n_signals) = (self.n_recent(), 3 * self.atoms.len());
        let taper = |k| (PI * (k as f64 + 0.5) / n_samples as f64).sin().powi(2);
        let tapers: Vec<f64> = (0..n_samples).map(taper).collect();
        let mut power = vec![0.0; WINDOW / 2];
        for first in 0..n_signals {
            let mut signal = [0.0; WINDOW];
            let samples = self.recent.iter().skip(first).step_by(n_signals).zip(&tapers);
            signal.iter_mut().zip(samples).for_each(|(x, (v, taper))| *x = (v * taper) as f32);
            let waves = microfft::real::rfft_2048(&mut signal);
            // That place holds the highest frequency.
            waves[0].im = 0.0;
            power.iter_mut().zip(waves).for_each(|(sum, wave)| *sum += f64::from(wave.norm_sqr()));
        }
        power
    }
}
