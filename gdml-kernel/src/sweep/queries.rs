//! What goes into a sweep, and what comes out.

use super::{add_multiple, padded};
use crate::aligned::{Aligned, LINE};
use crate::folding::Segments;

/// A block of queries, their results, and the scratch space between.
#[derive(Debug, Default)]
pub(crate) struct Queries {
    pub(super) segments: Segments,
    /// Queries × pairs, centred.
    pub(crate) points: Vec<f64>,
    pub(super) norms: Vec<f64>,
    /// Queries × [`width`](Self::width): Σ a y + c1 w. A frame's first query takes the sums of the
    /// shared segment.
    pub(super) projections: Aligned,
    /// Per query, one line each of partial values, partial Σ a, and least squared distances.
    pub(super) totals: Aligned,
    pub(super) scratch: Aligned,
}

impl Queries {
    /// Makes room for `n_queries` points, which the caller then writes.
    pub(crate) fn prepare(&mut self, n_queries: usize, segments: Segments) {
        self.segments = segments;
        self.points.resize(n_queries * segments.n_pairs(), 0.0);
        self.projections.resize(n_queries * self.width());
        self.projections.fill(0.0);
        self.totals.resize(n_queries * 3 * LINE);
        for totals in self.totals.chunks_mut(3 * LINE) {
            totals[..2 * LINE].fill(0.0);
            totals[2 * LINE..].fill(f64::INFINITY);
        }
    }

    /// Takes the points of `other`, with no results.
    pub(crate) fn prepare_like(&mut self, other: &Self) {
        self.prepare(other.totals.len() / (3 * LINE), other.segments);
        self.points.copy_from_slice(&other.points);
    }

    /// Adds what the same queries gave with other tiles.
    pub(crate) fn add_results(&mut self, other: &Self) {
        add_multiple(&mut self.projections, 1.0, &other.projections);
        for (own, other) in self.totals.chunks_mut(3 * LINE).zip(other.totals.chunks(3 * LINE)) {
            let (sums, least) = own.split_at_mut(2 * LINE);
            add_multiple(sums, 1.0, other);
            least
                .iter_mut()
                .zip(&other[2 * LINE..])
                .for_each(|(own, other)| *own = own.min(*other));
        }
    }

    /// One query's value, least squared distance, and gradient as a function of the pair.
    #[inline]
    pub(crate) fn result(&self, query: usize) -> (f64, f64, impl Fn(usize) -> f64) {
        let totals = self.totals[query * 3 * LINE..].as_chunks::<LINE>().0;
        let (value, sum_a) = (totals[0].iter().sum(), totals[1].iter().sum::<f64>());
        let nearest = totals[2].into_iter().fold(f64::INFINITY, f64::min);
        let point = &self.points[query * self.segments.n_pairs()..];
        let projection = &self.projections[query * self.width()..];
        (value, nearest, move |pair| projection[pair] - sum_a * point[pair])
    }

    /// The length of a row of projections. Products write whole lines, so during a sweep each
    /// segment lies one line further on than the one before.
    #[inline(always)]
    pub(super) fn width(&self) -> usize {
        let n_gaps = self.segments.n_signs - 1 + usize::from(self.segments.shares());
        padded(self.segments.n_pairs()) + n_gaps * LINE
    }

    /// Moves the segments of each row together.
    pub(super) fn close_gaps(&mut self) {
        let (segments, width) = (self.segments, self.width());
        for row in self.projections.chunks_mut(width) {
            for segment in (1..=segments.n_signs).filter(|&s| !segments.range(s).is_empty()) {
                let (range, gap) = (segments.range(segment), segment * LINE);
                row.copy_within(range.start + gap..range.end + gap, range.start);
            }
        }
    }
}
