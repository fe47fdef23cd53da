//! Files of our own making, in every spelling and with every kind of damage.
#![allow(unexpected_cfgs, reason = "`cargo fuzz` sets `fuzzing`")]

mod fuzzing;
mod programs;
mod properties;
mod records;
mod terms;
mod units;
mod xyz;

// The fuzz targets find their macro under this name.
extern crate self as libfuzzer_sys;

use gdml_io::{Dataset, Error, Remedy};

/// Asserts that a result is an error whose message holds every one of `phrases`.
#[track_caller]
fn refused<T: std::fmt::Debug>(result: Result<T, Error>, phrases: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{phrases:?} in {message:?}");
    assert!(!message.contains("--"), "a flag in {message:?}");
}

/// As [`refused`], for an error that comes with this remedy.
#[track_caller]
fn advised<T: std::fmt::Debug>(result: Result<T, Error>, phrases: &[&str], remedy: Remedy) {
    assert_eq!(Remedy::of(result.as_ref().unwrap_err()), Some(&remedy));
    refused(result, phrases);
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Dataset, Error> {
    Dataset::from_bytes(bytes.as_ref())
}
