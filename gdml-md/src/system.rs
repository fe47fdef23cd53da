//! The atoms, and the constants of nature in the force field's units. Time is always in fs.

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, check_same_atoms};
use gdml_predict::ForceField;

use crate::{Error, Options, isotope};

/// In eV fs²/Å² (CODATA 2018).
const DALTON: f64 = 103.642_696_526_8;
/// ħ in eV fs.
const PLANCK: f64 = 0.658_211_956_9;

pub(crate) struct System {
    pub(crate) atomic_numbers: Vec<u8>,
    pub(crate) lattice: Option<Lattice>,
    /// Of each atom.
    pub(crate) daltons: Vec<f64>,
    /// Of each coordinate, in energy × fs² / length².
    pub(crate) masses: Vec<f64>,
    pub(crate) length_unit: LengthUnit,
    pub(crate) energy_unit: EnergyUnit,
    /// One ångström.
    pub(crate) angstrom: f64,
    /// Boltzmann's constant.
    pub(crate) boltzmann: f64,
    /// ħ.
    pub(crate) planck: f64,
}

impl System {
    pub(crate) fn new(
        force_field: &dyn ForceField,
        start: &Dataset,
        options: &Options,
    ) -> Result<Self, Error> {
        check_same_atoms(start.atomic_numbers(), force_field.atomic_numbers(), "the force field")?;
        let (length_unit, energy_unit) = start.units().assumed();
        let angstrom = LengthUnit::Angstrom.factor_to(length_unit);
        let electron_volt = EnergyUnit::ElectronVolt.factor_to(energy_unit);
        let dalton = DALTON * electron_volt / (angstrom * angstrom);
        let daltons = isotope::masses(start.atomic_numbers(), &options.isotopes)?;
        Ok(Self {
            atomic_numbers: start.atomic_numbers().to_vec(),
            lattice: start.lattice().or(force_field.lattice()).copied(),
            masses: daltons.iter().flat_map(|mass| [mass * dalton; 3]).collect(),
            daltons,
            length_unit,
            energy_unit,
            angstrom,
            boltzmann: EnergyUnit::Kelvin.factor_to(energy_unit),
            planck: PLANCK * electron_volt,
        })
    }

    /// The coordinates of one frame, 3N.
    pub(crate) fn width(&self) -> usize {
        self.masses.len()
    }

    /// Of one frame's velocities.
    pub(crate) fn kinetic_energy(&self, velocities: &[f64]) -> f64 {
        velocities.iter().zip(&self.masses).map(|(v, mass)| mass * v * v).sum::<f64>() / 2.0
    }
}
