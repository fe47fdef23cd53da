//! One pass of one term over some frames: finds its fragments and decides which count.

use std::sync::Once;

use gdml_desc::Lattice;
use gdml_predict::ForceField;

use crate::fragment::{Batch, Fragment, Frame};
use crate::search::{self, Neighborhood};
use crate::slots::SlotMatches;
use crate::{Combinations, Error, Expansion, Measure, Term, Vector, vectors};

/// Fragments in one call of a term: enough for all its threads, and little memory.
const BATCH: usize = 4096;

pub(crate) struct Scan<'a> {
    pub(crate) term: &'a Term,
    pub(crate) matches: &'a SlotMatches,
    expansion: &'a Expansion,
    selection: Combinations<'a>,
    lattice: Option<&'a Lattice>,
    /// No two atoms of a fragment may be this far apart.
    max_extent: f64,
    small_cell_warning: &'a Once,
}

impl<'a> Scan<'a> {
    pub(crate) fn new(
        expansion: &'a Expansion,
        term: usize,
        selection: Combinations<'a>,
        lattice: Option<&'a Lattice>,
    ) -> Result<Self, Error> {
        Error::check_index("term", term, expansion.terms().len())?;
        if let Combinations::Listed(list) = selection {
            let n_entities = expansion.partition().n_entities();
            list.iter().try_for_each(|&entity| Error::check_index("entity", entity, n_entities))?;
        }
        let lattice = lattice.or(expansion.lattice());
        let max_extent = lattice.map_or(f64::INFINITY, |cell| {
            let shortest = cell.lengths().into_iter().fold(f64::INFINITY, f64::min);
            expansion.image_cutoff.unwrap_or(shortest / 2.0)
        });
        let small_cell_warning = &expansion.small_cell_warnings[term];
        let (term, matches) = (&expansion.terms()[term], &expansion.slot_matches[term]);
        Ok(Self { term, matches, expansion, selection, lattice, max_extent, small_cell_warning })
    }

    /// Hands over the fragments that count in batches, which run on from frame to frame.
    pub(crate) fn batches(
        &self,
        positions: &[f64],
        consume: impl FnMut(&Batch) -> Result<(), Error>,
    ) -> Result<(), Error> {
        self.batches_with(positions, |_, _| (), consume)
    }

    /// As [`batches`](Self::batches). `inspect` first sees each candidate, and whether it counts.
    pub(crate) fn batches_with(
        &self,
        positions: &[f64],
        mut inspect: impl FnMut(Fragment, bool),
        mut consume: impl FnMut(&Batch) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let mut batch = Batch::new(self.term);
        let frame_len = 3 * self.expansion.atomic_numbers().len();
        for (index, positions) in positions.chunks(frame_len).enumerate() {
            let frame = Frame { index, positions, lattice: self.lattice };
            self.visit(&frame, &mut |entities| {
                let scale = self.expansion.scale_of(entities);
                let fragment = batch.push(self.matches, entities, &frame, scale);
                let counts = self.counts(fragment.positions);
                inspect(fragment, counts);
                if !counts {
                    batch.truncate(batch.len() - 1);
                } else if batch.len() == BATCH {
                    consume(&batch)?;
                    batch.truncate(0);
                }
                Ok(())
            })?;
        }
        if batch.len() == 0 { Ok(()) } else { consume(&batch) }
    }

    fn visit(&self, frame: &Frame, visit: search::Visit) -> Result<(), Error> {
        let structure = self.expansion.partition();
        let centers =
            structure.centers_of_mass(frame.positions, self.lattice).map_err(|error| {
                let Error::Geometry(cause) = error else { return error };
                cause.in_frame(frame.index).into()
            })?;
        if self.lattice.is_some() {
            self.check_cell(frame, &centers)?;
        }
        // Centres lie within the hull of their atoms, so both limits hold for them too.
        let reach = self.term.criterion().upper.min(self.max_extent);
        let neighborhood = Neighborhood { centers, lattice: self.lattice, reach };
        let (term, matches) = (self.term, self.matches);
        match self.selection {
            Combinations::Nearby => {
                search::visit_combinations(term, matches, Some(&neighborhood), visit)
            }
            Combinations::All => search::visit_combinations(term, matches, None, visit),
            Combinations::Listed(list) => search::visit_listed(term, matches, list, visit),
        }
    }

    fn counts(&self, positions: &[f64]) -> bool {
        let (partition, criterion) = (self.term.partition(), self.term.criterion());
        criterion.accepts(criterion.measure.value(partition, positions))
            && (self.lattice.is_none()
                || Measure::LargestDistance.value(partition, positions) < self.max_extent)
    }

    /// Refuses an entity that the minimum-image rule would drop whole, and warns if the rule can
    /// drop fragments that the criterion accepts.
    fn check_cell(&self, frame: &Frame, centers: &[[f64; 3]]) -> Result<(), Error> {
        let (structure, limit) = (self.expansion.partition(), self.max_extent);
        let (mut radius, mut positions) = (0.0_f64, Vec::new());
        for entity in self.matches.members() {
            positions.clear();
            frame.append_nearest_images(&structure.entities()[entity], &mut positions);
            let extent = Measure::LargestDistance.value(structure, &positions);
            if extent >= limit {
                return Err(Error::EntityTooLarge { frame: frame.index, entity, extent, limit });
            }
            let center = Vector::from(centers[entity]);
            radius = vectors(&positions).map(|r| (r - center).norm()).fold(radius, f64::max);
        }
        let criterion = self.term.criterion();
        let overhang =
            if criterion.measure == Measure::LargestDistance { 0.0 } else { 2.0 * radius };
        let order = self.term.order();
        if order > 1 && criterion.upper + overhang > limit {
            self.small_cell_warning.call_once(|| {
                let cutoff =
                    criterion.upper().map_or("no cutoff".into(), |c| format!("cutoff {c}"));
                tracing::warn!(
                    "the cell is too small for the {order}-body term ({cutoff}): fragments with \
                     atoms {limit:.2} or more apart are left out, and the energy jumps where they \
                     cross that limit. Use a larger cell or shorter cutoffs"
                );
            });
        }
        Ok(())
    }
}
