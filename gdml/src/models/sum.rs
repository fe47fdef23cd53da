//! From model files to terms, and from those to their sum over a structure.

use std::sync::Arc;

use gdml_io::{Dataset, EnergyUse, LengthUnit, Units};
use gdml_mbe::{Criterion, Expansion, Partition, Term};
use gdml_predict::{ForceField, Rescaled};

use crate::{Error, ModelFile, Models};

impl Models {
    /// The atoms of each of the [`files`](Self::files), divided into the entities that it names,
    /// or else into the molecules of its training frames.
    pub fn partitions(&self) -> Result<Vec<Partition>, Error> {
        let of = |file| self.partition_of(file).map_err(|error| error.in_model(file.path()));
        self.files.iter().map(of).collect()
    }

    /// The models as many-body terms of those [`partitions`](Self::partitions), in the models'
    /// [`units`](Self::units).
    pub fn terms(&self) -> Result<Vec<Term>, Error> {
        let term = |file| self.term(file).map_err(|error| error.in_model(file.path()));
        let terms: Vec<Term> = self.files.iter().map(term).collect::<Result<_, _>>()?;
        for target in self.options.cutoffs.keys() {
            let mut models = self.files.iter().zip(&terms);
            if !models.any(|(file, term)| target.include(file.path(), term.order())) {
                return Err(Error::UnusedCutoff(target.clone()));
            }
        }
        Ok(terms)
    }

    /// The sum of the [`terms`](Self::terms) over the entities that a structure names, or else
    /// over the molecules of its first frame. Atoms are matched by their bonds, in any order.
    ///
    /// It works in the models' units, and has no cell of its own. The log warns of fragments that
    /// no term takes, or that two do.
    pub fn expansion(&self, structure: &Dataset) -> Result<Expansion, Error> {
        self.expansion_over(structure, None)
    }

    /// The same, where `given` entities outrank the structure's own.
    pub(crate) fn expansion_over(
        &self,
        structure: &Dataset,
        given: Option<Partition>,
    ) -> Result<Expansion, Error> {
        let stated =
            |ids| named(Partition::new(structure.atomic_numbers(), ids)?, structure.comp_ids());
        let entities = given.map(Ok).or_else(|| structure.entity_ids().map(stated)).transpose()?;
        let terms = self.terms()?;
        let highest = terms.iter().map(Term::order).max().unwrap_or(0);
        let expansion = self.scaled(self.divide(structure, entities, terms)?, highest)?;
        self.warn_of_gaps(&expansion, highest);
        Ok(expansion)
    }

    /// Warns of the fragments of up to `max_order` entities that no model takes, or that two do.
    pub(crate) fn warn_of_gaps(&self, expansion: &Expansion, max_order: usize) {
        for kind in expansion.fragment_kinds(max_order) {
            let fragments = format!("{:?}", kind.components.join(" + "));
            let paths: Vec<_> =
                kind.terms.iter().map(|&k| self.files[k].path().display().to_string()).collect();
            match paths.len() {
                0 => tracing::warn!("no model is for {fragments} fragments, so they add nothing"),
                1 => {}
                _ => tracing::warn!("{fragments} fragments count in each of {}", paths.join(", ")),
            }
        }
    }

    fn term(&self, file: &ModelFile) -> Result<Term, Error> {
        let (model, path, units) = (file.model(), file.path().display(), self.units());
        let own = model.origin.units;
        let (length, energy) = (own.length_factor_to(units), own.energy_factor_to(units));
        let mut force_field: Arc<dyn ForceField> = file.predictor().clone();
        if (length, energy) != (1.0, 1.0) {
            tracing::info!("{path}: converting the model from {own} to {units}");
            force_field = Arc::new(Rescaled::new(force_field, length, energy)?);
        } else if own != units {
            tracing::info!("{path} does not state its units: assuming the other models' {units}");
        }
        if model.energy_use == EnergyUse::Unused {
            tracing::warn!(
                "{path} was fitted to forces only: each fragment's energy lacks a constant"
            );
        }

        let term = Term::new(force_field, self.partition_of(file)?)?;
        if term.order() == 1 {
            return Ok(term);
        }
        let given = self.options.cutoff_of(file.path(), term.order());
        let stored = model.origin.fragment_cutoff.map(|cutoff| cutoff * length);
        let cutoff = given.or(stored).unwrap_or_else(|| {
            tracing::warn!(
                "{path} states no fragment cutoff, so every fragment counts, however far from its \
                 training data"
            );
            f64::INFINITY
        });
        let term = term.with_criterion(Criterion::cutoff(cutoff)?);
        Ok(match self.options.switch_width {
            Some(width) => term.with_switch(width)?,
            None => term,
        })
    }

    fn partition_of(&self, file: &ModelFile) -> Result<Partition, Error> {
        let (origin, atoms) = (&file.model().origin, &file.model().atomic_numbers);
        let unit = unit_for_bonds(origin.units.or(self.units()));
        // Read in ångström, the bonds of a model in bohr would all be broken.
        let shortest = file.typical_distances().iter().copied().fold(f64::INFINITY, f64::min)
            * unit.factor_to(LengthUnit::Angstrom);
        if origin.units.length.is_none() && atoms.contains(&1) && !(0.5..1.65).contains(&shortest) {
            return Err(Error::NotInAngstrom { shortest });
        }
        named(file.partition(origin.entity_ids.as_deref(), unit)?, origin.comp_ids.as_deref())
    }

    fn divide(
        &self,
        structure: &Dataset,
        entities: Option<Partition>,
        terms: Vec<Term>,
    ) -> Result<Expansion, Error> {
        let factor =
            unit_for_bonds(structure.units().or(self.units())).factor_to(LengthUnit::Angstrom);
        let positions: Vec<f64> = structure.frame(0).iter().map(|x| x * factor).collect();
        let cell = structure.lattice().map(|cell| cell.scaled(factor)).transpose()?;
        let atoms = structure.atomic_numbers();
        let Some(partition) = entities else {
            let found = Expansion::from_bonding(terms, atoms, &positions, cell.as_ref());
            return found.map_err(|error| match error {
                gdml_mbe::Error::Uncovered { .. } => Error::UnknownMolecule(error),
                _ => error.into(),
            });
        };
        Ok(Expansion::new(terms, partition.with_geometry(&positions, cell.as_ref())?)?)
    }

    fn scaled(&self, mut expansion: Expansion, highest: usize) -> Result<Expansion, Error> {
        for scaling in &self.options.scalings {
            let mut orders =
                Vec::from_iter(scaling.order.map_or(2..=highest, |order| order..=order));
            orders.retain(|&order| expansion.terms().iter().any(|term| term.order() == order));
            if orders.is_empty() {
                return Err(Error::UnusedScaling(scaling.order));
            }
            for order in orders {
                let scaled = expansion.with_scaling(scaling.entity, order, scaling.factor);
                expansion = scaled.map_err(Error::Scaling)?;
            }
        }
        Ok(expansion)
    }
}

/// Bonds can be told only in a real unit.
fn unit_for_bonds(units: Units) -> LengthUnit {
    if units.length.is_none() {
        tracing::warn!(
            "the models state no unit of length: assuming Å, to tell molecules by their bonds"
        );
    }
    units.assumed().0
}

fn named(partition: Partition, comp_ids: Option<&[String]>) -> Result<Partition, Error> {
    Ok(match comp_ids {
        Some(names) => partition.with_components(names)?,
        None => partition,
    })
}
