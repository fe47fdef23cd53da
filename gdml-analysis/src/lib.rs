#![doc = include_str!("../README.md")]

pub mod cluster;
mod comparison;
mod error;
mod loss;
mod plot;
pub mod problematic;
mod report;
mod residuals;
mod text;
mod trajectory;

pub use comparison::Comparison;
pub use error::Error;
pub use loss::Loss;
pub use report::{Chart, Report};
pub use residuals::{Residuals, quantile};
pub use trajectory::Trajectory;
