//! The names that units go by.

use std::str::FromStr;

use crate::{EnergyUnit, Error, LengthUnit};

/// The unit that a file states. One that is not known counts as unstated, with a warning.
pub(crate) fn stated<U: FromStr<Err = Error>>(spelling: &str) -> Option<U> {
    if says_nothing(spelling) {
        return None;
    }
    spelling.parse().inspect_err(|error| tracing::warn!("{error}. It counts as unstated")).ok()
}

pub(crate) fn says_nothing(spelling: &str) -> bool {
    matches!(normalized(spelling).as_str(), "" | "unknown" | "none" | "null" | "n/a" | "unstated")
}

/// Drops what spellings of one unit differ in: case, spaces, dots, brackets, a plural.
pub(super) fn normalized(spelling: &str) -> String {
    let mut letters = spelling.to_lowercase().replace('⁻', "-").replace('¹', "1");
    letters.retain(|c| c.is_alphanumeric() || c == '/');
    letters.trim_end_matches('s').replace("per", "/").replace("mole", "mol")
}

impl FromStr for LengthUnit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match normalized(name).as_str() {
            "a" | "aa" | "å" | "ang" | "angst" | "angstrom" | "angstroem" | "ångström"
            | "ångstrom" | "angström" => Ok(Self::Angstrom),
            "bohr" | "a0" | "au" | "atomicunit" | "atomic" => Ok(Self::Bohr),
            "nm" | "nanometer" | "nanometre" => Ok(Self::Nanometer),
            "pm" | "picometer" | "picometre" => Ok(Self::Picometer),
            _ => Err(Error::UnknownUnit { name: name.to_owned(), known: "Ang, bohr, nm or pm" }),
        }
    }
}

impl FromStr for EnergyUnit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match normalized(name).as_str() {
            "kcal/mol" | "kcalmol" | "kcalmol1" | "kcal" | "kilocal/mol" | "kilocalorie/mol" => {
                Ok(Self::KcalPerMol)
            }
            "kj/mol" | "kjmol" | "kjmol1" | "kj" | "kilojoule/mol" | "kiloj/mol" => {
                Ok(Self::KilojoulePerMol)
            }
            "ev" | "electronvolt" => Ok(Self::ElectronVolt),
            "hartree" | "ha" | "eh" | "au" | "atomicunit" | "atomic" => Ok(Self::Hartree),
            "mev" | "millielectronvolt" => Ok(Self::MilliElectronVolt),
            "ry" | "ryd" | "rydberg" => Ok(Self::Rydberg),
            "k" | "kelvin" => Ok(Self::Kelvin),
            "cm1" | "1/cm" | "inversecm" | "invcm" | "wavenumber" => Ok(Self::Wavenumber),
            _ => Err(Error::UnknownUnit {
                name: name.to_owned(),
                known: "kcal/mol, kJ/mol, eV, meV, hartree, Ry, K or cm-1",
            }),
        }
    }
}
