//! What macOS, Windows and the others tell of the memory.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

/// Free memory in bytes.
pub(super) fn available() -> Option<u64> {
    let mut system = System::new();
    system.refresh_memory();
    Some(system.available_memory()).filter(|&bytes| bytes > 0)
}

/// The bytes that this process holds, or 0 where the system does not tell.
pub(super) fn resident() -> u64 {
    let Ok(own) = sysinfo::get_current_pid() else { return 0 };
    let (mut system, wanted) = (System::new(), ProcessRefreshKind::nothing().with_memory());
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, wanted);
    system.process(own).map_or(0, sysinfo::Process::memory)
}

/// macOS does not enforce `ulimit -v`, and Windows has none.
pub(super) fn room_under_ulimit() -> Option<u64> {
    None
}
