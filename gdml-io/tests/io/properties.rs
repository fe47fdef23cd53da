//! Round trips of arbitrary datasets, and damaged copies of every format.

use std::io::{Cursor, Read};

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model, Task, Units, XyzWriter};
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{programs, read, records, xyz};

fn datasets() -> impl Strategy<Value = Dataset> {
    let number = || {
        prop::num::f64::NORMAL
            | prop::num::f64::SUBNORMAL
            | prop::num::f64::ZERO
            | prop::num::f64::NEGATIVE
            | prop::num::f64::POSITIVE
    };
    (1..5_usize, 1..4_usize).prop_flat_map(move |(n_atoms, n_frames)| {
        let vectors = || vec(number(), 3 * n_atoms * n_frames);
        let arrays = (
            vec(1..=118_u8, n_atoms),
            vectors(),
            option::of(vec(number(), n_frames)),
            option::of(vectors()),
        );
        let units = (option::of(select(LengthUnit::ALL)), option::of(select(EnergyUnit::ALL)));
        (arrays, units, option::of(1.0..9.0), "[!-~é][ -~é]{0,12}").prop_map(
            |((z, r, e, f), (length, energy), side, name)| {
                let cell = side.map(|side| {
                    Lattice::from_vectors([[side, 0.0, 0.0], [0.1, side, 0.0], [0.2, 0.3, side]])
                        .unwrap()
                });
                let dataset =
                    Dataset::new(z, r).unwrap().with_energies(e).unwrap().with_forces(f).unwrap();
                dataset
                    .with_lattice(cell)
                    .with_units(Units { length, energy })
                    .with_theory(&name)
                    .with_name(name)
            },
        )
    })
}

/// Bytes with some stretches replaced, and perhaps cut off.
pub(crate) fn damaged(bytes: &[u8], (edits, cut): &Damage) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (at, removed, added) in edits {
        let at = at.index(bytes.len() + 1);
        bytes.splice(at..bytes.len().min(at + removed), added.iter().copied());
    }
    bytes.truncate(cut.map_or(usize::MAX, |cut| cut.index(bytes.len() + 1)));
    bytes
}

pub(crate) type Damage = (Vec<(Index, usize, Vec<u8>)>, Option<Index>);

pub(crate) fn damage() -> impl Strategy<Value = Damage> {
    let byte = prop_oneof![any::<u8>(), select(&b"0123456789 \n\"=:(),-"[..])];
    (
        vec((any::<Index>(), 0..3_usize, vec(byte, 0..3)), 1..4),
        option::weighted(0.2, any::<Index>()),
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        cases: 400,
        ..ProptestConfig::default()
    })]

    #[test]
    fn xyz_and_npz_give_back_every_bit(dataset in datasets()) {
        let mut writer = XyzWriter::new(Vec::new());
        writer.write(&dataset, &[]).unwrap();
        for bytes in [writer.into_inner(), dataset.to_bytes().unwrap()] {
            let copy = read(bytes).unwrap();
            prop_assert_eq!(copy.fingerprint(), dataset.fingerprint());
            prop_assert_eq!(copy.positions(), dataset.positions());
            prop_assert_eq!((copy.lattice(), copy.units()), (dataset.lattice(), dataset.units()));
            prop_assert_eq!((copy.name(), copy.theory()), (dataset.name(), dataset.theory()));
        }
    }

    #[test]
    fn damaged_text_never_panics(damage in damage()) {
        let ipi = programs::ipi_trajectory("positions{angstrom}", 4.0, &[0, 1]);
        for text in [xyz::clean(), programs::aims_dynamics(), ipi] {
            _ = read(damaged(text.as_bytes(), &damage));
        }
    }

    #[test]
    fn a_damaged_archive_is_refused_or_unchanged(dataset in datasets(), damage in damage()) {
        if let Ok(copy) = read(damaged(&dataset.to_bytes().unwrap(), &damage)) {
            prop_assert_eq!(copy.positions(), dataset.positions());
        }
    }

    /// The checksums are made to fit, so that the damage reaches the code behind them.
    #[test]
    fn damaged_members_never_panic(member: Index, damage in damage()) {
        let dataset = read(xyz::clean()).unwrap().to_bytes();
        for npz in [dataset, records::task().to_bytes(), records::model().to_bytes()].map(Result::unwrap) {
            let mut archive = zip::ZipArchive::new(Cursor::new(&npz)).unwrap();
            let mut entry = archive.by_index(member.index(archive.len())).unwrap();
            let mut bytes = Vec::new();
            entry.read_to_end(&mut bytes).unwrap();
            let name = entry.name().unwrap().replace(".npy", "");
            let npz = records::with_member(&npz, &name, &damaged(&bytes, &damage));
            _ = (read(&npz), Task::from_bytes(&npz), Model::from_bytes(&npz));
        }
    }
}
