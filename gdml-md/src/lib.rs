#![doc = include_str!("../README.md")]

mod dynamics;
mod error;
mod guard;
mod isotope;
mod noise;
mod observables;
mod options;
mod recording;
mod rigid;
mod ring;
mod system;

pub use dynamics::Dynamics;
pub use error::Error;
pub use guard::Instability;
pub use isotope::Isotope;
pub use options::{Options, Thermostat};
pub use recording::{Progress, Recording, Summary, record};

/// The named arrays that hold all that a part of a run remembers, for a checkpoint.
type State<'a> = Vec<(&'static str, &'a mut Vec<f64>)>;
