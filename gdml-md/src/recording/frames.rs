//! Saved frames on their way to a file.

use crate::Dynamics;

/// The frames of some saved steps, each step's replicas and beads in turn.
#[derive(Default)]
pub(super) struct Frames {
    pub(super) positions: Vec<f64>,
    pub(super) velocities: Vec<f64>,
    pub(super) forces: Vec<f64>,
    pub(super) energies: Vec<f64>,
    pub(super) kinetic_energies: Vec<f64>,
    pub(super) times: Vec<f64>,
    pub(super) novelty: Vec<f64>,
}

impl Frames {
    pub(super) fn push(&mut self, dynamics: &Dynamics<'_>) {
        let prediction = dynamics.prediction();
        self.positions.extend(dynamics.positions());
        self.velocities.extend(dynamics.velocities());
        self.forces.extend(&prediction.forces);
        self.energies.extend(&prediction.energies);
        self.kinetic_energies.extend(dynamics.kinetic_energies());
        self.novelty.extend(&prediction.novelty);
        self.times.resize(self.energies.len(), dynamics.time());
    }

    pub(super) fn len(&self) -> usize {
        self.times.len()
    }
}
