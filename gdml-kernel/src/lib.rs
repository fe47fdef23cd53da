#![doc = include_str!("../README.md")]

mod aligned;
mod blocks;
mod compensated;
mod error;
mod expansion;
mod folding;
mod global;
mod hessian;
mod kernel;
mod layout;
mod local;
mod matern;
mod matmul;
mod matrix;
mod sharing;
mod sweep;
#[cfg(test)]
mod tests;

pub use error::Error;
pub use expansion::{Evaluation, KernelExpansion};
pub use kernel::{Kernel, Profile};
pub use layout::Layout;
pub use local::TermSlope;
pub use matern::Matern;
pub use matrix::KernelMatrix;
