//! Thread pools that survive a `fork`.

use std::num::NonZeroUsize;
use std::sync::OnceLock;

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::Error;

/// A number of threads to work on, for a program that may fork or does not use rayon itself.
///
/// Elsewhere in gdml, work runs on the caller's rayon pool. A forked child inherits rayon's global
/// pool without its threads, and would wait for them forever. The pools here belong to the process
/// that started them: one for each limit, started at its first use and kept for good.
///
/// Such a program makes every call inside [`run`](Self::run), also those that open and bind models.
///
/// The default is `RAYON_NUM_THREADS`, or else `OMP_NUM_THREADS`, or else every core.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Threads(Option<NonZeroUsize>);

/// A link in the list of pools. Reading it takes no lock, which a fork could inherit locked.
struct Link {
    process: u32,
    threads: Threads,
    pool: ThreadPool,
    next: OnceLock<Box<Link>>,
}

impl Threads {
    /// The bytes of a worker's stack.
    #[doc(hidden)]
    pub const STACK_SIZE: usize = 8 << 20;

    /// At most this many threads, and no more than there are cores. 0 stands for the default.
    pub const fn at_most(limit: usize) -> Self {
        Self(NonZeroUsize::new(limit))
    }

    /// Runs `work` on these threads, and waits for it.
    pub fn run<T: Send>(self, work: impl FnOnce() -> T + Send) -> Result<T, Error> {
        Ok(self.pool()?.install(work))
    }

    /// How many they are.
    pub fn count(self) -> usize {
        let cores = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        // Ray and batch scripts give a process its share of the cores through OpenMP's variable.
        let set = |name| std::env::var(name).ok()?.trim().parse().ok();
        let limit = self.0.or_else(|| set("RAYON_NUM_THREADS")).or_else(|| set("OMP_NUM_THREADS"));
        limit.unwrap_or(cores).min(cores).get()
    }

    fn pool(self) -> Result<&'static ThreadPool, Error> {
        static FIRST: OnceLock<Box<Link>> = OnceLock::new();
        let (process, mut slot) = (std::process::id(), &FIRST);
        loop {
            match slot.get() {
                Some(link) if (link.process, link.threads) == (process, self) => {
                    return Ok(&link.pool);
                }
                Some(link) => slot = &link.next,
                None => {
                    let (pool, next) = (self.start()?, OnceLock::new());
                    // If another thread came first, the next turn looks at its link.
                    let _ = slot.set(Box::new(Link { process, threads: self, pool, next }));
                }
            }
        }
    }

    fn start(self) -> Result<ThreadPool, Error> {
        ThreadPoolBuilder::new()
            .num_threads(self.count())
            .stack_size(Self::STACK_SIZE)
            .build()
            .map_err(|error| Error::Threads(error.to_string()))
    }
}
