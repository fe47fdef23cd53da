use std::sync::Arc;

use gdml_desc::{Lattice, pairs};

use crate::force_field::check_one_frame;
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

    fn hessian(&self, positions: &[f64], lattice: Option<&Lattice>) -> Result<Vec<f64>, Error> {
        let n = check_one_frame(self.atomic_numbers.len(), positions)?;
        let gathered = Vec::from_iter(self.places.iter().map(|&place| positions[place]));
        let mut hessian = vec![0.0; n * n];
        for (k, entry) in self.inner.hessian(&gathered, lattice)?.into_iter().enumerate() {
            hessian[self.places[k / n] * n + self.places[k % n]] = entry;
        }
        Ok(hessian)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// E = Σ (k + 1) x_k⁴ / 4, which central differences get wrong in the seventh digit.
    struct Quartic;

    impl ForceField for Quartic {
        fn atomic_numbers(&self) -> &[u8] {
            &[1, 6, 8]
        }

        fn predict_into(
            &self,
            positions: &[f64],
            _: Option<&Lattice>,
            out: &mut Prediction,
        ) -> Result<(), Error> {
            out.reset(3, positions)?;
            for (k, (force, x)) in out.forces.iter_mut().zip(positions).enumerate() {
                *force = -((k % 9 + 1) as f64) * x.powi(3);
            }
            Ok(())
        }

        fn hessian(&self, positions: &[f64], _: Option<&Lattice>) -> Result<Vec<f64>, Error> {
            let mut hessian = vec![0.0; 81];
            (0..9).for_each(|k| hessian[10 * k] = 3.0 * (k + 1) as f64 * positions[k].powi(2));
            Ok(hessian)
        }
    }

    #[test]
    fn the_hessian_is_the_inner_one_in_the_new_order() {
        let reordered = Reordered::new(Arc::new(Quartic), &[1, 2, 0]).unwrap();
        let positions: Vec<f64> = (1..=9).map(f64::from).collect();
        let mut expected = vec![0.0; 81];
        for (k, stiffness) in [7.0, 8.0, 9.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0].into_iter().enumerate()
        {
            expected[10 * k] = 3.0 * stiffness * positions[k].powi(2);
        }
        assert_eq!(reordered.hessian(&positions, None).unwrap(), expected);
        assert!(reordered.hessian(&positions[3..], None).is_err());
    }
}
