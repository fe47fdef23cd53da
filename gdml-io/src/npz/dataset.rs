//! The members of a dataset, under the names of sGDML, mbGDML, rMD17, reptar and ASE.

use super::{NpzWriter, common, frames};
use crate::arrays::pickle::Value;
use crate::arrays::{Array, Dtype, Extras};
use crate::dataset::Digests;
use crate::printable::{list, quote};
use crate::quantity::Quantity;
use crate::reading::keys::{self, Keys};
use crate::reading::{Arrays, Run, RunQueue, StatedUnits, is_unit_key};
use crate::{Dataset, EnergyUnit, Error, LengthUnit, ReadOptions};

const ELEMENTS: &[&str] =
    &["z", "Z", "nuclear_charges", "atomic_numbers", "numbers", "symbols", "species"];
const POSITIONS: &[&str] = &["R", "coords", "positions", "coordinates", "pos", "geometry"];

/// Summaries that sGDML's command prints, which are written anew.
const SUMMARIES: &[&str] =
    &["E_min", "E_max", "E_mean", "E_var", "F_min", "F_max", "F_mean", "F_var"];

/// The frames of a dataset's members. `name` is for a file that has none.
pub(crate) fn runs(
    mut members: Extras,
    name: &str,
    options: &ReadOptions,
) -> Result<RunQueue, Error> {
    let (z_name, r_name) = (members.spelling(ELEMENTS), members.spelling(POSITIONS));
    let (Some(z), Some(r)) = (members.get(z_name), members.get(r_name)) else {
        return Err(Error::Missing(format!(
            "this is no dataset: it needs elements ({}) and positions ({}), but has {}",
            list(ELEMENTS),
            list(POSITIONS),
            list(&members.names().collect::<Vec<_>>())
        )));
    };
    let z_width = frames::row_length(z, r);
    let element_type = z.dtype.filter(|dtype| dtype.is_integer()).unwrap_or(Dtype::INTEGER);
    let stored = verified_fingerprint(&mut members, name, z_name, r_name)?;
    members.discard(common::PREAMBLE);
    members.discard(SUMMARIES);

    let elements = members.require(z_name, |array| frames::elements(array, z_width, options))?;
    let vectors = |array| frames::vectors(array, &elements);
    let mut arrays = Arrays {
        positions: members.require(r_name, vectors)?,
        elements: elements.clone(),
        energies: None,
        forces: None,
        cells: frames::cells(&mut members)?,
    };
    let n_frames = arrays.n_frames();
    let [energy_keys, force_keys] = [Quantity::Energy, Quantity::Force]
        .map(|q| members.possible_labels(q, n_frames, arrays.positions.len()));
    let keys = keys::choose(&energy_keys, &force_keys, options)?;
    if let Some(key) = &keys.energy {
        arrays.energies = members.take(key, Array::into_floats)?;
    }
    if let Some(key) = &keys.forces {
        arrays.forces = members.take(key, vectors)?;
    }
    // Labels that a key has displaced would otherwise come back as the plain ones.
    let displaced = members.get("E").is_some() || members.get("F").is_some();
    members.discard(&["E", "F"]);
    let is_plain = |key: &Option<String>, plain| key.as_deref().is_none_or(|key| key == plain);
    let is_as_stored = !displaced
        && is_plain(&keys.energy, "E")
        && is_plain(&keys.forces, "F")
        && options.elements.is_empty();
    let labels = (arrays.energies.is_some(), arrays.forces.is_some());

    let stated = stated(&mut members, &keys, r_name == "geometry");
    let name = members.take("name", Array::into_text)?.unwrap_or_else(|| name.to_owned());
    let theory = members.take("theory", Array::into_text)?.unwrap_or_else(|| "unknown".to_owned());
    let cutoff = common::fragment_cutoff(&mut members);
    let stretches = arrays.split()?;
    let (entity_ids, comp_ids) = common::entities(&mut members, stretches[0].1.n_atoms())?;
    let is_whole = stretches.len() == 1;
    let runs = stretches.into_iter().map(|(frames, dataset)| {
        let mut dataset =
            dataset.with_name(&name).with_theory(&theory).with_fragment_cutoff(cutoff);
        if entity_ids.as_ref().is_none_or(|ids| ids.len() == dataset.n_atoms()) {
            (dataset.entity_ids, dataset.comp_ids) = (entity_ids.clone(), comp_ids.clone());
        }
        dataset.element_type = element_type;
        dataset.extras = match is_whole {
            true => std::mem::take(&mut members),
            false => members.subset(n_frames, &Vec::from_iter(frames.clone())),
        };
        if is_whole
            && is_as_stored
            && labels == (dataset.energies().is_some(), dataset.forces().is_some())
        {
            dataset.fingerprint = stored.clone().map(Into::into).unwrap_or_default();
        }
        Run::new(dataset, stated.clone(), frames.start)
    });
    Ok(RunQueue(runs.collect()))
}

/// What the members say of units. Those that are understood are removed, and written anew.
fn stated(members: &mut Extras, keys: &Keys, has_geometry: bool) -> StatedUnits {
    let text = |name: &str| match members.get(name)?.objects().unwrap_or_default().pop() {
        Some(Value::Dict(entries)) => {
            let entry =
                |(key, unit): &(Value, Value)| Some(format!("{}: {}", key.text()?, unit.text()?));
            Some(Vec::from_iter(entries.iter().filter_map(entry)).join(", "))
        }
        _ => Some(
            members
                .get(name)
                .filter(|array| array.len() < 10)?
                .clone()
                .into_texts()
                .ok()?
                .join(", "),
        ),
    };
    let entries: Vec<_> = members
        .names()
        .filter(|name| is_unit_key(name))
        .filter_map(|name| Some((name.to_owned(), text(name)?)))
        .collect();
    let (mut stated, understood) = StatedUnits::read(&entries, keys);
    members.discard(&Vec::from_iter(understood.iter().map(String::as_str)));
    // These come back under sGDML's names, unless the user states the units.
    for (unknown, names) in [
        (&stated.unknown_length, ["r_unit", "R_unit"]),
        (&stated.unknown_energy, ["e_unit", "E_unit"]),
    ] {
        members.discard(if unknown.is_some() { &names } else { &[] });
    }
    if has_geometry
        && entries.is_empty()
        && stated.energy.is_none()
        && keys.energy.as_ref().is_some_and(|key| key.starts_with("energy_ele"))
    {
        tracing::info!("these are reptar's keys, so the units are its own: hartree and Å");
        (stated.length, stated.energy) =
            (Some(LengthUnit::Angstrom.into()), Some(EnergyUnit::Hartree.into()));
    }
    stated
}

impl Dataset {
    /// The file's own atom permutations (`perms`), counted from 0, if it has any.
    pub fn permutations(&self) -> Result<Option<Vec<Vec<usize>>>, Error> {
        let perms = self.extras.get("perms").filter(|array| !array.is_none() && array.len() > 0);
        perms
            .map(|array| {
                common::permutations(array.clone()).map_err(|error| error.in_member("perms"))
            })
            .transpose()
    }

    pub(crate) fn add_members(&self, npz: &mut NpzWriter<'_>) -> Result<(), Error> {
        npz.preamble("d")?;
        npz.text("name", self.name())?;
        npz.text("theory", self.theory())?;
        npz.units(self.units())?;
        npz.molecule(self.atomic_numbers(), self.element_type, self.lattice())?;
        let shape = [self.n_frames(), self.n_atoms(), 3];
        npz.floats("R", &shape, self.positions())?;
        for (name, shape, values) in
            [("E", &shape[..1], self.energies()), ("F", &shape, self.forces())]
        {
            let Some(values) = values else { continue };
            npz.floats(name, shape, values)?;
            for (statistic, value) in ["min", "max", "mean", "var"].iter().zip(summary(values)) {
                npz.number(&format!("{name}_{statistic}"), value)?;
            }
        }
        npz.fingerprint("md5", Some(&self.digests().fingerprint()))?;
        npz.fragments(self.entity_ids(), self.comp_ids(), self.fragment_cutoff())?;
        npz.closing(&self.extras)
    }
}

impl NpzWriter<'_> {
    /// Adds all members of a dataset, so that the file can be read as one.
    pub fn dataset(&mut self, dataset: &Dataset) -> Result<(), Error> {
        dataset.add_members(self)
    }
}

fn summary(values: &[f64]) -> [f64; 4] {
    let count = values.len() as f64;
    let (min, max, sum) = values
        .iter()
        .fold((f64::MAX, f64::MIN, 0.0), |(min, max, sum), &x| (x.min(min), x.max(max), sum + x));
    let mean = sum / count;
    [min, max, mean, values.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count]
}

/// The file's `md5`, if it fits the arrays as they are stored; or else their fingerprint,
/// if it cannot be computed later, from the converted arrays.
fn verified_fingerprint(
    members: &mut Extras,
    file: &str,
    z: &str,
    r: &str,
) -> Result<Option<String>, Error> {
    let stored = members.take("md5", Array::into_text)?;
    let [z, r, e, f] =
        [z, r, "E", "F"].map(|name| members.get(name).filter(|array| !array.is_none()));
    let (Some(z), Some(r)) = (z, r) else { return Ok(None) };
    let is_converted = |array: &Array| array.dtype != Some(Dtype::FLOAT);
    if stored.is_none() && ![Some(r), e, f].into_iter().flatten().any(is_converted) {
        return Ok(None);
    }
    let digests = Digests::new(z.bytes(), r.bytes(), e.map(Array::bytes), f.map(Array::bytes));
    let stale = stored.as_ref().filter(|stored| !digests.has_fingerprint(stored));
    if let Some(stale) = stale {
        tracing::warn!(
            "the stored fingerprint {} of {} does not match its data, so the file was edited after it \
             was written. Its fingerprint is now {}",
            quote(stale),
            crate::sanitize(file),
            digests.fingerprint()
        );
    }
    let is_stale = stale.is_some();
    Ok(stored.filter(|_| !is_stale).or_else(|| Some(digests.fingerprint())))
}
