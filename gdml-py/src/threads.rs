//! Work on the library's fork-safe threads, without the GIL.

use std::num::NonZeroUsize;

use pyo3::prelude::*;

use crate::error::Result;
use crate::log;

/// The most threads to use, or `None` for the default.
pub(crate) type Threads = Option<NonZeroUsize>;

/// Runs `work` on a pool. Anything that may use rayon has to go through here.
pub(crate) fn run<T: Send>(
    py: Python<'_>,
    threads: Threads,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    let result = py.detach(|| run_detached(threads, work));
    log::flush(py)?;
    result
}

/// The same for a caller that does not hold the GIL, and flushes the log itself.
pub(crate) fn run_detached<T: Send>(
    threads: Threads,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    gdml::Threads::at_most(threads.map_or(0, NonZeroUsize::get)).run(work)?
}
