//! Least squares on many geometries, for the coefficients of few centres.
//!
//! With A the kernel between the geometries and the centres, it minimises |A α − y|, with a weight
//! for each geometry. A is far too
//! ill-conditioned to iterate on. But with K the centres' own matrix, the unknowns g = K α are just
//! the labels that the centres are given, and A K⁻¹ interpolates them, which is a mild map. So
//! conjugate gradients on its normal equations need few steps, and A is never stored.

use std::ops::ControlFlow;
use std::sync::Arc;

use gdml_desc::Features;
use gdml_io::{EnergyUse, KernelKind, Model, SolverFacts, Task};
use gdml_kernel::Layout;
use gdml_predict::{Prediction, Predictor, kernel_of};
use gdml_solve::CholeskyFactor;

use crate::Error;
use crate::fit::{KernelOperator, Problem, describe};

const MOST_STEPS: usize = 100;
/// It ends once so many steps together gain less than this share of the residual.
const PATIENCE: (usize, f64) = (5, 0.01);

/// The centres, or all the geometries.
struct Side<'a> {
    features: &'a Features,
    layout: Layout,
    /// The expansion about these frames.
    predictor: Predictor,
    has_energies: bool,
}

impl<'a> Side<'a> {
    fn new(task: &Task, features: &'a Features, layout: Layout) -> Result<Self, Error> {
        let zeros = vec![0.0; features.values().len()];
        let model = Model::new(task, features.values().to_vec(), zeros, Vec::new());
        let has_energies = task.energy_use == EnergyUse::Constrained;
        Ok(Self { features, layout, predictor: Predictor::from_model(&model)?, has_energies })
    }

    /// The kernel between `other` and these frames, times a vector of these.
    fn multiply(&mut self, vector: &[f64], other: &Self) -> Result<Vec<f64>, Error> {
        let (cartesian, betas) = self.layout.expand(vector);
        let weights = self.features.apply_jacobians(&cartesian);
        self.predictor.set_weights(&weights, self.has_energies.then_some(&betas))?;
        let mut out = Prediction::default();
        self.predictor.predict_features(other.features, &mut out)?;
        let gradients = Vec::from_iter(out.forces.iter().map(|force| -force));
        Ok(other.layout.reduce(&gradients, if self.has_energies { &out.energies } else { &[] })?)
    }
}

pub(super) struct Regression<'a> {
    centers: Side<'a>,
    all: Side<'a>,
    /// One for each geometry.
    weights: &'a [f64],
    factor: CholeskyFactor,
}

impl Regression<'_> {
    /// The model about the frames of `centers` that comes closest to the labels of `all`.
    pub(super) fn fit(
        centers: &Task,
        all: &Task,
        weights: &[f64],
        progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<Model, Error> {
        let descriptor = all.hyperparameters.descriptor()?;
        let (few, many) = (describe(centers, &descriptor)?, describe(all, &descriptor)?);
        let (small, large) = (problem_of(centers, &few)?, problem_of(all, &many)?);
        let matrix = KernelOperator(small.internal_matrix()?);
        let (forces, energies, scale) = large.labels()?;
        let layout = large.matrix()?.layout().clone();
        let labels = layout.reduce(&forces, &energies)?;
        let mut regression = Regression {
            centers: Side::new(centers, &few, matrix.0.layout().clone())?,
            all: Side::new(all, &many, layout)?,
            weights,
            factor: CholeskyFactor::new(&matrix, centers.hyperparameters.regularization)?,
        };
        // The centres' own labels, on the scale and about the mean of all.
        let (mut own_forces, _, own_scale) = small.labels()?;
        own_forces.iter_mut().for_each(|force| *force *= own_scale / scale);
        let all_energies = all.energies.as_deref().unwrap_or_default();
        let mean = all_energies.iter().sum::<f64>() / all.n_train() as f64;
        let own_energies = centers.energies.iter().flatten().map(|energy| (mean - energy) / scale);
        let own_energies = Vec::from_iter(own_energies.take(energies.len()));
        let start = matrix.0.layout().reduce(&own_forces, &own_energies)?;
        let (solution, facts) = regression.solve(start, labels, progress)?;

        let mut model = small.model(matrix.0.layout().expand(&solution), scale, facts)?;
        let mut found = Prediction::default();
        Predictor::from_model(&model)?.predict_features(&many, &mut found)?;
        let misses = Vec::from_iter(all_energies.iter().zip(found.energies).map(|(a, b)| a - b));
        model.offset += dot(weights, &misses) / weights.iter().sum::<f64>();
        Ok(model)
    }

    /// α, beginning from the interpolation of the centres' labels.
    fn solve(
        &mut self,
        start: Vec<f64>,
        mut residual: Vec<f64>,
        progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<(Vec<f64>, SolverFacts), Error> {
        let mut solution = self.divided(start);
        add_multiple(&mut residual, -1.0, &self.centers.multiply(&solution, &self.all)?);
        let mut norms = vec![dot(&self.weighted(&residual), &residual).sqrt()];
        let (mut direction, mut last_weight) = (vec![0.0; solution.len()], 1.0);
        for step in 0..MOST_STEPS {
            if progress(step, MOST_STEPS).is_break() {
                return Err(Error::Cancelled);
            }
            let slope = self.all.multiply(&self.weighted(&residual), &self.centers)?;
            let slope = self.divided(slope);
            let weight = dot(&slope, &slope);
            let mut next = self.divided(slope);
            add_multiple(&mut next, weight / last_weight, &direction);
            (direction, last_weight) = (next, weight);

            let change = self.centers.multiply(&direction, &self.all)?;
            // The exact line search, so that round-off cannot raise the residual.
            let weighted = self.weighted(&change);
            let length = dot(&residual, &weighted) / dot(&change, &weighted);
            if !length.is_normal() {
                break;
            }
            add_multiple(&mut solution, length, &direction);
            add_multiple(&mut residual, -length, &change);
            norms.push(dot(&self.weighted(&residual), &residual).sqrt());
            let earlier = norms.iter().rev().nth(PATIENCE.0);
            if earlier.is_some_and(|earlier| norms[step + 1] > (1.0 - PATIENCE.1) * earlier) {
                break;
            }
        }
        let mut facts = SolverFacts::default();
        facts.name = super::SOLVER.to_owned();
        facts.iterations = Some(norms.len() - 1);
        Ok((solution, facts))
    }

    /// A vector of all geometries, with each one's part times its weight.
    fn weighted(&self, vector: &[f64]) -> Vec<f64> {
        let parts = vector.chunks(vector.len() / self.weights.len()).zip(self.weights);
        parts.flat_map(|(part, weight)| part.iter().map(move |value| weight * value)).collect()
    }

    /// K⁻¹ `vector`.
    fn divided(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.factor.forward(&mut vector);
        self.factor.backward(&mut vector);
        vector
    }
}

pub(super) fn problem_of<'a>(task: &'a Task, features: &'a Features) -> Result<Problem<'a>, Error> {
    let settings = &task.hyperparameters;
    let kernel = (settings.kernel != KernelKind::Local).then(|| kernel_of(settings)).transpose()?;
    Ok(Problem { task, descriptor: Arc::new(settings.descriptor()?), kernel, features })
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}
