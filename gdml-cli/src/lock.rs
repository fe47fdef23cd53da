//! Keeps two runs from working on the same files.
//!
//! The lock is the operating system's, on a hidden file. So it ends with its process, and the file
//! that a killed run leaves behind stops nobody.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, Result};

use crate::context::Context;
use crate::interrupt::Litter;

/// Dropping it frees the lock. The default holds nothing, as on all MPI ranks but the first.
#[derive(Default)]
pub(crate) struct Lock(Option<Held>);

struct Held {
    file: File,
    path: PathBuf,
    /// A shared file is not this run's to remove.
    litter: Option<Litter>,
}

/// Whether other runs may hold the same lock.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Sole,
    Shared,
}

impl Lock {
    /// Locks an existing folder. `None` means that another run has it.
    pub(crate) fn of_folder(
        path: &Path,
        access: Access,
        context: &Context,
    ) -> Result<Option<Self>> {
        Self::for_all_ranks(path.join(".gdml.lock"), access, context)
            .with_context(|| format!("cannot write in {}", path.display()))
    }

    /// Locks the name of a file that is to be written, or fails if another run has it.
    pub(crate) fn of_file(path: &Path, context: &Context) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().display();
        Self::for_all_ranks(path.with_file_name(format!(".{name}.lock")), Access::Sole, context)
            .with_context(|| format!("cannot write {}", path.display()))?
            .with_context(|| {
                let path = path.display();
                format!("another run is making {path}. Wait for it, or choose another name")
            })
    }

    fn for_all_ranks(path: PathBuf, access: Access, context: &Context) -> io::Result<Option<Self>> {
        let is_first = context.ranks.is_first();
        let lock = if is_first { Self::take(path, access)? } else { Some(Self::default()) };
        let is_taken = context.ranks.collective().any(lock.is_none());
        Ok(lock.filter(|_| !is_taken))
    }

    fn take(path: PathBuf, access: Access) -> io::Result<Option<Self>> {
        loop {
            let opened = File::options().read(true).append(true).create(true).open(&path);
            // Another user's file may be locked all the same.
            let file = opened.or_else(|error| File::open(&path).map_err(|_| error))?;
            let locked = match access {
                Access::Sole => file.try_lock(),
                Access::Shared => file.try_lock_shared(),
            };
            match locked {
                Err(TryLockError::WouldBlock) => return Ok(None),
                Err(TryLockError::Error(error)) => {
                    tracing::warn!(
                        "this file system has no locks, so keep other runs away: {error}"
                    );
                    _ = fs::remove_file(path);
                    return Ok(Some(Self::default()));
                }
                Ok(()) if is_at(&file, &path)? => {
                    let litter = matches!(access, Access::Sole).then(|| Litter::new(&path));
                    return Ok(Some(Self(Some(Held { file, path, litter }))));
                }
                // Its last holder has removed the file since it was opened.
                Ok(()) => {}
            }
        }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        let Some(Held { file, path, litter }) = &mut self.0 else { return };
        *litter = None;
        // Of several holders, the last removes the file.
        _ = file.unlock();
        if file.try_lock().is_ok() && is_at(file, path).unwrap_or(false) {
            _ = fs::remove_file(path);
        }
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> io::Result<bool> {
    use std::os::unix::fs::MetadataExt;
    let own = file.metadata()?;
    Ok(fs::metadata(path).is_ok_and(|named| named.ino() == own.ino()))
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> io::Result<bool> {
    path.try_exists()
}
