//! The ring of P beads that stands for each atom in a path integral, in its normal modes.
//!
//! The beads are at the temperature P T, and joined by springs of frequency ω_P = P k T / ħ. Mode k
//! then has the frequency 2 ω_P sin(π k / P). Mode 0 is √P times the centroid, so that a ring of one
//! bead is a classical atom.

use std::f64::consts::{PI, TAU};

use crate::system::System;
use crate::{Options, Thermostat};

pub(crate) struct Ring {
    pub(crate) modes: Vec<Mode>,
    /// P × P. The Hartley transform is real, orthogonal and its own inverse.
    transform: Vec<f64>,
    width: usize,
}

/// How one mode moves between two kicks of the forces.
pub(crate) struct Mode {
    /// Half a step of the free ring, as a matrix on (position, velocity).
    flight: [[f64; 2]; 2],
    /// The share of the velocity that the friction leaves.
    kept: f64,
    /// The share of a thermal velocity that the noise adds.
    fresh: f64,
}

impl Ring {
    pub(crate) fn new(system: &System, options: &Options) -> Self {
        let n_beads = options.beads;
        let spring = n_beads as f64 * system.boltzmann * options.temperature / system.planck;
        let mode = |k| Mode::new(2.0 * spring * (PI * k as f64 / n_beads as f64).sin(), options);
        let entry = |index: usize| {
            let turns = (index / n_beads * (index % n_beads) % n_beads) as f64 / n_beads as f64;
            ((TAU * turns).cos() + (TAU * turns).sin()) / (n_beads as f64).sqrt()
        };
        Self {
            modes: (0..n_beads).map(mode).collect(),
            transform: (0..n_beads * n_beads).map(entry).collect(),
            width: system.width(),
        }
    }

    /// From beads to modes, or back. Both are replicas × P × 3N.
    pub(crate) fn transform(&self, values: &[f64], out: &mut [f64]) {
        let (n_beads, width) = (self.modes.len(), self.width);
        out.fill(0.0);
        for (ring, out) in values.chunks(n_beads * width).zip(out.chunks_mut(n_beads * width)) {
            for (row, out) in self.transform.chunks(n_beads).zip(out.chunks_mut(width)) {
                for (weight, frame) in row.iter().zip(ring.chunks(width)) {
                    out.iter_mut().zip(frame).for_each(|(sum, value)| *sum += weight * value);
                }
            }
        }
    }
}

impl Mode {
    fn new(frequency: f64, options: &Options) -> Self {
        let step = options.time_step;
        // The square root of the Cayley transform, in place of the exact rotation (Korol et al.
        // 2020). It has no resonances, and samples a harmonic potential exactly at any time step.
        let norm = (4.0 + (frequency * step).powi(2)).sqrt();
        let flight = [[2.0, step], [-frequency * frequency * step, 2.0]];
        let friction = match options.thermostat {
            Thermostat::None => 0.0,
            // Half the critical damping keeps the springs out of the centroid's spectrum.
            Thermostat::Langevin => frequency.max(options.friction / 1000.0),
        };
        let kept = (-friction * step).exp();
        let flight = flight.map(|row| row.map(|entry| entry / norm));
        Self { flight, kept, fresh: (1.0 - kept * kept).sqrt() }
    }

    /// A position and its velocity one step later. `thermal` is a velocity drawn at P T.
    pub(crate) fn advance(&self, position: f64, velocity: f64, thermal: f64) -> [f64; 2] {
        let fly = |[x, v]: [f64; 2]| self.flight.map(|[by_x, by_v]| by_x * x + by_v * v);
        let [position, velocity] = fly([position, velocity]);
        fly([position, self.kept * velocity + self.fresh * thermal])
    }
}
