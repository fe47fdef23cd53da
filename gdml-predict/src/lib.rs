#![doc = include_str!("../README.md")]

mod curvature;
mod error;
mod force_field;
#[cfg(feature = "io")]
mod model;
mod novelty;
mod prediction;
mod predictor;
mod relaxation;
mod reordered;
mod rescaled;
mod vibrations;

pub use error::Error;
pub use force_field::ForceField;
#[cfg(feature = "io")]
pub use model::kernel_of;
pub use prediction::Prediction;
pub use predictor::Predictor;
pub use relaxation::{RelaxOptions, Relaxation, relax};
pub use reordered::Reordered;
pub use rescaled::Rescaled;
pub use vibrations::{NormalMode, frequencies, normal_modes};
