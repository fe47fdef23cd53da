//! Picking and converting frames.

use std::sync::OnceLock;

use crate::{Dataset, Error, Units};

impl Dataset {
    /// The given frames in the given order, as a dataset with its own fingerprint.
    ///
    /// Unknown members that have one row per frame are picked from likewise.
    pub fn subset(&self, indices: &[usize]) -> Result<Self, Error> {
        self.check_indices(indices)?;
        if indices.is_empty() {
            return Err(Error::Missing("no frames are selected".into()));
        }
        let pick = |values: &[f64]| {
            let width = values.len() / self.n_frames();
            indices.iter().flat_map(|index| &values[index * width..][..width]).copied().collect()
        };
        Ok(Self {
            atomic_numbers: self.atomic_numbers.clone(),
            positions: pick(&self.positions),
            energies: self.energies().map(pick),
            forces: self.forces().map(pick),
            name: self.name.clone(),
            theory: self.theory.clone(),
            entity_ids: self.entity_ids.clone(),
            comp_ids: self.comp_ids.clone(),
            extras: self.extras.subset(self.n_frames(), indices),
            fingerprint: OnceLock::new(),
            digests: OnceLock::new(),
            ..*self
        })
    }

    /// The same frames in other units.
    ///
    /// A quantity is scaled where both sides state its unit. Where only `units` does, the numbers
    /// are taken to be in that unit already. The fingerprint stays, so that a model still knows
    /// its training frames.
    pub fn converted(mut self, units: Units) -> Result<Self, Error> {
        let (length, energy) =
            (self.units.length_factor_to(units), self.units.energy_factor_to(units));
        self.units = units.or(self.units);
        if length == 1.0 && energy == 1.0 {
            return Ok(self);
        }
        self.fingerprint();
        self.scaled(length, energy, energy / length)
    }

    /// Multiplies every number by its quantity's factor, and leaves units and fingerprint alone.
    pub(crate) fn scaled(mut self, length: f64, energy: f64, force: f64) -> Result<Self, Error> {
        self.digests = OnceLock::new();
        let n_frames = self.n_frames();
        self.extras.convert_labels(n_frames, self.n_atoms(), energy, force.abs());
        self.lattice = self.lattice.map(|cell| cell.scaled(length)).transpose()?;
        self.fragment_cutoff = self.fragment_cutoff.map(|cutoff| cutoff * length);
        for (what, values, factor) in [
            ("converted positions", Some(&mut self.positions), length),
            ("converted energies", self.energies.as_mut(), energy),
            ("converted forces", self.forces.as_mut(), force),
        ] {
            let Some(values) = values else { continue };
            values.iter_mut().for_each(|value| *value *= factor);
            Error::check_frames(what, values, n_frames, values.len() / n_frames)?;
        }
        Ok(self)
    }
}
