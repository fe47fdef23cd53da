use gdml_desc::Lattice;
use gdml_predict::{ForceField, Prediction};

use crate::scan::Scan;
use crate::{Combinations, Error, Expansion};

/// The most force components that a list of every combination may hold: 4 GB of them.
const MAX_VALUES: f64 = 5e8;

/// The energy and forces of each fragment of one term, switched and scaled as in the total.
///
/// Entities and atoms are in the order of the term's own.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Decomposition {
    /// The frame of each fragment.
    pub frames: Vec<usize>,
    /// Fragments × the term's order.
    pub entities: Vec<usize>,
    /// Fragments × the term's atoms: their numbers in the structure.
    pub atoms: Vec<usize>,
    /// One per fragment; NaN if it does not count.
    pub energies: Vec<f64>,
    /// Fragments × the term's atoms × 3; NaN if the fragment does not count.
    pub forces: Vec<f64>,
}

impl Expansion {
    /// The parts of one term, in one frame or many. [`Combinations::Nearby`] lists only the
    /// fragments that count; the other choices list the rest too, with NaN.
    pub fn decompose(
        &self,
        term: usize,
        selection: Combinations,
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<Decomposition, Error> {
        let mut parts = Prediction::default();
        let n_frames = parts.reset(self.atomic_numbers().len(), positions)?;
        let scan = Scan::new(self, term, selection, lattice)?;
        let size = 3 * scan.term.partition().atomic_numbers().len();
        let n_combinations = scan.matches.n_combinations() * n_frames as f64;
        if selection == Combinations::All && n_combinations * size as f64 > MAX_VALUES {
            return Err(Error::TooManyCombinations(n_combinations));
        }

        let mut listing = Decomposition::default();
        let (mut counted, mut energies, mut forces) = (Vec::new(), Vec::new(), Vec::new());
        scan.batches_with(
            positions,
            |fragment, counts| {
                if counts || selection != Combinations::Nearby {
                    counted.push(counts);
                    listing.frames.push(fragment.frame);
                    listing.entities.extend(fragment.entities);
                    listing.atoms.extend(fragment.atoms);
                }
            },
            |batch| {
                batch.evaluate(&batch.positions, &mut parts)?;
                energies.extend(&parts.energies);
                forces.extend(&parts.forces);
                Ok(())
            },
        )?;
        listing.energies = with_gaps(energies, 1, &counted);
        listing.forces = with_gaps(forces, size, &counted);
        Ok(listing)
    }
}

/// Spreads rows of `size` values over the places that are `filled`, with NaN in the others.
fn with_gaps(values: Vec<f64>, size: usize, filled: &[bool]) -> Vec<f64> {
    if values.len() == size * filled.len() {
        return values;
    }
    let mut spread = vec![f64::NAN; size * filled.len()];
    let places = spread.chunks_mut(size).zip(filled).filter(|(_, filled)| **filled);
    places.zip(values.chunks(size)).for_each(|((place, _), row)| place.copy_from_slice(row));
    spread
}
