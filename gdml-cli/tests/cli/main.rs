//! End-to-end tests of the `gdml` binary, and tests that need several crates, real data or Python.

mod support;

mod analysis;
mod basics;
mod compress;
mod example;
mod files;
mod hessian;
mod improve;
mod ipi;
#[cfg(unix)]
mod learn;
mod local;
mod many_body;
mod md;
#[cfg(feature = "mpi")]
mod mpi;
mod novelty;
mod physics;
mod reading;
mod reference;
#[cfg(unix)]
mod runs;
mod solving;
mod subtract;
mod symmetries;
mod training;
mod water;
