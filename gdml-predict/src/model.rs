//! Predictors of the models that `gdml-io` reads.

use std::sync::Arc;

use gdml_desc::Descriptor;
use gdml_io::{Hyperparameters, KernelKind, Model};
use gdml_kernel::{Kernel, KernelExpansion, Matern};

use crate::{Error, Predictor};

/// The built-in kernel that these hyperparameters name, unless it is a sum of local terms.
pub fn kernel_of(hyperparameters: &Hyperparameters) -> Result<Arc<dyn Kernel>, Error> {
    if let Some(name) = &hyperparameters.custom {
        return Err(Error::CustomModel(name.clone()));
    }
    Ok(Arc::new(match hyperparameters.kernel {
        KernelKind::Matern52 => Matern::five_halves(hyperparameters.length_scale)?,
        KernelKind::Matern72 => Matern::seven_halves(hyperparameters.length_scale)?,
        KernelKind::Local => return Err(Error::LocalKernel),
        other => return Err(Error::CustomModel(other.to_string())),
    }))
}

impl Predictor {
    /// The predictor of a model, in the model's units.
    pub fn from_model(model: &Model) -> Result<Self, Error> {
        let settings = &model.hyperparameters;
        let descriptor = Arc::new(settings.descriptor()?);
        if settings.kernel != KernelKind::Local || settings.custom.is_some() {
            return Self::from_custom_model(model, descriptor, kernel_of(settings)?);
        }
        let expansion =
            KernelExpansion::local(&settings.terms, model.n_atoms(), &model.descriptors)?;
        Self::from_expansion(&model.atomic_numbers, descriptor, expansion)?.fitted_as(model)
    }

    /// The predictor of a model that was trained with this descriptor and kernel.
    pub fn from_custom_model(
        model: &Model,
        descriptor: Arc<dyn Descriptor>,
        kernel: Arc<dyn Kernel>,
    ) -> Result<Self, Error> {
        let Model { atomic_numbers, permutations, descriptors, .. } = model;
        Self::new(atomic_numbers, descriptor, kernel, permutations, descriptors)?.fitted_as(model)
    }

    fn fitted_as(mut self, model: &Model) -> Result<Self, Error> {
        self.set_weights(&model.weights, model.alphas_e.as_deref())?;
        Ok(self
            .with_scale(model.scale, model.offset)
            .with_lattice(model.lattice)
            .with_novelty_scale(model.novelty_scale))
    }
}
