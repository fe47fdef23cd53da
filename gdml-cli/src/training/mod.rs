//! What the training commands share, from the flags to the report.
//!
//! Several processes may run one of these commands together, of which only the first writes. So
//! every write goes through [`Context::write`](crate::context::Context::write), and a run looks at
//! its files before it plans its first fit, and never reads what it has written.

pub(crate) mod folder;
pub(crate) mod length_scales;
pub(crate) mod lone_fit;
pub(crate) mod measuring;
pub(crate) mod models;
pub(crate) mod report;
pub(crate) mod solver_flags;
pub(crate) mod source;
pub(crate) mod task_flags;
pub(crate) mod tasks;
pub(crate) mod trainer;
pub(crate) mod verdict;
pub(crate) mod watcher;
