#![doc = include_str!("../README.md")]

mod cholesky;
mod collective;
mod conjugate_gradient;
mod error;
mod factor;
mod landmarks;
mod least_squares;
mod nystrom;
mod operator;
mod panels;
mod solver;
mod strip;
mod update;
mod vector;

pub use cholesky::Cholesky;
pub use collective::{Alone, Collective};
pub use conjugate_gradient::{ConjugateGradient, Preconditioner};
pub use error::Error;
pub use factor::CholeskyFactor;
pub use least_squares::LeastSquares;
pub use nystrom::Nystrom;
pub use operator::Operator;
pub use solver::{Event, Observer, Outcome, Solver, Stop, System};
