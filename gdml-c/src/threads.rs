//! The threads that share a call's work.
//!
//! A call stays on the caller's thread, and hands out work to rayon's global pool only if it has
//! enough: a trip to a pool and back takes longer than some models' whole frame. A forked child
//! inherits that pool without its threads, so it has to make the trip, to a pool of its own.

use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};

use gdml::{Error, Threads};
use rayon::ThreadPoolBuilder;

/// Whether the global pool is ours, and has its threads in this process.
static HAS_GLOBAL_POOL: AtomicBool = AtomicBool::new(false);

pub(crate) fn run<T: Send>(work: impl FnOnce() -> T + Send) -> Result<T, Error> {
    static FIRST_CALL: Once = Once::new();
    FIRST_CALL.call_once(|| HAS_GLOBAL_POOL.store(start_global_pool(), Ordering::Release));
    if HAS_GLOBAL_POOL.load(Ordering::Acquire) { Ok(work()) } else { Threads::default().run(work) }
}

/// With as many threads as gdml takes by default.
fn start_global_pool() -> bool {
    let n_threads = Threads::default().count();
    let pool = ThreadPoolBuilder::new().num_threads(n_threads).stack_size(Threads::STACK_SIZE);
    watch_for_forks() && pool.build_global().is_ok()
}

/// Asking for the process's id instead would cost a system call each time.
#[cfg(unix)]
fn watch_for_forks() -> bool {
    extern "C" fn in_child() {
        HAS_GLOBAL_POOL.store(false, Ordering::Release);
    }
    // SAFETY: the handler only stores to an atomic, which a child may do.
    unsafe { libc::pthread_atfork(None, None, Some(in_child)) == 0 }
}

#[cfg(not(unix))]
fn watch_for_forks() -> bool {
    true
}
