//! Gathering runs into datasets, and holding every frame to the first.

use std::path::{Path, PathBuf};

use gdml_desc::{Lattice, elements};

use super::formula::FormulaFilter;
use crate::dataset::check_same_cell;
use crate::reading::{Run, RunQueue, Runs};
use crate::{Dataset, Error, ReadOptions, Reader, Remedy, Units, check_same_atoms};

pub(super) struct RunReader<'a> {
    filter: FormulaFilter<'a>,
    /// The file to name in errors that belong to no frame.
    path: Option<PathBuf>,
    options: ReadOptions,
    /// A run that was read, but did not belong in the last batch.
    ahead: Option<Run>,
    first: Option<FirstFrame>,
}

/// The first frame that was taken from the current file.
struct FirstFrame {
    input: usize,
    file: Option<PathBuf>,
    /// What messages call it.
    name: String,
    atomic_numbers: Vec<u8>,
    lattice: Option<Lattice>,
    units: Units,
    labels: [(&'static str, bool); 2],
}

impl<'a> RunReader<'a> {
    pub(super) fn new(
        mut runs: Box<dyn Runs + 'a>,
        path: Option<&Path>,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        if let Some(range) = &options.frames {
            runs =
                Box::new(RunQueue::within(range, &mut *runs).map_err(|error| named(error, path))?);
        }
        Ok(Self {
            filter: FormulaFilter::new(runs, options.formula.as_deref())?,
            path: path.map(Path::to_owned),
            options: options.clone(),
            ahead: None,
            first: None,
        })
    }

    /// The frames of all files, under the name of the first.
    pub(super) fn read_joined(&mut self) -> Result<Dataset, Error> {
        let mut joined = self.next_batch(usize::MAX)?.ok_or_else(Error::no_frames)?;
        while let Some(next) = self.next_batch(usize::MAX)? {
            let file = self.first.as_ref().and_then(|first| first.file.as_deref());
            joined.check_is_no_force_file(&next).map_err(|error| named(error, file))?;
            joined
                .check_states_units_like(&next)
                .map_err(|error| named(error.with_remedy(Remedy::Units), file))?;
            joined = joined.joined(next).map_err(|error| named(error, file))?;
        }
        Ok(joined)
    }

    /// The next frames of one file.
    fn gather(&mut self, max_frames: usize) -> Result<Option<Dataset>, Error> {
        let (mut batch, mut n_frames) = (None::<Dataset>, 0);
        while n_frames < max_frames {
            let run = match self.ahead.take() {
                Some(run) => run,
                None => match self.filter.next_run(max_frames - n_frames)? {
                    Some(run) => run,
                    None if self.first.is_none() => return Err(Error::no_frames()),
                    None => break,
                },
            };
            let is_new_file = self.first.as_ref().is_none_or(|first| first.input != run.input);
            if batch.is_some() && (is_new_file || run.frames.n_frames() > max_frames - n_frames) {
                self.ahead = Some(run);
                break;
            }
            n_frames += run.frames.n_frames();
            let frames = self.admit(run, is_new_file)?;
            batch = Some(match batch {
                Some(before) => before.followed_by(frames),
                None => frames,
            });
        }
        Ok(batch)
    }

    /// A run in its final units, if it is like the frames before it.
    fn admit(&mut self, run: Run, is_new_file: bool) -> Result<Dataset, Error> {
        let name = format!("frame {}", run.first_frame());
        let Run { frames, stated, place, input, .. } = run;
        if let Some(first) = &self.first {
            let owner = if is_new_file { "the input before" } else { &first.name };
            let (found, expected) = (frames.atomic_numbers(), &first.atomic_numbers);
            if let Err(mut error) = check_same_atoms(found, expected, owner) {
                if elements::formula(found) != elements::formula(expected) {
                    error = Error::Mismatch(format!("{error}. {}", self.filter.survey()))
                        .with_remedy(Remedy::Formula);
                }
                return Err(error.at(&place));
            }
        }
        let frames = stated
            .apply(frames, &self.options, is_new_file)
            .map_err(|error| named(error, place.file.as_deref()))?;
        match &self.first {
            Some(first) if !is_new_file => {
                first.check(&frames).map_err(|error| error.at(&place))?
            }
            _ => {
                self.first = Some(FirstFrame {
                    input,
                    file: place.file,
                    name,
                    atomic_numbers: frames.atomic_numbers().to_vec(),
                    lattice: frames.lattice().copied(),
                    units: frames.units(),
                    labels: labels_of(&frames),
                });
            }
        }
        Ok(frames)
    }
}

impl Reader for RunReader<'_> {
    fn next_batch(&mut self, max_frames: usize) -> Result<Option<Dataset>, Error> {
        self.gather(max_frames.max(1)).map_err(|error| named(error, self.path.as_deref()))
    }
}

impl FirstFrame {
    fn check(&self, frames: &Dataset) -> Result<(), Error> {
        let Self { name, units, .. } = self;
        check_same_cell(frames.lattice(), self.lattice.as_ref(), name)?;
        match labels_of(frames).into_iter().zip(self.labels).find(|(ours, first)| ours != first) {
            Some(((label, true), _)) => Err(Error::Mismatch(format!(
                "{name} has no {label}, or only NaN, but this one has"
            ))),
            Some(((label, false), _)) => Err(Error::Missing(format!(
                "this frame has no {label}, or only NaN, but {name} has"
            ))),
            None if frames.units() != *units => Err(Error::Mismatch(format!(
                "the units are {}, but {units} in {name}",
                frames.units()
            ))),
            None => Ok(()),
        }
    }
}

fn labels_of(frames: &Dataset) -> [(&'static str, bool); 2] {
    [("energy", frames.energies().is_some()), ("forces", frames.forces().is_some())]
}

fn named(error: Error, file: Option<&Path>) -> Error {
    match file {
        Some(file) => error.in_file(file),
        None => error,
    }
}
