use gdml_desc::Lattice;

use crate::{Error, Prediction};

/// A potential energy surface for a fixed list of atoms.
///
/// Positions are frames × atoms × 3. Wherever a `lattice` is taken, `None` stands for the force
/// field's [own](Self::lattice).
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and searches and
/// tests it.
pub trait ForceField: Send + Sync {
    /// The elements of the atoms, in the order that positions must have.
    fn atomic_numbers(&self) -> &[u8];

    /// The cell that applies when a call gives none.
    fn lattice(&self) -> Option<&Lattice> {
        None
    }

    /// Fills what `out` asks for, for one frame or many. Begin with [`Prediction::reset`].
    fn predict_into(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), Error>;

    /// The energies and forces of one frame or many.
    fn predict(&self, positions: &[f64]) -> Result<Prediction, Error> {
        let mut prediction = Prediction::default();
        self.predict_into(positions, None, &mut prediction)?;
        Ok(prediction)
    }

    /// d²E/dR² of one frame, 3N × 3N, not mass-weighted.
    ///
    /// Unless overridden, it is the symmetrised central difference of the forces over ±0.001.
    fn hessian(&self, positions: &[f64], lattice: Option<&Lattice>) -> Result<Vec<f64>, Error> {
        const STEP: f64 = 1e-3;
        let n = check_one_frame(self.atomic_numbers().len(), positions)?;
        let mut hessian = vec![0.0; n * n];
        let mut prediction = Prediction::default().without_energies();
        for row in 0..n {
            let mut displaced = positions.repeat(2);
            displaced[row] -= STEP;
            displaced[n + row] += STEP;
            self.predict_into(&displaced, lattice, &mut prediction)?;
            for column in 0..n {
                let half =
                    (prediction.forces[column] - prediction.forces[n + column]) / (4.0 * STEP);
                hessian[row * n + column] += half;
                hessian[column * n + row] += half;
            }
        }
        Ok(hessian)
    }
}

/// The number of coordinates, if `positions` is exactly one frame.
pub(crate) fn check_one_frame(n_atoms: usize, positions: &[f64]) -> Result<usize, Error> {
    Error::check_length("the positions of one frame", positions.len(), 3 * n_atoms)?;
    Ok(positions.len())
}
