//! Whatever is read as a dataset must come back the same from the xyz that is written for it.
#![cfg_attr(fuzzing, no_main)]

use gdml_io::{Dataset, XyzWriter};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(dataset) = Dataset::from_bytes(bytes) else { return };
    let mut writer = XyzWriter::new(Vec::new());
    writer.write(&dataset, &[]).unwrap();
    let copy = Dataset::from_bytes(&writer.into_inner()).unwrap();
    assert_eq!(copy.atomic_numbers(), dataset.atomic_numbers());
    assert_eq!((copy.positions(), copy.lattice()), (dataset.positions(), dataset.lattice()));
    assert_eq!((copy.energies(), copy.forces()), (dataset.energies(), dataset.forces()));
});
