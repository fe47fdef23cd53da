//! From model files and flags to the terms of an expansion.

use std::sync::Arc;

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUse, LengthUnit, Model, Units};
use gdml_mbe::{Criterion, Expansion, Partition, Term};
use gdml_predict::Rescaled;

use super::flags::{Cutoff, Target};
use super::{ModelFile, Models};
use crate::exit::Usage;

impl Models {
    /// The models' sum over the entities that a structure's file names, or else over the molecules
    /// of its first frame. Its terms are in the order of [`files`](Self::files).
    pub(crate) fn expansion(&self, structure: &Dataset) -> Result<Expansion> {
        let terms = self.terms()?;
        let highest = terms.iter().map(Term::order).max().unwrap_or(0);
        let expansion = self.scaled(divide(structure, terms)?, highest)?;
        self.warn_of_gaps(&expansion, highest);
        Ok(expansion)
    }

    /// Warns of the fragments of up to `max_order` entities that no model takes, or that two do.
    pub(crate) fn warn_of_gaps(&self, expansion: &Expansion, max_order: usize) {
        for kind in expansion.fragment_kinds(max_order) {
            let fragments = format!("{:?}", kind.components.join(" + "));
            let paths: Vec<_> =
                kind.terms.iter().map(|&k| self.files[k].path.display().to_string()).collect();
            match paths.len() {
                0 => tracing::warn!("no model is for {fragments} fragments, so they add nothing"),
                1 => {}
                _ => tracing::warn!("{fragments} fragments count in each of {}", paths.join(", ")),
            }
        }
    }

    /// Removes the values of `--fragment-cutoff` that are for a model yet to be trained: a plain
    /// length, or one for an order above those loaded.
    pub(crate) fn take_higher_cutoffs(&mut self) -> Result<Vec<Cutoff>> {
        let order = |file| Ok(self.partition_of(file)?.n_entities());
        let orders: Vec<usize> = self.files.iter().map(order).collect::<Result<_>>()?;
        let is_higher = |cutoff: &mut Cutoff| match cutoff.target {
            Target::All => true,
            Target::Order(order) => orders.iter().all(|&loaded| loaded < order),
            Target::File(_) => false,
        };
        Ok(self.flags.fragment_cutoff.extract_if(.., is_higher).collect())
    }

    fn terms(&self) -> Result<Vec<Term>> {
        let term = |file| self.term(file).with_context(|| file.path.display().to_string());
        let terms: Vec<Term> = self.files.iter().map(term).collect::<Result<_>>()?;
        let cutoffs = &self.flags.fragment_cutoff;
        for (k, target) in cutoffs.iter().map(|cutoff| &cutoff.target).enumerate() {
            if cutoffs[..k].iter().any(|earlier| earlier.target == *target) {
                bail!(Usage(format!(
                    "--fragment-cutoff is given twice for {target}. Name each order: 2=6,3=10"
                )));
            }
            let mut models = self.files.iter().zip(&terms);
            if !models.any(|(file, term)| target.includes(&file.path, term.order())) {
                bail!(Usage(format!(
                    "--fragment-cutoff is given for {target}, which names no model of two or \
                     more entities"
                )));
            }
        }
        Ok(terms)
    }

    fn term(&self, file: &ModelFile) -> Result<Term> {
        let (model, path, units) = (&file.model, file.path.display(), self.units());
        let own = model.origin.units;
        let (length, energy) = (own.length_factor_to(units), own.energy_factor_to(units));
        let mut force_field = file.predictor.clone();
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
        let given = (self.flags.fragment_cutoff.iter())
            .filter(|cutoff| cutoff.target.includes(&file.path, term.order()))
            .max_by_key(|cutoff| &cutoff.target);
        let stored = model.origin.fragment_cutoff.map(|cutoff| cutoff * length);
        let cutoff = given.map(|cutoff| cutoff.length).or(stored).unwrap_or_else(|| {
            tracing::warn!(
                "{path} states no fragment cutoff, so every fragment counts, however far from its \
                 training data. Set one with --fragment-cutoff {}=LENGTH",
                term.order()
            );
            f64::INFINITY
        });
        let term = term.with_criterion(Criterion::cutoff(cutoff)?);
        match self.flags.switch {
            Some(width) => Ok(term.with_switch(width).map_err(|error| Usage(error.to_string()))?),
            None => Ok(term),
        }
    }

    fn partition_of(&self, file: &ModelFile) -> Result<Partition> {
        let units = file.model.origin.units.or(self.units());
        partition_of(&file.model, in_angstrom(units))
            .with_context(|| file.path.display().to_string())
    }

    fn scaled(&self, mut expansion: Expansion, highest: usize) -> Result<Expansion> {
        for scaling in &self.flags.scale {
            let mut orders =
                Vec::from_iter(scaling.order.map_or(2..=highest, |order| order..=order));
            orders.retain(|&order| expansion.terms().iter().any(|term| term.order() == order));
            if orders.is_empty() {
                let order = scaling.order.map_or("above 1".into(), |order| order.to_string());
                bail!(Usage(format!("--scale: there is no model of order {order}")));
            }
            for order in orders {
                expansion = expansion
                    .with_scaling(scaling.entity, order, scaling.factor)
                    .map_err(|error| Usage(format!("--scale: {error}")))?;
            }
        }
        Ok(expansion)
    }
}

/// Bonds are told in ångström.
fn in_angstrom(units: Units) -> f64 {
    if units.length.is_none() {
        tracing::warn!(
            "the models state no unit of length: assuming Å, to tell molecules by their bonds"
        );
    }
    units.assumed().0.factor_to(LengthUnit::Angstrom)
}

fn divide(structure: &Dataset, terms: Vec<Term>) -> Result<Expansion> {
    let factor = in_angstrom(structure.units());
    let positions: Vec<f64> = structure.frame(0).iter().map(|x| x * factor).collect();
    let cell = structure.lattice().map(|cell| cell.scaled(factor)).transpose()?;
    let atoms = structure.atomic_numbers();
    let Some(entity_ids) = structure.entity_ids() else {
        return Expansion::from_bonding(terms, atoms, &positions, cell.as_ref()).map_err(|error| {
            let gdml_mbe::Error::Uncovered { .. } = error else { return error.into() };
            anyhow!(
                "{error}. Molecules were found from the bonds of the first frame. If that one is \
                 not real, check the cell and the unit of length (--r-unit), or give `entity_ids` \
                 and `comp_ids` in the file"
            )
        });
    };
    let partition = named(Partition::new(atoms, entity_ids)?, structure.comp_ids())?;
    Ok(Expansion::new(terms, partition.with_geometry(&positions, cell.as_ref())?)?)
}

/// The entities that a model's file names, or else the molecules of its training frames.
fn partition_of(model: &Model, in_angstrom: f64) -> Result<Partition> {
    let n_pairs = pairs::count(model.n_atoms());
    let median_distance = |pair| {
        let mut values: Vec<f64> =
            model.descriptors[pair..].iter().step_by(n_pairs).copied().collect();
        let median = values.select_nth_unstable_by(model.n_train() / 2, f64::total_cmp).1;
        median.powf(-model.hyperparameters.power.recip()) * in_angstrom
    };
    let distances: Vec<f64> = (0..n_pairs).map(median_distance).collect();
    // Read in ångström, the bonds of a model in bohr would all be broken.
    let shortest = distances.iter().copied().fold(f64::INFINITY, f64::min);
    let n_hydrogens = model.atomic_numbers.iter().filter(|&&z| z == 1).count();
    ensure!(
        model.origin.units.length.is_some() || n_hydrogens == 0 || (0.5..1.65).contains(&shortest),
        "its unit of length is unstated and cannot be Å, as its closest atoms are {shortest:.2} \
         apart. Train it with --r-unit"
    );
    let partition = match &model.origin.entity_ids {
        Some(ids) => Partition::new(&model.atomic_numbers, ids)?.with_distances(&distances)?,
        None => Partition::from_distances(&model.atomic_numbers, &distances)?,
    };
    named(partition, model.origin.comp_ids.as_deref())
}

fn named(partition: Partition, comp_ids: Option<&[String]>) -> Result<Partition> {
    Ok(match comp_ids {
        Some(names) => partition.with_components(names)?,
        None => partition,
    })
}
