use std::fmt;
use std::str::FromStr;

use gdml_desc::elements;

use crate::Error;

/// A mass in daltons for some atoms. It parses from `H=2.014` for an element, or from `8=2.014`
/// for one atom, counted from 0.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Isotope {
    atoms: Atoms,
    mass: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Atoms {
    Element(u8),
    One(usize),
}

/// The mass of each atom in daltons.
pub(crate) fn masses(atomic_numbers: &[u8], isotopes: &[Isotope]) -> Result<Vec<f64>, Error> {
    let standard = |&z| elements::mass(z).ok_or(gdml_desc::Error::UnknownElement(z));
    let mut masses: Vec<f64> = atomic_numbers.iter().map(standard).collect::<Result<_, _>>()?;
    for isotope in isotopes {
        let is_meant = |&atom: &usize| {
            [Atoms::One(atom), Atoms::Element(atomic_numbers[atom])].contains(&isotope.atoms)
        };
        let meant: Vec<_> = (0..masses.len()).filter(is_meant).collect();
        if meant.is_empty() {
            let formula = elements::formula(atomic_numbers);
            return Err(Error::Options(format!(
                "the mass {isotope} is for no atom of {formula}; atoms count from 0"
            )));
        }
        meant.into_iter().for_each(|atom| masses[atom] = isotope.mass);
    }
    Ok(masses)
}

impl FromStr for Isotope {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let parts = || {
            let (name, mass) = text.split_once('=')?;
            let element = || elements::atomic_number(name).map(Atoms::Element);
            Some(Self {
                atoms: name.parse().map(Atoms::One).ok().or_else(element)?,
                mass: mass.parse().ok().filter(|&mass: &f64| mass > 0.0 && mass.is_finite())?,
            })
        };
        parts().ok_or_else(|| {
            Error::Options(format!(
                "{text:?} is no element or atom with a mass above zero, as in H=2.014 or 8=2.014"
            ))
        })
    }
}

impl fmt::Display for Isotope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.atoms {
            Atoms::Element(z) => write!(f, "{}={}", elements::formula(&[z]), self.mass),
            Atoms::One(atom) => write!(f, "{atom}={}", self.mass),
        }
    }
}
