//! Predictions of any force field.

use std::sync::Arc;
use std::time::Instant;

use gdml_desc::Lattice;
use gdml_predict::{ForceField, Prediction, Reordered};
use pyo3::prelude::*;

use crate::arrays::{Cell, Elements, Flat, Floats, flat};
use crate::error::Result;
use crate::threads::{self, Threads};

/// A batch goes in parts of about this many seconds, between which Ctrl-C can stop it.
const PART_SECONDS: f64 = 0.25;

/// Energies, forces, virials and novelty scores. Those that were not asked for are empty.
pub(crate) type Answer<'py> = (Flat<'py>, Flat<'py>, Flat<'py>, Flat<'py>);

pub(crate) fn request(virials: bool, novelty: bool) -> Prediction {
    let request = Prediction::default();
    let request = if virials { request.with_virials() } else { request };
    if novelty { request.with_novelty() } else { request }
}

pub(crate) fn answer(py: Python<'_>, prediction: Prediction) -> Answer<'_> {
    let Prediction { energies, forces, virials, novelty, .. } = prediction;
    let virials = virials.into_flattened().into_flattened();
    (flat(py, energies), flat(py, forces), flat(py, virials), flat(py, novelty))
}

/// A model or a many-body expansion.
#[pyclass(frozen, name = "ForceField", module = "gdml._native")]
pub(crate) struct Field {
    pub(crate) inner: Arc<dyn ForceField>,
    pub(crate) frame_cost: FrameCost,
}

/// What a single frame takes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FrameCost {
    /// One thread, so it is spared the trip to the pool.
    Serial,
    /// The pool, for a moment.
    Shared,
    /// The pool, for so long that a batch must heed Ctrl-C from its first frame.
    Long,
}

#[pymethods]
impl Field {
    /// Energies and forces in the force field's own cell.
    fn predict<'py>(
        &self,
        py: Python<'py>,
        positions: Floats,
        threads: Threads,
    ) -> Result<(Flat<'py>, Flat<'py>)> {
        let all = self.fill(py, &positions, None, Prediction::default(), threads)?;
        Ok((flat(py, all.energies), flat(py, all.forces)))
    }

    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        positions: Floats,
        cell: Cell,
        virials: bool,
        novelty: bool,
        threads: Threads,
    ) -> Result<Answer<'py>> {
        let request = request(virials, novelty);
        Ok(answer(py, self.fill(py, &positions, cell.0.as_ref(), request, threads)?))
    }

    fn hessian<'py>(
        &self,
        py: Python<'py>,
        positions: Floats,
        cell: Cell,
        threads: Threads,
    ) -> Result<Flat<'py>> {
        let positions = positions.frames(self.inner.atomic_numbers().len())?;
        let hessian = || Ok(self.inner.hessian(positions, cell.0.as_ref())?);
        Ok(flat(py, threads::run(py, threads, hessian)?))
    }

    /// The same for atoms in another order: `order` has the new place of each.
    fn reordered(&self, order: Vec<usize>) -> Result<Self> {
        let inner = Arc::new(Reordered::new(self.inner.clone(), &order)?);
        Ok(Self { inner, frame_cost: self.frame_cost })
    }

    fn check_elements(&self, elements: Elements) -> Result<()> {
        Ok(gdml_io::check_same_atoms(&elements.0, self.inner.atomic_numbers(), "the model")?)
    }
}

impl Field {
    fn fill(
        &self,
        py: Python<'_>,
        positions: &Floats,
        cell: Option<&Lattice>,
        mut part: Prediction,
        threads: Threads,
    ) -> Result<Prediction> {
        let n_atoms = self.inner.atomic_numbers().len();
        let (positions, width) = (positions.frames(n_atoms)?, 3 * n_atoms);
        if positions.len() == width && self.frame_cost == FrameCost::Serial {
            py.detach(|| self.inner.predict_into(positions, cell, &mut part))?;
            return Ok(part);
        }

        let mut all = Prediction::default();
        all.forces.reserve_exact(positions.len());
        let (mut done, mut size) = (0, if self.frame_cost == FrameCost::Long { 1 } else { 128 });
        while done * width < positions.len() {
            let frames = &positions[done * width..positions.len().min((done + size) * width)];
            let start = Instant::now();
            threads::run(py, threads, || {
                let outcome = self.inner.predict_into(frames, cell, &mut part);
                Ok(outcome.map_err(|error| error.after_frames(done))?)
            })?;
            py.check_signals()?;
            all.energies.append(&mut part.energies);
            all.forces.append(&mut part.forces);
            all.virials.append(&mut part.virials);
            all.novelty.append(&mut part.novelty);
            done += size;
            size *= ((PART_SECONDS / start.elapsed().as_secs_f64()) as usize).clamp(1, 64);
        }
        Ok(all)
    }
}
