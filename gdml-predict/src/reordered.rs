use std::sync::Arc;

use gdml_desc::{Lattice, pairs};

use crate::{Error, ForceField, Prediction};

/// A force field that takes its atoms in another order than its own.
pub struct Reordered {
    inner: Arc<dyn ForceField>,
    atomic_numbers: Vec<u8>,
    /// For each of the inner force field's coordinates, its place in a frame.
    places: Vec<usize>,
}

impl Reordered {
    /// `order` has the new place of each of the force field's atoms.
    pub fn new(inner: Arc<dyn ForceField>, order: &[usize]) -> Result<Self, Error> {
        Error::check_length("the order of atoms", order.len(), inner.atomic_numbers().len())?;
        pairs::permutation(order)?;
        let mut atomic_numbers = vec![0; order.len()];
        order.iter().zip(inner.atomic_numbers()).for_each(|(&place, &z)| atomic_numbers[place] = z);
        let places = order.iter().flat_map(|atom| 3 * atom..3 * atom + 3).collect();
        Ok(Self { inner, atomic_numbers, places })
    }
}

impl ForceField for Reordered {
    fn atomic_numbers(&self) -> &[u8] {
        &self.atomic_numbers
    }

    fn lattice(&self) -> Option<&Lattice> {
        self.inner.lattice()
    }

    fn predict_into(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), Error> {
        out.reset(self.atomic_numbers.len(), positions)?;
        let frames = positions.chunks(self.places.len());
        let gathered = frames.flat_map(|frame| self.places.iter().map(|&place| frame[place]));
        self.inner.predict_into(&Vec::from_iter(gathered), lattice, out)?;
        for forces in out.forces.chunks_mut(self.places.len()) {
            let own = forces.to_vec();
            self.places.iter().zip(own).for_each(|(&place, force)| forces[place] = force);
        }
        Ok(())
    }
}
