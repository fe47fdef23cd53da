//! The names that energies and forces go by.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Quantity {
    Energy,
    Force,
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
    pub(crate) fn set_of(self, key: &str) -> Option<Vec<String>> {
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
    pub(crate) fn lettered_set_of(self, key: &str) -> Option<Vec<String>> {
        let mut words = words_of(key);
        let letter =
            words.iter().position(|word| word.eq_ignore_ascii_case(self.plain_names()[0]))?;
        words.remove(letter);
        Some(words).filter(|words| !words.iter().any(|word| NO_LABEL.contains(&word.as_str())))
    }

    pub(crate) fn plural(self) -> &'static str {
        if self == Self::Energy { "energies" } else { "forces" }
    }

    pub(crate) fn other(self) -> Self {
        if self == Self::Energy { Self::Force } else { Self::Energy }
    }
}
