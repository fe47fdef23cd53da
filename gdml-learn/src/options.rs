use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::str::FromStr;

use crate::Error;
use crate::round::SMALLEST_BUDGET;

/// The sampling temperature over the one that the model is for.
const OVERHEATING: f64 = 1.5;

/// What is learned, and at what cost.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The model's file. The labels are kept in the folder that has `.learn` for its extension.
    pub out: PathBuf,
    /// The temperature that the model is for, in K.
    pub temperature: f64,
    /// That of the dynamics which finds the frames, or `None` for 1.5 times as much.
    pub sampling_temperature: Option<f64>,
    /// The most calculations, with the failed ones and those of earlier calls.
    pub budget: usize,
    /// Stop after a round whose [force error](crate::Round::force_mae) is below this, in eV/Å.
    pub target_error: Option<f64>,
    /// Which frames are labelled.
    pub picking: Picking,
    /// The calculations that run at a time: 1.
    pub jobs: NonZeroUsize,
    /// Whether even the last fit learns its kernel only briefly.
    pub quick: bool,
    /// Decides the displacements, the dynamics and the fits.
    pub seed: u64,
    /// The bytes that a fit may hold, or `None` for no limit.
    pub max_memory: Option<u64>,
    /// Whether to replace a model at `out` that was not learned here. Labels are never replaced.
    pub overwrite: bool,
}

/// Which frame of each short trajectory is labelled. It parses from `uncertain` or `even`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Picking {
    /// The one whose forces have the largest variance in the Gaussian process. This is the default.
    Uncertain,
    /// The last, so that labels are evenly spaced in time.
    Even,
}

impl Options {
    /// The defaults, for a model at this temperature in K from so many calculations.
    pub fn new(out: impl Into<PathBuf>, temperature: f64, budget: usize) -> Self {
        Self {
            out: out.into(),
            temperature,
            sampling_temperature: None,
            budget,
            target_error: None,
            picking: Picking::Uncertain,
            jobs: NonZeroUsize::MIN,
            quick: false,
            seed: 0,
            max_memory: None,
            overwrite: false,
        }
    }

    /// The temperature of the dynamics, in K.
    pub(crate) fn hot(&self) -> f64 {
        self.sampling_temperature.unwrap_or(OVERHEATING * self.temperature)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let numbers = [
            ("temperature", Some(self.temperature)),
            ("sampling temperature", self.sampling_temperature),
            ("target error", self.target_error),
        ];
        for (name, value) in numbers {
            if let Some(value) = value.filter(|&value| !(value > 0.0 && value.is_finite())) {
                return Err(Error::Options(format!("the {name} must be above zero, not {value}")));
            }
        }
        if self.budget < SMALLEST_BUDGET {
            return Err(Error::Options(format!(
                "the budget must be at least {SMALLEST_BUDGET} calculations, not {}",
                self.budget
            )));
        }
        Ok(())
    }
}

impl FromStr for Picking {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "uncertain" => Ok(Self::Uncertain),
            "even" => Ok(Self::Even),
            _ => Err(Error::Options(format!("the picking is uncertain or even, not {name:?}"))),
        }
    }
}
