//! The elements of atoms that a file gives types or names.

use gdml_desc::{Lattice, elements, pairs};

use crate::printable::list;
use crate::reading::words::element;
use crate::{Error, Remedy};

/// The element of each of the atoms' `labels`, by the user's [list](crate::ReadOptions::elements)
/// or else by themselves. An error comes with the atom that it is metadata.
pub(crate) fn elements_of(
    labels: &[impl AsRef<str>],
    given: &[String],
    first_type: usize,
) -> Result<Vec<u8>, (usize, Error)> {
    let labels: Vec<&str> = labels.iter().map(AsRef::as_ref).collect();
    let entries =
        given.iter().flat_map(|entry| entry.split([',', ' '])).filter(|entry| !entry.is_empty());
    let (named, listed): (Vec<_>, Vec<_>) = entries.partition(|entry| entry.contains('='));
    let refuse = |cause: String| Err((0, Error::Mismatch(format!("the list of elements {cause}"))));
    let asked = |symbol: &str| {
        element(symbol)
            .map_err(|error| (0, Error::Malformed(format!("in the list of elements, {error}"))))
    };
    if listed.is_empty() {
        let own = |(atom, &label): (usize, &&str)| match named
            .iter()
            .find_map(|entry| entry.strip_prefix(label)?.strip_prefix('='))
        {
            Some(symbol) => asked(symbol),
            None => element(label).map_err(|error| {
                let label = shortened(label);
                (atom, error.with_remedy(Remedy::Elements { example: format!("{label}=SYMBOL") }))
            }),
        };
        return labels.iter().enumerate().map(own).collect();
    } else if !named.is_empty() {
        return refuse("takes either symbols, or entries such as HO=H, but not both".into());
    }

    let listed: Vec<u8> = listed.into_iter().map(asked).collect::<Result<_, _>>()?;
    let types: Option<Vec<usize>> = labels.iter().map(|label| label.parse().ok()).collect();
    let by_type = types.as_ref().and_then(|types| {
        let first = if types.contains(&0) { 0 } else { first_type };
        let found: Option<Vec<u8>> =
            types.iter().map(|kind| listed.get(kind - first).copied()).collect();
        Some((found?, types.iter().max()? + 1 - first == listed.len()))
    });
    // Atoms of one type are of one element.
    let mut seen = std::collections::HashMap::new();
    let fits_atoms = listed.len() == labels.len()
        && types.iter().flatten().zip(&listed).all(|(kind, z)| *seen.entry(kind).or_insert(z) == z);
    match by_type {
        Some((found, true)) if fits_atoms && found != listed => {
            refuse("could be meant for the types or for the atoms. Write it as 1=O,2=H".into())
        }
        _ if fits_atoms => Ok(listed),
        Some((found, _)) => Ok(found),
        None => refuse(format!(
            "has {} symbols, which fit neither the {} atoms nor their types",
            listed.len(),
            labels.len()
        )),
    }
}

/// Warns where labels were probably not meant as the elements that they spell. `positions` are in
/// Å, and `is_lammps` says that the program is known to write types.
pub(crate) fn warn_of_elements(
    labels: &[impl AsRef<str>],
    atomic_numbers: &[u8],
    positions: &[f64],
    lattice: Option<&Lattice>,
    is_lammps: bool,
) {
    let mut kinds: Vec<_> =
        labels.iter().map(AsRef::as_ref).zip(atomic_numbers.iter().copied()).zip(0..).collect();
    kinds.sort();
    kinds.dedup_by_key(|(kind, _)| *kind);
    let formula = elements::formula(atomic_numbers);
    if kinds.iter().all(|((label, _), _)| label.parse::<u8>().is_ok()) {
        let counts_up =
            kinds.len() > 1 && kinds.iter().all(|&((_, z), _)| usize::from(z) <= kinds.len());
        if counts_up || (is_lammps && kinds.iter().any(|&((_, z), _)| z == 1)) {
            tracing::warn!(
                remedy = Remedy::Elements { example: "O,H".into() }.field(),
                "the atoms' numbers look like types, but are read as atomic numbers, which gives \
                 {formula}"
            );
        }
        return;
    }
    let letters =
        |label: &str| String::from_iter(label.chars().take_while(char::is_ascii_alphabetic));
    if kinds.iter().any(|&((label, z), _)| {
        z == 1 && !letters(label).eq_ignore_ascii_case("H") && !letters(label).is_empty()
    }) {
        tracing::info!("D and T are read as H, and frequencies will be those of H");
    }
    // Force fields name atoms HO, CA or ne. Read as elements, these sit impossibly close to others.
    let is_crowded = |atom: usize| {
        let radius = |atom: usize| elements::covalent_radius(atomic_numbers[atom]).unwrap_or(0.0);
        let share = if [2, 10].contains(&atomic_numbers[atom]) { 1.3 } else { 0.72 };
        (0..atomic_numbers.len()).filter(|&other| other != atom).any(|other| {
            let [x, y, z] = pairs::separation(positions, atom, other, lattice);
            x.hypot(y).hypot(z) < share * (radius(atom) + radius(other))
        })
    };
    let is_odd = |&&((label, z), _): &&((&str, u8), usize)| {
        let name = letters(label);
        name.len() == 2
            && name.to_ascii_uppercase().starts_with(['H', 'C', 'N', 'O', 'S', 'P'])
            && Some(&name[..]) != elements::symbol(z)
    };
    let doubtful: Vec<_> = kinds
        .iter()
        .filter(is_odd)
        .take(1000)
        .filter(|(_, atom)| is_crowded(*atom))
        .map(|((label, _), _)| *label)
        .take(8)
        .collect();
    if let Some(first) = doubtful.first() {
        let example = format!("{}={}", shortened(first), first[..1].to_ascii_uppercase());
        tracing::warn!(
            remedy = Remedy::Elements { example }.field(),
            "the atoms {} look like a force field's names, but are read as elements, which gives \
             {formula}",
            list(&doubtful)
        );
    }
}

/// An atom's label, fit for a message.
fn shortened(label: &str) -> String {
    crate::sanitize(&String::from_iter(label.chars().take(20)))
}
