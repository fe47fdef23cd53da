//! The C interface, called as C would call it. `cargo xtask test c` runs real C and Fortran.

#![expect(unsafe_code, reason = "it calls the C interface")]

mod errors;
mod handles;
mod many_body;
mod one_model;
