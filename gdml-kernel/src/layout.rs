use gdml_desc::InternalBasis;

use crate::Error;
use crate::error::check_length;

/// How forces and energies are arranged in the vectors of a [`KernelMatrix`](crate::KernelMatrix).
///
/// Each frame has one block: its forces, in Cartesian or internal coordinates, and then its energy
/// if that is constrained.
#[derive(Debug, Clone)]
pub struct Layout {
    pub(crate) n_frames: usize,
    pub(crate) n_coordinates: usize,
    /// One per frame, or none for Cartesian coordinates.
    pub(crate) bases: Vec<InternalBasis>,
    pub(crate) has_energies: bool,
    /// What energies are multiplied by, on the way into a vector and on the way out.
    pub(crate) energy_weight: f64,
}

impl Layout {
    /// The number of frames.
    pub fn n_blocks(&self) -> usize {
        self.n_frames
    }

    /// Unknowns per frame.
    pub fn block_size(&self) -> usize {
        self.n_forces() + usize::from(self.has_energies)
    }

    /// The vector of forces (frames × 3N) and, if they are constrained, energies.
    pub fn reduce(&self, forces: &[f64], energies: &[f64]) -> Result<Vec<f64>, Error> {
        check_length("forces", forces.len(), self.n_coordinates * self.n_frames)?;
        check_length("energies", energies.len(), usize::from(self.has_energies) * self.n_frames)?;
        let block = |(frame, forces): (usize, &[f64])| {
            self.reduce_block(frame, forces, energies.get(frame).copied())
        };
        Ok(forces.chunks(self.n_coordinates).enumerate().flat_map(block).collect())
    }

    /// The transpose of [`reduce`](Self::reduce): the Cartesian part, and the energy part or
    /// nothing. With an energy weight of 1 it is also the inverse.
    ///
    /// # Panics
    /// If `vector` has another size.
    pub fn expand(&self, vector: &[f64]) -> (Vec<f64>, Vec<f64>) {
        assert_eq!(vector.len(), self.n_frames * self.block_size(), "not a vector of this layout");
        let (mut cartesian, mut energies) = (Vec::new(), Vec::new());
        for (frame, block) in vector.chunks(self.block_size()).enumerate() {
            let (forces, energy) = block.split_at(self.n_forces());
            match self.bases.get(frame) {
                Some(basis) => cartesian.extend(basis.expand(forces)),
                None => cartesian.extend(forces),
            }
            energies.extend(energy.iter().map(|energy| energy * self.energy_weight));
        }
        (cartesian, energies)
    }

    pub(crate) fn n_rigid(&self) -> usize {
        self.bases.first().map_or(0, InternalBasis::n_rigid)
    }

    pub(crate) fn reduce_block(
        &self,
        frame: usize,
        forces: &[f64],
        energy: Option<f64>,
    ) -> Vec<f64> {
        let mut block =
            self.bases.get(frame).map_or_else(|| forces.to_vec(), |basis| basis.reduce(forces));
        block.extend(energy.map(|energy| energy * self.energy_weight));
        block
    }

    fn n_forces(&self) -> usize {
        self.n_coordinates - self.n_rigid()
    }
}
