//! Units of force, and units with a metric prefix.

use std::str::FromStr;

use super::spelling::normalized;
use crate::{EnergyUnit, Error, LengthUnit, Units};

/// i-PI puts any of these before any unit.
#[rustfmt::skip]
const PREFIXES: [(&str, f64); 19] = [
    ("", 1.0), ("yotta", 1e24), ("zetta", 1e21), ("exa", 1e18), ("peta", 1e15), ("tera", 1e12),
    ("giga", 1e9), ("mega", 1e6), ("kilo", 1e3), ("deci", 1e-1), ("centi", 1e-2), ("milli", 1e-3),
    ("micro", 1e-6), ("nano", 1e-9), ("pico", 1e-12), ("femto", 1e-15), ("atto", 1e-18),
    ("zepto", 1e-21), ("yocto", 1e-24),
];

/// A newton in eV/Å.
const NEWTON: f64 = 1.0 / 1.602_176_634e-9;

/// A file's unit, as a multiple of one that records can state.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Scaled<U> {
    pub(crate) unit: U,
    pub(crate) factor: f64,
}

/// A unit of force. It parses from an energy per length, such as `hartree/bohr` or `kcal/mol/Å`,
/// from `a.u.`, and from newtons with any prefix.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ForceUnit {
    pub(crate) energy: EnergyUnit,
    pub(crate) length: LengthUnit,
    factor: f64,
}

impl<U> From<U> for Scaled<U> {
    fn from(unit: U) -> Self {
        Self { unit, factor: 1.0 }
    }
}

/// The unit that a spelling names, where `bare` gives those without a prefix.
fn prefixed<U>(spelling: &str, bare: impl Fn(&str) -> Option<(U, f64)>) -> Option<Scaled<U>> {
    let spelling = normalized(spelling);
    PREFIXES.iter().find_map(|(prefix, size)| {
        let (unit, factor) = bare(spelling.strip_prefix(prefix)?)?;
        Some(Scaled { unit, factor: factor * size })
    })
}

impl FromStr for Scaled<LengthUnit> {
    type Err = Error;

    fn from_str(spelling: &str) -> Result<Self, Error> {
        let bare = |name: &str| match name {
            "meter" | "metre" => Some((LengthUnit::Angstrom, 1e10)),
            _ => Some((name.parse().ok()?, 1.0)),
        };
        spelling
            .parse::<LengthUnit>()
            .map(Self::from)
            .or_else(|error| prefixed(spelling, bare).ok_or(error))
    }
}

impl FromStr for Scaled<EnergyUnit> {
    type Err = Error;

    fn from_str(spelling: &str) -> Result<Self, Error> {
        let bare = |name: &str| match name {
            "j/mol" | "joule/mol" => Some((EnergyUnit::KilojoulePerMol, 1e-3)),
            "cal/mol" | "calorie/mol" => Some((EnergyUnit::KcalPerMol, 1e-3)),
            "mha" | "meh" | "mhartree" => Some((EnergyUnit::Hartree, 1e-3)),
            "mry" => Some((EnergyUnit::Rydberg, 1e-3)),
            _ => Some((name.parse().ok()?, 1.0)),
        };
        spelling
            .parse::<EnergyUnit>()
            .map(Self::from)
            .or_else(|error| prefixed(spelling, bare).ok_or(error))
    }
}

impl ForceUnit {
    pub(crate) const ATOMIC: Self = Self::per(EnergyUnit::Hartree, LengthUnit::Bohr);

    pub(crate) const fn per(energy: EnergyUnit, length: LengthUnit) -> Self {
        Self { energy, length, factor: 1.0 }
    }

    pub(crate) fn of(energy: Scaled<EnergyUnit>, length: Scaled<LengthUnit>) -> Self {
        Self { energy: energy.unit, length: length.unit, factor: energy.factor / length.factor }
    }

    /// The unit of energy in this one's name. A newton has none.
    pub(crate) fn named_energy(self) -> Option<EnergyUnit> {
        (self.factor == 1.0).then_some(self.energy)
    }

    /// The factor that turns a force in this unit into one in `units`.
    pub(crate) fn factor_to(self, units: Units) -> f64 {
        self.factor * Units::new(self.length, self.energy).force_factor_to(units)
    }
}

impl FromStr for ForceUnit {
    type Err = Error;

    fn from_str(spelling: &str) -> Result<Self, Error> {
        let newtons = prefixed(spelling, |name| match name {
            "newton" | "n" => Some(((), NEWTON)),
            "nn" => Some(((), 1e-9 * NEWTON)),
            "pn" => Some(((), 1e-12 * NEWTON)),
            _ => None,
        });
        if let Some(Scaled { factor, .. }) = newtons {
            return Ok(Self {
                factor,
                ..Self::per(EnergyUnit::ElectronVolt, LengthUnit::Angstrom)
            });
        }
        // The length may follow `/`, `/(mol`, `per` or `_`, or carry an exponent as in `eV Å^-1`.
        let text = spelling.trim().trim_end_matches(')');
        let text = ["^-1", "-1", "⁻¹"].iter().fold(text, |text, end| text.trim_end_matches(end));
        let mut cuts = text.char_indices().rev().filter(|(_, c)| "/*·_- ".contains(*c));
        let split = cuts.find_map(|(at, _)| {
            let energy = text[..at].trim_end_matches(['_', ' ']).trim_end_matches("per");
            Some(Self::of(energy.parse().ok()?, text[at..].trim_start_matches('/').parse().ok()?))
        });
        split.or_else(|| Some(Self::of(text.parse().ok()?, text.parse().ok()?))).ok_or_else(|| {
            let known = "an energy per length, such as eV/Ang";
            Error::UnknownUnit { name: spelling.to_owned(), known }
        })
    }
}
