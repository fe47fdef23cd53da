use rayon::prelude::*;

use crate::panels::{Factor, Panel, blocks_per_panel, magnitude, shifts};
use crate::strip::{Stored, Strip};
use crate::vector::add_multiple;
use crate::{Collective, Error, Event, Observer, Operator, Preconditioner, System, landmarks};

/// A Cholesky factor that is exact in the columns of some landmark blocks, and takes the
/// remainder as block-diagonal: similar blocks form a group, and what couples two groups is dropped.
///
/// With the landmarks first, A₁₁ + shift I = L₁₁ L₁₁ᵀ and L₂₁ = A₂₁ L₁₁⁻ᵀ. The remainder is the
/// Schur complement A₂₂ + shift I − L₂₁ L₂₁ᵀ. For n unknowns and k in landmarks, this takes about
/// n k² flops and 4 n k bytes. A group has about 256 rows: larger ones save less time in iterations
/// than they cost. Each process holds L₁₁ and its share of the groups.
pub struct Nystrom<'a>(PartialFactor<'a, f32>);

impl<'a> Nystrom<'a> {
    /// The preconditioner of `system`, or `None` if the observer cancelled it.
    pub fn new(
        system: &System<'_>,
        n_landmarks: usize,
        collective: &'a dyn Collective,
        observer: &mut Observer<'_>,
    ) -> Result<Option<Self>, Error> {
        Ok(PartialFactor::new(system, n_landmarks, collective, observer)?.map(Self))
    }
}

impl Preconditioner for Nystrom<'_> {
    fn apply(&self, vector: &mut [f64]) {
        self.0.apply(vector);
    }
}

/// The [`Nystrom`] preconditioner, in either precision.
pub(crate) struct PartialFactor<'a, T> {
    block_size: usize,
    landmarks: Vec<usize>,
    /// L₁₁, from the top.
    head: Vec<Strip<T>>,
    groups: Vec<Group<T>>,
    collective: &'a dyn Collective,
}

/// Some blocks' rows of L₂₁, beside the factor of their square of the remainder.
struct Group<T> {
    blocks: Vec<usize>,
    strip: Strip<T>,
}

impl<'a, T: Stored> PartialFactor<'a, T> {
    /// `None` if cancelled.
    pub(crate) fn new(
        system: &System<'_>,
        n_landmarks: usize,
        collective: &'a dyn Collective,
        observer: &mut Observer<'_>,
    ) -> Result<Option<Self>, Error> {
        let matrix = &*system.operator;
        let (block_size, n_landmarks) = (matrix.block_size(), n_landmarks.min(matrix.n_blocks()));
        let (landmarks, groups) =
            landmarks::arrange(matrix, n_landmarks, blocks_per_panel(block_size));
        let groups = &groups[collective.share(groups.len())];
        let mut nystrom =
            Self { block_size, landmarks, head: Vec::new(), groups: Vec::new(), collective };
        let finished = nystrom.factor(system, groups, observer);

        // What went wrong in one process must end them all.
        if collective.any(finished.is_err()) {
            return Err(finished.err().unwrap_or(Error::NotPositiveDefinite));
        }
        Ok((!collective.any(finished != Ok(true))).then_some(nystrom))
    }

    /// The most bytes that one of `n_processes` holds at once while building it.
    pub(crate) fn memory(
        n_blocks: usize,
        block_size: usize,
        n_landmarks: usize,
        n_processes: usize,
    ) -> u64 {
        let n_landmarks = n_landmarks.min(n_blocks);
        let group_size = blocks_per_panel(block_size).min(n_blocks);
        let (rank, height) = (n_landmarks * block_size, group_size * block_size);
        let n_groups = (n_blocks - n_landmarks).div_ceil(group_size.max(1)).div_ceil(n_processes);
        let groups =
            n_groups as u64 * (Strip::<T>::memory(height, rank) + 8 * (rank + height) as u64);
        let n_threads = rayon::current_num_threads().min(n_groups);
        let scratch = 8 * (n_threads * height * (rank + 2 * height)) as u64;
        Factor::memory(n_landmarks, block_size) + groups + scratch
    }

    /// False if cancelled.
    fn factor(
        &mut self,
        system: &System<'_>,
        groups: &[Vec<usize>],
        observer: &mut Observer<'_>,
    ) -> Result<bool, Error> {
        let matrix = &*system.operator;
        let head_work = self.landmarks.len() as f64 / 3.0;
        let head_share = head_work / (head_work + groups.iter().flatten().count() as f64);
        // Pivots must stand clear of the rounding.
        let least_shift = (4.0 * T::EPSILON).powi(2) * magnitude(matrix, &self.landmarks)?;
        let shift = system.shift.max(least_shift);
        let mut report = |done: f64| observer(Event::Factoring(head_share * done));
        let Some(factor) = Factor::new(matrix, &self.landmarks, shift, &mut report)? else {
            return Ok(false);
        };

        // One panel for each thread, reused: fresh memory costs a page fault for every page.
        let n_threads = rayon::current_num_threads();
        let mut panels: Vec<Panel> = (0..n_threads).map(|_| Panel::default()).collect();
        for batch in groups.chunks(n_threads) {
            let build =
                |(blocks, panel)| Group::new(matrix, &self.landmarks, &factor, blocks, panel);
            let built = batch.par_iter().map(Vec::as_slice).zip(&mut panels).map(build);
            self.groups.extend(built.collect::<Result<Vec<_>, _>>()?);
            let done = self.groups.len() as f64 / groups.len() as f64;
            if observer(Event::Factoring(head_share + (1.0 - head_share) * done)).is_break() {
                return Ok(false);
            }
        }
        drop(panels);
        self.head = factor.panels.into_iter().map(|panel| Strip::new(&panel)).collect();
        Ok(true)
    }

    /// Replaces a residual by the change of the landmarks' unknowns that would clear their rows.
    pub(crate) fn solve_landmarks(&self, vector: &mut [f64]) {
        let mut head = self.forward_head(vector);
        self.backward_head(&mut head);
        vector.fill(0.0);
        self.scatter(&head, &self.landmarks, vector);
    }

    /// L₁₁⁻¹ times the landmarks' part of `vector`.
    fn forward_head(&self, vector: &[f64]) -> Vec<f64> {
        let mut head = self.gather(vector, &self.landmarks);
        let mut start = 0;
        for strip in &self.head {
            let (known, own) = head.split_at_mut(start);
            strip.forward(known, &mut own[..strip.height()]);
            start += strip.height();
        }
        head
    }

    /// Replaces `head` by L₁₁⁻ᵀ `head`.
    fn backward_head(&self, head: &mut [f64]) {
        let mut start = head.len();
        for strip in self.head.iter().rev() {
            start -= strip.height();
            let (pending, own) = head.split_at_mut(start);
            strip.backward(pending, &mut own[..strip.height()]);
        }
    }

    fn gather(&self, vector: &[f64], blocks: &[usize]) -> Vec<f64> {
        let parts =
            blocks.iter().map(|block| &vector[block * self.block_size..][..self.block_size]);
        parts.collect::<Vec<_>>().concat()
    }

    fn scatter(&self, values: &[f64], blocks: &[usize], vector: &mut [f64]) {
        for (block, part) in blocks.iter().zip(values.chunks(self.block_size)) {
            vector[block * self.block_size..][..self.block_size].copy_from_slice(part);
        }
    }
}

impl<T: Stored> Preconditioner for PartialFactor<'_, T> {
    fn apply(&self, vector: &mut [f64]) {
        let mut head = self.forward_head(vector);

        // Forth and back through one group at a time, so that it is fetched from memory once.
        let solve = |Group { blocks, strip }: &Group<T>| {
            let (mut own, mut pending) = (self.gather(vector, blocks), vec![0.0; head.len()]);
            strip.forward(&head, &mut own);
            strip.backward(&mut pending, &mut own);
            (own, pending)
        };
        let solved: Vec<_> = self.groups.par_iter().with_max_len(1).map(solve).collect();

        // The rest is linear, so each process finishes its own terms and one sum joins them.
        vector.fill(0.0);
        if self.collective.rank() > 0 {
            head.fill(0.0);
        }
        for (group, (own, pending)) in self.groups.iter().zip(solved) {
            self.scatter(&own, &group.blocks, vector);
            add_multiple(&mut head, 1.0, &pending);
        }
        self.backward_head(&mut head);
        self.scatter(&head, &self.landmarks, vector);
        self.collective.sum(vector);
    }
}

impl<T: Stored> Group<T> {
    fn new(
        matrix: &dyn Operator,
        landmarks: &[usize],
        factor: &Factor,
        blocks: &[usize],
        panel: &mut Panel,
    ) -> Result<Self, Error> {
        panel.fill(matrix, blocks, landmarks);
        factor.panels.iter().for_each(|above| panel.eliminate(above));
        panel.reduce_diagonal(0, landmarks.len() * matrix.block_size());
        if !shifts(matrix, blocks, factor.shift)?.any(|shift| panel.factor_diagonal(shift)) {
            return Err(Error::NotPositiveDefinite);
        }
        Ok(Self { blocks: blocks.to_vec(), strip: Strip::new(panel) })
    }
}
