//! No file of a DeePMD folder makes its reader panic. The first byte says which file the rest is.
#![cfg_attr(fuzzing, no_main)]

const FILES: [(&str, &str); 7] = [
    ("type.raw", "0 1"),
    ("type_map.raw", "H F"),
    ("coord.raw", "0 0 0 1 0 0"),
    ("force.raw", "1 0 0 -1 0 0"),
    ("energy.raw", "-1.5"),
    ("box.raw", "9 0 0 0 9 0 0 0 9"),
    ("real_atom_types.raw", "0 1"),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&which, contents)) = bytes.split_first() else { return };
    let folder = tempfile::tempdir().unwrap();
    for (index, (name, sound)) in FILES.into_iter().enumerate() {
        let is_fuzzed = index == usize::from(which) % FILES.len();
        let contents = if is_fuzzed { contents } else { sound.as_bytes() };
        std::fs::write(folder.path().join(name), contents).unwrap();
    }
    _ = gdml_io::Dataset::read(folder.path());
});
