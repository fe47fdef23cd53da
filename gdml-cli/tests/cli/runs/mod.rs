//! Life on a cluster: signals, limits, launchers, other runs and failing disks.

#[cfg(target_os = "linux")]
mod disks;
#[cfg(target_os = "linux")]
mod memory;
mod neighbours;
mod signals;

/// A fit of some hundred iterations, each with a checkpoint.
const SLOW: &str = "--solver cg --inducing 4 --tol 1e-5 --checkpoint-interval 0";
/// A run with such a fit, but for its flags.
const ALL: &str = "all md.npz 40 20 20 -s 10";
/// Its checkpoint, in the task folder.
const CHECKPOINT: &str = "_unconv_model-train40-sym6-sig0010.npz";
