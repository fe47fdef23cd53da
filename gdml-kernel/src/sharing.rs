//! A few threads on one small piece of work.

use std::sync::{Mutex, PoisonError};

/// The multiply-adds that pay for waking a thread.
pub(crate) const WORK_PER_THREAD: usize = 400_000;

/// Does the jobs in their order, on the calling thread and on others of its rayon pool. The caller
/// starts at once, while those wake.
pub(crate) fn run<J>(
    jobs: impl Iterator<Item = J> + Send,
    n_threads: usize,
    work: impl Fn(J) + Sync,
) {
    let jobs = Mutex::new(jobs);
    let next = || jobs.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work_off = || std::iter::from_fn(next).for_each(&work);
    if n_threads < 2 {
        return work_off();
    }
    rayon::in_place_scope(|scope| {
        (1..n_threads).for_each(|_| scope.spawn(|_| work_off()));
        work_off();
    });
}
