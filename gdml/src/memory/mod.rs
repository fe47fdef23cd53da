//! How much memory this process can really have, within its container, batch job and `ulimit`.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod platform;

use crate::Threads;

/// Bytes that a run needs beside the fit's own: stacks, buffers and the allocator's slack.
const MARGIN: u64 = 30_000_000;
/// The addresses that a worker reserves for matrix products. It touches few, but `ulimit` counts all.
const SCRATCH: u64 = 32 << 20;

/// The whole process's cap in bytes: the given one, or else its share of what the system can
/// offer to `n_processes`. Neither goes beyond `ulimit`. `None` if the system does not tell.
pub fn cap(gigabytes: Option<f64>, n_processes: u64) -> Option<u64> {
    let given = gigabytes.map(|gigabytes| (gigabytes * 1e9) as u64);
    let wanted = given.or_else(|| Some(platform::available()? / n_processes.max(1) + resident()));
    let scratch = || SCRATCH * rayon::current_num_threads() as u64;
    let allowed = room_under_ulimit().map(|room| room.saturating_sub(scratch()) + resident());
    wanted.into_iter().chain(allowed).min()
}

/// What that [`cap`] leaves for a fit that starts now: the `max_memory` of its options.
pub fn for_fit(gigabytes: Option<f64>, n_processes: u64) -> Option<u64> {
    cap(gigabytes, n_processes).map(|cap| cap.saturating_sub(overhead()))
}

/// The bytes that the process takes up apart from a fit. Rounding keeps the plan, and so the
/// model, from changing with the few pages by which two runs differ.
#[doc(hidden)]
pub fn overhead() -> u64 {
    resident().next_multiple_of(MARGIN) + MARGIN
}

/// The bytes that this process holds, or 0 where the system does not tell.
#[doc(hidden)]
pub fn resident() -> u64 {
    platform::resident()
}

/// The bytes that `ulimit -v` and `ulimit -d` still allow, if either is in force.
#[doc(hidden)]
pub fn room_under_ulimit() -> Option<u64> {
    platform::room_under_ulimit()
}

/// The threads that are `wanted`, with 0 for the default, but not so many that they take over a
/// quarter of what `ulimit` allows.
#[doc(hidden)]
pub fn threads_within_ulimit(wanted: usize) -> usize {
    let Some(room) = room_under_ulimit() else { return wanted };
    let most = ((room / 4 / (Threads::STACK_SIZE as u64 + SCRATCH)) as usize).max(1);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if most < if wanted == 0 { cores } else { wanted } { most } else { wanted }
}
