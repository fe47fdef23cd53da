//! `gdml mbe predict` and `decompose` with the published water models.

use gdml_desc::Lattice;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model, Units};
use serde_json::{Value, json};

use crate::support::{self, Data, Scratch};
use crate::water::{array, assert_close, copy, line_with, published, write_like};

/// A scratch folder with the 64-water box as `box.xyz`, and hexamers as `six.npz`.
struct Bench {
    data: Data,
    scratch: Scratch,
    liquid: Dataset,
    hexamers: Dataset,
}

impl Bench {
    fn new() -> Option<Self> {
        let (data, scratch) = (support::data()?, Scratch::new());
        let liquid = copy(&data, "many-body/water64_box.xyz", &scratch, "box.xyz");
        let hexamers = copy(&data, "many-body/water6.npz", &scratch, "six.npz");
        Some(Self { data, scratch, liquid, hexamers })
    }

    /// Runs `gdml mbe LINE` with the models up to `order`, into `out.npz`.
    #[track_caller]
    fn mbe(&self, line: &str, order: usize) -> Value {
        let line = format!("mbe {line} --out out.npz -o");
        self.scratch.json(&line_with(&line, &published(&self.data, order)))
    }

    fn try_mbe(&self, line: &str, order: usize) -> support::Run {
        self.scratch.gdml(&line_with(&format!("mbe {line}"), &published(&self.data, order)))
    }

    fn out(&self, key: &str) -> Vec<f64> {
        array(self.scratch.path("out.npz"), key)
    }

    fn expected(&self, name: &str, key: &str) -> Vec<f64> {
        array(self.data.file(&format!("expected/many-body/{name}.npz")), key)
    }
}

#[test]
fn clusters_agree_with_mbgdml_in_total_and_in_parts() {
    let Some(bench) = Bench::new() else { return };
    for name in ["water6", "water16"] {
        copy(&bench.data, &format!("many-body/{name}.npz"), &bench.scratch, &format!("{name}.npz"));
        let check = |key: &str| assert_close(&bench.out(key), &bench.expected(name, key), 0.02);
        bench.mbe(&format!("predict {name}.npz"), 3);
        ["E", "F"].into_iter().for_each(check);
        bench.mbe(&format!("decompose {name}.npz"), 3);
        ["E", "F"].into_iter().for_each(check);
        for order in 1..=3 {
            ["E", "F", "entities"].iter().for_each(|key| check(&format!("{key}_{order}body")));
        }
    }
    assert!(bench.out("E_3body").iter().any(|energy| energy.is_nan()));
}

#[test]
fn the_box_agrees_with_mbgdml() {
    let Some(bench) = Bench::new() else { return };
    let warning = ["the cell is too small for the 2-body", "too small for the 3-body"];
    bench.try_mbe("predict box.xyz --out out.npz", 3).succeeds().remarks(&warning);
    // The energy's round-off must not add up over the 1,709 trimers.
    for (key, tolerance) in [("E", 0.01), ("F", 0.05)] {
        assert_close(&bench.out(key), &bench.expected("water64_box", key), tolerance);
    }
    let virial = bench.expected("water64_box", "virial_over_volume");
    assert_close(&bench.out("stress"), &Vec::from_iter(virial.iter().map(|w| -w)), 1e-4);

    let report = bench.mbe("decompose box.xyz --within-cutoff", 3);
    let counts = [0, 1, 2].map(|term| report["terms"][term]["n_listed"].clone());
    assert_eq!(counts, [64, 647, 1709]);
    assert_eq!(report["components"], json!({"h2o": 64}));
}

#[test]
fn the_box_may_be_shifted_wrapped_and_reordered() {
    let Some(bench) = Bench::new() else { return };
    let cell = bench.liquid.lattice().unwrap();
    let molecules = (0..192).map(|k| (k / 3 * 27 + 5) % 64 * 3 + k % 3);
    let atoms = (0..192).map(|k| (k * 77 + 1) % 192);
    for order in [Vec::from_iter(molecules), Vec::from_iter(atoms)] {
        let pick =
            |values: &[f64]| Vec::from_iter(order.iter().map(|&k| values.as_chunks::<3>().0[k]));
        let moved = pick(bench.liquid.positions()).into_iter().flat_map(|[x, y, z]| {
            cell.to_cartesian(
                cell.to_fractional([x + 3.3, y - 7.1, z + 40.0]).map(|s| s - s.floor()),
            )
        });
        let elements = order.iter().map(|&k| bench.liquid.atomic_numbers()[k]).collect();
        write_like(&bench.liquid, elements, moved.collect(), &bench.scratch.path("moved.xyz"));
        bench.mbe("predict moved.xyz", 3);
        assert_close(&bench.out("E"), &bench.expected("water64_box", "E"), 0.05);
        assert_close(
            &bench.out("F"),
            pick(&bench.expected("water64_box", "F")).as_flattened(),
            0.05,
        );
    }
}

#[test]
fn eight_boxes_have_eight_times_the_energy() {
    let Some(bench) = Bench::new() else { return };
    let cell = bench.liquid.lattice().unwrap();
    let copies = (0..8).flat_map(|k| {
        let shift = cell.to_cartesian([k % 2, k / 2 % 2, k / 4].map(f64::from));
        bench.liquid.positions().iter().enumerate().map(move |(i, x)| x + shift[i % 3])
    });
    let large = Dataset::new(bench.liquid.atomic_numbers().repeat(8), copies.collect()).unwrap();
    large.with_lattice(cell.scaled(2.0).ok()).write(bench.scratch.path("large.npz")).unwrap();

    let [one, eight] = ["box.xyz", "large.npz"].map(|name| {
        let report =
            bench.mbe(&format!("decompose {name} --within-cutoff --fragment-cutoff 2=4,3=5.3"), 3);
        let counts = [0, 1, 2].map(|term| report["terms"][term]["n_counted"].as_u64().unwrap());
        (counts, bench.out("E")[0], bench.out("F"))
    });
    assert!(one.0[2] > 20, "{:?}", one.0);
    assert_eq!(eight.0, one.0.map(|count| 8 * count));
    assert_close(&[eight.1 / 8.0], &[one.1], 0.02);
    assert_close(&eight.2, &one.2.repeat(8), 0.02);
}

#[test]
fn both_forms_of_stress_agree_in_a_triclinic_cell() {
    let Some(bench) = Bench::new() else { return };
    let shear = |[x, y, z]: [f64; 3]| [x + 0.06 * y - 0.04 * z, y + 0.05 * z, z];
    let cell = Lattice::from_vectors(bench.liquid.lattice().unwrap().vectors().map(shear));
    let positions = bench.liquid.positions().as_chunks().0.iter().copied().flat_map(shear);
    let sheared = Dataset::new(bench.liquid.atomic_numbers().to_vec(), positions.collect());
    sheared.unwrap().with_lattice(cell.ok()).write(bench.scratch.path("sheared.xyz")).unwrap();
    let stress = |flags: &str| {
        bench.mbe(
            &format!("predict sheared.xyz --fragment-cutoff 2=4.5,3=5.5 --switch 1 {flags}"),
            3,
        );
        bench.out("stress")
    };

    let s = stress("");
    assert!(s.iter().all(|component| component.abs() > 5e-3), "{s:?}");
    assert_close(&stress("--finite-strain"), &s, 1e-3);
    assert_close(&stress("--voigt"), &[s[0], s[4], s[8], s[5], s[2], s[1]], 1e-9);
    assert_close(&stress("--voigt --normal-stress"), &[s[0], s[4], s[8], 0.0, 0.0, 0.0], 1e-12);
    let mean = (s[0] + s[4] + s[8]) / 3.0;
    assert_close(&stress("--isotropic"), &[mean, 0., 0., 0., mean, 0., 0., 0., mean], 1e-12);
}

#[test]
fn with_the_switch_forces_are_the_slope_across_the_cutoff() {
    const STEP: f64 = 0.02;
    let Some(bench) = Bench::new() else { return };
    let (dimer, n_frames) = (&bench.hexamers.frame(0)[..18], 100);
    let axis: [f64; 3] = std::array::from_fn(|k| dimer[9 + k] - dimer[k]);
    let length = axis.iter().map(|x| x * x).sum::<f64>().sqrt();
    let motion: [f64; 18] = std::array::from_fn(|k| if k < 9 { 0.0 } else { axis[k % 3] / length });
    let scan = (0..18 * n_frames).map(|k| dimer[k % 18] + motion[k % 18] * STEP * (k / 18) as f64);
    write_like(
        &bench.hexamers,
        [8, 1, 1].repeat(2),
        scan.collect(),
        &bench.scratch.path("scan.xyz"),
    );

    let worst_mismatch = |flags: &str| {
        bench.mbe(&format!("predict scan.xyz --fragment-cutoff {} {flags}", length + 1.2), 2);
        let (energies, forces) = (bench.out("E"), bench.out("F"));
        let mismatch = |k: usize| {
            let force: f64 = forces[18 * k..][..18].iter().zip(motion).map(|(f, m)| f * m).sum();
            (force + finite_difference::between(STEP, &[energies[k - 1]], &[energies[k + 1]])[0])
                .abs()
        };
        (1..n_frames - 1).map(mismatch).fold(0.0, f64::max)
    };
    let (smooth, sharp) = (worst_mismatch("--switch 0.8"), worst_mismatch(""));
    assert!(smooth < 0.05 && sharp > 10.0, "{smooth} and {sharp}");
}

#[test]
fn scaling_an_entity_scales_its_fragments() {
    let Some(bench) = Bench::new() else { return };
    let parts = |flags: &str| {
        bench.mbe(&format!("decompose six.npz {flags}"), 2);
        (bench.out("E_1body"), bench.out("E_2body"))
    };
    let (whole, scaled) = (parts(""), parts("--scale 4=0.25"));
    let rows = bench.out("entities_2body");
    let factors = rows.chunks(3).map(|row| if row[1..].contains(&4.0) { 0.25 } else { 1.0 });
    assert_eq!(scaled.0, whole.0);
    assert_close(&scaled.1, &Vec::from_iter(whole.1.iter().zip(factors).map(|(e, f)| e * f)), 0.0);
}

#[test]
fn models_and_structures_may_be_in_any_units() {
    let Some(bench) = Bench::new() else { return };
    bench.mbe("predict six.npz", 2);
    let expected = (bench.out("E"), bench.out("F"));

    // The same model in eV, without the labels that tell its entities.
    let mut pairs = Model::read(bench.data.file("many-body/water_2body.npz")).unwrap();
    let to_ev = EnergyUnit::KcalPerMol.factor_to(EnergyUnit::ElectronVolt);
    (pairs.scale, pairs.offset) = (pairs.scale * to_ev, pairs.offset * to_ev);
    pairs.origin.units.energy = Some(EnergyUnit::ElectronVolt);
    (pairs.origin.entity_ids, pairs.origin.comp_ids) = (None, None);
    pairs.write(bench.scratch.path("pairs.npz")).unwrap();
    let atomic =
        bench.hexamers.clone().converted(Units::new(LengthUnit::Bohr, EnergyUnit::Hartree));
    atomic.unwrap().write(bench.scratch.path("atomic.xyz")).unwrap();

    let mut models = published(&bench.data, 1);
    models.push("--model=pairs.npz".into());
    let run = bench.scratch.gdml(&line_with("mbe predict atomic.xyz --out out.xyz", &models));
    run.succeeds().remarks(&["from bohr to Ang", "pairs.npz: converting the model from eV"]);
    let found = Dataset::read(bench.scratch.path("out.xyz")).unwrap();
    assert_close(found.energies().unwrap(), &expected.0, 0.01);
    assert_close(found.forces().unwrap(), &expected.1, 0.01);
}

#[test]
fn ase_reads_the_stress_from_xyz() {
    let (Some(bench), Some(python)) = (Bench::new(), support::python()) else { return };
    let report = bench.try_mbe("predict box.xyz --out out.xyz --json", 1).succeeds().json();
    let script = "import ase.io; print(ase.io.read('out.xyz').get_stress().tolist())";
    let read = bench.scratch.python(&python, script, &[]).succeeds().json();
    let numbers = |list: &Value| serde_json::from_value::<Vec<f64>>(list.clone()).unwrap();
    assert_close(&numbers(&read), &numbers(&report["stress"][0]), 1e-12);
}

#[test]
fn mistakes_are_named() {
    let Some(bench) = Bench::new() else { return };
    bench.scratch.write("salt.xyz", "4\n\nO 0 0 0\nH 0.96 0 0\nH -0.24 0.93 0\nCl 4 4 4\n");
    let run = bench.try_mbe("predict salt.xyz --out out.npz", 2);
    run.fails(1, &["salt.xyz", "no model covers entity 1 (Cl, from atom 3)"]);
    assert!(!bench.scratch.path("out.npz").exists());
    let mislabelled = bench
        .hexamers
        .clone()
        .with_units(Units { length: Some(LengthUnit::Nanometer), energy: None });
    mislabelled.write(bench.scratch.path("nm.npz")).unwrap();
    bench.try_mbe("predict nm.npz", 1).succeeds().remarks(&["6 of 6 entities lack the bonds"]);
    bench.try_mbe("predict six.npz --voigt", 1).fails(1, &["six.npz", "no cell"]);
    bench.try_mbe("predict six.npz --out box.xyz", 1).fails(1, &["already exists"]);
    bench.try_mbe("predict six.npz --model box.xyz", 1).fails(1, &["box.xyz", "model"]);

    for (line, phrase) in [
        ("predict six.npz --fragment-cutoff 3=9", "order 3, which names no model"),
        ("predict six.npz --fragment-cutoff 5,9", "Name each order"),
        ("predict six.npz --fragment-cutoff 2=0", "a length above zero"),
        ("predict six.npz --fragment-cutoff none --switch 1", "needs a finite cutoff"),
        ("predict six.npz --scale 6=0.5", "there is no entity 6"),
        ("predict six.npz --scale 1:3=0.5", "no model of order 3"),
        ("decompose six.npz --out parts.xyz", "must end in .npz"),
    ] {
        bench.try_mbe(line, 2).fails(2, &[phrase]);
    }
    bench.try_mbe("predict six.npz", 0).fails(2, &["--model"]);

    let twice = [&published(&bench.data, 2)[1..], &published(&bench.data, 2)[1..]].concat();
    let run = bench.scratch.gdml(&line_with("mbe predict six.npz", &twice)).succeeds();
    run.remarks(&["no model is for \"h2o\" fragments", "\"h2o + h2o\" fragments count in each"]);
}
