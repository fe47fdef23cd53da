//! What every command is given.

use std::path::Path;
use std::{fs, io};

use anyhow::Context as _;
use gdml::memory;

use crate::flags::GlobalFlags;
use crate::ranks::Ranks;
use crate::terminal::Terminal;

/// The global flags, the terminal and the MPI ranks. Commands already run inside the thread pool.
pub(crate) struct Context {
    pub(crate) flags: GlobalFlags,
    pub(crate) terminal: Terminal,
    pub(crate) ranks: Ranks,
    /// The bytes that the process held before it read any file.
    pub(crate) idle_memory: u64,
}

impl Context {
    /// The whole process's cap in bytes, or `None` if there is no flag and the system does not tell.
    pub(crate) fn max_memory(&self) -> Option<u64> {
        memory::cap(self.flags.max_memory, self.ranks.n_on_machine())
    }

    /// What that cap leaves for a fit that starts now.
    pub(crate) fn memory_for_fit(&self) -> Option<u64> {
        memory::for_fit(self.flags.max_memory, self.ranks.n_on_machine())
    }

    /// Makes one change to the disk. The training commands make all theirs here, so that only
    /// the first rank does.
    pub(crate) fn write<E: Into<anyhow::Error>>(
        &self,
        change: impl FnOnce() -> Result<(), E>,
    ) -> anyhow::Result<()> {
        if self.ranks.is_first() { change().map_err(Into::into) } else { Ok(()) }
    }

    /// Makes a folder and its parents, if they are not there.
    pub(crate) fn create_folder(&self, path: &Path) -> anyhow::Result<()> {
        self.write(|| fs::create_dir_all(path))
            .with_context(|| format!("cannot create the folder {}", path.display()))
    }

    /// Removes a file, if it is there.
    pub(crate) fn remove(&self, path: &Path) -> anyhow::Result<()> {
        self.write(|| match fs::remove_file(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.with_context(|| format!("cannot remove {}", path.display())),
        })
    }
}
