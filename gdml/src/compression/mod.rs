//! Smaller terms for a many-body sum, each as small as a tolerance on the summed forces allows.

mod bulk;
mod probes;

use std::ops::ControlFlow;

use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model, Units};
use gdml_train::{CompressOptions, Compressed, compress};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

use self::bulk::Bulk;
use self::probes::Probes;
use crate::{Error, ModelFile, Models};

/// The default tolerance in eV/Å: about kT at room temperature, over 1 Å.
const TOLERANCE: f64 = 0.025;
/// A term with less than this share of the work is not worth any error.
const LEAST_SHARE: f64 = 0.02;
/// Models are evaluated so many centres at a time, so sizes between its multiples gain nothing.
const STEP: usize = 32;
/// The fragments that are drawn for each centre. The fit picks the most telling of them.
const FRAGMENTS_PER_CENTER: usize = 256;

/// One term of the result of [`Models::compress`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CompressedTerm {
    /// The small model, or the original if that was kept. It holds the cutoff that applied.
    pub model: Model,
    /// The RMS difference that it makes to the summed force components, in the models' units.
    pub deviation: f64,
    /// How many times as fast it is, by the clock. `None` if the original was kept.
    pub speedup: Option<f64>,
}

impl Models {
    /// Replaces each many-body term by the smallest [imitation](gdml_train::compress) that keeps
    /// the forces within `tolerance`, for structures like this one. The result is in the order of
    /// the [`files`](Self::files).
    ///
    /// The tolerance is on the RMS of the force components after all fragments are summed, in the
    /// models' units. `None` stands for 25 meV/Å. It is checked on rattled copies of the structure,
    /// whose cell is repeated until it holds every fragment within the cutoffs. A term is kept as
    /// it is if it costs next to nothing, or would need more than half its centres.
    ///
    /// `progress` hears the steps of each fit, and can cancel.
    pub fn compress(
        &self,
        structure: &Dataset,
        tolerance: Option<f64>,
        options: &CompressOptions,
        progress: &mut dyn FnMut(usize, usize) -> ControlFlow<()>,
    ) -> Result<Vec<CompressedTerm>, Error> {
        let (length, energy) = self.units().assumed();
        let default = TOLERANCE * EnergyUnit::ElectronVolt.factor_to(energy)
            / LengthUnit::Angstrom.factor_to(length);
        let tolerance = tolerance.unwrap_or(default);
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(Error::Tolerance(tolerance));
        }
        let bulk = Bulk::new(self, self.converted(structure.clone())?)?;
        let mut shares = Vec::new();
        for (term, file) in self.files().iter().enumerate() {
            shares.push(bulk.count(term)? as f64 * work_of(file.model()));
        }
        let total: f64 = shares.iter().sum();

        let mut search = Search { bulk: &bulk, units: self.units(), options, progress };
        let mut terms = Vec::new();
        for (term, (file, work)) in self.files().iter().zip(shares).enumerate() {
            // The terms' errors are independent, so their squares add up.
            let allowed = tolerance * (work / total).sqrt();
            let found = if work <= LEAST_SHARE * total {
                tracing::info!(
                    "{} is kept, since it has little or no work here",
                    file.path().display()
                );
                None
            } else {
                search.smallest(term, file, allowed).map_err(|it| it.in_model(file.path()))?
            };
            let kept =
                || CompressedTerm { model: file.model().clone(), deviation: 0.0, speedup: None };
            let mut found = found.unwrap_or_else(kept);
            let to_own = self.units().length_factor_to(found.model.origin.units);
            found.model.origin.fragment_cutoff = bulk.cutoff(term).map(|cutoff| cutoff * to_own);
            terms.push(found);
        }
        Ok(terms)
    }
}

struct Search<'a> {
    bulk: &'a Bulk,
    units: Units,
    options: &'a CompressOptions,
    progress: &'a mut dyn FnMut(usize, usize) -> ControlFlow<()>,
}

impl Search<'_> {
    /// The first of the growing sizes that stays within the `allowed` deviation.
    fn smallest(
        &mut self,
        term: usize,
        file: &ModelFile,
        allowed: f64,
    ) -> Result<Option<CompressedTerm>, Error> {
        let (large, path) = (file.model(), file.path().display());
        if sizes(large.n_train()).next().is_none() {
            tracing::info!("{path} is kept, since it is small already");
            return Ok(None);
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.options.seed);
        let probes = Probes::new(self.bulk, term, &mut random)?;
        let wanted = probes.forces(file, self.units)?;
        for size in sizes(large.n_train()) {
            let fragments = self.bulk.draw(term, FRAGMENTS_PER_CENTER * size, &mut random)?;
            let Compressed { model, speedup, .. } =
                compress(large, &fragments, size, self.options, self.progress)?;
            let found = probes.forces(&ModelFile::new(file.path(), model.clone())?, self.units)?;
            let squares = found.iter().zip(&wanted).map(|(found, wanted)| (found - wanted).powi(2));
            let deviation = (squares.sum::<f64>() / wanted.len() as f64).sqrt();
            let share = deviation / allowed;
            tracing::info!("{path}: {size} centres are off by {share:.2} times what is allowed");
            if deviation <= allowed {
                return Ok(Some(CompressedTerm { model, deviation, speedup: Some(speedup) }));
            }
        }
        tracing::warn!("{path} is kept, since no model of half its size is within the tolerance");
        Ok(None)
    }
}

/// Up to half of `n_centers`, in steps of about a third.
fn sizes(n_centers: usize) -> impl Iterator<Item = usize> {
    let next = |&steps: &usize| Some(steps + (steps / 3).max(1).next_power_of_two());
    let sizes = std::iter::successors(Some(1), next).map(|steps| steps * STEP);
    sizes.take_while(move |&size| 2 * size <= n_centers)
}

/// In proportion to the time that a model takes for one fragment.
fn work_of(model: &Model) -> f64 {
    let terms = &model.hyperparameters.terms;
    let local =
        terms.iter().map(|term| term.sites.len().pow(2) * term.symmetries.len() * term.rank());
    let global = model.permutations.len() * pairs::count(model.n_atoms());
    (model.n_train() * if terms.is_empty() { global } else { local.sum() }) as f64
}

#[cfg(test)]
mod tests {
    use super::sizes;

    #[test]
    fn the_sizes_grow_up_to_half_the_model() {
        assert_eq!(Vec::from_iter(sizes(1024)), [32, 64, 96, 128, 160, 192, 256, 320, 448]);
        assert_eq!(sizes(63).count(), 0);
    }
}
