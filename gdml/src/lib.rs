#![doc = include_str!("../README.md")]

#[cfg(feature = "train")]
mod compression;
mod error;
#[cfg(feature = "train")]
pub mod memory;
mod models;
mod potential;
mod scales;
mod threads;
#[cfg(feature = "train")]
mod training;

#[cfg(feature = "train")]
pub use gdml_analysis as analysis;
pub use gdml_desc as desc;
pub use gdml_desc::Lattice;
pub use gdml_io as io;
pub use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model, Units};
pub use gdml_kernel as kernel;
#[cfg(feature = "learn")]
pub use gdml_learn as learn;
pub use gdml_mbe as mbe;
#[cfg(feature = "md")]
pub use gdml_md as md;
#[cfg(feature = "train")]
pub use gdml_perm as perm;
pub use gdml_predict as predict;
pub use gdml_predict::{ForceField, Prediction};
#[cfg(feature = "train")]
pub use gdml_solve as solve;
#[cfg(feature = "train")]
pub use gdml_train as train;

#[cfg(feature = "train")]
pub use crate::compression::CompressedTerm;
pub use crate::error::Error;
pub use crate::models::{ManyBody, ModelFile, Models, Terms};
pub use crate::potential::{Potential, open};
pub use crate::scales::label_mismatch;
pub use crate::threads::Threads;
#[cfg(feature = "train")]
pub use crate::training::{SearchOptions, Trained, fit, search, tasks};
