#![doc = include_str!("../README.md")]
#![expect(unsafe_code, reason = "a foreign interface takes raw pointers and exports bare names")]

mod arguments;
mod models;
mod potential;
mod status;
mod threads;
mod warnings;

use std::ffi::c_char;

pub use crate::models::*;
pub use crate::potential::*;
pub use crate::status::{Status, gdml_last_error, gdml_refuse};
pub use crate::warnings::{WarningHandler, gdml_set_warning_handler};

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn gdml_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
