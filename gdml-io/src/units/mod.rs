//! Units of length and energy, with the constants of CODATA 2018.

mod force;
mod spelling;

use std::fmt;

pub use force::ForceUnit;
pub(crate) use force::Scaled;
pub(crate) use spelling::{says_nothing, stated};

/// A unit of length. It parses from its usual spellings, in any letter case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LengthUnit {
    /// Å.
    Angstrom,
    /// The atomic unit.
    Bohr,
    /// nm.
    Nanometer,
    /// pm.
    Picometer,
}

/// A unit of energy. It parses from its usual spellings, in any letter case.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum EnergyUnit {
    /// kcal/mol.
    KcalPerMol,
    /// kJ/mol.
    KilojoulePerMol,
    /// eV.
    ElectronVolt,
    /// The atomic unit.
    Hartree,
    /// meV.
    MilliElectronVolt,
    /// Half a hartree.
    Rydberg,
    /// An energy over Boltzmann's constant.
    Kelvin,
    /// cm⁻¹: an energy over hc.
    Wavenumber,
}

/// The units that a record states. Forces are in energy per length.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Units {
    /// The unit of positions and cells, if stated.
    pub length: Option<LengthUnit>,
    /// The unit of energies, if stated.
    pub energy: Option<EnergyUnit>,
}

impl LengthUnit {
    /// Every unit.
    pub const ALL: &[Self] = &[Self::Angstrom, Self::Bohr, Self::Nanometer, Self::Picometer];

    /// The factor that turns a length in this unit into one in `other`.
    pub fn factor_to(self, other: Self) -> f64 {
        let in_angstrom = |unit| match unit {
            Self::Angstrom => 1.0,
            Self::Bohr => 0.529_177_210_903,
            Self::Nanometer => 10.0,
            Self::Picometer => 0.01,
        };
        in_angstrom(self) / in_angstrom(other)
    }

    /// The spelling in files, which is ASCII.
    pub fn name(self) -> &'static str {
        match self {
            Self::Angstrom => "Ang",
            Self::Bohr => "bohr",
            Self::Nanometer => "nm",
            Self::Picometer => "pm",
        }
    }
}

impl EnergyUnit {
    /// Every unit.
    pub const ALL: &[Self] = &[
        Self::KcalPerMol,
        Self::KilojoulePerMol,
        Self::ElectronVolt,
        Self::Hartree,
        Self::MilliElectronVolt,
        Self::Rydberg,
        Self::Kelvin,
        Self::Wavenumber,
    ];

    /// The factor that turns an energy in this unit into one in `other`.
    pub fn factor_to(self, other: Self) -> f64 {
        const ELECTRON_VOLT: f64 = 96.485_332_123_310_02;
        let in_kilojoule_per_mol = |unit| match unit {
            Self::KcalPerMol => 4.184,
            Self::KilojoulePerMol => 1.0,
            Self::ElectronVolt => ELECTRON_VOLT,
            Self::Hartree => 27.211_386_245_988 * ELECTRON_VOLT,
            Self::MilliElectronVolt => 1e-3 * ELECTRON_VOLT,
            Self::Rydberg => 13.605_693_122_994 * ELECTRON_VOLT,
            Self::Kelvin => 8.617_333_262_145e-5 * ELECTRON_VOLT,
            Self::Wavenumber => 1.239_841_984_332e-4 * ELECTRON_VOLT,
        };
        in_kilojoule_per_mol(self) / in_kilojoule_per_mol(other)
    }

    /// The spelling in files, which is ASCII.
    pub fn name(self) -> &'static str {
        match self {
            Self::KcalPerMol => "kcal/mol",
            Self::KilojoulePerMol => "kJ/mol",
            Self::ElectronVolt => "eV",
            Self::Hartree => "hartree",
            Self::MilliElectronVolt => "meV",
            Self::Rydberg => "Ry",
            Self::Kelvin => "K",
            Self::Wavenumber => "cm-1",
        }
    }
}

impl Units {
    /// Both units, stated.
    pub const fn new(length: LengthUnit, energy: EnergyUnit) -> Self {
        Self { length: Some(length), energy: Some(energy) }
    }

    /// These units, with those of `fallback` where none is stated.
    pub fn or(self, fallback: Self) -> Self {
        Self { length: self.length.or(fallback.length), energy: self.energy.or(fallback.energy) }
    }

    /// These units, with sGDML's Å and kcal/mol where none is stated.
    pub fn assumed(self) -> (LengthUnit, EnergyUnit) {
        (self.length.unwrap_or(LengthUnit::Angstrom), self.energy.unwrap_or(EnergyUnit::KcalPerMol))
    }

    /// Whether both units are stated.
    pub fn are_stated(self) -> bool {
        self.length.is_some() && self.energy.is_some()
    }

    /// The factor that turns lengths into those of `other`; 1 unless both state the unit.
    pub fn length_factor_to(self, other: Self) -> f64 {
        self.length.zip(other.length).map_or(1.0, |(from, to)| from.factor_to(to))
    }

    /// The factor that turns energies into those of `other`; 1 unless both state the unit.
    pub fn energy_factor_to(self, other: Self) -> f64 {
        self.energy.zip(other.energy).map_or(1.0, |(from, to)| from.factor_to(to))
    }

    /// The factor that turns forces into those of `other`.
    pub fn force_factor_to(self, other: Self) -> f64 {
        self.energy_factor_to(other) / self.length_factor_to(other)
    }

    /// The unit of forces, such as `kcal/mol/Å`, if both units are stated.
    pub fn force_label(self) -> Option<String> {
        Some(format!("{}/{}", self.energy?, self.length?))
    }
}

impl fmt::Display for LengthUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Angstrom { "Å" } else { self.name() })
    }
}

impl fmt::Display for EnergyUnit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Display for Units {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.energy, self.length) {
            (Some(energy), Some(length)) => write!(f, "{energy} and {length}"),
            (Some(energy), None) => write!(f, "{energy} (length unstated)"),
            (None, Some(length)) => write!(f, "{length} (energy unstated)"),
            (None, None) => f.write_str("unstated"),
        }
    }
}
