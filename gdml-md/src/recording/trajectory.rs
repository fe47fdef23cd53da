//! The trajectory of a run, in either format.

use std::fs::{File, TryLockError};
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};

use gdml_io::{Dataset, OutputFormat, Units};

use super::frames::Frames;
use super::npz::Spool;
use super::{Recording, beside, in_the_way, remove, xyz};
use crate::{Dynamics, Error};

/// About as many coordinates as are gathered before they are written.
const BUFFERED: usize = 1 << 14;

/// What all frames of a trajectory share.
pub(super) struct Layout {
    /// One frame with the atoms, the cell, the units and the entities.
    pub(super) template: Dataset,
    pub(super) daltons: Vec<f64>,
    pub(super) replicas: usize,
    pub(super) beads: usize,
}

pub(super) struct Trajectory {
    out: PathBuf,
    /// The file that grows, which is locked: the xyz file itself, or the spool of an npz file.
    file: File,
    path: PathBuf,
    spool: Option<Spool>,
    layout: Layout,
    every: u64,
    pending: Frames,
}

impl Trajectory {
    /// Whether an earlier run has left frames, or room for them.
    pub(super) fn exists(out: &Path) -> bool {
        out.exists() || spool_of(out).exists()
    }

    /// Claims the file, and changes nothing in it.
    pub(super) fn open(
        dynamics: &Dynamics<'_>,
        start: &Dataset,
        recording: &Recording,
    ) -> Result<Self, Error> {
        let (Dynamics { system, options, .. }, out) = (dynamics, &recording.out);
        let template = (start.subset(&[0])?.with_lattice(system.lattice))
            .with_units(Units::new(system.length_unit, system.energy_unit));
        let (daltons, replicas, beads) = (system.daltons.clone(), options.replicas, options.beads);
        let spool = (OutputFormat::of(out)? == OutputFormat::Npz).then(Spool::default);
        let path = if spool.is_some() { spool_of(out) } else { out.clone() };
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(|error| gdml_io::Error::from(error).in_file(out))?;
        // Some file systems have no locks, which is no reason not to run.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Error::Busy(out.clone()));
        }
        let (layout, every) = (Layout { template, daltons, replicas, beads }, recording.every);
        Ok(Self { out: out.clone(), file, path, spool, layout, every, pending: Frames::default() })
    }

    /// What a fresh run would destroy.
    pub(super) fn obstacle(&self) -> Option<Error> {
        let path = [&self.out, &self.path].into_iter().find(|path| has_contents(path))?;
        Some(in_the_way(path, "it already exists, and has no checkpoint to carry on from"))
    }

    pub(super) fn clear(&mut self) -> Result<(), Error> {
        if self.spool.is_some() {
            self.spool = Some(Spool::default());
            remove(&self.out)?;
        }
        self.cut(0)
    }

    /// Keeps the frames before `step`. `n_bytes` is what [`sync`](Self::sync) said of those.
    pub(super) fn carry_on(&mut self, step: u64, n_bytes: u64) -> Result<(), Error> {
        let n_frames = self.frames_before(step);
        let end = match &mut self.spool {
            Some(spool) => spool.reopen(&mut self.file, &self.out, &self.layout, n_frames),
            None => xyz::end_of(&mut self.file, &self.layout, n_frames)
                .map(|end| end.filter(|&end| end == n_bytes)),
        };
        let lacking = format!("it lacks the {n_frames} frames that its checkpoint vouches for");
        self.cut(self.placed(end)?.ok_or_else(|| in_the_way(&self.out, lacking))?)
    }

    /// Saves the frames of this step, if it is their turn.
    pub(super) fn observe(&mut self, dynamics: &Dynamics<'_>) -> Result<(), Error> {
        if dynamics.n_steps().is_multiple_of(self.every) {
            self.pending.push(dynamics);
        }
        if self.pending.positions.len() >= BUFFERED { self.flush() } else { Ok(()) }
    }

    pub(super) fn flush(&mut self) -> Result<(), Error> {
        let frames = std::mem::take(&mut self.pending);
        let written = match &self.spool {
            _ if frames.len() == 0 => Ok(()),
            Some(spool) => spool.append(&mut self.file, &frames),
            None => xyz::append(&mut self.file, &self.layout, frames),
        };
        self.placed(written)
    }

    /// Waits until the disk has all frames, and returns the bytes of an xyz file, or else 0.
    pub(super) fn sync(&mut self) -> Result<u64, Error> {
        self.flush()?;
        let length = self.file.sync_data().and_then(|()| self.file.stream_position());
        self.placed(
            length.map(|length| if self.spool.is_some() { 0 } else { length }).map_err(Into::into),
        )
    }

    /// Ends the trajectory with `last_step`, and returns the number of its frames.
    pub(super) fn finish(&mut self, last_step: u64) -> Result<u64, Error> {
        self.flush()?;
        let n_frames = self.frames_before(last_step + 1);
        if let Some(spool) = &self.spool {
            spool.pack(&mut self.file, &self.out, &self.layout, n_frames)?;
            remove(&self.path)?;
        } else {
            let end = xyz::end_of(&mut self.file, &self.layout, n_frames);
            self.placed(end)?.map_or(Ok(()), |end| self.cut(end))?;
        }
        Ok(n_frames)
    }

    fn frames_before(&self, step: u64) -> u64 {
        step.div_ceil(self.every).saturating_mul((self.layout.replicas * self.layout.beads) as u64)
    }

    fn cut(&mut self, length: u64) -> Result<(), Error> {
        let cut = self.file.set_len(length).and_then(|()| self.file.seek(SeekFrom::End(0)));
        self.placed(cut.map(drop).map_err(Into::into))
    }

    fn placed<T>(&self, result: Result<T, gdml_io::Error>) -> Result<T, Error> {
        Ok(result.map_err(|error| error.in_file(&self.path))?)
    }
}

impl Drop for Trajectory {
    /// A run that was refused leaves no empty file behind.
    fn drop(&mut self) {
        if self.path.is_file() && !has_contents(&self.path) {
            _ = remove(&self.path);
        }
    }
}

fn spool_of(out: &Path) -> PathBuf {
    beside(out, ".frames")
}

fn has_contents(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.len() > 0)
}
