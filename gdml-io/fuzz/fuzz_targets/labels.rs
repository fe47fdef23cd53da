//! No file of forces or energies makes its reader panic, with positions of any program.
#![cfg_attr(fuzzing, no_main)]

use gdml_io::{Dataset, ReadOptions};

const COMMENTS: [&str; 3] = [
    "",
    " i = 0, time = 0.0, E = -1.5",
    "# CELL(abcABC): 9 9 9 90 90 90 Step: 0 Bead: 0 positions{angstrom} cell{angstrom}",
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let (mut forces, mut energies) = (ReadOptions::default(), ReadOptions::default());
    forces.forces_file = Some(file.path().to_owned());
    energies.energies_file = Some(file.path().to_owned());
    for comment in COMMENTS {
        let positions = format!("2\n{comment}\nH 0 0 0\nF 1 0 0\n");
        for options in [&forces, &energies] {
            _ = Dataset::from_bytes_with(positions.as_bytes(), options);
        }
    }
});
