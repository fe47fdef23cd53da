//! What the comment of an xyz frame says of its labels and units.

use std::sync::Arc;

use super::Role;
use super::columns::Properties;
use super::comment::Comment;
use super::program_comment::ProgramComment;
use crate::reading::keys::{self, Keys};
use crate::reading::words::{any_number, number, words};
use crate::reading::{Metadata, StatedUnits, energy_word, is_unit_key};
use crate::{Error, ReadOptions};

/// The keys under which a bare energy, and columns 5 to 7 of a plain file, are offered.
pub(super) const BARE: (&str, &str) = ("energy", "forces");

/// A number as text, and the unit that stands after it.
type NumberWithUnit<'a> = (&'a str, Option<&'a str>);

/// One frame's comment.
pub(super) struct CommentLine<'a> {
    pub(super) comment: &'a Comment<'a>,
    pub(super) properties: Option<&'a str>,
    /// The number of columns, if there are no `Properties`.
    width: usize,
    program_comment: Option<ProgramComment<'a>>,
    /// An energy that is no `key=value`.
    bare_energy: Option<NumberWithUnit<'a>>,
}

impl<'a> CommentLine<'a> {
    pub(super) fn new(
        text: &'a str,
        comment: &'a Comment<'a>,
        width: usize,
        program_comment: Option<ProgramComment<'a>>,
    ) -> Result<Self, Error> {
        let bare_energy = match program_comment {
            Some(program_comment) => program_comment.energy.map(|energy| (energy, None)),
            None => bare_energy(text, width),
        };
        Ok(Self {
            comment,
            properties: comment.get(&["Properties"])?,
            width,
            program_comment,
            bare_energy,
        })
    }

    /// The energy under the first of `keys` that is there.
    pub(super) fn energy(&self, keys: &[&str]) -> Result<Option<NumberWithUnit<'a>>, Error> {
        for &key in keys {
            if let Some(value) = self.comment.get(&[key])? {
                let (number, unit) = measure(value);
                let unit =
                    unit.or_else(|| self.comment.words_after(key).next().filter(is_energy_unit));
                return Ok(Some((number, unit)));
            }
        }
        Ok(self.bare_energy.filter(|_| keys.contains(&BARE.0)))
    }

    /// The keys that have a number, and the columns that have a vector.
    fn candidate_keys(&self, options: &ReadOptions) -> Result<[Vec<String>; 2], Error> {
        let mut energies: Vec<_> = self
            .comment
            .entries()
            .filter(|(key, value)| {
                key.eq_ignore_ascii_case("energy") || any_number(scalar(measure(value).0)).is_some()
            })
            .map(|(key, _)| key.to_owned())
            .chain(self.bare_energy.map(|_| BARE.0.to_owned()))
            .collect();
        // CP2K's `E` counts, but unlike in an npz file it yields to the full word.
        if options.energy_key.is_none() && self.comment.get(&["energy"])?.is_some() {
            energies.retain(|key| !key.eq_ignore_ascii_case("E"));
        }
        let forces = match self.properties {
            Some(text) => Properties::parse(text)?.vectors(),
            None => Vec::from_iter((self.width >= 7).then(|| BARE.1.to_owned())),
        };
        Ok([energies, forces])
    }

    /// All that the comment says of units, as keys and values.
    fn unit_entries(&self, energy_unit: Option<&'a str>) -> Vec<(&'a str, &'a str)> {
        match self.program_comment {
            Some(program_comment) => {
                vec![
                    ("r_unit", program_comment.unit(Role::Positions)),
                    ("e_unit", program_comment.energy_unit),
                ]
            }
            None => {
                let entries = self.comment.entries().filter(|(key, _)| is_unit_key(key));
                energy_unit.map(|unit| ("e_unit", unit)).into_iter().chain(entries).collect()
            }
        }
    }
}

/// What the first frame's comment says for all, and the units of the last.
pub(super) struct Header {
    pub(super) keys: Arc<Keys>,
    /// Whether that frame is a single atom.
    pub(super) is_of_atom: bool,
    metadata: Arc<Metadata>,
    /// The entries that its units were read from.
    unit_entries: Option<Vec<(String, String)>>,
}

impl Header {
    pub(super) fn new(
        line: &CommentLine<'_>,
        is_of_atom: bool,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let [energies, forces] = line.candidate_keys(options)?;
        let keys = match is_of_atom {
            true => keys::choose_quietly(&energies, &forces, options),
            false => keys::choose(&energies, &forces, options)?,
        };
        if line.properties.is_none()
            && keys.forces.is_some()
            && (line.width > 7 || keys.energy.is_none())
        {
            tracing::warn!("the xyz file does not name its columns: taking 5 to 7 as the forces");
        }
        let text = |key| Ok::<_, Error>(line.comment.get(&[key])?.map(str::to_owned));
        let metadata = Metadata {
            stated: StatedUnits::default(),
            name: text("name")?,
            theory: text("theory")?,
            comp_ids: text("comp_ids")?
                .map(|ids| ids.split_whitespace().map(str::to_owned).collect()),
            fragment_cutoff: text("fragment_cutoff")?
                .map(|text| number(&text, "fragment_cutoff"))
                .transpose()?,
        };
        Ok(Self {
            keys: Arc::new(keys),
            is_of_atom,
            metadata: Arc::new(metadata),
            unit_entries: None,
        })
    }

    /// What holds for the frame with this comment, whose energy has `energy_unit` after it.
    pub(super) fn metadata<'a>(
        &mut self,
        line: &CommentLine<'a>,
        energy_unit: Option<&'a str>,
        options: &ReadOptions,
    ) -> &Arc<Metadata> {
        let entries = line.unit_entries(energy_unit);
        let is_known = |known: &Vec<(String, String)>| {
            known.iter().map(|(key, value)| (&**key, &**value)).eq(entries.iter().copied())
        };
        if !self.unit_entries.as_ref().is_some_and(is_known) {
            let entries: Vec<_> =
                entries.iter().map(|&(key, value)| (key.to_owned(), value.to_owned())).collect();
            let stated = StatedUnits::read(&entries, &self.keys).0;
            if self.unit_entries.is_none() && line.program_comment.is_none() {
                let words: Vec<_> = line.comment.free_words().collect();
                stated.warn_of_others(&words.join(" "), options);
            }
            self.metadata = Arc::new(Metadata { stated, ..(*self.metadata).clone() });
            self.unit_entries = Some(entries);
        }
        &self.metadata
    }
}

/// One number, without CP2K's comma after it, the brackets of a list of one, or ASE's mark.
pub(super) fn scalar(value: &str) -> &str {
    value.trim_start_matches("_JSON").trim_matches([' ', ',', ';', '[', ']'])
}

fn is_energy_unit(word: &&str) -> bool {
    energy_word(word).is_some()
}

/// A value, with its unit split off if it has one: `-76.4 Ha`.
fn measure(value: &str) -> NumberWithUnit<'_> {
    match value.trim().split_once(' ').filter(|(_, unit)| is_energy_unit(unit)) {
        Some((number, unit)) => (number, Some(unit)),
        None => (value, None),
    }
}

/// The energy of a comment such as `-76.4`, `-76.4 Ha` or `step 3 energy: -76.4`.
fn bare_energy(text: &str, width: usize) -> Option<NumberWithUnit<'_>> {
    let (number, unit) = measure(text.trim());
    // Without forces or a unit, a whole number is more likely the frame's own.
    if !number.contains(' ') && any_number(number).is_some() {
        return (width >= 7 || unit.is_some() || number.parse::<i64>().is_err())
            .then_some((number, unit));
    }
    let is_marker = |word: &str| word.eq_ignore_ascii_case("energy:");
    let (mut rest, mut before) = (words(text), None);
    while let Some(word) = rest.next().filter(|word| !is_marker(word)) {
        before = Some(word);
    }
    // `kinetic energy:` is another quantity.
    let is_other = |word: &str| {
        word.chars().all(char::is_alphabetic)
            && !["total", "potential"].contains(&word.to_lowercase().as_str())
    };
    let number = rest
        .next()
        .filter(|word| any_number(scalar(word)).is_some() && !before.is_some_and(is_other))?;
    Some((number, rest.next().filter(is_energy_unit)))
}
