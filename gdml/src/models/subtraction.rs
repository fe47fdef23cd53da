//! Taking lower orders off a dataset, so that the next can be trained.

use std::ops::ControlFlow;

use gdml_io::Dataset;
use gdml_mbe::{Expansion, Term};
use gdml_predict::{ForceField, Prediction};

use crate::{Error, Models};

/// About as many atoms as are evaluated between two reports of progress.
const ATOMS_PER_CALL: usize = 4096;

impl Models {
    /// The n-body energies and forces of isolated fragments of n molecules: their `totals` less
    /// the sum of these models, which must all be of lower orders.
    ///
    /// The result is in the models' units and names its molecules, which a model trained on it
    /// keeps. It has no energies unless all models have. `progress` hears `(done, total)` frames,
    /// and can cancel.
    pub fn subtract_from(
        &self,
        totals: Dataset,
        progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<Dataset, Error> {
        let totals = self.converted(totals)?;
        let mut forces = totals.forces().ok_or(Error::NothingToSubtractFrom)?.to_vec();
        let mut energies = totals.energies().map(<[f64]>::to_vec);
        let lower = self.lower_orders(&totals)?;
        if !self.have_energies() && energies.take().is_some() {
            tracing::warn!("the energies are left out, since a model has none to subtract");
        }

        let take_off = |totals: &mut [f64], parts: &[f64]| {
            totals.iter_mut().zip(parts).for_each(|(total, part)| *total -= part);
        };
        let (width, per_call) = (3 * totals.n_atoms(), ATOMS_PER_CALL.div_ceil(totals.n_atoms()));
        let (mut part, mut done) = (Prediction::default(), 0);
        for positions in totals.positions().chunks(width * per_call) {
            lower.predict_into(positions, None, &mut part).map_err(|it| it.after_frames(done))?;
            take_off(&mut forces[done * width..], &part.forces);
            energies.iter_mut().for_each(|all| take_off(&mut all[done..], &part.energies));
            done += part.energies.len();
            if progress(done, totals.n_frames()).is_break() {
                return Err(Error::Cancelled);
            }
        }

        let molecules = lower.partition();
        let name = format!("{}-{}body", totals.name(), molecules.n_entities());
        Ok(totals
            .with_entities(molecules.entity_ids().to_vec(), molecules.components())?
            .with_energies(energies)?
            .with_forces(forces)?
            .with_name(name))
    }

    fn lower_orders(&self, totals: &Dataset) -> Result<Expansion, Error> {
        if totals.lattice().is_some() {
            return Err(Error::PeriodicFragments);
        }
        let expansion = self.expansion(totals)?;
        let order = expansion.partition().n_entities();
        let mut orders = self.files.iter().zip(expansion.terms().iter().map(Term::order));
        if let Some((file, own)) = orders.find(|&(_, own)| own >= order) {
            return Err(Error::NotLower { order, path: file.path().into(), own });
        }
        self.warn_of_gaps(&expansion, order - 1);
        Ok(expansion)
    }
}
