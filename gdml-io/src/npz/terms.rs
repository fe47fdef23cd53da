//! The members that hold a local kernel, which is what format 2 adds to format 1.
//!
//! Terms differ in size, so each field of all terms is one flat array, and `gdml_term_sizes` says
//! how to cut it.

use gdml_desc::{Term, pairs};

use super::NpzWriter;
use crate::Error;
use crate::arrays::{Array, Extras, wrong_shape};

/// A row for each term: the atoms of a site, the sites, the symmetries, and the columns of the
/// mixing, which are 0 if it has none.
const SIZES: &str = "gdml_term_sizes";
const FAMILIES: &str = "gdml_term_families";
const AMPLITUDES: &str = "gdml_term_amplitudes";
const SHARES: &str = "gdml_term_shares";
const SITES: &str = "gdml_term_sites";
const SYMMETRIES: &str = "gdml_term_symmetries";
const POWERS: &str = "gdml_term_powers";
const SCALES: &str = "gdml_term_scales";
const MIXING: &str = "gdml_term_mixing";
const ENERGY_WEIGHT: &str = "gdml_energy_weight";

/// The terms of a molecule of `n_atoms` atoms, and the energy weight.
pub(super) fn read(members: &mut Extras, n_atoms: usize) -> Result<(Vec<Term>, f64), Error> {
    let sizes = members.require(SIZES, |array| sizes(array, n_atoms))?;
    let mut numbers = |name| FlatMember::read(members, name, Array::into_floats);
    let (mut amplitudes, mut shares) = (numbers(AMPLITUDES)?, numbers(SHARES)?);
    let (mut powers, mut scales) = (numbers(POWERS)?, numbers(SCALES)?);
    let mut mixing = numbers(MIXING)?;
    let mut families = FlatMember::read(members, FAMILIES, Array::into_texts)?;
    let mut sites = FlatMember::read(members, SITES, Array::into_indices)?;
    let mut symmetries = FlatMember::read(members, SYMMETRIES, Array::into_indices)?;

    let mut terms = Vec::new();
    for [size, n_sites, n_symmetries, n_columns] in sizes {
        let (family, n_pairs) = (families.one()?, pairs::count(size));
        let mut term =
            Term::new(&family, sites.rows(n_sites, size)?, symmetries.rows(n_symmetries, size)?);
        (term.powers, term.scales) = (powers.take(n_pairs)?, scales.take(n_pairs)?);
        term.mixing = mixing.take(n_pairs.saturating_mul(n_columns))?;
        (term.amplitude, term.share) = (amplitudes.one()?, shares.one()?);
        terms.push(term);
    }
    families.finish()?;
    [sites, symmetries].iter().try_for_each(FlatMember::finish)?;
    [amplitudes, shares, powers, scales, mixing].iter().try_for_each(FlatMember::finish)?;
    Ok((terms, members.require(ENERGY_WEIGHT, Array::into_number)?))
}

fn sizes(array: Array, n_atoms: usize) -> Result<Vec<[usize; 4]>, Error> {
    if !matches!(array.shape[..], [_, 4]) {
        return Err(wrong_shape(&array, "terms × 4"));
    }
    let sizes = array.into_indices()?.as_chunks().0.to_vec();
    match sizes.iter().position(|&[size, ..]: &[usize; 4]| !(2..=n_atoms).contains(&size)) {
        None => Ok(sizes),
        Some(term) => Err(Error::Malformed(format!(
            "term {term} has {} atoms, but needs from 2 to the molecule's {n_atoms}",
            sizes[term][0]
        ))),
    }
}

/// A member whose values are handed out term by term.
struct FlatMember<T> {
    name: &'static str,
    values: std::vec::IntoIter<T>,
}

impl<T: Clone> FlatMember<T> {
    fn read(
        members: &mut Extras,
        name: &'static str,
        interpret: fn(Array) -> Result<Vec<T>, Error>,
    ) -> Result<Self, Error> {
        Ok(Self { name, values: members.require(name, interpret)?.into_iter() })
    }

    fn one(&mut self) -> Result<T, Error> {
        self.values.next().ok_or_else(|| self.mismatch("fewer"))
    }

    fn take(&mut self, count: usize) -> Result<Vec<T>, Error> {
        if count > self.values.len() {
            return Err(self.mismatch("fewer"));
        }
        Ok(self.values.by_ref().take(count).collect())
    }

    fn rows(&mut self, count: usize, width: usize) -> Result<Vec<Vec<T>>, Error> {
        Ok(self.take(count.saturating_mul(width))?.chunks(width).map(<[T]>::to_vec).collect())
    }

    fn finish(&self) -> Result<(), Error> {
        if self.values.len() == 0 { Ok(()) } else { Err(self.mismatch("more")) }
    }

    fn mismatch(&self, comparison: &str) -> Error {
        Error::Mismatch(format!("it has {comparison} values than `{SIZES}` asks for"))
            .in_member(self.name)
    }
}

impl NpzWriter<'_> {
    pub(super) fn terms(&mut self, terms: &[Term], energy_weight: f64) -> Result<(), Error> {
        let sizes = terms.iter().flat_map(|term| {
            let n_columns = if term.mixing.is_empty() { 0 } else { term.rank() };
            [term.n_atoms(), term.sites.len(), term.symmetries.len(), n_columns]
        });
        self.integers(SIZES, &[terms.len(), 4], sizes)?;
        let families: Vec<_> = terms.iter().map(|term| &term.family).collect();
        self.texts(FAMILIES, &[terms.len()], &families)?;

        let mut atoms = |name, field: fn(&Term) -> &[Vec<usize>]| {
            let atoms: Vec<_> = terms.iter().flat_map(field).flatten().copied().collect();
            self.integers(name, &[atoms.len()], atoms)
        };
        atoms(SITES, |term| &term.sites)?;
        atoms(SYMMETRIES, |term| &term.symmetries)?;

        let mut numbers = |name, field: fn(&Term) -> &[f64]| {
            let values: Vec<_> = terms.iter().flat_map(field).copied().collect();
            self.floats(name, &[values.len()], &values)
        };
        numbers(AMPLITUDES, |term| std::slice::from_ref(&term.amplitude))?;
        numbers(SHARES, |term| std::slice::from_ref(&term.share))?;
        numbers(POWERS, |term| &term.powers)?;
        numbers(SCALES, |term| &term.scales)?;
        numbers(MIXING, |term| &term.mixing)?;
        self.number(ENERGY_WEIGHT, energy_weight)
    }
}
