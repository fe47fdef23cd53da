//! i-PI's output: positions, forces and energies in three files, joined by their step numbers.

mod energies;
mod siblings;
mod trajectory;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::source::{Lines, begin_file};
use super::{Role, StepMatch};
use crate::dataset::is_isolated;
use crate::reading::{Format, Frame, Metadata, StatedUnits};
use crate::units::Scaled;
use crate::{Error, LengthUnit, ReadOptions, Remedy, check_same_atoms};
use energies::Energies;
use siblings::{find_companion, has_beads};
pub(super) use siblings::{is_companion, role_of};
pub(super) use trajectory::Caption;
use trajectory::Trajectory;

pub(super) struct Output<'a> {
    positions: Trajectory<'a>,
    forces: Option<(PathBuf, Trajectory<'static>)>,
    energies: Option<(PathBuf, Energies)>,
    metadata: Arc<Metadata>,
    is_periodic: Option<bool>,
    has_skipped: bool,
    force_frame: Frame,
}

impl<'a> Output<'a> {
    /// Opens the positions, and the run's other files: those given, or else those beside it.
    pub(super) fn open(
        lines: Lines<'a>,
        start: &str,
        path: &Path,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let positions = Trajectory::new(lines, start, options)?;
        let caption = &positions.caption;
        let mut stated =
            StatedUnits { length: Some(caption.length_unit()?), ..StatedUnits::default() };
        let companion = |given: Option<&Path>, role| match given {
            _ if options.skip_labels => Ok(None),
            Some(given) => Ok(Some(given.to_owned())),
            None => find_companion(path, caption, role),
        };
        let energies = companion(options.given_energies(), Role::Energies)?.map(|path| {
            let bead = caption.bead.filter(|_| !caption.is_centroid());
            let energies = Energies::new(begin_file(&path)?.1, options.energy_key.as_deref(), bead);
            Ok::<_, Error>((path.clone(), energies.map_err(|error| error.in_file(path))?))
        });
        let energies = energies.transpose()?;
        let has_beads = !options.skip_labels
            && (has_beads(path, caption)
                || energies.as_ref().is_some_and(|(_, table)| table.has_beads));
        let forces = companion(options.given_forces(), Role::Forces)?.map(|path| {
            let open = || {
                let (start, lines) = begin_file(&path)?;
                let forces = Trajectory::new(lines, &start, options)?;
                check_pair(caption, &forces.caption, has_beads)?;
                Ok((forces.caption.force_unit()?, forces))
            };
            let (unit, forces) = open().map_err(|error: Error| error.in_file(&path))?;
            stated.force = Some(unit);
            Ok::<_, Error>((path, forces))
        });
        let forces = forces.transpose()?;
        match energies.as_ref().map(|(_, table)| table.is_mean) {
            Some(true) if has_beads => tracing::warn!(
                remedy = Remedy::ForcesOnly.field(),
                "i-PI's `potential` is the mean over the beads, and is not the energy of these \
                 positions. Have i-PI print `potential(bead={})`, or leave the energies out",
                caption.bead.unwrap_or(0)
            ),
            Some(true) => tracing::info!(
                "taking this for a run of one bead: with more, `potential` is their mean"
            ),
            _ => {}
        }

        // Forces keep their numbers, as far as one pair of units for the whole dataset allows.
        let of_forces = stated.force.and_then(|force| force.named_energy());
        stated.energy = match (energies.as_ref().map(|(_, table)| table.unit), of_forces) {
            (Some(Scaled { unit: from, factor }), Some(to)) if from != to => {
                tracing::info!(
                    "converting i-PI's energies from {from} to {to}, the unit of its forces"
                );
                Some(Scaled { unit: to, factor: factor * from.factor_to(to) })
            }
            (own, _) => own.or(of_forces.map(Scaled::from)),
        };
        Ok(Self {
            positions,
            forces,
            energies,
            metadata: Arc::new(stated.into()),
            is_periodic: None,
            has_skipped: false,
            force_frame: Frame::default(),
        })
    }

    /// Adds the labels of `step` to a frame, or tells that the other files passed over it.
    fn label(&mut self, step: Option<u64>, frame: &mut Frame) -> Result<bool, Error> {
        let has_skipped = self.has_skipped;
        let ended = |path: &Path| match has_skipped {
            true => Ok(false),
            false => {
                Err(Error::Malformed("it ends before the positions do. Is it cut off?".into())
                    .in_file(path))
            }
        };
        if let Some((path, forces)) = &mut self.forces {
            let found = forces
                .read_step(step, &mut self.force_frame)
                .map_err(|error| error.in_file(&*path))?;
            match found {
                StepMatch::Here => {}
                StepMatch::Passed => return Ok(false),
                StepMatch::End => return ended(path),
            }
            check_same_atoms(
                &self.force_frame.atomic_numbers,
                &frame.atomic_numbers,
                "the position file",
            )
            .map_err(|error| error.at_line(self.force_frame.line).in_file(&*path))?;
            frame.forces.extend(&self.force_frame.positions);
        }
        if let Some((path, energies)) = &mut self.energies {
            let mut energy = 0.0;
            match energies.read_step(step, &mut energy).map_err(|error| error.in_file(&*path))? {
                StepMatch::Here => {}
                StepMatch::Passed => return Ok(false),
                StepMatch::End => return ended(path),
            }
            frame.energy = Some(energy);
        }
        Ok(true)
    }

    /// i-PI prints a cell for every system, so the first frame must tell whether it is periodic.
    fn drop_idle_cell(&mut self, frame: &mut Frame) {
        let length = self.metadata.stated.length;
        let angstroms =
            length.map_or(1.0, |own| own.factor * own.unit.factor_to(LengthUnit::Angstrom));
        let is_periodic = *self.is_periodic.get_or_insert_with(|| {
            let is_periodic =
                frame.lattice.is_some_and(|cell| !is_isolated(&frame.positions, &cell, angstroms));
            if !is_periodic {
                tracing::info!(
                    "i-PI's cell holds one molecule in vacuum, so it is not taken as periodic"
                );
            }
            is_periodic
        });
        frame.lattice.take_if(|_| !is_periodic);
    }
}

impl Format for Output<'_> {
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        while self.positions.read_step(None, frame)? == StepMatch::Here {
            if self.label(self.positions.step, frame)? {
                self.drop_idle_cell(frame);
                frame.metadata = Arc::clone(&self.metadata);
                return Ok(true);
            }
            if !std::mem::replace(&mut self.has_skipped, true) {
                tracing::warn!(
                    "i-PI's files have different steps; only those in all of them are read"
                );
            }
        }
        Ok(false)
    }
}

/// Checks that a file holds the forces on the given positions.
fn check_pair(positions: &Caption, forces: &Caption, has_beads: bool) -> Result<(), Error> {
    let refuse = |cause: &str| Err(Error::Mismatch(cause.to_owned()));
    if forces.role() != Role::Forces || forces.bead != positions.bead {
        return refuse("these are not the forces on the same bead");
    }
    let mixed = "of the positions and the forces, one is the centroid's and the other bead 0's";
    match (forces.belongs_to(positions), has_beads) {
        (false, true) => return refuse(mixed),
        (false, false) => tracing::warn!("{mixed}. They belong together only in a run of one bead"),
        (true, true) if positions.is_centroid() => tracing::warn!(
            "i-PI's centroid force is the mean over the beads, not the force at the centroid's \
             position. One bead's positions and forces belong together"
        ),
        (true, _) => {}
    }
    Ok(())
}
