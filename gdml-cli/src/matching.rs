//! Frames that list a model's atoms in another order.

use std::path::Path;
use std::sync::Arc;

use anyhow::{Context as _, Result};
use gdml_io::{Dataset, Model};
use gdml_predict::{ForceField, Reordered};

/// For each of a model's atoms its place in a file, unless that is the same.
#[derive(Default)]
pub(crate) struct AtomOrder(Option<Vec<usize>>);

impl AtomOrder {
    /// Matches the atoms by their bonds, with a note if that moves any.
    pub(crate) fn find(frames: &Dataset, path: &Path, model: &Model) -> Result<Self> {
        let order = frames.order_for(model).with_context(|| path.display().to_string())?;
        if order.is_some() {
            tracing::info!(
                "{}: the atoms are in another order than the model's, and are matched by their \
                 bonds. Results are in the file's order",
                path.display()
            );
        }
        Ok(Self(order))
    }

    pub(crate) fn to_model(&self, frames: Dataset) -> Result<Dataset> {
        Ok(self.0.as_ref().map(|order| frames.reordered(order)).transpose()?.unwrap_or(frames))
    }

    pub(crate) fn to_file(&self, frames: Dataset) -> Result<Dataset> {
        Self(self.inverse()).to_model(frames)
    }

    /// The model's force field, for positions in the file's order.
    pub(crate) fn force_field_for_file(
        &self,
        force_field: Arc<dyn ForceField>,
    ) -> Result<Arc<dyn ForceField>> {
        let Some(order) = &self.0 else { return Ok(force_field) };
        Ok(Arc::new(Reordered::new(force_field, order)?))
    }

    fn inverse(&self) -> Option<Vec<usize>> {
        let order = self.0.as_ref()?;
        let mut inverse: Vec<_> = (0..order.len()).collect();
        inverse.sort_by_key(|&atom| order[atom]);
        Some(inverse)
    }
}
