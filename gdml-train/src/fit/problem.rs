//! A task as a linear system, and a solution of that as a model.

use std::sync::Arc;

use gdml_desc::{Descriptor, Features, InternalBasis, InverseDistance};
use gdml_io::{EnergyUse, Hyperparameters, Model, SolverFacts, Task};
use gdml_kernel::{Kernel, KernelMatrix};
use gdml_predict::{Prediction, Predictor};

use crate::Error;
use crate::evaluation::note_training_frames;

/// A task with its descriptor and kernel, and the features of its frames.
#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub(crate) task: &'a Task,
    pub(crate) descriptor: Arc<dyn Descriptor>,
    /// `None` for the task's local terms.
    pub(crate) kernel: Option<Arc<dyn Kernel>>,
    pub(crate) features: &'a Features,
}

impl<'a> Problem<'a> {
    /// That of a task with a local kernel.
    pub(crate) fn local(task: &'a Task, features: &'a Features) -> Self {
        Self { task, descriptor: Arc::new(InverseDistance::default()), kernel: None, features }
    }

    /// The matrix, in Cartesian coordinates.
    pub(crate) fn matrix(&self) -> Result<KernelMatrix<'a>, Error> {
        let Hyperparameters { terms, energy_weight, .. } = &self.task.hyperparameters;
        let matrix = match self.kernel.clone() {
            Some(kernel) => KernelMatrix::new(kernel, &self.task.permutations, self.features)?,
            None => KernelMatrix::local(terms, self.features)?,
        };
        Ok(match self.constraints() {
            Some(_) => matrix.with_weighted_energies(*energy_weight),
            None => matrix,
        })
    }

    /// The matrix without the frames' rigid motions.
    pub(crate) fn internal_matrix(&self) -> Result<KernelMatrix<'a>, Error> {
        let Task { positions, lattice, .. } = self.task;
        Ok(self.matrix()?.without_rigid_motions(positions, lattice.is_some())?)
    }

    /// The labels, and the standard deviation that they were divided by.
    pub(crate) fn labels(&self) -> Result<(Vec<f64>, Vec<f64>, f64), Error> {
        let mut forces = self.task.forces.clone();
        let energies = self.constraints().unwrap_or_default();
        let mean_energy = mean(energies.iter().copied());
        let mut energies: Vec<f64> = energies.iter().map(|energy| mean_energy - energy).collect();

        let labels = || forces.iter().chain(&energies).copied();
        let center = mean(labels());
        let scale = mean(labels().map(|label| (label - center).powi(2))).sqrt();
        if !scale.is_normal() {
            return Err(Error::Labels);
        }
        forces.iter_mut().chain(&mut energies).for_each(|label| *label /= scale);
        Ok((forces, energies, scale))
    }

    /// The model of a solution, which is given as its Cartesian and its energy part.
    pub(crate) fn model(
        &self,
        (mut alphas_f, mut alphas_e): (Vec<f64>, Vec<f64>),
        scale: f64,
        facts: SolverFacts,
    ) -> Result<Model, Error> {
        // sGDML solves with −K.
        alphas_f.iter_mut().chain(&mut alphas_e).for_each(|alpha| *alpha = -*alpha);
        let weights = self.features.apply_jacobians(&alphas_f);
        let mut model = Model::new(self.task, self.features.values().to_vec(), weights, alphas_f);
        (model.scale, model.solver) = (scale, facts);
        model.alphas_e = self.constraints().map(|_| alphas_e);
        if self.task.hyperparameters.custom.is_some() {
            note_training_frames(self.task, &mut model)?;
        }

        let energies = self.task.energies.as_deref().unwrap_or_default();
        model.offset = match self.task.energy_use {
            EnergyUse::Unused => 0.0,
            EnergyUse::Constrained => mean(energies.iter().copied()),
            _ => {
                let mut prediction = Prediction::default();
                self.predictor(&model)?.predict_features(self.features, &mut prediction)?;
                mean(energies.iter().zip(&prediction.energies).map(|(label, found)| label - found))
            }
        };
        Ok(model)
    }

    fn predictor(&self, model: &Model) -> Result<Predictor, Error> {
        Ok(match self.kernel.clone() {
            Some(kernel) => Predictor::from_custom_model(model, self.descriptor.clone(), kernel)?,
            None => Predictor::from_model(model)?,
        })
    }

    /// A model's coefficients as the Cartesian and the energy part of a first guess. Frames that
    /// the task has after the model's start from zero.
    pub(super) fn guess(&self, start: &Model) -> Result<(Vec<f64>, Vec<f64>), Error> {
        let n_frames = self.task.n_train();
        if start.atomic_numbers != self.task.atomic_numbers || start.n_train() > n_frames {
            return Err(Error::Start);
        }
        let part = |alphas: &[f64], len: usize| {
            alphas.iter().map(|alpha| -alpha).chain(std::iter::repeat(0.0)).take(len).collect()
        };
        let n_energies = self.constraints().map_or(0, <[f64]>::len);
        // The layout will multiply them by the weight, and the solution holds them divided by it.
        let squared_weight = self.task.hyperparameters.energy_weight.powi(2);
        let alphas_e: Vec<f64> =
            start.alphas_e.iter().flatten().map(|alpha| alpha / squared_weight).collect();
        Ok((part(&start.alphas_f, self.task.forces.len()), part(&alphas_e, n_energies)))
    }

    /// The energies, if they are fitted.
    fn constraints(&self) -> Option<&'a [f64]> {
        self.task.energies.as_deref().filter(|_| self.task.energy_use == EnergyUse::Constrained)
    }
}

/// The force components of a frame that are left without the rigid motions that all frames have.
pub(crate) fn n_internal(task: &Task) -> Result<usize, Error> {
    let mut n_rigid = usize::MAX;
    for (frame, positions) in task.positions.chunks(3 * task.n_atoms()).enumerate() {
        let basis = InternalBasis::new(positions, None, task.lattice.is_some());
        n_rigid = n_rigid.min(basis.map_err(|error| error.in_frame(frame))?.n_rigid());
    }
    Ok(3 * task.n_atoms() - n_rigid)
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0_u64), |(sum, count), value| (sum + value, count + 1));
    sum / count.max(1) as f64
}
