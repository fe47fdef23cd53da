//! Which entities of a structure can take which slot of a term: a trimer model has three slots.

use std::collections::BTreeSet;

use gdml_desc::elements;

use crate::matching::Molecule;
use crate::{Error, Partition};

/// For each slot of one term, the entities that match it and the order of their atoms there.
#[derive(Debug, Clone)]
pub(crate) struct SlotMatches {
    /// `[slot][entity]`: the entity's atoms in the slot's order, if it fits.
    atoms: Vec<Vec<Option<Vec<usize>>>>,
    /// The entities that were placed by name although their bonds are not the slot's.
    pub(crate) deformed: BTreeSet<usize>,
}

impl SlotMatches {
    pub(crate) fn new(term: &Partition, structure: &Partition) -> Result<Self, Error> {
        let mut deformed = BTreeSet::new();
        let candidates = |slot| {
            let slot = Slot { term, index: slot, molecule: Molecule::new(term, slot) };
            let offer = |entity| slot.offer(structure, entity, &mut deformed);
            (0..structure.n_entities()).map(offer).collect()
        };
        let atoms = (0..term.n_entities()).map(candidates).collect::<Result<_, _>>()?;
        Ok(Self { atoms, deformed })
    }

    pub(crate) fn order(&self) -> usize {
        self.atoms.len()
    }

    /// The slots that an entity can take.
    pub(crate) fn slots(&self, entity: usize) -> impl Iterator<Item = usize> {
        (0..self.order()).filter(move |&slot| self.atoms[slot][entity].is_some())
    }

    /// The entities that fit some slot, ascending.
    pub(crate) fn members(&self) -> Vec<usize> {
        (0..self.atoms[0].len()).filter(|&entity| self.slots(entity).next().is_some()).collect()
    }

    /// The atoms of an entity in a slot's order; none if it does not fit.
    pub(crate) fn atoms(&self, slot: usize, entity: usize) -> &[usize] {
        self.atoms[slot][entity].as_deref().unwrap_or_default()
    }

    /// Puts an entity into the first free slot that it fits, and returns that slot.
    pub(crate) fn place(&self, entity: usize, placed: &mut [Option<usize>]) -> Option<usize> {
        let slot = self.slots(entity).find(|&slot| placed[slot].is_none())?;
        placed[slot] = Some(entity);
        Some(slot)
    }

    /// The entities in the order of the slots, if they are distinct and fill them exactly.
    pub(crate) fn arrange(&self, entities: &[usize]) -> Option<Vec<usize>> {
        let mut placed = vec![None; self.order()];
        for &entity in entities {
            if placed.contains(&Some(entity)) {
                return None;
            }
            self.place(entity, &mut placed)?;
        }
        placed.into_iter().collect()
    }

    /// How many sets of entities fill the slots.
    pub(crate) fn n_combinations(&self) -> f64 {
        let fits = |slot: usize| self.atoms[slot].iter().map(Option::is_some);
        let choices = |slot| {
            let alike = (0..slot).filter(|&earlier| fits(earlier).eq(fits(slot))).count();
            let left = fits(slot).filter(|&fit| fit).count().saturating_sub(alike);
            left as f64 / (alike + 1) as f64
        };
        (0..self.order()).map(choices).product()
    }
}

struct Slot<'a> {
    term: &'a Partition,
    index: usize,
    molecule: Option<Molecule>,
}

impl Slot<'_> {
    fn offer(
        &self,
        structure: &Partition,
        entity: usize,
        deformed: &mut BTreeSet<usize>,
    ) -> Result<Option<Vec<usize>>, Error> {
        let names = self.term.name(self.index).zip(structure.name(entity));
        if names.is_some_and(|(own, other)| !own.eq_ignore_ascii_case(other)) {
            return Ok(None);
        }
        let atoms = &structure.entities()[entity];
        let expected = self.term.elements(self.index);
        let molecules = self
            .molecule
            .as_ref()
            .filter(|_| atoms.len() == expected.len())
            .and_then(|own| Some((own, Molecule::new(structure, entity)?)));
        if let Some(order) = molecules.as_ref().and_then(|(own, other)| own.find_in(other)) {
            return Ok(Some(order.into_iter().map(|k| atoms[k]).collect()));
        }
        // A name outranks bonds, which a hot molecule may have stretched.
        if expected == structure.elements(entity) && (names.is_some() || molecules.is_none()) {
            deformed.extend(molecules.map(|_| entity));
            return Ok(Some(atoms.clone()));
        }
        let Some((name, _)) = names else { return Ok(None) };
        let symbols: Vec<_> = expected.into_iter().filter_map(elements::symbol).collect();
        Err(Error::NotItsComponent {
            entity,
            description: structure.describe(entity),
            expected: format!("{name:?} ({})", symbols.join(" ")),
        })
    }
}
