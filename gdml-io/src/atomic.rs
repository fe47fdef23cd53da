use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::Error;

/// A buffered file that appears under its name only on [`commit`](Self::commit).
///
/// Until then an earlier file of that name stays whole. Dropping it leaves nothing behind.
#[derive(Debug)]
pub struct AtomicFile {
    draft: BufWriter<NamedTempFile>,
    path: PathBuf,
}

impl AtomicFile {
    /// Starts a file that will be created at `path`, or replace the one there.
    pub fn create(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::start(path).map_err(|error| Error::Io(error).in_file(path))
    }

    /// The hidden file that holds the bytes so far, for a program that tidies up after a signal.
    pub fn draft_path(&self) -> &Path {
        self.draft.get_ref().path()
    }

    /// Waits until the disk has the bytes, and then gives the file its name.
    pub fn commit(self) -> Result<(), Error> {
        let Self { draft, path } = self;
        let kept = finish(draft).and_then(|draft| Ok(draft.persist(&path)?));
        kept.map_err(|error| Error::Io(error).in_file(path))
    }

    /// As [`commit`](Self::commit), but it replaces nothing. If the name is taken, the file gets
    /// a number, as in `model-2.npz`, and that other name is returned.
    pub fn commit_new(self) -> Result<Option<PathBuf>, Error> {
        let Self { draft, path } = self;
        let kept = finish(draft).and_then(|draft| take_free_name(draft, &path));
        let kept = kept.map_err(|error| Error::Io(error).in_file(&path))?;
        Ok((kept != path).then_some(kept))
    }

    /// The name that the file is to get.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    fn start(path: &Path) -> io::Result<Self> {
        // Renaming onto a link or a device would replace it, not write to it.
        let earlier = match fs::metadata(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            found => Some(found?),
        };
        if earlier.as_ref().is_some_and(|earlier| !earlier.is_file()) {
            return Err(io::Error::other("exists, and is not an ordinary file"));
        }
        let path = if path.is_symlink() { path.canonicalize()? } else { path.to_owned() };
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        // `create_new` applies the user's umask, where a temporary file would be private.
        let draft = tempfile::Builder::new()
            .prefix(".gdml-")
            .suffix(".part")
            .make_in(folder.unwrap_or(Path::new(".")), |draft| File::create_new(draft))?;
        if let Some(earlier) = earlier {
            // Some file systems have no permissions to set; that is no reason to lose the data.
            _ = draft.as_file().set_permissions(earlier.permissions());
        }
        Ok(Self { draft: BufWriter::with_capacity(1 << 16, draft), path })
    }
}

/// Has the disk take the bytes. Over NFS or a quota, only here does a write turn out to have failed.
fn finish(draft: BufWriter<NamedTempFile>) -> io::Result<TempPath> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    let (file, name) = draft.into_inner().map_err(io::IntoInnerError::into_error)?.into_parts();
    match file.sync_all() {
        // Not every file system can sync.
        Err(error) if matches!(error.kind(), InvalidInput | Unsupported) => {}
        synced => synced?,
    }
    // Dropping the file would close it too, but ignore the outcome.
    #[cfg(unix)]
    nix::unistd::close(file)?;
    Ok(name)
}

/// Gives the draft the first of `NAME.EXT`, `NAME-2.EXT`, … that no file has.
fn take_free_name(mut draft: TempPath, wanted: &Path) -> io::Result<PathBuf> {
    let (mut path, mut number) = (wanted.to_owned(), 1);
    while let Err(refusal) = draft.persist_noclobber(&path) {
        draft = refusal.path;
        if fs::symlink_metadata(&path).is_err() {
            // The name is free, so this file system knows only the plain rename.
            draft.persist(&path)?;
            break;
        }
        number += 1;
        let mut name = wanted.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        if let Some(extension) = wanted.extension() {
            name.push(".");
            name.push(extension);
        }
        path.set_file_name(name);
    }
    Ok(path)
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}

impl Seek for AtomicFile {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.draft.seek(position)
    }
}

/// Creates or replaces a file, so that it is either whole or as it was.
pub fn write_atomically(path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    let mut file = AtomicFile::create(&path)?;
    file.write_all(contents.as_ref()).map_err(|error| Error::Io(error).in_file(path))?;
    file.commit()
}
