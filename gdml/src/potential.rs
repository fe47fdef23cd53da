//! Opened models as one force field that knows its units.

use std::path::Path;
use std::sync::Arc;

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_mbe::{Expansion, Partition};
use gdml_predict::{ForceField, Prediction, Reordered, Rescaled};

use crate::{Error, ModelFile, Models};

/// Opens one model of a whole structure, for its own atoms and in its own units.
pub fn open(path: impl AsRef<Path>) -> Result<Potential, Error> {
    Models::open([path])?.potential()
}

/// A [`ForceField`] of one model or a many-body sum, which knows its units. Clones share the models.
#[derive(Clone)]
pub struct Potential {
    /// In `own_units`.
    own: Arc<dyn ForceField>,
    own_units: Units,
    /// In `units`, like `lattice`.
    converted: Arc<dyn ForceField>,
    units: Units,
    lattice: Option<Lattice>,
    expansion: Option<Arc<Expansion>>,
    has_energies: bool,
}

impl Models {
    /// The force field of one model of a whole structure, with the model's atoms, units and cell.
    pub fn potential(&self) -> Result<Potential, Error> {
        let file = self.single().ok_or(Error::NeedsStructure)?;
        Ok(self.potential_of(file.predictor().clone(), None))
    }

    /// The force field for the atoms of `structure`, in their order.
    ///
    /// One model's atoms are found among them by their bonds. Many-body terms are summed as in
    /// [`expansion`](Self::expansion). The force field works in the units that the structure
    /// states, or else in the models'. A call that gives no cell gets the structure's.
    pub fn potential_for(&self, structure: &Dataset) -> Result<Potential, Error> {
        self.bind(structure, None)
    }

    /// As [`potential_for`](Self::potential_for), but always a many-body sum, in which atom `i`
    /// belongs to the molecule `entity_ids[i]`. These count from 0, and need no names.
    pub fn potential_for_entities(
        &self,
        structure: &Dataset,
        entity_ids: &[usize],
    ) -> Result<Potential, Error> {
        self.bind(structure, Some(Partition::new(structure.atomic_numbers(), entity_ids)?))
    }

    fn bind(&self, structure: &Dataset, entities: Option<Partition>) -> Result<Potential, Error> {
        let (given, own) = (structure.units(), self.units());
        let length = given.length.map(|_| own.assumed().0);
        if own.length.is_none() && length != given.length {
            tracing::warn!("the model does not state its unit of length: assuming Å");
        }
        let frames = structure.clone().converted(Units { length, energy: None })?;
        let mut potential = match self.single().filter(|_| entities.is_none()) {
            Some(file) => self.potential_of(matched(file, &frames)?, None),
            None => {
                let expansion = Arc::new(self.expansion_over(&frames, entities)?);
                self.potential_of(expansion.clone(), Some(expansion))
            }
        };
        potential.lattice = frames.lattice().copied().or(potential.lattice);
        // A model that states no unit of energy may well have the structure's.
        potential.converted(Units { energy: own.energy.and(given.energy), ..given })
    }

    fn potential_of(&self, own: Arc<dyn ForceField>, sum: Option<Arc<Expansion>>) -> Potential {
        Potential {
            lattice: own.lattice().copied(),
            converted: own.clone(),
            own,
            own_units: self.units(),
            units: self.units(),
            has_energies: self.have_energies(),
            expansion: sum,
        }
    }
}

/// A model's force field for the atoms of `frames` in their order.
fn matched(file: &ModelFile, frames: &Dataset) -> Result<Arc<dyn ForceField>, Error> {
    let predictor = file.predictor().clone();
    Ok(match frames.order_for(file.model())? {
        Some(order) => Arc::new(Reordered::new(predictor, &order)?),
        None => predictor,
    })
}

impl Potential {
    /// The units of positions, cells and results, as far as they are known.
    pub fn units(&self) -> Units {
        self.units
    }

    /// The same force field in other units, which parse from their names: `"nm".parse()?`.
    ///
    /// Units that the models do not state count as Å and kcal/mol, with a warning in the log.
    pub fn in_units(self, length: LengthUnit, energy: EnergyUnit) -> Result<Self, Error> {
        if !self.own_units.are_stated() {
            let (length, energy) = self.own_units.assumed();
            tracing::warn!("the model does not state its units: assuming {energy} and {length}");
        }
        self.converted(Units::new(length, energy))
    }

    /// Whether energies have their constant. A model fitted to forces alone lacks it.
    pub fn has_energies(&self) -> bool {
        self.has_energies
    }

    /// The many-body sum behind it, if it is one, in the models' units and without a cell. It
    /// states the molecules that were found, and the terms in the order of [`Models::files`].
    pub fn expansion(&self) -> Option<&Expansion> {
        self.expansion.as_deref()
    }

    /// The force field in those units that `wanted` states. It keeps its others.
    fn converted(self, wanted: Units) -> Result<Self, Error> {
        let units = wanted.or(self.units);
        let (length, energy) = self.own_units.assumed();
        let own = Units::new(length, energy);
        let (length, energy) = (own.length_factor_to(units), own.energy_factor_to(units));
        let mut converted = self.own.clone();
        if (length, energy) != (1.0, 1.0) {
            converted = Arc::new(Rescaled::new(converted, length, energy)?);
        }
        let stretch = self.units.or(own).length_factor_to(units);
        let lattice = self.lattice.map(|cell| cell.scaled(stretch)).transpose()?;
        Ok(Self { converted, units, lattice, ..self })
    }
}

impl ForceField for Potential {
    fn atomic_numbers(&self) -> &[u8] {
        self.own.atomic_numbers()
    }

    fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref()
    }

    fn predict_into(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), gdml_predict::Error> {
        self.converted.predict_into(positions, lattice.or(self.lattice()), out)
    }

    fn hessian(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<Vec<f64>, gdml_predict::Error> {
        self.converted.hessian(positions, lattice.or(self.lattice()))
    }
}
