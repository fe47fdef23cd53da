//! The members that several kinds of record have.

use std::str::FromStr;

use gdml_desc::{Lattice, elements};

use super::{NpzWriter, terms};
use crate::arrays::{Array, Dtype, Extras, wrong_shape};
use crate::dataset::periodic_cell;
use crate::printable::quote;
use crate::reading::words::element;
use crate::{Error, Hyperparameters, KernelKind, Origin, Selection, Units};

/// The highest `gdml_format` that is known.
pub(super) const LATEST_FORMAT: usize = 2;

/// sGDML refuses files whose `code_version` sorts after its own, so ours name the one they follow.
const SGDML_VERSION: &str = "1.0.3";

/// The members that [`NpzWriter::preamble`] writes anew.
pub(super) const PREAMBLE: &[&str] = &["type", "gdml_format", "gdml_version"];

pub(super) fn atomic_numbers(array: Array) -> Result<Vec<u8>, Error> {
    if array.is(Dtype::is_text) || array.clone().into_floats().is_err() {
        return array.into_texts()?.iter().map(|symbol| element(symbol)).collect();
    }
    let known = |z: usize| {
        let known = u8::try_from(z).ok().filter(|&z| elements::symbol(z).is_some());
        known.ok_or_else(|| Error::Malformed(format!("no element has the atomic number {z}")))
    };
    array.into_indices()?.into_iter().map(known).collect()
}

/// The elements of a task or model, which mbGDML 0.1 calls `Z`.
pub(super) fn elements_of(members: &mut Extras) -> Result<Vec<u8>, Error> {
    members.require(members.spelling(&["z", "Z"]), atomic_numbers)
}

/// Rows of atom indices. The earliest models count them from 1.
pub(super) fn permutations(array: Array) -> Result<Vec<Vec<usize>>, Error> {
    let n_atoms = array.shape.last().copied().filter(|_| array.shape.len() <= 2 && array.len() > 0);
    let n_atoms = n_atoms.ok_or_else(|| wrong_shape(&array, "permutations × atoms"))?;
    let indices = array.into_indices()?;
    let first = usize::from(!indices.contains(&0));
    Ok(indices.chunks(n_atoms).map(|row| row.iter().map(|atom| atom - first).collect()).collect())
}

/// sGDML's `lattice`, whose columns are the cell vectors.
pub(super) fn lattice(members: &mut Extras) -> Result<Option<Lattice>, Error> {
    let lattice = members.take("lattice", |array| {
        let values = array.into_floats()?;
        Error::check_length("its length", values.len(), 9)?;
        periodic_cell(transposed(&values), None)
    });
    Ok(lattice?.flatten())
}

pub(super) fn transposed(matrix: &[f64]) -> [f64; 9] {
    std::array::from_fn(|k| matrix[3 * (k % 3) + k / 3])
}

/// Checks that an array is frames × atoms × 3, however far it is flattened.
pub(super) fn atom_vectors(array: Array, n_atoms: usize) -> Result<Vec<f64>, Error> {
    let fits = match array.shape[..] {
        [_] => true,
        [_, width] => width == 3 || width == 3 * n_atoms,
        [_, atoms, 3] | [_, 1, atoms, 3] => atoms == n_atoms,
        _ => false,
    };
    if array.is(|dtype| dtype.kind != b'O') && !(fits && array.len().is_multiple_of(3 * n_atoms)) {
        return Err(wrong_shape(&array, &format!("frames × {n_atoms} atoms × 3")));
    }
    array.into_floats()
}

pub(super) fn units(members: &mut Extras) -> Units {
    Units {
        length: unit(members, &["r_unit", "R_unit"]),
        energy: unit(members, &["e_unit", "E_unit"]),
    }
}

/// A unit that is not known counts as unstated, and its member stays for a rewrite.
fn unit<U: FromStr<Err = Error>>(members: &mut Extras, names: &[&str]) -> Option<U> {
    let name = members.spelling(names);
    let text = members.text(name)?;
    let unit = crate::units::stated(&text)?;
    members.discard(&[name]);
    Some(unit)
}

/// mbGDML's `entity_ids` and `comp_ids`.
pub(super) type Entities = (Option<Vec<usize>>, Option<Vec<String>>);

pub(super) fn entities(members: &mut Extras, n_atoms: usize) -> Result<Entities, Error> {
    let entity_ids = members.take("entity_ids", |array| {
        if array.len() > 0 {
            Error::check_length("its length", array.len(), n_atoms)?;
        }
        array.into_indices()
    })?;
    // Early mbGDML has a row of entity and species for each molecule.
    let comp_ids = members.take("comp_ids", |array| {
        let width = array.shape.get(1).map_or(1, |&width| width.max(1));
        Ok(array.into_texts()?.into_iter().skip(width - 1).step_by(width).collect::<Vec<_>>())
    })?;
    Ok((entity_ids.filter(|ids| !ids.is_empty()), comp_ids.filter(|ids| !ids.is_empty())))
}

/// mbGDML's `cutoff`, if it is the one limit on the sum of centre-of-mass distances.
pub(super) fn fragment_cutoff(members: &mut Extras) -> Option<f64> {
    let cutoffs = members.floats("cutoff")?;
    let criteria = members.text("criteria");
    match (&cutoffs[..], criteria.as_deref().unwrap_or_default()) {
        ([], _) => None,
        (&[cutoff], "" | "cm_distance_sum" | "com_distance_sum") => {
            members.discard(&["cutoff", "criteria"]);
            Some(cutoff).filter(|cutoff| cutoff.is_finite())
        }
        (_, criteria) => {
            tracing::warn!(
                "the fragment criterion {} with the limits {cutoffs:?} is not applied: \
                 only an upper limit on cm_distance_sum is known",
                quote(criteria)
            );
            None
        }
    }
}

pub(super) fn origin(members: &mut Extras, n_atoms: usize) -> Result<Origin, Error> {
    let mut selection = |indices, fingerprint| {
        Ok::<_, Error>(Selection {
            indices: members.take(indices, Array::into_indices)?.unwrap_or_default(),
            fingerprint: members.take(fingerprint, Array::into_text)?,
        })
    };
    let training = selection("idxs_train", "md5_train")?;
    let validation = selection("idxs_valid", "md5_valid")?;
    let name = members.take(members.spelling(&["dataset_name", "dataset"]), Array::into_text)?;
    let theory = members.take("dataset_theory", Array::into_text)?;
    let (entity_ids, comp_ids) = entities(members, n_atoms)?;
    Ok(Origin {
        dataset_name: name.unwrap_or_else(|| "unnamed".to_owned()),
        theory: theory.unwrap_or_else(|| "unknown".to_owned()),
        units: units(members),
        training,
        validation,
        entity_ids,
        comp_ids,
        fragment_cutoff: fragment_cutoff(members),
    })
}

pub(super) fn hyperparameters(
    members: &mut Extras,
    n_atoms: usize,
) -> Result<Hyperparameters, Error> {
    // The versions that stored no `lam` always used this one.
    const FIRST_REGULARIZATION: f64 = 1e-15;
    let kernel = members.take("gdml_kernel", |name| match name.into_text()?.as_str() {
        "local" => Ok(KernelKind::Local),
        other => other.parse(),
    })?;
    let (terms, energy_weight) = match kernel {
        Some(KernelKind::Local) => terms::read(members, n_atoms)?,
        _ => (Vec::new(), 1.0),
    };
    Ok(Hyperparameters {
        length_scale: members.require("sig", Array::into_number)?,
        regularization: members.take("lam", Array::into_number)?.unwrap_or(FIRST_REGULARIZATION),
        power: members.take("gdml_power", Array::into_number)?.unwrap_or(1.0),
        cutoff: members.take("interact_cut_off", Array::into_number)?,
        kernel: kernel.unwrap_or_default(),
        custom: members.take("gdml_custom", Array::into_text)?,
        terms,
        energy_weight,
    })
}

impl NpzWriter<'_> {
    pub(super) fn preamble(&mut self, kind: &str) -> Result<(), Error> {
        self.preamble_with(kind, KernelKind::default())
    }

    /// A record gets the earliest format that holds its kernel, so that the most releases read it.
    pub(super) fn preamble_with(&mut self, kind: &str, kernel: KernelKind) -> Result<(), Error> {
        self.text("type", kind)?;
        self.count("gdml_format", if kernel == KernelKind::Local { 2 } else { 1 })?;
        self.text("gdml_version", env!("CARGO_PKG_VERSION"))
    }

    /// Ends a record with its unknown members, and a `code_version` if it came without one.
    pub(super) fn closing(&mut self, extras: &Extras) -> Result<(), Error> {
        self.extras(extras)?;
        self.text("code_version", SGDML_VERSION)
    }

    pub(super) fn molecule(
        &mut self,
        atomic_numbers: &[u8],
        element_type: Dtype,
        lattice: Option<&Lattice>,
    ) -> Result<(), Error> {
        let elements = element_type.encode_small(atomic_numbers);
        self.array("z", element_type, &[atomic_numbers.len()], &elements)?;
        lattice
            .map_or(Ok(()), |cell| self.floats("lattice", &[3, 3], cell.columns().as_flattened()))
    }

    /// Adds `perms`, permutations × atoms, as [`read_permutations`](crate::read_permutations) and
    /// sGDML's command take them.
    pub fn permutations(&mut self, permutations: &[Vec<usize>]) -> Result<(), Error> {
        let shape = [permutations.len(), permutations.first().map_or(0, Vec::len)];
        self.integers("perms", &shape, permutations.concat())
    }

    /// Adds `r_unit` and `e_unit`, as far as they are stated.
    pub fn units(&mut self, units: Units) -> Result<(), Error> {
        units.length.map_or(Ok(()), |unit| self.text("r_unit", unit.name()))?;
        units.energy.map_or(Ok(()), |unit| self.text("e_unit", unit.name()))
    }

    pub(super) fn fragments(
        &mut self,
        entity_ids: Option<&[usize]>,
        comp_ids: Option<&[String]>,
        cutoff: Option<f64>,
    ) -> Result<(), Error> {
        if let Some(ids) = entity_ids {
            self.integers("entity_ids", &[ids.len()], ids.iter().copied())?;
        }
        if let Some(ids) = comp_ids {
            self.texts("comp_ids", &[ids.len()], ids)?;
        }
        if let Some(cutoff) = cutoff {
            self.text("criteria", "cm_distance_sum")?;
            self.floats("cutoff", &[1], &[cutoff])?;
        }
        Ok(())
    }

    pub(super) fn origin(&mut self, origin: &Origin) -> Result<(), Error> {
        self.text("dataset_name", &origin.dataset_name)?;
        self.text("dataset_theory", &origin.theory)?;
        self.units(origin.units)?;
        for (name, frames) in [("train", &origin.training), ("valid", &origin.validation)] {
            let indices = frames.indices.iter().copied();
            self.integers(&format!("idxs_{name}"), &[indices.len()], indices)?;
            self.fingerprint(&format!("md5_{name}"), frames.fingerprint.as_deref())?;
        }
        let Origin { entity_ids, comp_ids, fragment_cutoff, .. } = origin;
        self.fragments(entity_ids.as_deref(), comp_ids.as_deref(), *fragment_cutoff)
    }

    pub(super) fn hyperparameters(&mut self, choices: &Hyperparameters) -> Result<(), Error> {
        // sGDML's command formats `sig` as an integer.
        match choices.length_scale as u32 {
            whole if f64::from(whole) == choices.length_scale => {
                self.count("sig", whole as usize)?
            }
            _ => self.number("sig", choices.length_scale)?,
        }
        self.number("lam", choices.regularization)?;
        self.number("interact_cut_off", choices.cutoff)?;
        if !choices.suits_sgdml() {
            self.number("gdml_power", choices.power)?;
            self.text("gdml_kernel", &choices.kernel.to_string())?;
        }
        if choices.kernel == KernelKind::Local {
            self.terms(&choices.terms, choices.energy_weight)?;
        }
        choices.custom.as_ref().map_or(Ok(()), |name| self.text("gdml_custom", name))
    }
}
