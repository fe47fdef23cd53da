//! Which of a file's keys are the energies and the forces.

use crate::error::list;
use crate::names::quote;
use crate::{Error, ReadOptions};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Energy,
    Force,
}

/// The keys to read labels from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Keys {
    pub(crate) energy: Option<String>,
    pub(crate) forces: Option<String>,
    /// Whether the key of the forces is named for their negative.
    pub(crate) are_gradients: bool,
}

/// Words that make a key something other than a label: `kinetic_energy`, `forces_std`.
const NO_LABEL: &[&str] = &[
    "kinetic",
    "kin",
    "weight",
    "weights",
    "std",
    "var",
    "err",
    "error",
    "unit",
    "units",
    "atom",
    "fermi",
    "cutoff",
    "conserved",
];

/// Words that mark a set of labels as the one to learn from.
const REFERENCE: &[&str] = &["ref", "reference", "dft", "qm", "true", "target"];

/// The words of a key, in lower case.
pub(crate) fn words_of(key: &str) -> Vec<String> {
    let words = key.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

fn is_gradient_word(word: &str) -> bool {
    let stem = word.trim_end_matches('s');
    stem.ends_with("gradient") || ["grad", "engrad", "ygrad", "dedr", "dedx"].contains(&stem)
}

/// Whether a key or a file is named for gradients, and not for their negative.
pub(crate) fn names_gradients(name: &str) -> bool {
    let words = words_of(name);
    let turns = |word: &String| {
        ["neg", "negative", "minus"].contains(&word.as_str()) || word.starts_with("force")
    };
    words.iter().any(|word| is_gradient_word(word.trim_end_matches(char::is_numeric)))
        && !words.iter().any(turns)
}

impl Quantity {
    /// The names that win over all others, best first.
    pub(crate) fn plain_names(self) -> &'static [&'static str] {
        match self {
            Self::Energy => &["E", "energy", "energies"],
            Self::Force => &["F", "forces", "force"],
        }
    }

    pub(crate) fn is_plain(self, key: &str) -> bool {
        self.plain_names().iter().any(|plain| plain.eq_ignore_ascii_case(key))
    }

    pub(crate) fn is_named_by(self, key: &str) -> bool {
        self.is_plain(key) || self.set_of(key).is_some()
    }

    /// What is left of a key without the quantity's name: `xtb` of `energy_xtb`.
    fn set_of(self, key: &str) -> Option<Vec<String>> {
        let key = key.to_lowercase();
        if key.split(|c: char| !c.is_alphabetic()).any(|word| NO_LABEL.contains(&word)) {
            return None;
        }
        let mut words = match self.plain_names()[1..].iter().find(|name| key.contains(**name)) {
            Some(name) => words_of(&key.replacen(name, " ", 1)),
            None if self == Self::Force
                && words_of(&key).iter().any(|word| is_gradient_word(word)) =>
            {
                words_of(&key)
            }
            None => return None,
        };
        // reptar pairs `energy_ele_mp2` with `grads_mp2`.
        words.retain(|word| !is_gradient_word(word) && !["ele", "energy"].contains(&word.as_str()));
        words.sort();
        Some(words)
    }

    /// The same for a key that has only the quantity's letter: `true` of `E_true`.
    fn lettered_set_of(self, key: &str) -> Option<Vec<String>> {
        let mut words = words_of(key);
        let letter =
            words.iter().position(|word| word.eq_ignore_ascii_case(self.plain_names()[0]))?;
        words.remove(letter);
        Some(words).filter(|words| !words.iter().any(|word| NO_LABEL.contains(&word.as_str())))
    }

    fn flag(self) -> &'static str {
        if self == Self::Energy { "--energy-key" } else { "--force-key" }
    }

    fn other(self) -> Self {
        if self == Self::Energy { Self::Force } else { Self::Energy }
    }
}

/// Chooses among the keys whose values have the shape of energies, and of forces.
pub(crate) fn choose(
    energies: &[String],
    forces: &[String],
    options: &ReadOptions,
) -> Result<Keys, Error> {
    if options.skip_labels {
        return Ok(Keys::default());
    }
    let energy = Offer::new(Quantity::Energy, energies, forces, options.energy_key.as_deref())?;
    let force = Offer::new(Quantity::Force, forces, energies, options.force_key.as_deref())?;
    let (Some(energy_key), Some(force_key)) = (energy.choice(&force), force.choice(&energy)) else {
        let [energies, forces] = [energy, force].map(|offer| Vec::from_iter(offer.keys().cloned()));
        return Err(Error::AmbiguousLabels { energies, forces });
    };
    energy.explain(energy_key, &force);
    force.explain(force_key, &energy);
    if force_key.is_none() && energy_key.is_some() && !forces.is_empty() {
        tracing::info!("no key is named for forces. --force-key takes them from: {}", list(forces));
    }
    let are_gradients = force_key.is_some_and(|key| names_gradients(key));
    Ok(Keys { energy: energy_key.cloned(), forces: force_key.cloned(), are_gradients })
}

/// As [`choose`], for a frame that will be left out if its file has others: an isolated atom.
pub(crate) fn choose_quietly(
    energies: &[String],
    forces: &[String],
    options: &ReadOptions,
) -> Keys {
    let silence = tracing::subscriber::NoSubscriber::default();
    tracing::subscriber::with_default(silence, || choose(energies, forces, options))
        .unwrap_or_default()
}

/// What a file has for one quantity.
struct Offer {
    quantity: Quantity,
    /// The key that the user asked for, in the file's spelling.
    asked: Option<String>,
    /// The keys whose names suggest the quantity, each with the set of labels that it is part of.
    named: Vec<(String, Vec<String>)>,
}

impl Offer {
    fn new(
        quantity: Quantity,
        keys: &[String],
        others: &[String],
        asked: Option<&str>,
    ) -> Result<Self, Error> {
        let asked = asked.map(|asked| {
            find(keys.iter(), asked).cloned().ok_or_else(|| {
                let (flag, asked) = (quantity.flag(), quote(asked));
                Error::Missing(format!(
                    "{flag} {asked} is not among the keys that fit: {}",
                    list(keys)
                ))
            })
        });
        // A letter could stand for anything, unless its partner is there too.
        let is_paired = |set: &Vec<String>| {
            set.is_empty()
                || others
                    .iter()
                    .any(|key| quantity.other().lettered_set_of(key).as_ref() == Some(set))
        };
        let named = keys.iter().filter_map(|key| {
            let set =
                quantity.set_of(key).or_else(|| quantity.lettered_set_of(key).filter(is_paired));
            Some((key.clone(), set?))
        });
        let mut named: Vec<_> = named.collect();
        // Of a set that has both, the forces are taken.
        let direct: Vec<_> = named
            .iter()
            .filter(|(key, _)| !names_gradients(key))
            .map(|(_, set)| set.clone())
            .collect();
        named.retain(|(key, set)| !names_gradients(key) || !direct.contains(set));
        Ok(Self { quantity, asked: asked.transpose()?, named })
    }

    fn keys(&self) -> impl Iterator<Item = &String> + Clone {
        self.named.iter().map(|(key, _)| key)
    }

    fn plain(&self) -> Option<&String> {
        let plain = self.quantity.plain_names().iter().find_map(|name| find(self.keys(), name));
        plain.or_else(|| self.in_set(&[]))
    }

    fn in_set(&self, set: &[String]) -> Option<&String> {
        self.named.iter().find(|(_, own)| own == set).map(|(key, _)| key)
    }

    /// The set of labels that this quantity must come from, if it has no choice.
    fn forced_set(&self) -> Option<&[String]> {
        match (&self.asked, &self.named[..]) {
            (Some(asked), named) => {
                named.iter().find(|(key, _)| key == asked).map(|(_, set)| &set[..])
            }
            (None, [(_, set)]) => Some(set),
            (None, _) => None,
        }
    }

    /// The key to use, if any; or `None` if the user must decide.
    fn choice(&self, other: &Self) -> Option<Option<&String>> {
        let partner =
            other.forced_set().filter(|set| !set.is_empty()).and_then(|set| self.in_set(set));
        match (self.asked.as_ref().or(partner).or(self.plain()), &self.named[..]) {
            (Some(key), _) | (None, [(key, _)]) => Some(Some(key)),
            (None, []) => Some(None),
            (None, _) => None,
        }
    }

    /// Says what a reader of the file might not expect of the `chosen` key.
    fn explain(&self, chosen: Option<&String>, other: &Self) {
        let Some(key) = chosen else { return };
        if self.quantity == Quantity::Force && names_gradients(key) {
            tracing::info!("{} holds gradients: the forces are their negative", quote(key));
        } else if self.asked.is_none() && !self.quantity.is_plain(key) {
            let labels = if self.quantity == Quantity::Energy { "energies" } else { "forces" };
            tracing::info!("reading the {labels} from {}", quote(key));
        }
        if self.asked.is_some() || other.asked.is_some() || chosen != self.plain() {
            return;
        }
        for (rival, set) in self.named.iter().filter(|(_, set)| !set.is_empty() && set != &["old"])
        {
            let (key, flag) = (quote(key), self.quantity.flag());
            match other.in_set(set) {
                Some(partner) if self.quantity == Quantity::Energy => tracing::warn!(
                    "reading {key} and its forces, but the file has {} and {} too. {flag} chooses",
                    quote(rival),
                    quote(partner)
                ),
                None if set.iter().any(|word| REFERENCE.contains(&word.as_str())) => {
                    tracing::warn!(
                        "reading {key}, but the file has {} too. {flag} chooses",
                        quote(rival)
                    );
                }
                _ => {}
            }
        }
    }
}

/// The key in exactly this spelling, or else in another letter case.
fn find<'a>(
    mut keys: impl Iterator<Item = &'a String> + Clone,
    wanted: &str,
) -> Option<&'a String> {
    let exact = keys.clone().find(|key| *key == wanted);
    exact.or_else(|| keys.find(|key| key.eq_ignore_ascii_case(wanted)))
}
