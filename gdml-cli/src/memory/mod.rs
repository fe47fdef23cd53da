//! How much memory this process can really have.

#[cfg_attr(target_os = "linux", path = "linux.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod platform;

/// Bytes that a run needs beside the fit's own: stacks, buffers and the allocator's slack.
const MARGIN: u64 = 30_000_000;
/// The bytes of a worker's stack.
pub(crate) const STACK: usize = 8 << 20;
/// The addresses that a worker reserves for matrix products. It touches few, but `ulimit` counts all.
const SCRATCH: u64 = 32 << 20;

/// The whole process's cap in bytes: the given one, or else its share of what the system can
/// offer to `n_processes`. Neither goes beyond `ulimit`.
pub(crate) fn cap(gigabytes: Option<f64>, n_processes: u64) -> Option<u64> {
    let given = gigabytes.map(|gigabytes| (gigabytes * 1e9) as u64);
    let wanted = given.or_else(|| Some(platform::available()? / n_processes + resident()));
    wanted.into_iter().chain(cap_by_ulimit()).min()
}

/// The cap that `ulimit` amounts to, if it sets any.
pub(crate) fn cap_by_ulimit() -> Option<u64> {
    let room = platform::room_under_ulimit()?;
    Some(room.saturating_sub(SCRATCH * rayon::current_num_threads() as u64) + resident())
}

/// What a cap on the whole process leaves for a fit.
pub(crate) fn left_for_fit(cap: u64) -> u64 {
    cap.saturating_sub(held())
}

/// What the process takes up apart from a fit. Rounding keeps the plan, and so the model, from
/// changing with the few pages by which two runs differ.
pub(crate) fn held() -> u64 {
    resident().next_multiple_of(MARGIN) + MARGIN
}

/// The bytes that this process holds, or 0 where the system does not tell.
pub(crate) fn resident() -> u64 {
    platform::resident()
}

/// Under `ulimit`, spares addresses, and has what no plan foresees end in an error. Call it before
/// any thread starts.
pub(crate) fn prepare_for_ulimit() {
    #[cfg(target_os = "linux")]
    if let Some(room) = platform::room_under_ulimit() {
        crate::system::share_one_heap();
        let message = format!(
            "error: not enough memory: `ulimit` leaves {:.2} GB, which the datasets or the work \
             exceed. Raise it, or use fewer frames\n",
            room as f64 / 1e9
        );
        crate::system::exit_on_abort(message, crate::exit::BAD_DATA);
    }
}

/// The threads that are `wanted`, with 0 for the default, but not so many that they take over a
/// quarter of what `ulimit` allows.
pub(crate) fn threads_within_ulimit(wanted: usize) -> usize {
    let Some(room) = platform::room_under_ulimit() else { return wanted };
    let most = ((room / 4 / (STACK as u64 + SCRATCH)) as usize).max(1);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    if most < if wanted == 0 { cores } else { wanted } { most } else { wanted }
}
