//! Several files, read one after the other.

use std::path::{Path, PathBuf};

use super::sniff;
use crate::reading::{Run, Runs};
use crate::text::{Role, belong_together, role_of};
use crate::{Error, ReadOptions};

/// A file of positions, and how to read it.
type Input = (PathBuf, ReadOptions);

/// Each file is opened when its turn comes, since there may be thousands.
pub(super) struct Inputs {
    files: Vec<Input>,
    index: usize,
    runs: Box<dyn Runs>,
    has_frames: bool,
}

impl Inputs {
    /// There must be a file.
    pub(super) fn open(files: Vec<Input>) -> Result<Self, Error> {
        Ok(Self { runs: open(&files[0])?, files, index: 0, has_frames: false })
    }
}

impl Runs for Inputs {
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error> {
        loop {
            let path = &self.files[self.index].0;
            match self.runs.next_run(max_frames).map_err(|error| error.in_file(path))? {
                Some(mut run) => {
                    run.place.file.get_or_insert_with(|| path.clone());
                    (run.input, self.has_frames) = (self.index, true);
                    return Ok(Some(run));
                }
                None if !self.has_frames => return Err(Error::no_frames().in_file(path)),
                None if self.index + 1 == self.files.len() => return Ok(None),
                None => {
                    self.index += 1;
                    (self.runs, self.has_frames) = (open(&self.files[self.index])?, false);
                }
            }
        }
    }
}

fn open((path, options): &Input) -> Result<Box<dyn Runs>, Error> {
    sniff::open(path, options).map_err(|error| error.in_file(path))
}

/// The files of positions, with the files of labels among `paths` given to them: each to the one
/// that would find it by itself, or else to the one before it, or else to the first.
pub(super) fn paired(paths: &[&Path], options: &ReadOptions) -> Result<Vec<Input>, Error> {
    let (mut inputs, mut labels) = (Vec::<Input>::new(), Vec::new());
    for &path in paths {
        match role_of(path) {
            Some(role @ (Role::Forces | Role::Energies)) => {
                labels.push((path, role, inputs.len().saturating_sub(1)))
            }
            _ => inputs.push((path.to_owned(), options.clone())),
        }
    }
    if inputs.len() > 1 && options.given_forces().or(options.given_energies()).is_some() {
        return Err(Error::Mismatch(format!(
            "one file of labels is given for {} files of positions. Convert them one at a time",
            inputs.len()
        )));
    } else if inputs.is_empty() {
        // Reading a file of labels alone says what is missing.
        let first =
            paths.first().ok_or_else(|| Error::Missing("there are no files to read".into()))?;
        return Ok(vec![(first.to_path_buf(), options.clone())]);
    }
    for (path, role, before) in labels {
        let mut candidates = std::iter::once(before).chain(0..inputs.len());
        let owner = candidates.find(|&k| belong_together(&inputs[k].0, path)).unwrap_or(before);
        let (positions, options) = &mut inputs[owner];
        let (is_taken, slot, what) = match role {
            Role::Forces => (options.given_forces().is_some(), &mut options.forces_file, "forces"),
            _ => (options.given_energies().is_some(), &mut options.energies_file, "energies"),
        };
        if is_taken {
            let cause = format!(
                "this is a second file of {what} for {}",
                crate::sanitize(&positions.to_string_lossy())
            );
            return Err(Error::Mismatch(cause).in_file(path));
        }
        *slot = Some(path.to_owned());
    }
    Ok(inputs)
}
