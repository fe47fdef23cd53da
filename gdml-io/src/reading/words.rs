//! Numbers and elements as programs and people spell them.

use gdml_desc::elements;

use crate::Error;
use crate::printable::quote;

/// The words of a line.
pub(crate) fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split_ascii_whitespace()
}

/// Any number, NaN included, perhaps with Fortran's exponent `D` or Mathematica's `*^`.
pub(crate) fn any_number(word: &str) -> Option<f64> {
    word.parse()
        .ok()
        .or_else(|| word.replace(['D', 'd'], "e").replace("*^", "e").replace('−', "-").parse().ok())
}

/// A finite number. `what` names it in an error.
#[inline]
pub(crate) fn number(word: &str, what: &str) -> Result<f64, Error> {
    match any_number(word) {
        Some(value) if value.is_finite() => Ok(value),
        Some(_) => Err(Error::NotFinite(format!("the {what} {}", quote(word)))),
        None => Err(Error::Malformed(format!("the {what} {} is not a number", quote(word)))),
    }
}

/// A finite number, or NaN for a label that is absent.
#[inline]
pub(crate) fn label(word: &str, what: &str) -> Result<f64, Error> {
    any_number(word).filter(|value| !value.is_infinite()).map_or_else(|| number(word, what), Ok)
}

/// The element of a symbol in any case, an atomic number, or a label such as `C1` or `H_a`.
/// Deuterium and tritium are hydrogen.
pub(crate) fn element(word: &str) -> Result<u8, Error> {
    let word = word.trim().trim_matches(['"', '\'']);
    let letters = word.split(|c: char| !c.is_ascii_alphabetic()).next().unwrap_or_default();
    let atomic_number = match any_number(word).filter(|_| letters.is_empty()) {
        Some(value) => {
            Some(value as u8).filter(|&z| f64::from(z) == value && elements::symbol(z).is_some())
        }
        None if matches!(letters, "D" | "T") => Some(1),
        None => elements::atomic_number(letters),
    };
    atomic_number.ok_or_else(|| Error::Malformed(format!("{} is not an element", quote(word))))
}
