//! Long work that reports to Python callbacks and stops on Ctrl-C.
//!
//! Python handles signals on its main thread only. So the work goes to a pool, and the calling
//! thread stays free to look for signals and to run the callbacks.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{panic, thread};

use pyo3::prelude::*;
use pyo3::types::PyBytes;

use crate::error::Result;
use crate::log;
use crate::threads::{Threads, run_detached};

const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// How to run long work: an instance of `gdml._progress.Watch`.
#[derive(FromPyObject)]
pub(crate) struct Watch {
    threads: Threads,
    /// Takes what is being done, how much of it is done, how much there is, and a remark.
    progress: Option<Py<PyAny>>,
    /// Takes the bytes of an unfinished model.
    checkpoint: Option<Py<PyAny>>,
}

/// The work's end of a [`Watch`].
pub(crate) struct Reporter<'a> {
    reports: Sender<Report>,
    stop: &'a AtomicBool,
}

enum Report {
    Progress(&'static str, usize, usize, String),
    Checkpoint(Vec<u8>),
}

impl Watch {
    pub(crate) fn takes_checkpoints(&self) -> bool {
        self.checkpoint.is_some()
    }

    /// Runs `work`. An exception from a signal or a callback asks it to stop, and is raised when
    /// it has.
    pub(crate) fn run<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Reporter<'_>) -> Result<T> + Send,
    ) -> Result<T> {
        let (stop, threads) = (AtomicBool::new(false), self.threads);
        let result = py.detach(|| {
            let (reports, inbox) = mpsc::channel();
            let reporter = Reporter { reports, stop: &stop };
            thread::scope(|scope| {
                // This thread only waits for the pool, which the calling one must not do.
                let run = move || run_detached(threads, move || work(&reporter));
                let waiter = thread::Builder::new().spawn_scoped(scope, run)?;
                self.listen(&inbox, &stop)?;
                PyResult::Ok(waiter.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
            })
        })?;
        log::flush(py)?;
        result
    }

    /// Returns when the work has dropped its [`Reporter`].
    fn listen(&self, inbox: &Receiver<Report>, stop: &AtomicBool) -> PyResult<()> {
        let mut outcome = Ok(());
        loop {
            let report = match inbox.recv_timeout(SIGNAL_INTERVAL) {
                Err(RecvTimeoutError::Disconnected) => return outcome,
                // The last checkpoint comes after the request to stop, and must still be saved.
                Ok(Report::Progress(..)) if outcome.is_err() => continue,
                report => report.ok(),
            };
            if let Err(error) = Python::attach(|py| self.deliver(py, report)) {
                stop.store(true, Ordering::Relaxed);
                outcome = outcome.and(Err(error));
            }
        }
    }

    fn deliver(&self, py: Python<'_>, report: Option<Report>) -> PyResult<()> {
        match (report, &self.progress, &self.checkpoint) {
            (Some(Report::Progress(label, done, total, remark)), Some(callback), _) => {
                callback.call1(py, (label, done, total, remark))?;
            }
            (Some(Report::Checkpoint(bytes)), _, Some(callback)) => {
                callback.call1(py, (PyBytes::new(py, &bytes),))?;
            }
            _ => {}
        }
        log::flush(py)?;
        py.check_signals()
    }
}

impl Reporter<'_> {
    /// Reports progress, and tells whether to go on.
    pub(crate) fn progress(
        &self,
        label: &'static str,
        (done, total): (usize, usize),
        remark: String,
    ) -> ControlFlow<()> {
        let heard = self.reports.send(Report::Progress(label, done, total, remark)).is_ok();
        let goes_on = heard && !self.stop.load(Ordering::Relaxed);
        if goes_on { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    }

    /// [`progress`](Self::progress) as the libraries take it.
    pub(crate) fn steps(&self, label: &'static str) -> impl FnMut(usize, usize) -> ControlFlow<()> {
        move |done, total| self.progress(label, (done, total), String::new())
    }

    pub(crate) fn checkpoint(&self, model: Vec<u8>) {
        // The listener outlives the work.
        let _ = self.reports.send(Report::Checkpoint(model));
    }
}
