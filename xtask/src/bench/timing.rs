use anyhow::{Result, ensure};

use super::rig::Rig;
use super::row::Row;
use super::table::{self, Table};

/// What a timed job works with.
pub(super) struct Bench<'a> {
    pub(super) rig: &'a Rig,
    pub(super) table: Table,
    /// Of large matrix products on all cores, per second.
    pub(super) flop_rate: f64,
}

impl Bench<'_> {
    pub(super) fn report(&self, mut row: Row) -> Result<()> {
        if !self.rig.is_real_run() {
            row.targets.iter_mut().for_each(|target| target.is_met = None);
        }
        self.table.add(&table::cells(&row))?;
        // At full size a peer may run out of memory. At a tiny one, its script is broken.
        let peer_failed = row.peer.is_some_and(|peer| peer.cost.is_none());
        ensure!(!(self.rig.is_smoke && peer_failed), "the peer failed");
        Ok(())
    }
}
