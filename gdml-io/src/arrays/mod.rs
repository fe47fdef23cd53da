//! NumPy's arrays in memory. A record keeps those that it does not interpret.

mod array;
mod dtype;
mod extras;
pub(crate) mod pickle;

pub(crate) use array::{Array, damaged, wrong_shape};
pub(crate) use dtype::{Dtype, float_bytes};
pub use extras::Extras;
