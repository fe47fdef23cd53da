//! No bytes make the reader of ASE's trajectories panic, hang or exhaust memory.
#![cfg_attr(fuzzing, no_main)]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    _ = gdml_io::Dataset::from_bytes(&[b"- of UlmASE-Trajectory  ", bytes].concat());
});
