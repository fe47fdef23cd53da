use std::ops::Range;
use std::sync::Arc;

use gdml_desc::{Features, InternalBasis, Term, jacobian, pairs};
use rayon::prelude::*;

use crate::blocks::Blocks;
use crate::error::check_length;
use crate::expansion::Form;
use crate::folding::Folding;
use crate::local::Local;
use crate::sweep::{Cache, QUERIES_PER_BLOCK, TILE, dot, padded};
use crate::{Error, Evaluation, Kernel, KernelExpansion, Layout, TermSlope};

/// The covariance K of the training labels, as blocks on demand and as a matrix-free product.
///
/// Each frame has one block of unknowns, as its [`Layout`] says. With d = x_a − p(x_b),
///
/// ```text
/// K[force a, force b]   = Σ_p c1 J_aᵀ p(J_b) − c2 (J_aᵀ d)(p(J_b)ᵀ d)ᵀ
/// K[energy a, force b]  = Σ_p c1 dᵀ p(J_b)
/// K[energy a, energy b] = Σ_p k
/// ```
///
/// K is symmetric and positive semi-definite if the permutations form a group.
pub struct KernelMatrix<'a> {
    pub(crate) features: &'a Features,
    pub(crate) expansion: KernelExpansion,
    pub(crate) layout: Layout,
    cache_limit: u64,
    cached_rows: Range<usize>,
    caches: Vec<Option<Cache>>,
}

impl<'a> KernelMatrix<'a> {
    /// The matrix of these frames' Cartesian forces, under a group of atom permutations.
    pub fn new(
        kernel: Arc<dyn Kernel>,
        permutations: &[Vec<usize>],
        features: &'a Features,
    ) -> Result<Self, Error> {
        let expansion = KernelExpansion::new(kernel, permutations, features.values())?;
        check_length("a permutation", expansion.n_atoms, features.n_atoms())?;
        Ok(Self::of(expansion, features))
    }

    /// The matrix of these frames' Cartesian forces, under a sum of terms. The features are the
    /// inverse distances.
    pub fn local(terms: &[Term], features: &'a Features) -> Result<Self, Error> {
        let expansion = KernelExpansion::local(terms, features.n_atoms(), features.values())?;
        Ok(Self::of(expansion, features))
    }

    fn of(expansion: KernelExpansion, features: &'a Features) -> Self {
        let layout = Layout {
            n_frames: features.n_frames(),
            n_coordinates: 3 * features.n_atoms(),
            bases: Vec::new(),
            has_energies: false,
            energy_weight: 1.0,
        };
        Self { features, expansion, layout, cache_limit: 0, cached_rows: 0..0, caches: Vec::new() }
    }

    /// Adds each frame's energy to its block.
    pub fn with_energies(self) -> Self {
        self.with_weighted_energies(1.0)
    }

    /// As [`with_energies`](Self::with_energies), with their rows and columns multiplied by
    /// `energy_weight`. The layout weighs labels and coefficients to match.
    pub fn with_weighted_energies(self, energy_weight: f64) -> Self {
        let layout = Layout { has_energies: true, energy_weight, ..self.layout };
        Self { layout, cached_rows: 0..0, ..self }
    }

    /// Drops translations and rotations, which K sends to zero, from each frame's forces.
    /// `positions` are those that the features describe.
    pub fn without_rigid_motions(
        mut self,
        positions: &[f64],
        periodic: bool,
    ) -> Result<Self, Error> {
        let n = 3 * self.features.n_atoms();
        check_length("positions", positions.len(), n * self.layout.n_blocks())?;
        self.layout.bases = positions
            .chunks(n)
            .map(|frame| InternalBasis::new(frame, None, periodic))
            .collect::<Result<_, _>>()?;
        let common = self.layout.bases.iter().map(InternalBasis::n_rigid).min().unwrap_or(0);
        self.layout.bases.iter_mut().for_each(|basis| basis.truncate(common));
        Ok(self)
    }

    /// The arrangement of the matrix's rows and columns.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// Writes the blocks of these row and column frames as one column-major matrix, on the
    /// calling thread.
    ///
    /// # Panics
    /// If a frame does not exist or `out` has another size.
    pub fn fill(&self, rows: &[usize], columns: &[usize], out: &mut [f64]) {
        assert_eq!(
            out.len(),
            rows.len() * columns.len() * self.layout.block_size().pow(2),
            "wrong size for these blocks"
        );
        self.expansion.arch.dispatch(Blocks { matrix: self, rows, columns, out });
        let (size, weight) = (self.layout.block_size(), self.layout.energy_weight);
        if weight != 1.0 && !out.is_empty() {
            out.iter_mut().skip(size - 1).step_by(size).for_each(|entry| *entry *= weight);
            let energy_columns = out.chunks_mut(rows.len() * size).skip(size - 1).step_by(size);
            energy_columns.flatten().for_each(|entry| *entry *= weight);
        }
    }

    /// Writes the rows of K `vector` that belong to the frames `rows`, in parallel.
    ///
    /// # Panics
    /// If a frame does not exist or a slice has another size.
    pub fn apply(&mut self, vector: &[f64], rows: Range<usize>, out: &mut [f64]) {
        let (n_pairs, size) = (self.features.n_pairs(), self.layout.block_size());
        assert_eq!(out.len(), rows.len() * size, "wrong size for these rows");
        let (cartesian, betas) = self.layout.expand(vector);
        self.expansion
            .set_weights(
                &self.features.apply_jacobians(&cartesian),
                self.layout.has_energies.then_some(&betas),
            )
            .expect("the expansion has these frames");

        let chunk = self.expansion.frames_per_call();
        let mut caches = self.take_caches(&rows);
        let descriptors = &self.features.values()[rows.start * n_pairs..rows.end * n_pairs];
        (out.par_chunks_mut(chunk * size), descriptors.par_chunks(chunk * n_pairs), &mut caches)
            .into_par_iter()
            .enumerate()
            .for_each_init(
                Evaluation::default,
                |evaluation, (index, (out, descriptors, cache))| {
                    self.expansion.evaluate_cached(descriptors, cache.as_mut(), evaluation);
                    self.project(rows.start + index * chunk, evaluation, out);
                },
            );
        self.caches = caches;
    }

    /// The derivatives of Σ vᵀ K v by the parameters of each term of a local kernel, computed in
    /// parallel, for some vectors v that follow each other. They hold along every change that keeps
    /// the terms' symmetries.
    ///
    /// # Panics
    /// If these are not whole vectors.
    pub fn slopes(&self, vectors: &[f64]) -> Vec<TermSlope> {
        let Form::Local(local) = &self.expansion.form else { return Vec::new() };
        let weights = |vector| {
            let (cartesian, betas) = self.layout.expand(vector);
            (self.features.apply_jacobians(&cartesian), betas)
        };
        let vectors = vectors.chunks(self.layout.n_blocks() * self.layout.block_size());
        local.slopes(self.expansion.arch, &Vec::from_iter(vectors.map(weights)))
    }

    /// Lets [`apply`](Self::apply) keep up to this many bytes of kernel values between calls.
    /// It is then up to a third faster, and gives the same results. It keeps none of a local kernel,
    /// nor where computing them is faster than fetching them.
    pub fn set_cache_limit(&mut self, bytes: u64) {
        (self.cache_limit, self.cached_rows, self.caches) = (bytes, 0..0, Vec::new());
    }

    /// The bytes that cache everything for the rows of `n_rows` frames, in a matrix of this shape.
    pub fn cache_size(
        n_rows: usize,
        n_frames: usize,
        n_permutations: usize,
        has_energies: bool,
    ) -> u64 {
        let per_query = Cache::values_per_pair(has_energies) * n_frames.next_multiple_of(TILE);
        8 * (n_rows * n_permutations) as u64 * per_query as u64
    }

    /// The flops in which [`apply`](Self::apply) compares two frames under these atom permutations,
    /// roughly. It is less than in proportion to their number, since they share products.
    pub fn work(permutations: &[Vec<usize>]) -> Result<usize, Error> {
        /// The kernel function takes as long as this many pairs.
        const KERNEL: usize = 12;
        let images = permutations.iter().map(|permutation| pairs::permutation(permutation));
        let images: Vec<_> = images.collect::<Result<_, _>>()?;
        let shared = if images.is_empty() { 0 } else { Folding::new(&images).segments.work() };
        Ok(8 * (shared + KERNEL * permutations.len()))
    }

    /// The bytes that a matrix of this shape holds and works in on the caller's rayon pool,
    /// without its cache and its features.
    pub fn memory(n_atoms: usize, n_frames: usize, n_permutations: usize) -> u64 {
        let (n_pairs, n) = (padded(pairs::count(n_atoms)) as u64, 3 * n_atoms as u64);
        let held = n_frames.next_multiple_of(TILE) as u64 * (6 * n_pairs + 7 * n);
        let sweep = 3 * QUERIES_PER_BLOCK.max(n_permutations) as u64 * n_pairs;
        let blocks = 8 * ((n + 1) * (n + 9) + 5 * n_pairs);
        let n_threads = rayon::current_num_threads() as u64;
        8 * (held + n_permutations as u64 * n_pairs + n_threads * sweep.max(blocks))
    }

    /// As [`memory`](Self::memory), for a local kernel.
    pub fn local_memory(terms: &[Term], n_atoms: usize, n_frames: usize) -> u64 {
        Self::memory(n_atoms, n_frames, 1) + Local::memory(terms, n_frames)
    }

    /// The squared distance from the descriptor of `frame` to the nearest permutation of each other.
    ///
    /// # Panics
    /// If a frame does not exist.
    pub fn squared_distances(&self, frame: usize, others: &[usize]) -> Vec<f64> {
        if let Form::Local(local) = &self.expansion.form {
            return local.squared_distances(frame, others);
        }
        let x = self.features.frame(frame).0;
        let permuted: Vec<Vec<f64>> = self
            .expansion
            .pair_permutations()
            .iter()
            .map(|p| p.iter().map(|&pair| x[pair]).collect())
            .collect();
        let norm = dot(x, x);
        let distance = |&other: &usize| {
            let y = self.features.frame(other).0;
            let overlap = permuted.iter().map(|x| dot(x, y)).fold(f64::NEG_INFINITY, f64::max);
            (norm + dot(y, y) - 2.0 * overlap).max(0.0)
        };
        others.iter().map(distance).collect()
    }

    /// Turns the expansion's gradients and values at consecutive frames into their blocks.
    fn project(&self, first_frame: usize, evaluation: &Evaluation, out: &mut [f64]) {
        let mut forces = vec![0.0; 3 * self.features.n_atoms()];
        let gradients = evaluation.gradients.chunks(self.features.n_pairs());
        for (i, (out, gradient)) in
            out.chunks_mut(self.layout.block_size()).zip(gradients).enumerate()
        {
            jacobian::apply_transposed(
                self.features.frame(first_frame + i).1,
                gradient,
                &mut forces,
            );
            let energy = self.layout.has_energies.then(|| evaluation.values[i]);
            out.copy_from_slice(&self.layout.reduce_block(first_frame + i, &forces, energy));
        }
    }

    /// One entry for each chunk of `rows`: a cache, for as many as the limit allows.
    fn take_caches(&mut self, rows: &Range<usize>) -> Vec<Option<Cache>> {
        let caches = std::mem::take(&mut self.caches);
        if std::mem::replace(&mut self.cached_rows, rows.clone()) == *rows && !rows.is_empty() {
            return caches;
        }
        let chunk = self.expansion.frames_per_call();
        let cache = |start: usize| {
            let Form::Global(global) = &self.expansion.form else { return None };
            let n_permutations = global.pair_permutations.len();
            let end = rows.len().min(start + chunk);
            let n_queries = (end - start) * n_permutations;
            let Layout { n_frames, has_energies, .. } = self.layout;
            let size = Self::cache_size(end, n_frames, n_permutations, has_energies);
            (global.gains_by_cache() && size <= self.cache_limit)
                .then(|| Cache::new(n_queries, global.tiles.len(), has_energies))
        };
        (0..rows.len()).step_by(chunk).map(cache).collect()
    }
}
