//! Some molecules, and all the fragments that pull on them.
//!
//! A molecule in a liquid is in hundreds of trimers. Whether their errors cancel or add up shows
//! only in their sum. Summing for a fixed number of molecules bounds the cost in a large structure.

use gdml_io::Units;
use gdml_predict::{ForceField, Rescaled};
use rand::Rng;
use rand::seq::SliceRandom;

use super::bulk::Bulk;
use crate::{Error, ModelFile};

/// The molecules whose forces are summed. A few close fragments make much of the error, and fewer
/// molecules may miss them all.
const MOLECULES: usize = 512;
/// The frames that they come from at least, if there are so many.
const FRAMES: usize = 4;

pub(super) struct Probes {
    /// Those of the fragments.
    positions: Vec<f64>,
    /// For each of their atoms, its number among those of the molecules, if it is one.
    targets: Vec<Option<usize>>,
    n_targets: usize,
}

impl Probes {
    pub(super) fn new(bulk: &Bulk, term: usize, random: &mut impl Rng) -> Result<Self, Error> {
        let Bulk { frames, expansion } = bulk;
        let mut entities = Vec::from_iter(0..expansion.partition().n_entities());
        let per_copy = entities.len().min(MOLECULES / frames.n_frames().min(FRAMES));
        let n_copies = MOLECULES.div_ceil(per_copy);
        let mut probes = Self { positions: Vec::new(), targets: Vec::new(), n_targets: 0 };
        for copy in 0..n_copies {
            let chosen = entities.partial_shuffle(random, per_copy).0;
            let mut next = || {
                probes.n_targets += 1;
                probes.n_targets - 1
            };
            let ids = expansion.partition().entity_ids().iter();
            let targets = Vec::from_iter(ids.map(|id| chosen.contains(id).then(&mut next)));
            let frame = frames.frame(copy * frames.n_frames() / n_copies);
            let positions = bulk.rattled(frame, 0.5, random);
            expansion.visit_fragments(term, &positions, frames.lattice(), &mut |atoms, own| {
                if atoms.iter().any(|&atom| targets[atom].is_some()) {
                    probes.positions.extend(own);
                    probes.targets.extend(atoms.iter().map(|&atom| targets[atom]));
                }
            })?;
        }
        Ok(probes)
    }

    /// What a model of the fragments adds to the forces on the molecules, in the structure's `units`.
    pub(super) fn forces(&self, file: &ModelFile, units: Units) -> Result<Vec<f64>, Error> {
        let own = file.model().origin.units;
        let (length, energy) = (own.length_factor_to(units), own.energy_factor_to(units));
        let parts =
            Rescaled::new(file.predictor().clone(), length, energy)?.predict(&self.positions)?;
        let mut sums = vec![0.0; 3 * self.n_targets];
        for (target, force) in self.targets.iter().zip(parts.forces.chunks(3)) {
            if let Some(target) = target {
                sums[3 * target..].iter_mut().zip(force).for_each(|(sum, force)| *sum += force);
            }
        }
        Ok(sums)
    }
}
