use std::sync::Arc;

use gdml_desc::{Term, pairs};
use pulp::Arch;

use crate::error::check_length;
use crate::global::{self, Global};
use crate::local::{Local, TermResults};
use crate::sweep::Cache;
use crate::{Error, Kernel};

/// A function of the descriptor x: the kernel and its gradient, summed over training points b and
/// permutations p.
///
/// f(x) = Σ c1 d · p(w_b) + β_b k, where d = x − p(x_b).
///
/// With a [local](Self::local) kernel, f is one such sum for each site of each term, in the term's
/// own coordinates. A frame's result does not depend on the frames that are evaluated with it.
#[derive(Clone)]
pub struct KernelExpansion {
    pub(crate) n_atoms: usize,
    pub(crate) n_points: usize,
    pub(crate) form: Form,
    pub(crate) arch: Arch,
}

#[derive(Clone)]
pub(crate) enum Form {
    Global(Box<Global>),
    Local(Local),
}

/// The results of [`KernelExpansion::evaluate`]. Reuse it, and evaluation allocates nothing.
#[derive(Debug, Default)]
pub struct Evaluation {
    /// f, one per frame.
    pub values: Vec<f64>,
    /// df/dx, frames × pairs.
    pub gradients: Vec<f64>,
    /// The distance to the nearest permuted training descriptor, one per frame. With a local kernel
    /// each site has its own nearest, and their squares add up, weighted by the amplitudes.
    pub nearest: Vec<f64>,
    pub(crate) global: global::Scratch,
    pub(crate) terms: Vec<TermResults>,
}

impl KernelExpansion {
    /// The expansion about `points` (frames × pairs) under these atom permutations, which should
    /// include the identity. Every weight starts at zero.
    pub fn new(
        kernel: Arc<dyn Kernel>,
        permutations: &[Vec<usize>],
        points: &[f64],
    ) -> Result<Self, Error> {
        let n_atoms = permutations.first().ok_or(Error::Empty("permutation"))?.len();
        let n_points = count_points(n_atoms, points)?;
        let mut pair_permutations = Vec::new();
        for permutation in permutations {
            check_length("a permutation", permutation.len(), n_atoms)?;
            pair_permutations.push(pairs::permutation(permutation)?);
        }
        let form = Form::Global(Box::new(Global::new(kernel, pair_permutations, points)));
        Ok(Self { n_atoms, n_points, form, arch: Arch::new() })
    }

    /// The expansion of a sum of terms about `points` (frames × pairs), which are inverse
    /// distances. Every weight starts at zero.
    pub fn local(terms: &[Term], n_atoms: usize, points: &[f64]) -> Result<Self, Error> {
        let n_points = count_points(n_atoms, points)?;
        let form = Form::Local(Local::new(terms, n_atoms, points)?);
        Ok(Self { n_atoms, n_points, form, arch: Arch::new() })
    }

    /// Replaces w (frames × pairs) and β (one per frame; `None` for zeros) in place.
    pub fn set_weights(
        &mut self,
        weights: &[f64],
        energy_weights: Option<&[f64]>,
    ) -> Result<(), Error> {
        check_length("descriptor weights", weights.len(), self.n_points * self.n_pairs())?;
        if let Some(betas) = energy_weights {
            check_length("energy weights", betas.len(), self.n_points)?;
        }
        let betas = energy_weights.unwrap_or_default();
        match &mut self.form {
            Form::Global(global) => global.set_weights(weights, betas),
            Form::Local(local) => local.set_weights(weights, betas),
        }
        Ok(())
    }

    /// Atoms in a frame.
    pub fn n_atoms(&self) -> usize {
        self.n_atoms
    }

    /// The [pair permutation](pairs::permutation) of each atom permutation. A local kernel has its
    /// symmetries in its terms, and only the identity here.
    pub fn pair_permutations(&self) -> &[Vec<usize>] {
        match &self.form {
            Form::Global(global) => &global.pair_permutations,
            Form::Local(local) => std::slice::from_ref(&local.identity),
        }
    }

    /// For each pair, the pairs that the kernel's symmetries put in its place, equally often each.
    /// A pair that no term looks at has none.
    pub fn equivalent_pairs(&self) -> Vec<Vec<usize>> {
        match &self.form {
            Form::Global(global) => (0..self.n_pairs())
                .map(|pair| global.pair_permutations.iter().map(|p| p[pair]).collect())
                .collect(),
            Form::Local(local) => local.equivalent_pairs(),
        }
    }

    /// The training descriptors, to within round-off.
    pub fn points(&self) -> impl ExactSizeIterator<Item = Vec<f64>> {
        (0..self.n_points).map(|b| match &self.form {
            Form::Global(global) => global.point(b),
            Form::Local(local) => local.point(b).to_vec(),
        })
    }

    /// The expansion about those training points whose index `keep` accepts, with zero weights.
    pub fn retain(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = self.points().enumerate().filter(|(index, _)| keep(*index));
        let points: Vec<f64> = kept.flat_map(|(_, point)| point).collect();
        let form = match &self.form {
            Form::Global(global) => Form::Global(Box::new(global.about(&points))),
            Form::Local(local) => Form::Local(local.about(&points)),
        };
        Self { n_points: points.len() / self.n_pairs(), form, ..*self }
    }

    /// How many frames to [`evaluate`](Self::evaluate) in one call for the best speed.
    pub fn frames_per_call(&self) -> usize {
        match &self.form {
            Form::Global(global) => global.frames_per_call(),
            Form::Local(_) => Local::FRAMES_PER_CALL,
        }
    }

    /// Evaluates some descriptors (frames × pairs) on the calling thread.
    pub fn evaluate(&self, descriptors: &[f64], out: &mut Evaluation) -> Result<(), Error> {
        self.check_descriptors(descriptors)?;
        self.evaluate_cached(descriptors, None, out);
        Ok(())
    }

    /// As [`evaluate`](Self::evaluate), for when there are no other frames to keep threads busy:
    /// the work of a large expansion is shared among those of the caller's rayon pool.
    ///
    /// The results do not depend on the number of threads. A single frame of a local kernel is
    /// summed in an order that reads less memory, so it can differ from a batch by round-off.
    pub fn evaluate_shared(&self, descriptors: &[f64], out: &mut Evaluation) -> Result<(), Error> {
        self.check_descriptors(descriptors)?;
        match &self.form {
            Form::Global(global) => global.evaluate_shared(self.arch, descriptors, out),
            Form::Local(local) => local.evaluate(self.arch, descriptors, true, out),
        }
        Ok(())
    }

    /// Whether [`evaluate_shared`](Self::evaluate_shared) may call on the pool for a single frame.
    pub fn shares_one_frame(&self) -> bool {
        match &self.form {
            Form::Global(global) => global.useful_threads(1) > 1,
            Form::Local(_) => true,
        }
    }

    pub(crate) fn n_pairs(&self) -> usize {
        pairs::count(self.n_atoms)
    }

    /// Only a global kernel uses the cache.
    pub(crate) fn evaluate_cached(
        &self,
        descriptors: &[f64],
        cache: Option<&mut Cache>,
        out: &mut Evaluation,
    ) {
        match &self.form {
            Form::Global(global) => global.evaluate(self.arch, descriptors, cache, out),
            Form::Local(local) => local.evaluate(self.arch, descriptors, false, out),
        }
    }

    fn check_descriptors(&self, descriptors: &[f64]) -> Result<(), Error> {
        let whole = descriptors.len().next_multiple_of(self.n_pairs());
        check_length("descriptors", descriptors.len(), whole)
    }
}

fn count_points(n_atoms: usize, points: &[f64]) -> Result<usize, Error> {
    let n_pairs = pairs::count(n_atoms);
    if n_pairs == 0 {
        return Err(Error::Empty("pair of atoms"));
    } else if points.is_empty() {
        return Err(Error::Empty("training frame"));
    }
    check_length("training descriptors", points.len(), points.len().next_multiple_of(n_pairs))?;
    Ok(points.len() / n_pairs)
}
