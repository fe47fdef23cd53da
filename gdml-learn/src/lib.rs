#![doc = include_str!("../README.md")]

mod calculator;
mod error;
mod exploration;
mod fitting;
mod folder;
mod labelling;
mod learner;
mod observer;
mod options;
mod round;
mod variance;

use gdml_io::{EnergyUnit, LengthUnit, Units};

pub use self::calculator::{Calculator, Command, Failure};
pub use self::error::Error;
pub use self::learner::{Learned, learn};
pub use self::observer::{Observer, Progress, Stage};
pub use self::options::{Options, Picking};
pub use self::round::Round;

/// Those of all geometries, labels and models.
const UNITS: Units = Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);
