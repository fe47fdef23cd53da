//! What Linux tells of the memory: the machine's, a container's or batch job's, and `ulimit`'s.

use std::fs;
use std::path::Path;

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

/// Free memory in bytes, within the limits of the container or batch job.
pub(super) fn available() -> Option<u64> {
    available_under(Path::new("/"))
}

/// The bytes that `ulimit -v` and `ulimit -d` still allow, if either is set.
pub(super) fn room_under_ulimit() -> Option<u64> {
    let room = |(resource, name)| {
        let (limit, _) = getrlimit(resource).ok().filter(|&(soft, _)| soft != RLIM_INFINITY)?;
        #[allow(clippy::useless_conversion, reason = "a limit has 32 bits on some machines")]
        Some(u64::from(limit).saturating_sub(own(name)))
    };
    let limits = [(Resource::RLIMIT_AS, "VmSize:"), (Resource::RLIMIT_DATA, "VmData:")];
    limits.into_iter().filter_map(room).min()
}

/// The bytes that this process holds, or 0 where the system does not tell.
pub(super) fn resident() -> u64 {
    own("VmRSS:")
}

fn own(name: &str) -> u64 {
    field(Path::new("/proc/self/status"), name).unwrap_or(0) * 1024
}

fn available_under(root: &Path) -> Option<u64> {
    let system = field(&root.join("proc/meminfo"), "MemAvailable:").map(|kib| kib * 1024);
    let groups = fs::read_to_string(root.join("proc/self/cgroup")).unwrap_or_default();
    groups.lines().filter_map(|line| room_in_group(root, line)).chain(system).min()
}

/// Where one version of Linux's control groups keeps its memory accounts.
struct Accounts {
    mount: &'static str,
    limit: &'static str,
    usage: &'static str,
    reclaimable: &'static str,
}

const V1: Accounts = Accounts {
    mount: "sys/fs/cgroup/memory",
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    reclaimable: "total_inactive_file",
};

const V2: Accounts = Accounts {
    mount: "sys/fs/cgroup",
    limit: "memory.max",
    usage: "memory.current",
    reclaimable: "inactive_file",
};

/// The room left under the tightest limit of the group `ID:CONTROLLERS:PATH` and its parents.
fn room_in_group(root: &Path, line: &str) -> Option<u64> {
    let (controllers, path) = line.split_once(':')?.1.split_once(':')?;
    let accounts = match controllers {
        "" => V2,
        _ if controllers.split(',').any(|name| name == "memory") => V1,
        _ => return None,
    };
    let room = |group: &Path| {
        let folder = root.join(accounts.mount).join(group);
        let number = |name| fs::read_to_string(folder.join(name)).ok()?.trim().parse::<u64>().ok();
        let cache = field(&folder.join("memory.stat"), accounts.reclaimable).unwrap_or(0);
        let used = number(accounts.usage).unwrap_or(0).saturating_sub(cache);
        Some(number(accounts.limit)?.saturating_sub(used))
    };
    Path::new(path.trim_start_matches('/')).ancestors().filter_map(room).min()
}

/// The number after `name` in a file of `NAME NUMBER` lines.
fn field(path: &Path, name: &str) -> Option<u64> {
    fs::read_to_string(path).ok()?.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        (words.next()? == name).then(|| words.next()?.parse().ok())?
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn available_with(files: &[(&str, &str)]) -> Option<u64> {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in files {
            let path = root.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        available_under(root.path())
    }

    const MEMINFO: (&str, &str) = ("proc/meminfo", "MemTotal: 99 kB\nMemAvailable: 10 kB\n");

    #[test]
    fn without_a_container_the_system_decides() {
        assert_eq!(available_with(&[]), None);
        assert_eq!(available_with(&[MEMINFO]), Some(10240));
    }

    #[test]
    fn a_parent_groups_limit_counts_and_its_file_cache_does_not() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "0::/job/step\n"),
            ("sys/fs/cgroup/job/step/memory.max", "max\n"),
            ("sys/fs/cgroup/job/memory.max", "5000\n"),
            ("sys/fs/cgroup/job/memory.current", "3000\n"),
            ("sys/fs/cgroup/job/memory.stat", "anon 1000\ninactive_file 2000\n"),
        ];
        assert_eq!(available_with(&files), Some(4000));
    }

    #[test]
    fn version_1_groups_count() {
        let files = [
            MEMINFO,
            ("proc/self/cgroup", "5:cpu:/a\n4:memory:/docker/abc\n"),
            ("sys/fs/cgroup/memory/memory.limit_in_bytes", "2000\n"),
            ("sys/fs/cgroup/memory/memory.usage_in_bytes", "500\n"),
        ];
        assert_eq!(available_with(&files), Some(1500));
    }
}
