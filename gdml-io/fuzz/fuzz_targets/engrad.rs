//! No text makes the reader of ORCA's `.engrad` panic.
#![cfg_attr(fuzzing, no_main)]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = gdml_io::Dataset::from_bytes(&[b"# The current total energy\n", bytes].concat());
});
