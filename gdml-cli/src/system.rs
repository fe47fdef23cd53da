//! The calls into the C library that no safe interface offers.

#![allow(unsafe_code, reason = "each function here wraps one foreign call")]

use std::ffi::c_int;

/// What the process does on a signal.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Disposition {
    Default,
    Ignored,
    Handled,
}

pub(crate) fn disposition(signal: c_int) -> Disposition {
    // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it in.
    let action = unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action);
        action
    };
    match action.sa_sigaction {
        libc::SIG_DFL => Disposition::Default,
        libc::SIG_IGN => Disposition::Ignored,
        _ => Disposition::Handled,
    }
}

/// Stops glibc from reserving 64 MB of addresses for each thread's own heap.
#[cfg(target_os = "linux")]
pub(crate) fn share_one_heap() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes two integers, and sets an option under the allocator's lock.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
    }
}

/// Turns an abort, which is how Rust meets a failed allocation, into a message and an exit code.
#[cfg(target_os = "linux")]
pub(crate) fn exit_on_abort(message: String, code: u8) {
    let last_words = move || {
        _ = nix::unistd::write(std::io::stderr(), message.as_bytes());
        signal_hook::low_level::exit(code.into());
    };
    // SAFETY: the handler calls only `write` and `_exit`, which a signal handler may.
    _ = unsafe { signal_hook::low_level::register(libc::SIGABRT, last_words) };
}
