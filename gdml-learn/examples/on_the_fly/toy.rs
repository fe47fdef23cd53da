use std::path::Path;

use gdml_desc::pairs;
use gdml_io::Dataset;
use gdml_learn::{Calculator, Failure};

/// A toy model of water: Morse bonds, and a spring between the hydrogens.
pub(crate) struct Water;

pub(crate) fn start() -> Dataset {
    let positions = vec![0.0, 0.0, 0.0, 0.76, 0.59, 0.0, -0.76, 0.59, 0.0];
    Dataset::new(vec![8, 1, 1], positions).expect("these are three atoms")
}

impl Calculator for Water {
    fn name(&self) -> String {
        "toy water".into()
    }

    fn label(&self, geometry: &Dataset, _: &Path) -> Result<Dataset, Failure> {
        let (mut energy, mut forces) = (0.0, vec![0.0; 9]);
        for (i, j) in pairs::iter(3) {
            let bond = pairs::separation(geometry.positions(), i, j, None);
            let length = bond[0].hypot(bond[1]).hypot(bond[2]);
            let decay = (-2.2 * (length - 0.96)).exp();
            let (value, slope) = match j {
                0 => (5.0 * (1.0 - decay).powi(2), 22.0 * (1.0 - decay) * decay),
                _ => (5.0 * (length - 1.52).powi(2), 10.0 * (length - 1.52)),
            };
            energy += value;
            for (axis, part) in bond.into_iter().enumerate() {
                forces[3 * i + axis] -= slope * part / length;
                forces[3 * j + axis] += slope * part / length;
            }
        }
        Ok(geometry.clone().with_energies(vec![energy])?.with_forces(forces)?)
    }
}
