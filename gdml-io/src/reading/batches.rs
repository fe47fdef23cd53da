//! From single frames of any format to runs.

use std::sync::Arc;

use gdml_desc::Lattice;

use crate::dataset::check_same_cell;
use crate::reading::{Metadata, Run, Runs};
use crate::{Dataset, Error};

/// One frame. Formats fill the same one again and again.
#[derive(Debug, Clone, Default)]
pub(crate) struct Frame {
    /// The line at which it starts, or 0 if the format has none.
    pub(crate) line: usize,
    pub(crate) step: Option<u64>,
    pub(crate) atomic_numbers: Vec<u8>,
    pub(crate) positions: Vec<f64>,
    /// Empty if there are none.
    pub(crate) forces: Vec<f64>,
    pub(crate) energy: Option<f64>,
    pub(crate) lattice: Option<Lattice>,
    /// Empty if there are none.
    pub(crate) entity_ids: Vec<usize>,
    pub(crate) metadata: Arc<Metadata>,
}

/// A format that is read frame by frame.
pub(crate) trait Format: Send {
    /// Overwrites `frame` with the next one, or tells that there is none.
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error>;
}

/// Gathers a format's frames for as long as they are alike.
pub(crate) struct Batches<F> {
    format: F,
    name: String,
    frame: Frame,
    /// Whether `frame` is still to be given.
    is_ahead: bool,
    has_ended: bool,
    n_given: usize,
}

impl<F: Format> Batches<F> {
    pub(crate) fn new(format: F, name: String) -> Self {
        Self {
            format,
            name,
            frame: Frame::default(),
            is_ahead: false,
            has_ended: false,
            n_given: 0,
        }
    }

    /// Makes `frame` the next one to give, if there is any.
    fn look_ahead(&mut self) -> Result<bool, Error> {
        if !self.is_ahead && !self.has_ended {
            self.is_ahead = self
                .format
                .read_frame(&mut self.frame)
                .map_err(|error| error.in_frame(self.n_given))?;
            self.has_ended = !self.is_ahead;
        }
        Ok(self.is_ahead)
    }
}

impl<F: Format> Runs for Batches<F> {
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error> {
        if !self.look_ahead()? {
            return Ok(None);
        }
        let (first, start) = (self.frame.clone(), self.n_given);
        let (mut positions, mut energies, mut forces, mut steps) = (vec![], vec![], vec![], vec![]);
        while self.n_given - start < max_frames && self.look_ahead()? && self.frame.is_like(&first)
        {
            positions.extend_from_slice(&self.frame.positions);
            forces.extend_from_slice(&self.frame.forces);
            energies.extend(self.frame.energy);
            steps.extend(self.frame.step);
            (self.is_ahead, self.n_given) = (false, self.n_given + 1);
        }
        let if_any = |values: Vec<f64>| Some(values).filter(|values| !values.is_empty());
        let metadata = &*first.metadata;
        let mut frames = Dataset::new(first.atomic_numbers, positions)
            .and_then(|frames| frames.with_energies(if_any(energies))?.with_forces(if_any(forces)))
            .map_err(|error| error.after_frames(start))?
            .with_lattice(first.lattice)
            .with_name(metadata.name.as_ref().unwrap_or(&self.name))
            .with_theory(metadata.theory.as_deref().unwrap_or("unknown"))
            .with_fragment_cutoff(metadata.fragment_cutoff);
        frames.entity_ids = Some(first.entity_ids).filter(|ids| !ids.is_empty());
        frames.comp_ids.clone_from(&metadata.comp_ids);
        let mut run = Run { steps, ..Run::new(frames, metadata.stated.clone(), start) };
        run.place.line = Some(first.line).filter(|&line| line > 0);
        Ok(Some(run))
    }
}

impl Frame {
    fn is_like(&self, other: &Self) -> bool {
        let kinds =
            |frame: &Self| [frame.energy.is_some(), frame.forces.is_empty(), frame.step.is_some()];
        self.atomic_numbers == other.atomic_numbers
            && kinds(self) == kinds(other)
            && (Arc::ptr_eq(&self.metadata, &other.metadata) || self.metadata == other.metadata)
            && check_same_cell(self.lattice.as_ref(), other.lattice.as_ref(), "").is_ok()
    }
}
