//! Frames of one set of atoms, with their labels.

mod bond_graph;
mod cell;
mod digests;
mod fingerprint;
mod fitting;
mod joining;
mod matching;
mod reshape;
mod stiffness;

use std::sync::OnceLock;

use gdml_desc::{Lattice, elements};

use crate::arrays::Dtype;
use crate::{Error, Extras, Units, limits};

pub(crate) use cell::{check_same_cell, is_isolated, periodic_cell};
pub(crate) use digests::Digests;

/// M ≥ 1 geometries of the same N atoms in the same cell, perhaps with energies and forces.
///
/// Every array has the right length and holds finite numbers only.
#[derive(Debug, Clone)]
pub struct Dataset {
    atomic_numbers: Vec<u8>,
    positions: Vec<f64>,
    energies: Option<Vec<f64>>,
    forces: Option<Vec<f64>>,
    lattice: Option<Lattice>,
    name: String,
    theory: String,
    units: Units,
    pub(crate) entity_ids: Option<Vec<usize>>,
    pub(crate) comp_ids: Option<Vec<String>>,
    fragment_cutoff: Option<f64>,
    pub(crate) extras: Extras,
    /// The type in which `z` is stored, since the fingerprint depends on it.
    pub(crate) element_type: Dtype,
    pub(crate) fingerprint: OnceLock<String>,
    digests: OnceLock<Digests>,
}

impl Dataset {
    /// Unlabelled frames, named `unnamed`, of theory `unknown`. `positions` is M × N × 3.
    pub fn new(atomic_numbers: Vec<u8>, positions: Vec<f64>) -> Result<Self, Error> {
        check_elements(&atomic_numbers)?;
        if positions.is_empty() {
            return Err(Error::no_frames());
        }
        let width = 3 * atomic_numbers.len();
        Error::check_frames("positions", &positions, positions.len().div_ceil(width), width)?;
        Ok(Self {
            atomic_numbers,
            positions,
            energies: None,
            forces: None,
            lattice: None,
            name: "unnamed".to_owned(),
            theory: "unknown".to_owned(),
            units: Units::default(),
            entity_ids: None,
            comp_ids: None,
            fragment_cutoff: None,
            extras: Extras::default(),
            element_type: Dtype::INTEGER,
            fingerprint: OnceLock::new(),
            digests: OnceLock::new(),
        })
    }

    /// Sets the M energies, or with `None` removes them.
    pub fn with_energies(self, energies: impl Into<Option<Vec<f64>>>) -> Result<Self, Error> {
        let energies = energies.into();
        if let Some(energies) = &energies {
            Error::check_frames("energies", energies, self.n_frames(), 1)?;
        }
        Ok(Self { energies, ..self }.with_fresh_fingerprint())
    }

    /// Sets the M × N × 3 forces, or with `None` removes them.
    pub fn with_forces(self, forces: impl Into<Option<Vec<f64>>>) -> Result<Self, Error> {
        let forces = forces.into();
        if let Some(forces) = &forces {
            Error::check_frames("forces", forces, self.n_frames(), 3 * self.n_atoms())?;
        }
        Ok(Self { forces, ..self }.with_fresh_fingerprint())
    }

    /// Sets or removes the cell.
    pub fn with_lattice(self, lattice: Option<Lattice>) -> Self {
        Self { lattice, ..self }
    }

    /// Sets the name.
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// Sets the level of theory.
    pub fn with_theory(self, theory: impl Into<String>) -> Self {
        Self { theory: theory.into(), ..self }
    }

    /// States the units, and leaves the numbers alone. See also [`converted`](Self::converted).
    pub fn with_units(self, units: Units) -> Self {
        Self { units, ..self }
    }

    /// Sets the molecule of each atom, counted from 0, and the species of each molecule.
    pub fn with_entities(
        self,
        entity_ids: Vec<usize>,
        comp_ids: Vec<String>,
    ) -> Result<Self, Error> {
        Error::check_length("entity_ids", entity_ids.len(), self.n_atoms())?;
        let n_entities = entity_ids.iter().max().map_or(0, |last| last.saturating_add(1));
        Error::check_length("comp_ids", comp_ids.len(), n_entities)?;
        Ok(Self { entity_ids: Some(entity_ids), comp_ids: Some(comp_ids), ..self })
    }

    /// Sets the [fragment cutoff](crate::Origin::fragment_cutoff) that models inherit.
    pub fn with_fragment_cutoff(self, fragment_cutoff: Option<f64>) -> Self {
        Self { fragment_cutoff, ..self }
    }

    /// The number of atoms, N.
    pub fn n_atoms(&self) -> usize {
        self.atomic_numbers.len()
    }

    /// The number of frames, M.
    pub fn n_frames(&self) -> usize {
        self.positions.len() / (3 * self.n_atoms())
    }

    /// The element of each atom.
    pub fn atomic_numbers(&self) -> &[u8] {
        &self.atomic_numbers
    }

    /// All positions, M × N × 3.
    pub fn positions(&self) -> &[f64] {
        &self.positions
    }

    /// The positions of one frame, N × 3.
    ///
    /// # Panics
    /// If there is no such frame.
    pub fn frame(&self, index: usize) -> &[f64] {
        &self.positions[3 * self.n_atoms() * index..][..3 * self.n_atoms()]
    }

    /// The M energies.
    pub fn energies(&self) -> Option<&[f64]> {
        self.energies.as_deref()
    }

    /// All forces, M × N × 3.
    pub fn forces(&self) -> Option<&[f64]> {
        self.forces.as_deref()
    }

    /// The cell, if periodic.
    pub fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref()
    }

    /// The name. It may come from a file: [`sanitize`](crate::sanitize) it to print it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The level of theory. It may come from a file, like the name.
    pub fn theory(&self) -> &str {
        &self.theory
    }

    /// The units, as far as they are stated.
    pub fn units(&self) -> Units {
        self.units
    }

    /// The molecule of each of the N atoms.
    pub fn entity_ids(&self) -> Option<&[usize]> {
        self.entity_ids.as_deref()
    }

    /// The species of each molecule.
    pub fn comp_ids(&self) -> Option<&[String]> {
        self.comp_ids.as_deref()
    }

    /// The [fragment cutoff](crate::Origin::fragment_cutoff) that models inherit.
    pub fn fragment_cutoff(&self) -> Option<f64> {
        self.fragment_cutoff
    }

    /// The file's other members.
    pub fn extras(&self) -> &Extras {
        &self.extras
    }

    pub(crate) fn check_indices(&self, indices: &[usize]) -> Result<(), Error> {
        let n_frames = self.n_frames();
        match indices.iter().find(|&&index| index >= n_frames) {
            Some(index) => Err(Error::Missing(format!(
                "there is no frame {index}: the dataset has {n_frames}, counted from 0"
            ))),
            None => Ok(()),
        }
    }

    pub(crate) fn with_fresh_fingerprint(self) -> Self {
        Self { fingerprint: OnceLock::new(), digests: OnceLock::new(), ..self }
    }
}

pub(crate) fn check_elements(atomic_numbers: &[u8]) -> Result<(), Error> {
    Error::check_limit("the number of atoms", atomic_numbers.len() as u64, limits::ATOMS)?;
    match atomic_numbers.iter().find(|&&z| elements::symbol(z).is_none()) {
        Some(&z) => Err(gdml_desc::Error::UnknownElement(z).into()),
        None if atomic_numbers.is_empty() => Err(Error::Missing("there are no atoms".into())),
        None => Ok(()),
    }
}

/// Checks that two lists of elements are the same. The error calls the owner of the second list
/// `owner` ("the model", say), and names the first atom that differs.
pub fn check_same_atoms(found: &[u8], expected: &[u8], owner: &str) -> Result<(), Error> {
    let Some(atom) =
        (0..found.len().max(expected.len())).find(|&i| found.get(i) != expected.get(i))
    else {
        return Ok(());
    };
    let (formula, expected_formula) = (elements::formula(found), elements::formula(expected));
    Err(Error::Mismatch(if formula == expected_formula {
        let [symbol, expected_symbol] =
            [found, expected].map(|z| elements::formula(&z[atom..=atom]));
        format!(
            "the elements are in another order than in {owner}: \
             atom {atom} is {symbol}, not {expected_symbol}"
        )
    } else {
        format!(
            "the elements differ: {formula} ({} atoms), but {owner} has {expected_formula} ({} atoms)",
            found.len(),
            expected.len()
        )
    }))
}
