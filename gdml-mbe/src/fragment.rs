//! Fragments cut out of a structure, and their evaluation in batches.

use gdml_desc::Lattice;
use gdml_predict::Prediction;

use crate::slots::SlotMatches;
use crate::switch::Switch;
use crate::{Error, Term, separation, vector};

/// Fragments of one term, one after another. It allocates only to grow.
pub(crate) struct Batch<'a> {
    term: &'a Term,
    frames: Vec<usize>,
    scales: Vec<f64>,
    pub(crate) entities: Vec<usize>,
    atoms: Vec<usize>,
    pub(crate) positions: Vec<f64>,
}

/// One combination of entities in one frame, with everything in the order of its term.
#[derive(Clone, Copy)]
pub(crate) struct Fragment<'a> {
    pub(crate) frame: usize,
    pub(crate) entities: &'a [usize],
    /// The structure's number for each atom.
    pub(crate) atoms: &'a [usize],
    /// The nearest images to the first atom.
    pub(crate) positions: &'a [f64],
    /// The alchemical factor.
    pub(crate) scale: f64,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(term: &'a Term) -> Self {
        let [frames, entities, atoms] = Default::default();
        Self { term, frames, scales: Vec::new(), entities, atoms, positions: Vec::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.frames.len()
    }

    pub(crate) fn get(&self, index: usize) -> Fragment<'_> {
        let (order, n_atoms) = (self.term.order(), self.n_atoms());
        Fragment {
            frame: self.frames[index],
            entities: &self.entities[index * order..][..order],
            atoms: &self.atoms[index * n_atoms..][..n_atoms],
            positions: &self.positions[3 * index * n_atoms..][..3 * n_atoms],
            scale: self.scales[index],
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Fragment<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    /// Cuts the fragment of these entities out of a frame, and appends it.
    pub(crate) fn push(
        &mut self,
        matches: &SlotMatches,
        entities: &[usize],
        frame: &Frame,
        scale: f64,
    ) -> Fragment<'_> {
        let start = self.atoms.len();
        self.atoms.resize(start + self.n_atoms(), 0);
        for (slot, own) in self.term.partition().entities().iter().enumerate() {
            for (&own, &atom) in own.iter().zip(matches.atoms(slot, entities[slot])) {
                self.atoms[start + own] = atom;
            }
        }
        frame.append_nearest_images(&self.atoms[start..], &mut self.positions);
        self.entities.extend(entities);
        self.frames.push(frame.index);
        self.scales.push(scale);
        self.get(self.len() - 1)
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.frames.truncate(len);
        self.scales.truncate(len);
        self.entities.truncate(len * self.term.order());
        self.atoms.truncate(len * self.n_atoms());
        self.positions.truncate(3 * len * self.n_atoms());
    }

    /// What the term's force field gives at `positions`, neither switched nor scaled.
    pub(crate) fn evaluate_bare(
        &self,
        positions: &[f64],
        out: &mut Prediction,
    ) -> Result<(), Error> {
        let force_field = &self.term.force_field;
        force_field.predict_into(positions, None, out).map_err(|error| locate(error, self))?;
        Error::check_length("a term's energies", out.energies.len(), self.len())?;
        Error::check_length("a term's forces", out.forces.len(), positions.len())
    }

    /// What the fragments add to the expansion, if they are at `positions`.
    pub(crate) fn evaluate(&self, positions: &[f64], out: &mut Prediction) -> Result<(), Error> {
        self.evaluate_bare(positions, out)?;
        let size = 3 * self.n_atoms();
        let results = out.energies.iter_mut().zip(out.forces.chunks_mut(size));
        for ((scale, positions), (energy, forces)) in
            self.scales.iter().zip(positions.chunks(size)).zip(results)
        {
            if let Some(switch) = Switch::at(self.term, positions) {
                for (force, gradient) in forces.iter_mut().zip(switch.flat_gradient()) {
                    *force = switch.value * *force - *energy * gradient;
                }
                *energy *= switch.value;
            }
            *energy *= scale;
            forces.iter_mut().for_each(|force| *force *= scale);
        }
        Ok(())
    }

    fn n_atoms(&self) -> usize {
        self.term.partition().atomic_numbers().len()
    }
}

/// One frame of a structure.
pub(crate) struct Frame<'a> {
    pub(crate) index: usize,
    pub(crate) positions: &'a [f64],
    pub(crate) lattice: Option<&'a Lattice>,
}

impl Frame<'_> {
    /// Appends the positions of some atoms, each at its nearest image to the first.
    pub(crate) fn append_nearest_images(&self, atoms: &[usize], out: &mut Vec<f64>) {
        let first = vector(self.positions, atoms[0]);
        for &atom in atoms {
            let position = vector(self.positions, atom);
            let image = match self.lattice {
                Some(_) => first + separation(first, position, self.lattice),
                None => position,
            };
            out.extend_from_slice(image.as_slice());
        }
    }
}

/// Restates a term's complaint about a batch in the structure's frames and atoms.
fn locate(error: gdml_predict::Error, batch: &Batch) -> Error {
    use gdml_desc::Error::{CoincidingAtoms, InFrame, TooFarApart};
    let (index, cause) = match error {
        gdml_predict::Error::Geometry(InFrame { frame, cause }) if frame < batch.len() => {
            (frame, *cause)
        }
        gdml_predict::Error::NotFinite { frame } if frame < batch.len() => {
            return gdml_predict::Error::NotFinite { frame: batch.frames[frame] }.into();
        }
        gdml_predict::Error::Geometry(cause) if batch.len() == 1 => (0, cause),
        other => return other.into(),
    };
    let atom = |own: usize| batch.get(index).atoms.get(own).copied().unwrap_or(own);
    let cause = match cause {
        CoincidingAtoms(i, j) => CoincidingAtoms(atom(i), atom(j)),
        TooFarApart(i, j) => TooFarApart(atom(i), atom(j)),
        other => other,
    };
    cause.in_frame(batch.frames[index]).into()
}
