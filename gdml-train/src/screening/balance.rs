//! What moving and turning a frame as a whole reveal: true forces add up to nothing.

use gdml_io::Dataset;
use nalgebra::Vector3;
use rayon::prelude::*;

use super::{Flaw, RARE};
use crate::statistics::median;

/// A net force or torque is large from this share of the forces. Noise gives about its own share.
const LARGE: f64 = 0.2;
/// The share from which it is more than the rounding in a file.
const NOTICEABLE: f64 = 0.01;
/// An atom is frozen if it lacks a force in one of this many frames.
const OFTEN: usize = 4;
/// Atoms are on a line if none is further from it than this share of its length.
const STRAIGHT: f64 = 1e-3;

/// The sums over the forces of each frame.
pub(super) struct Balance<'a> {
    forces: &'a [f64],
    n_atoms: usize,
    frames: Vec<Sums>,
    /// The median norm of a frame's forces.
    usual_size: f64,
}

struct Sums {
    /// The norm of all forces.
    size: f64,
    net_force: Vector3<f64>,
    /// The net torque over the atoms' root mean square arm; 0 in a cell, which can bear one.
    net_turn: f64,
}

impl<'a> Balance<'a> {
    pub(super) fn of(dataset: &Dataset, forces: &'a [f64]) -> Self {
        let n_atoms = dataset.n_atoms();
        let sums = |(frame, forces): (usize, &[f64])| {
            let positions = || vectors(dataset.frame(frame));
            let center = positions().sum::<Vector3<f64>>() / n_atoms as f64;
            let arms = || positions().map(|position| position - center);
            let arm = (arms().map(|arm| arm.norm_squared()).sum::<f64>() / n_atoms as f64).sqrt();
            let torque: Vector3<f64> = arms().zip(vectors(forces)).map(|(r, f)| r.cross(&f)).sum();
            Sums {
                size: vectors(forces).map(|force| force.norm_squared()).sum::<f64>().sqrt(),
                net_force: vectors(forces).sum(),
                net_turn: if dataset.lattice().is_some() { 0.0 } else { torque.norm() / arm },
            }
        };
        let frames: Vec<Sums> = forces.par_chunks(3 * n_atoms).enumerate().map(sums).collect();
        Self { forces, n_atoms, usual_size: median(frames.iter().map(|sums| sums.size)), frames }
    }

    /// The norm of all forces of each frame.
    pub(super) fn sizes(&self) -> Vec<f64> {
        self.frames.iter().map(|sums| sums.size).collect()
    }

    /// By symmetry a minimum, such as a perfect crystal, can be without any force.
    pub(super) fn zero_forces(&self, energies: Option<&[f64]>) -> Option<Flaw> {
        let (mut frames, others): (Vec<usize>, Vec<usize>) =
            (0..self.frames.len()).partition(|&frame| self.frames[frame].size == 0.0);
        if let Some(energies) = energies {
            let lowest = others.iter().map(|&frame| energies[frame]).fold(f64::MAX, f64::min);
            frames.retain(|&frame| energies[frame] > lowest);
        }
        (!frames.is_empty() && !others.is_empty()).then_some(Flaw::ZeroForces { frames })
    }

    /// A zero that symmetry demands leaves the other forces in balance, and does not count.
    pub(super) fn frozen_atoms(&self) -> Vec<usize> {
        let mut counts = vec![0; 3 * self.n_atoms];
        for frame in 0..self.frames.len() {
            self.missing(frame).for_each(|component| counts[component] += 1);
        }
        let is_often = |&count: &usize| count > 1 && OFTEN * count >= self.frames.len();
        (0..self.n_atoms).filter(|atom| counts[3 * atom..][..3].iter().any(is_often)).collect()
    }

    /// Net forces and torques, but not in the ascending `named` frames, nor of `frozen` atoms.
    pub(super) fn unbalanced(&self, named: &[usize], frozen: &[usize]) -> Vec<Flaw> {
        let (mut pushed, mut turned) = (Vec::new(), Vec::new());
        for (frame, sums) in self.frames.iter().enumerate() {
            let is_explained = named.binary_search(&frame).is_ok()
                || self.missing(frame).any(|component| frozen.contains(&(component / 3)));
            if !is_explained && sums.net_force.norm() > LARGE * self.measure(frame) {
                pushed.push(frame);
            } else if !is_explained && sums.net_turn > LARGE * self.measure(frame) {
                turned.push(frame);
            }
        }
        let is_rare = RARE * (pushed.len() + turned.len()) <= self.frames.len();
        let found = [(pushed, false), (turned, true)].into_iter();
        found
            .filter(|(frames, _)| !frames.is_empty())
            .map(|(frames, is_torque)| Flaw::Unbalanced { frames, is_torque, is_rare })
            .collect()
    }

    /// The force components of a frame that are zero along an axis with a net force.
    fn missing(&self, frame: usize) -> impl Iterator<Item = usize> {
        let forces = &self.forces[3 * self.n_atoms * frame..][..3 * self.n_atoms];
        let (net, least) = (self.frames[frame].net_force, NOTICEABLE * self.measure(frame));
        (0..forces.len()).filter(move |&k| forces[k] == 0.0 && net[k % 3].abs() > least)
    }

    /// What a frame's net force is compared with. Near a minimum its own forces are all noise.
    fn measure(&self, frame: usize) -> f64 {
        self.frames[frame].size.max(self.usual_size)
    }
}

pub(super) fn is_collinear(dataset: &Dataset) -> bool {
    let is_straight = |frame: usize| {
        let positions = dataset.frame(frame);
        let first = Vector3::from_column_slice(&positions[..3]);
        let arms = || vectors(positions).map(|position| position - first);
        let axis = arms().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
        arms().all(|arm| arm.cross(&axis).norm() <= STRAIGHT * axis.norm_squared())
    };
    dataset.n_atoms() > 2 && dataset.n_frames() > 1 && (0..dataset.n_frames()).all(is_straight)
}

fn vectors(values: &[f64]) -> impl Iterator<Item = Vector3<f64>> {
    values.as_chunks::<3>().0.iter().map(|&vector| Vector3::from(vector))
}
