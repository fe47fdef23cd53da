#![doc = include_str!("../README.md")]

mod coverage;
mod criterion;
mod decomposition;
mod error;
mod expansion;
mod fragment;
mod hessian;
mod masses;
mod matching;
mod partition;
mod scan;
mod search;
mod slots;
mod stress;
mod switch;
mod term;

pub use coverage::FragmentKind;
pub use criterion::{Criterion, Measure};
pub use decomposition::Decomposition;
pub use error::Error;
pub use expansion::Expansion;
pub use partition::Partition;
pub use search::Combinations;
pub use stress::{Stress, VirialForm};
pub use term::Term;

type Vector = nalgebra::Vector3<f64>;

/// The vectors in a flat `x, y, z` array.
fn vectors(flat: &[f64]) -> impl Iterator<Item = Vector> + Clone {
    flat.chunks_exact(3).map(Vector::from_column_slice)
}

/// One vector of a flat `x, y, z` array.
fn vector(flat: &[f64], index: usize) -> Vector {
    Vector::from_column_slice(&flat[3 * index..3 * index + 3])
}

/// The shortest vector from `from` to an image of `to`.
fn separation(from: Vector, to: Vector, lattice: Option<&gdml_desc::Lattice>) -> Vector {
    lattice.map_or(to - from, |cell| cell.nearest_image((to - from).into()).into())
}
