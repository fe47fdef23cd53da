//! No text makes the reader of FHI-aims output panic.
#![cfg_attr(fuzzing, no_main)]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = gdml_io::Dataset::from_bytes(&[b"Invoking FHI-aims\n", bytes].concat());
});
