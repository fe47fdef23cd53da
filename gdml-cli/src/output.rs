//! The files that commands leave as their results: checked before the work, and safely kept after.

use std::fs;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result, bail, ensure};
use gdml_io::{AtomicFile, Dataset, Error, Model, NpzWriter, OutputFormat};

use crate::context::Context;
use crate::exit::Usage;
use crate::interrupt::Litter;
use crate::lock::Lock;

/// A result that is being written. Neither an error nor a signal leaves any of it behind.
pub(crate) struct Draft {
    pub(crate) file: AtomicFile,
    path: PathBuf,
    may_replace: bool,
    _litter: Litter,
}

impl Draft {
    pub(crate) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        Ok(self.file.write_all(bytes).map_err(|error| Error::Io(error).in_file(&self.path))?)
    }

    /// Gives the file its name. If that was taken during the work and there is no `-o`, the file
    /// is kept under another, which the error tells.
    pub(crate) fn commit(self) -> Result<()> {
        commit_together(vec![self])
    }
}

/// Commits the files of one result. If one cannot be written, none stays to block the next try.
pub(crate) fn commit_together(drafts: Vec<Draft>) -> Result<()> {
    let (mut created, mut diversions) = (Vec::new(), Vec::new());
    for Draft { file, path, may_replace, _litter } in drafts {
        let is_new = !may_replace || !path.exists();
        match if may_replace { file.commit().map(|()| None) } else { file.commit_new() } {
            Ok(None) => created.extend(is_new.then_some(path)),
            Ok(Some(other)) => {
                let (path, name) = (path.display(), other.display());
                diversions.push(format!(
                    "{path} has appeared since the start, so the result is kept in {name}"
                ));
                created.push(other);
            }
            Err(error) => {
                created.iter().for_each(|path| _ = fs::remove_file(path));
                return Err(error.into());
            }
        }
    }
    ensure!(diversions.is_empty(), "{}", diversions.join("; "));
    Ok(())
}

/// Refuses results that would replace a file which the command reads, with `-o` too.
pub(crate) fn check_apart<'a>(
    outputs: impl IntoIterator<Item = &'a PathBuf>,
    inputs: impl IntoIterator<Item = &'a PathBuf>,
) -> Result<()> {
    let inputs: Vec<_> = inputs.into_iter().filter_map(|path| path.canonicalize().ok()).collect();
    let is_read = |path: &&PathBuf| path.canonicalize().is_ok_and(|real| inputs.contains(&real));
    match outputs.into_iter().find(is_read) {
        Some(path) => bail!(Usage(format!(
            "{} is an input of this command, which its result never replaces. Choose another name",
            path.display()
        ))),
        None => Ok(()),
    }
}

impl Context {
    /// Refuses an output path that cannot be written, or is taken and `-o` was not given. Call it
    /// before the work.
    pub(crate) fn check_output(&self, path: &Path) -> Result<()> {
        if path.exists() && !self.flags.overwrite {
            bail!("{} already exists. Pass -o to overwrite it", path.display());
        }
        self.write(|| self.draft(path).map(drop))
    }

    /// The same for files in a folder that is made only after the work.
    pub(crate) fn check_outputs_in(&self, folder: &Path, paths: &[PathBuf]) -> Result<()> {
        let exists = |path: &&Path| path.exists() || path.as_os_str().is_empty();
        match folder.ancestors().find(exists) {
            Some(above) if above != folder => self
                .write(|| try_writing_in(above))
                .with_context(|| format!("cannot create the folder {}", folder.display())),
            _ => paths.iter().try_for_each(|path| self.check_output(path)),
        }
    }

    /// [`check_output`](Self::check_output) for a model, which never replaces a dataset. No other
    /// run gets the name while the lock lives.
    pub(crate) fn claim_model(&self, path: &Path) -> Result<Lock> {
        Model::check_destination(path)?;
        let lock = Lock::of_file(path, self)?;
        self.check_output(path)?;
        Ok(lock)
    }

    pub(crate) fn draft(&self, path: &Path) -> Result<Draft> {
        let (file, _litter) = Litter::track(|| AtomicFile::create(path), AtomicFile::draft_path)
            .context("cannot write")?;
        Ok(Draft { file, path: path.to_owned(), may_replace: self.flags.overwrite, _litter })
    }

    /// Writes and [commits](Draft::commit) a result.
    fn save(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut AtomicFile) -> Result<(), Error>,
    ) -> Result<()> {
        self.write(|| {
            let mut draft = self.draft(path)?;
            fill(&mut draft.file).map_err(|error| error.in_file(path))?;
            draft.commit()
        })
    }

    pub(crate) fn save_bytes(&self, path: &Path, bytes: &[u8]) -> Result<()> {
        self.save(path, |file| file.write_all(bytes).map_err(Error::Io))
    }

    pub(crate) fn save_npz(
        &self,
        path: &Path,
        fill: impl FnOnce(&mut NpzWriter<'_>) -> Result<(), Error>,
    ) -> Result<()> {
        self.save(path, |file| file.write_npz(fill))
    }

    pub(crate) fn save_dataset(&self, path: &Path, dataset: &Dataset) -> Result<()> {
        self.save(path, |file| dataset.write_to(file, OutputFormat::of(path)?))
    }

    pub(crate) fn save_model(&self, path: &Path, model: &Model) -> Result<()> {
        self.save(path, |file| model.write_to(file))
    }
}

/// Tries to start a file in a folder.
fn try_writing_in(folder: &Path) -> Result<()> {
    match AtomicFile::create(folder.join(".gdml-trial")) {
        Err(error) => bail!("{}", error.cause()),
        Ok(_) => Ok(()),
    }
}
