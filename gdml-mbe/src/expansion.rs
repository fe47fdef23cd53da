use std::collections::BTreeSet;
use std::sync::Once;

use gdml_desc::{Lattice, bonding};
use gdml_predict::{ForceField, Prediction};

use crate::fragment::Batch;
use crate::scan::Scan;
use crate::slots::SlotMatches;
use crate::{Combinations, Error, Partition, Term, VirialForm, stress};

/// The sum of some [`Term`]s over the fragments of one structure. It is a [`ForceField`] itself.
///
/// In a cell, a fragment's atoms are brought to their nearest images of its first atom, and it
/// counts only if no two of them are half the shortest cell vector apart. A `tracing` warning
/// says so, once for each term, if that is shorter than its cutoff needs.
///
/// The novelty of a frame is the largest of its fragments'.
#[derive(Debug)]
pub struct Expansion {
    partition: Partition,
    terms: Vec<Term>,
    pub(crate) slot_matches: Vec<SlotMatches>,
    lattice: Option<Lattice>,
    pub(crate) image_cutoff: Option<f64>,
    scalings: Vec<Scaling>,
    virial_form: VirialForm,
    /// One for each term.
    pub(crate) small_cell_warnings: Vec<Once>,
}

#[derive(Debug)]
struct Scaling {
    entity: usize,
    order: usize,
    factor: f64,
}

impl Expansion {
    /// The expansion of a structure. Each of its entities must be covered by some term.
    pub fn new(terms: Vec<Term>, structure: Partition) -> Result<Self, Error> {
        let expansion = Self::partial(terms, structure.clone())?;
        let covered =
            |entity| expansion.slot_matches.iter().any(|matches| matches.slots(entity).count() > 0);
        match (0..structure.n_entities()).find(|&entity| !covered(entity)) {
            Some(entity) => Err(uncovered(entity, &structure, &expansion.terms)),
            None => Ok(expansion),
        }
    }

    /// As [`new`](Self::new), for the molecules that bonding finds in one frame in ångström.
    ///
    /// An element that the terms hold only as single atoms forms no bonds, so an ion stays apart
    /// from its solvation shell. The cell serves only to find bonds.
    pub fn from_bonding(
        terms: Vec<Term>,
        atomic_numbers: &[u8],
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<Self, Error> {
        let (mut alone, mut bound) = (BTreeSet::new(), BTreeSet::new());
        for term in &terms {
            for elements in (0..term.order()).map(|slot| term.partition().elements(slot)) {
                if elements.len() == 1 { &mut alone } else { &mut bound }.extend(elements);
            }
        }
        let ions = &alone - &bound;
        let mut bonds = bonding::bonds(atomic_numbers, positions, lattice)?;
        bonds.retain(|&(i, j)| [i, j].iter().all(|&atom| !ions.contains(&atomic_numbers[atom])));
        let structure = Partition::from_bonds(atomic_numbers, bonds)?;
        Self::new(terms, structure.with_geometry(positions, lattice)?)
    }

    /// As [`new`](Self::new), but entities that no term covers are left without energy or forces.
    pub fn partial(terms: Vec<Term>, structure: Partition) -> Result<Self, Error> {
        let slot = |term: &Term| SlotMatches::new(term.partition(), &structure);
        let slot_matches: Vec<_> = terms.iter().map(slot).collect::<Result<_, _>>()?;
        let deformed: BTreeSet<_> =
            slot_matches.iter().flat_map(|matches| &matches.deformed).collect();
        if let Some(&&entity) = deformed.first() {
            tracing::warn!(
                "{} of {} entities lack the bonds of their component, first entity {entity} ({}). \
                 Their atoms are taken in the order given. Is the unit of length right?",
                deformed.len(),
                structure.n_entities(),
                structure.describe(entity)
            );
        }
        let names: Vec<_> = (0..structure.n_entities())
            .map(|entity| component_of(entity, &structure, &terms, &slot_matches))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            partition: structure.with_components(&names)?,
            small_cell_warnings: terms.iter().map(|_| Once::new()).collect(),
            terms,
            slot_matches,
            lattice: None,
            image_cutoff: None,
            scalings: Vec::new(),
            virial_form: VirialForm::Group,
        })
    }

    /// Sets the cell that applies when a call gives none.
    pub fn with_lattice(self, lattice: Option<Lattice>) -> Self {
        Self { lattice, ..self }
    }

    /// Holds the atoms of a fragment in a cell to this distance from each other, in place of half
    /// the shortest cell vector.
    pub fn with_image_cutoff(self, distance: f64) -> Result<Self, Error> {
        Ok(Self {
            image_cutoff: Some(Error::check_positive("the image cutoff", distance)?),
            ..self
        })
    }

    /// Multiplies by `factor` the fragments of `order` entities that hold `entity`: alchemical
    /// scaling. The factors of several scalings multiply.
    pub fn with_scaling(mut self, entity: usize, order: usize, factor: f64) -> Result<Self, Error> {
        Error::check_index("entity", entity, self.partition.n_entities())?;
        if !factor.is_finite() {
            return Err(Error::ScalingFactor(factor));
        }
        self.scalings.push(Scaling { entity, order, factor });
        Ok(self)
    }

    /// Chooses how virials are computed.
    pub fn with_virial_form(self, virial_form: VirialForm) -> Result<Self, Error> {
        if let VirialForm::FiniteStrain(step) = virial_form {
            Error::check_positive("the strain", step)?;
        }
        Ok(Self { virial_form, ..self })
    }

    /// The structure's entities. Those that came without a name have that of their terms.
    pub fn partition(&self) -> &Partition {
        &self.partition
    }

    /// The terms, in the order given. Methods take a term by its place here.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The entities of the fragments of one term that count in one frame, without evaluating them.
    /// Parts of the list can go to [`Combinations::Listed`], to share out the work.
    pub fn fragments(
        &self,
        term: usize,
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<Vec<usize>, Error> {
        self.partition.check_frame(positions)?;
        let mut entities = Vec::new();
        Scan::new(self, term, Combinations::Nearby, lattice)?.batches(positions, |batch| {
            entities.extend(&batch.entities);
            Ok(())
        })?;
        Ok(entities)
    }

    /// Shows `visit` each of those [`fragments`](Self::fragments) as its term sees it: the
    /// structure's number for each of its atoms, and their positions.
    pub fn visit_fragments(
        &self,
        term: usize,
        positions: &[f64],
        lattice: Option<&Lattice>,
        visit: &mut dyn FnMut(&[usize], &[f64]),
    ) -> Result<(), Error> {
        self.partition.check_frame(positions)?;
        Scan::new(self, term, Combinations::Nearby, lattice)?.batches(positions, |batch| {
            batch.iter().for_each(|fragment| visit(fragment.atoms, fragment.positions));
            Ok(())
        })
    }

    /// As [`predict_into`](ForceField::predict_into), for some fragments of one term.
    pub fn predict_term(
        &self,
        term: usize,
        selection: Combinations,
        positions: &[f64],
        lattice: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), Error> {
        out.reset(self.atomic_numbers().len(), positions)?;
        self.accumulate(&Scan::new(self, term, selection, lattice)?, positions, out)
    }

    pub(crate) fn scale_of(&self, entities: &[usize]) -> f64 {
        let applies = |s: &&Scaling| s.order == entities.len() && entities.contains(&s.entity);
        self.scalings.iter().filter(applies).map(|scaling| scaling.factor).product()
    }

    fn accumulate(
        &self,
        scan: &Scan,
        positions: &[f64],
        out: &mut Prediction,
    ) -> Result<(), Error> {
        let mut parts = Prediction::default();
        if !out.novelty.is_empty() {
            parts = parts.with_novelty();
        }
        scan.batches(positions, |batch| {
            batch.evaluate(&batch.positions, &mut parts)?;
            self.add_parts(batch, &parts, out);
            if out.virials.is_empty() {
                return Ok(());
            }
            stress::add_virials(self.virial_form, batch, &parts, &mut out.virials)
        })
    }

    fn add_parts(&self, batch: &Batch, parts: &Prediction, out: &mut Prediction) {
        let n_atoms = self.atomic_numbers().len();
        let mut forces = parts.forces.chunks(3);
        for (k, fragment) in batch.iter().enumerate() {
            if let Some(energy) = out.energies.get_mut(fragment.frame) {
                *energy += parts.energies[k];
            }
            for (atom, force) in fragment.atoms.iter().zip(&mut forces) {
                let total = &mut out.forces[3 * (fragment.frame * n_atoms + atom)..];
                total.iter_mut().zip(force).for_each(|(total, force)| *total += force);
            }
            // A fragment that is scaled away cannot spoil the sum, however strange it is.
            if let Some(&novelty) = parts.novelty.get(k).filter(|_| fragment.scale != 0.0) {
                out.novelty[fragment.frame] = out.novelty[fragment.frame].max(novelty);
            }
        }
    }
}

impl ForceField for Expansion {
    fn atomic_numbers(&self) -> &[u8] {
        self.partition.atomic_numbers()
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
        out.reset(self.atomic_numbers().len(), positions)?;
        for term in 0..self.terms.len() {
            self.accumulate(
                &Scan::new(self, term, Combinations::Nearby, lattice)?,
                positions,
                out,
            )?;
        }
        Ok(())
    }

    /// The sum of the terms' own Hessians, so it is analytic if they are.
    fn hessian(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<Vec<f64>, gdml_predict::Error> {
        Ok(crate::hessian::sum(self, positions, lattice)?)
    }
}

fn uncovered(entity: usize, structure: &Partition, terms: &[Term]) -> Error {
    let mut known = BTreeSet::new();
    for partition in terms.iter().map(Term::partition) {
        for slot in 0..partition.n_entities() {
            let isomer = structure.name(entity).zip(partition.name(slot)).is_none()
                && partition.formula(slot) == structure.formula(entity);
            let remark = if isomer { " with other bonds or another order of atoms" } else { "" };
            known.insert(format!("{:?}{remark}", partition.component(slot)));
        }
    }
    let known = Vec::from_iter(known).join(", ");
    Error::Uncovered { entity, description: structure.describe(entity), known }
}

/// An entity's own name, or else that of the slots it fits, or else its formula.
fn component_of(
    entity: usize,
    structure: &Partition,
    terms: &[Term],
    slot_matches: &[SlotMatches],
) -> Result<String, Error> {
    let mut names = terms.iter().zip(slot_matches).flat_map(|(term, matches)| {
        matches.slots(entity).filter_map(|slot| term.partition().name(slot))
    });
    let Some(first) = structure.name(entity).or_else(|| names.next()) else {
        return Ok(structure.component(entity));
    };
    match names.find(|name| !name.eq_ignore_ascii_case(first)) {
        Some(second) => {
            Err(Error::Ambiguous { entity, first: first.into(), second: second.into() })
        }
        None => Ok(first.into()),
    }
}
