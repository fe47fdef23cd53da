//! Which of a file's keys are the energies and the forces.

use crate::printable::{list, quote};
use crate::quantity::{Quantity, names_gradients};
use crate::{Error, ReadOptions, Remedy};

/// The keys to read labels from.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(crate) struct Keys {
    pub(crate) energy: Option<String>,
    pub(crate) forces: Option<String>,
    /// Whether the key of the forces is named for their negative.
    pub(crate) are_gradients: bool,
}

/// Words that mark a set of labels as the one to learn from.
const REFERENCE: &[&str] = &["ref", "reference", "dft", "qm", "true", "target"];

/// Chooses among the keys whose values have the shape of energies, and of forces.
pub(crate) fn choose(
    energies: &[String],
    forces: &[String],
    options: &ReadOptions,
) -> Result<Keys, Error> {
    if options.skip_labels {
        return Ok(Keys::default());
    }
    let energy =
        Candidates::new(Quantity::Energy, energies, forces, options.energy_key.as_deref())?;
    let force = Candidates::new(Quantity::Force, forces, energies, options.force_key.as_deref())?;
    let (Some(energy_key), Some(force_key)) = (energy.choice(&force), force.choice(&energy)) else {
        let [energies, forces] =
            [energy, force].map(|candidates| Vec::from_iter(candidates.keys().cloned()));
        return Err(Error::AmbiguousLabels { energies, forces });
    };
    energy.explain(energy_key, &force);
    force.explain(force_key, &energy);
    if force_key.is_none() && energy_key.is_some() && !forces.is_empty() {
        tracing::info!(
            remedy = Remedy::LabelKeys.field(),
            "no key is named for forces. These have their shape: {}",
            list(forces)
        );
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
struct Candidates {
    quantity: Quantity,
    /// The key that the user asked for, in the file's spelling.
    asked: Option<String>,
    /// The keys whose names suggest the quantity, each with the set of labels that it is part of.
    named: Vec<(String, Vec<String>)>,
}

impl Candidates {
    fn new(
        quantity: Quantity,
        keys: &[String],
        others: &[String],
        asked: Option<&str>,
    ) -> Result<Self, Error> {
        let asked = asked.map(|asked| {
            find(keys.iter(), asked).cloned().ok_or_else(|| {
                let labels = quantity.plural();
                let asked = quote(asked);
                Error::Missing(format!(
                    "the key {asked} is not among those that fit the {labels}: {}",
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
            tracing::info!("reading the {} from {}", self.quantity.plural(), quote(key));
        }
        if self.asked.is_some() || other.asked.is_some() || chosen != self.plain() {
            return;
        }
        for (unused, set) in self.named.iter().filter(|(_, set)| !set.is_empty() && set != &["old"])
        {
            let key = quote(key);
            match other.in_set(set) {
                Some(partner) if self.quantity == Quantity::Energy => tracing::warn!(
                    remedy = Remedy::LabelKeys.field(),
                    "reading {key} and its forces, but the file has {} and {} too",
                    quote(unused),
                    quote(partner)
                ),
                None if set.iter().any(|word| REFERENCE.contains(&word.as_str())) => {
                    tracing::warn!(
                        remedy = Remedy::LabelKeys.field(),
                        "reading {key}, but the file has {} too",
                        quote(unused)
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
