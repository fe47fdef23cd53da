use std::fmt;
use std::str::FromStr;

use crate::{Error, Isotope};

/// The most beads, far beyond what hydrogen needs at a few kelvin. Their transform is dense.
const MOST_BEADS: usize = 4096;

/// What is simulated.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// Of the thermostat and of the first velocities, in K.
    pub temperature: f64,
    /// Langevin by default.
    pub thermostat: Thermostat,
    /// In fs: 0.5.
    pub time_step: f64,
    /// Of the thermostat, in 1/ps: 2.
    pub friction: f64,
    /// The independent copies of the system: 1.
    pub replicas: usize,
    /// The beads of each copy's path integral. The default of 1 is classical.
    pub beads: usize,
    /// The masses that are not standard atomic weights. A later entry outranks an earlier.
    pub isotopes: Vec<Isotope>,
    /// The run ends when a novelty stays above this for 50 fs: 2. It may be infinite.
    pub max_novelty: f64,
    /// Decides the first velocities and the thermostat's noise.
    pub seed: u64,
}

/// How the temperature is held. It parses from and prints as `langevin` or `none`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Thermostat {
    /// Friction and noise on every atom.
    Langevin,
    /// The energy is constant, and the system as a whole neither drifts nor turns.
    None,
}

impl Options {
    /// The defaults, at this temperature in K.
    pub const fn new(temperature: f64) -> Self {
        Self {
            temperature,
            thermostat: Thermostat::Langevin,
            time_step: 0.5,
            friction: 2.0,
            replicas: 1,
            beads: 1,
            isotopes: Vec::new(),
            max_novelty: 2.0,
            seed: 0,
        }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let Self { temperature, time_step, friction, replicas, beads, max_novelty, .. } = *self;
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        Err(Error::Options(if !is_positive(temperature) && temperature != 0.0 {
            format!("the temperature must be 0 K or more, not {temperature}")
        } else if !is_positive(time_step) {
            format!("the time step must be above zero, not {time_step}")
        } else if !is_positive(friction) {
            format!("the friction must be above zero, not {friction}")
        } else if !is_positive(max_novelty) && max_novelty != f64::INFINITY {
            format!("the limit on the novelty must be above zero, not {max_novelty}")
        } else if replicas == 0 {
            "there must be at least one replica".into()
        } else if !(1..=MOST_BEADS).contains(&beads) {
            format!("there must be 1 to {MOST_BEADS} beads, not {beads}")
        } else if beads > 1 && temperature == 0.0 {
            "path integrals need a temperature above 0 K".into()
        } else {
            return Ok(());
        }))
    }

    /// The whole steps that take about this long in fs, and at least one.
    pub(crate) fn steps_in(&self, duration: f64) -> u64 {
        ((duration / self.time_step).round() as u64).max(1)
    }
}

impl FromStr for Thermostat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "langevin" => Ok(Self::Langevin),
            "none" => Ok(Self::None),
            _ => Err(Error::Options(format!("the thermostat is langevin or none, not {name:?}"))),
        }
    }
}

impl fmt::Display for Thermostat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Langevin => "langevin",
            Self::None => "none",
        })
    }
}
