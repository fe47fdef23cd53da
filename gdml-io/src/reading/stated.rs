//! What a file says of its units, under any of the keys that people use for that.

use std::str::FromStr;

use crate::printable::quote;
use crate::quantity::{Quantity, words_of};
use crate::reading::keys::Keys;
use crate::units::{ForceUnit, Scaled, says_nothing, stated};
use crate::{EnergyUnit, Error, LengthUnit, ReadOptions, Remedy, Units};

#[rustfmt::skip]
const LENGTHS: &[&str] = &[
    "r", "length", "lengths", "distance", "distances", "dist", "pos", "position", "positions",
    "coord", "coords", "coordinate", "coordinates", "geometry", "xyz",
];

/// Quantities that are not read, so that their units do not matter.
#[rustfmt::skip]
const UNREAD: &[&str] = &[
    "charge", "dipole", "hessian", "magmom", "mass", "moment", "polar", "pressure", "quadrupole",
    "stress", "temp", "time", "vel", "virial",
];

/// Spellings of units that beside a label mean something else: gold, or a neural network.
const NO_UNITS: &[&str] = &["Au", "atomic", "Atomic", "n", "N", "nn", "NN", "pn", "PN"];

/// How the numbers of some frames are to be taken.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct StatedUnits {
    pub(crate) length: Option<Scaled<LengthUnit>>,
    pub(crate) energy: Option<Scaled<EnergyUnit>>,
    /// Only where it is stated apart from the other two.
    pub(crate) force: Option<ForceUnit>,
    pub(crate) are_gradients: bool,
    /// The spellings of units that are not known.
    pub(crate) unknown_length: Option<String>,
    pub(crate) unknown_energy: Option<String>,
    pub(crate) unknown_force: Option<String>,
}

/// Whether a key's value may be a unit: `e_unit`, `energy-units`, `Units`.
pub(crate) fn is_unit_key(key: &str) -> bool {
    key.as_bytes().windows(4).any(|letters| letters.eq_ignore_ascii_case(b"unit"))
        && subject_of(key).is_some()
}

/// What a key gives the unit of, in lower case. It is empty for `units`.
fn subject_of(key: &str) -> Option<String> {
    let key = words_of(key).join("_");
    let subject = ["units", "unit"].iter().find_map(|word| {
        let after = || key.strip_prefix(word)?.strip_prefix('_');
        key.strip_suffix(word).or_else(after)
    })?;
    let subject = subject.trim_matches('_').trim_start_matches("of_");
    // A unit cell is none.
    (!key.starts_with("unit_cell")).then(|| subject.to_owned())
}

/// The unit of energy that a word is, unless it is as likely gold, a temperature or a frequency.
pub(crate) fn energy_word(word: &str) -> Option<Scaled<EnergyUnit>> {
    let unit: Scaled<EnergyUnit> = word.parse().ok()?;
    let is_other = matches!(unit.unit, EnergyUnit::Kelvin | EnergyUnit::Wavenumber);
    (!is_other && !NO_UNITS.contains(&word)).then_some(unit)
}

/// The unit at the end of a key, as in `energy_eV` and `forces(Ha/bohr)`.
fn in_key<U>(key: &str, parse: impl Fn(&str) -> Option<U>) -> Option<U> {
    key.match_indices(['_', '-', '(', '[', '{', '/', ' ']).find_map(|(at, _)| {
        let end = key[at + 1..].trim_end_matches([')', ']', '}']);
        let unit = parse(Some(end).filter(|end| !NO_UNITS.contains(end))?)?;
        tracing::info!("taking the unit {} from the key {}", quote(end), quote(key));
        Some(unit)
    })
}

impl StatedUnits {
    pub(crate) fn new(length: LengthUnit, energy: EnergyUnit) -> Self {
        Self { length: Some(length.into()), energy: Some(energy.into()), ..Self::default() }
    }

    /// Reads a file's `entries` on units, for the labels under `keys`. Gives the keys that were
    /// understood too, and warns of those that may matter and were not.
    pub(crate) fn read(entries: &[(String, String)], keys: &Keys) -> (Self, Vec<String>) {
        let mut found = Self { are_gradients: keys.are_gradients, ..Self::default() };
        found.energy = keys.energy.as_deref().and_then(|key| in_key(key, energy_word));
        found.force = keys.forces.as_deref().and_then(|key| in_key(key, |end| end.parse().ok()));
        if let Some(key) = keys.forces.as_deref().filter(|_| found.force.is_none())
            && words_of(key)
                .pop()
                .and_then(|word| energy_word(&word))
                .is_some_and(|unit| Some(unit) != found.energy)
            && !key.ends_with("Au")
        {
            tracing::warn!(
                remedy = Remedy::ForceUnit.field(),
                "the key {} names half a unit, which is not applied",
                quote(key)
            );
        }

        // The more particular a statement is, the earlier it is taken.
        let mut entries: Vec<_> = entries
            .iter()
            .filter_map(|(key, value)| Some((subject_of(key)?, key, value)))
            .collect();
        entries.sort_by_key(|(subject, ..)| {
            (subject.is_empty(), !subject.contains('_'), subject.len())
        });
        let mut understood = Vec::new();
        for (subject, key, value) in entries {
            let is_read = match subject.is_empty() {
                true => found.read_all(key, value, keys),
                false => found.read_one(&subject, key, value, keys),
            };
            understood.extend(is_read.then(|| key.clone()));
        }
        (found, understood)
    }

    /// The units, without their factors.
    pub(crate) fn units(&self) -> Units {
        Units {
            length: self.length.map(|length| length.unit),
            energy: self.energy.map(|energy| energy.unit),
        }
    }

    /// Warns of a unit in free text that is not the one which the numbers are taken to be in.
    pub(crate) fn warn_of_others(&self, text: &str, options: &ReadOptions) {
        let units = self.units().or(options.units);
        let has_force_unit = self.force.or(options.force_unit).is_some();
        let is_apart = |c: char| !c.is_alphanumeric() && !"/.".contains(c);
        // The shorter spellings are elements and ordinary words too.
        let is_plain = |word: &&str| {
            (word.len() > 3 && !word.eq_ignore_ascii_case("atomic"))
                || ["eV", "meV", "Eh", "Ha", "Ry", "nm"].contains(word)
        };
        for word in text.split(is_apart).filter(is_plain) {
            let remedy =
                match (word.parse::<LengthUnit>(), energy_word(word), word.parse::<ForceUnit>()) {
                    (Ok(length), ..)
                        if length != units.assumed().0
                            && (units.length.is_none() || energy_word(word).is_none()) =>
                    {
                        Remedy::LengthUnit
                    }
                    _ if options.skip_labels => continue,
                    (_, Some(energy), _) if units.energy.is_none_or(|unit| unit != energy.unit) => {
                        Remedy::EnergyUnit
                    }
                    (Err(_), None, Ok(force))
                        if !has_force_unit
                            && (!units.are_stated() || force.factor_to(units) != 1.0) =>
                    {
                        Remedy::ForceUnit
                    }
                    _ => continue,
                };
            tracing::warn!(
                remedy = remedy.field(),
                "the file's free text names the unit {}, which is not applied",
                quote(word)
            );
        }
    }

    fn read_one(&mut self, subject: &str, key: &str, value: &str, keys: &Keys) -> bool {
        let is_chosen = |key: &Option<String>| {
            key.as_ref().is_some_and(|key| words_of(key).join("_") == subject)
        };
        if LENGTHS.contains(&subject) {
            set(&mut self.length, &mut self.unknown_length, key, value)
        } else if Quantity::Energy.is_plain(subject) || is_chosen(&keys.energy) {
            set(&mut self.energy, &mut self.unknown_energy, key, value)
        } else if Quantity::Force.is_plain(subject)
            || ["grad", "grads", "gradient", "gradients"].contains(&subject)
            || is_chosen(&keys.forces)
        {
            set(&mut self.force, &mut self.unknown_force, key, value)
        } else {
            let is_of_other_labels = [Quantity::Energy, Quantity::Force]
                .iter()
                .any(|quantity| quantity.is_named_by(subject));
            if !is_of_other_labels && !UNREAD.iter().any(|name| subject.contains(name)) {
                warn_unread(key, value);
            }
            false
        }
    }

    /// One value for all quantities: `a.u.`, `metal`, `eV, Ang` or `{"energy": "eV"}`.
    fn read_all(&mut self, key: &str, value: &str, keys: &Keys) -> bool {
        let bare = |text: &str| text.trim_matches(|c: char| " \"'{}[]".contains(c)).to_owned();
        let mut is_read = true;
        for item in value.trim_start_matches("_JSON").split([',', ';']) {
            if let Some((subject, unit)) = item.split_once([':', '=']) {
                let subject = words_of(subject).join("_");
                self.read_one(&subject, &format!("{key}: {subject}"), &bare(unit), keys);
            } else if !self.read_any(&bare(item)) {
                is_read &= bare(item).split_whitespace().all(|word| self.read_any(word));
            }
        }
        if !is_read {
            warn_unread(key, value);
        }
        is_read
    }

    /// Takes a unit for whatever it can be the unit of, where none is stated yet.
    fn read_any(&mut self, name: &str) -> bool {
        // LAMMPS's names, and ASE's.
        let name = match name.to_lowercase().as_str() {
            "metal" | "ase" => "eV/Ang",
            "real" => "kcal/mol/Ang",
            _ => name,
        };
        let (mut length, mut energy) = (name.parse().ok(), name.parse().ok());
        if let (None, None, Ok(force)) = (length, energy, name.parse::<ForceUnit>()) {
            let Some(named) = force.named_energy() else { return false };
            (length, energy) = (Some(force.length.into()), Some(named.into()));
            if self.length.is_some() || self.energy.is_some() {
                self.force.get_or_insert(force);
            }
        }
        (self.length, self.energy) = (self.length.or(length), self.energy.or(energy));
        length.is_some() || energy.is_some()
    }
}

/// Fills `slot` from `key=value` unless it is full, and tells whether the value was understood.
fn set<U: FromStr<Err = Error> + PartialEq>(
    slot: &mut Option<U>,
    unknown: &mut Option<String>,
    key: &str,
    value: &str,
) -> bool {
    match (stated::<U>(value), &slot) {
        (Some(unit), Some(first)) if unit != *first => tracing::warn!(
            "the file states two units for one quantity: {} is not applied",
            quote(&format!("{key}={value}"))
        ),
        (Some(unit), _) => *slot = Some(unit),
        (None, _) => {
            if !says_nothing(value) {
                unknown.get_or_insert_with(|| value.to_owned());
            }
            return false;
        }
    }
    true
}

fn warn_unread(key: &str, value: &str) {
    if !says_nothing(value) {
        tracing::warn!(
            remedy = Remedy::Units.field(),
            "{} is not understood, and not applied",
            quote(&format!("{key}={value}"))
        );
    }
}
