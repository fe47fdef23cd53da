//! The native half of the Python package `gdml`, which Python imports as `gdml._native`.
//!
//! It takes arrays of any layout and returns flat ones, which the Python half gives their shapes.
//! Cells have their vectors as rows. Records cross as the bytes of npz files.
//! `python/gdml/_native.pyi` states the interface.
#![cfg(feature = "python")]

mod analysis;
mod arrays;
mod dynamics;
mod error;
mod evaluation;
mod fields;
mod force_field;
mod geometry;
mod learning;
mod log;
mod macros;
mod many_body;
mod model;
mod parts;
mod records;
mod symmetry;
mod threads;
mod training;
mod watch;

use std::ffi::OsString;
use std::io::Write as _;

use pyo3::prelude::*;

/// Runs a `gdml` command line, whose first item is the program's name. Returns its exit code.
#[pyfunction]
fn run_command(py: Python<'_>, args: Vec<OsString>) -> u8 {
    let code = py.detach(|| gdml_cli::run(args));
    // Python does not know of Rust's buffer. If the stream is closed, nothing is left to save.
    let _ = std::io::stdout().flush();
    code
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    log::install();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_class::<force_field::Field>()?;
    module.add_class::<model::LoadedModel>()?;
    analysis::register(module)?;
    dynamics::register(module)?;
    evaluation::register(module)?;
    geometry::register(module)?;
    learning::register(module)?;
    many_body::register(module)?;
    records::register(module)?;
    symmetry::register(module)?;
    training::register(module)
}
