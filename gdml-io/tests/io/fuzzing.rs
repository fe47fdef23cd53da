//! The targets of `cargo fuzz`, compiled without its toolchain and run on damaged samples.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::properties::{damage, damaged};
use crate::{programs, read, records};

/// Stands in for libFuzzer's macro, and makes the target a function.
#[macro_export]
macro_rules! fuzz_target {
    (|$bytes:ident: &[u8]| $body:block) => {
        pub(super) fn run($bytes: &[u8]) $body
    };
}

#[path = "../../fuzz/fuzz_targets/aims.rs"]
mod aims;
#[path = "../../fuzz/fuzz_targets/deepmd.rs"]
mod deepmd;
#[path = "../../fuzz/fuzz_targets/engrad.rs"]
mod engrad;
#[path = "../../fuzz/fuzz_targets/labels.rs"]
mod labels;
#[path = "../../fuzz/fuzz_targets/traj.rs"]
mod traj;
#[path = "../../fuzz/fuzz_targets/xyz.rs"]
mod xyz;

const ENGRAD: &str = "2\n#\n-1.5\n#\n1\n0\n0\n-1\n0\n0\n#\n1 0.0 0.0 0.0\n9 1.7 0.0 0.0\n";

const COMMENTS: [&str; 5] = [
    " i = 0, time = 0.0, E = -1.5",
    "# ORCA AIMD Force Step 0, t=0.00 fs, E_Pot=-1.5 Hartree, Unit is Hartree/Angstrom",
    " energy: -1.5 gnorm: 0.1 xtb: 6",
    "energy_eV=-1.5 Å units=\"_JSON {\\\"forces\\\": \\\"eV Å^-1\\\"}\" pbc=T T T Lattice=9 0 0 0 9 0 0 0 9",
    "-1.5 Ha",
];

/// A trajectory of one frame, after the header's two names.
fn trajectory() -> Vec<u8> {
    let json = r#"{"pbc": [false, false, false], "numbers": [1, 9], "cell": [0,0,0,0,0,0,0,0,0],
        "positions.": {"ndarray": [[2, 3], "float64", 56]}, "calculator.": {"energy": NaN}}"#;
    let header = [3, 1, 48, 104].map(u64::to_le_bytes);
    let positions = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0].map(f64::to_le_bytes);
    let length = (json.len() as u64).to_le_bytes();
    [header.as_flattened(), positions.as_flattened(), &length, json.as_bytes()].concat()
}

#[test]
fn the_samples_are_sound_before_they_are_damaged() {
    let frame = read([b"- of UlmASE-Trajectory  ", &trajectory()[..]].concat()).unwrap();
    assert_eq!((frame.positions()[3], frame.energies()), (1.0, None));
    assert_eq!(
        read(format!("# The current total energy\n{ENGRAD}")).unwrap().forces().unwrap()[0],
        -1.0
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        cases: 200,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_target_panics(damage in damage(), which in 0..35_u8) {
        let spoil = |sample: &str| damaged(sample.as_bytes(), &damage);
        let frame = format!("2\n{}\nHO 0 0 0\nF 1 0 0\n", COMMENTS[usize::from(which) % 5]);
        aims::run(&spoil(&programs::aims_dynamics()));
        engrad::run(&spoil(ENGRAD));
        traj::run(&damaged(&trajectory(), &damage));
        xyz::run(&spoil(&frame));
        deepmd::run(&[&[which], &spoil("0 1 0 0 1 0")[..]].concat());
        let tables = [
            "2\n\n1 0 0\n-1 0 0\n",
            "step, energy (eV)\n0, -1.5\n",
            "# column 1 --> step : a\n# cols. 2-3 --> bead_potentials{kelvin} : b\n0 1 2 \n",
            &frame,
        ];
        labels::run(&spoil(tables[usize::from(which) % 4]));
        labels::run(&damaged(&records::npy("|u1", "(2, 3)", &[1; 6]), &damage));
    }
}
