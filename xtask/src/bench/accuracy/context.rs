use super::results::Results;
use crate::bench::rig::Rig;
use crate::workspace::Workspace;

/// What measuring a row takes.
pub(super) struct Context<'a> {
    pub(super) workspace: &'a Workspace,
    pub(super) rig: &'a Rig,
    pub(super) results: Results,
}
