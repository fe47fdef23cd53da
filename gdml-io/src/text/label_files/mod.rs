//! Labels and cells in files of their own, and how they meet their positions.

mod cell;
mod energies;
mod forces;

use std::path::Path;

pub(super) use cell::with_cp2k_cell;
pub(super) use energies::is_cp2k_table;

use super::StepMatch;
use super::program_comment::agree;
use crate::reading::{Run, Runs};
use crate::{Error, ForceUnit, ReadOptions};
use energies::EnergyFile;
use forces::ForceFile;

/// Frames with the labels of other files. They are matched by step where both sides have one, and
/// else by their order.
pub(crate) struct LabelFiles<'a> {
    runs: Box<dyn Runs + 'a>,
    forces: Option<ForceFile>,
    energies: Option<EnergyFile>,
    /// Whether the frames' own energies are those of the program that wrote the forces.
    compares_energies: bool,
    has_steps: bool,
    has_skipped: bool,
    n_given: usize,
}

impl<'a> LabelFiles<'a> {
    /// The runs that `open` gives, with the labels of the files that the options name.
    pub(crate) fn add(
        options: &ReadOptions,
        open: impl FnOnce(&ReadOptions) -> Result<Box<dyn Runs + 'a>, Error>,
    ) -> Result<Box<dyn Runs + 'a>, Error> {
        let (forces, energies) = (options.given_forces(), options.given_energies());
        if forces.or(energies).is_none() {
            return open(options);
        }
        // A key is about the file that holds the labels.
        let mut own = options.clone();
        own.force_key.take_if(|_| forces.is_some());
        own.energy_key.take_if(|_| energies.is_some());
        Ok(Box::new(Self {
            runs: open(&own)?,
            forces: forces
                .map(|path| ForceFile::open(path, options).map_err(|e| e.in_file(path)))
                .transpose()?,
            energies: energies
                .map(|path| EnergyFile::open(path, options).map_err(|e| e.in_file(path)))
                .transpose()?,
            compares_energies: own.energy_key.is_none(),
            has_steps: false,
            has_skipped: false,
            n_given: 0,
        }))
    }

    /// The frames of a run that the other files have labels for.
    fn label(&mut self, run: Run) -> Result<Option<Run>, Error> {
        let (mut kept, mut forces, mut energies) = (Vec::new(), Vec::new(), Vec::new());
        self.has_steps = !run.steps.is_empty();
        for index in 0..run.frames.n_frames() {
            let mut energy = 0.0;
            if self
                .find(&run, index, &mut energy)
                .map_err(|e| e.in_frame(run.first_frame() + index))?
            {
                kept.push(index);
                energies.push(energy);
                self.forces.iter().for_each(|file| forces.extend(file.vectors()));
            } else if !std::mem::replace(&mut self.has_skipped, true) {
                tracing::warn!(
                    "the files have different steps; only those in all of them are read"
                );
            }
        }
        let is_whole = kept.len() == run.frames.n_frames();
        let Some(mut run) = (if is_whole { Some(run) } else { run.subset(&kept)? }) else {
            return Ok(None);
        };
        let (start, stated) = (run.first_frame(), &mut run.stated);
        if let Some(file) = &self.energies {
            // The frames' own forces stay in the units that they came in.
            let pair = stated
                .energy
                .zip(stated.length)
                .map(|(energy, length)| ForceUnit::of(energy, length));
            stated.force = stated.force.or(pair);
            (stated.energy, stated.unknown_energy) =
                (file.stated.energy, file.stated.unknown_energy.clone());
            let energies = Some(energies).filter(|all| !all.iter().all(|energy| energy.is_nan()));
            run.frames = run
                .frames
                .with_energies(energies)
                .map_err(|e| e.after_frames(start).in_file(&file.path))?;
        }
        if let Some(file) = &self.forces {
            (stated.force, stated.are_gradients) = (file.stated.force, file.stated.are_gradients);
            stated.unknown_force.clone_from(&file.stated.unknown_force);
            run.frames = run
                .frames
                .with_forces(forces)
                .map_err(|e| e.after_frames(start).in_file(&file.path))?;
        }
        self.n_given += kept.len();
        Ok(Some(run))
    }

    /// Moves the files to one frame of a run, or tells that one of them passed over it.
    fn find(&mut self, run: &Run, index: usize, energy: &mut f64) -> Result<bool, Error> {
        let step = run.steps.get(index).copied();
        let has_skipped = self.has_skipped;
        let is_here = |found, path: &Path| match found {
            StepMatch::End if !has_skipped => {
                Err(Error::Malformed("it ends before the positions do. Is it cut off?".into())
                    .in_file(path))
            }
            found => Ok(found == StepMatch::Here),
        };
        if let Some(file) = &mut self.forces {
            let found = file
                .read_step(step, run.frames.atomic_numbers())
                .map_err(|e| e.in_file(&file.path))?;
            if !is_here(found, &file.path)? {
                return Ok(false);
            }
            let own = run.frames.energies().filter(|_| step.is_some() && self.compares_energies);
            if let Some((own, theirs)) =
                own.map(|all| all[index]).zip(file.energy()).filter(|&(a, b)| !agree(a, b))
            {
                let cause = format!(
                    "the energy is {theirs}, but {own} in the position file. Are they of one run?"
                );
                return Err(Error::Mismatch(cause).in_file(&file.path));
            }
        }
        self.energies
            .as_mut()
            .map_or(Ok(true), |file| is_here(file.read_step(step, energy), &file.path))
    }

    /// Without steps, a file that is too long may be shifted against the positions.
    fn check_end(&mut self) -> Result<(), Error> {
        let too_long = |path: &Path| {
            let cause = format!("it holds more frames than the {} of the positions", self.n_given);
            Err(Error::Mismatch(cause).in_file(path))
        };
        if let Some(file) =
            self.forces.as_mut().filter(|file| !(self.has_steps && file.has_steps()))
            && file.has_more().map_err(|error| error.in_file(&file.path))?
        {
            return too_long(&file.path);
        }
        match &self.energies {
            Some(file) if !(self.has_steps && file.has_steps()) && file.has_more() => {
                too_long(&file.path)
            }
            _ => Ok(()),
        }
    }
}

impl Runs for LabelFiles<'_> {
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error> {
        while let Some(run) = self.runs.next_run(max_frames)? {
            if let Some(run) = self.label(run)? {
                return Ok(Some(run));
            }
        }
        if self.n_given > 0 {
            self.check_end()?;
        }
        Ok(None)
    }
}
