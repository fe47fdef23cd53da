#![doc = include_str!("../README.md")]

pub mod bonding;
mod descriptor;
pub mod elements;
mod error;
mod features;
pub mod jacobian;
mod lattice;
pub mod neighbors;
pub mod pairs;
mod reduction;
mod rigid;
mod term;

pub use descriptor::{Descriptor, InverseDistance, Radial};
pub use error::Error;
pub use features::Features;
pub use lattice::Lattice;
pub use rigid::InternalBasis;
pub use term::Term;

/// The position of one atom in a flat `x, y, z` array.
fn atom(positions: &[f64], index: usize) -> nalgebra::Vector3<f64> {
    nalgebra::Vector3::from_column_slice(&positions[3 * index..3 * index + 3])
}
