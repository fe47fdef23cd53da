//! i-PI's runs with several beads, and its units.

use gdml_io::Dataset;

use super::{assert_no_warning, assert_reads, convert, output, plain, truth};
use crate::support::Scratch;

/// A run of two steps. Bead 0 has the right values, and all else is off.
fn run(energy_columns: &str, factor: f64) -> (Scratch, Dataset) {
    let (scratch, frames) = (Scratch::new(), truth(2));
    let (positions, forces) = (frames.positions(), frames.forces().unwrap());
    for (name, bead, label, vectors, factor) in [
        ("pos_0", 0, "positions{picometer}", positions, 100.0),
        ("for_0", 0, "forces{piconewton}", forces, 1_602.176_634),
        ("pos_1", 1, "positions{picometer}", positions, 101.0),
        ("xc", 0, "x_centroid{picometer}", positions, 100.5),
    ] {
        let comment = |step| {
            format!(
                "# CELL(abcABC): 30 30 30 90 90 90 Step: {step} Bead: {bead} {label} cell{{angstrom}}"
            )
        };
        scratch.write(&format!("run.{name}.xyz"), plain(vectors, factor, ["O", "D", "D"], comment));
    }
    let rows = frames
        .energies()
        .unwrap()
        .iter()
        .enumerate()
        .map(|(k, e)| format!("{k} 7.0 {:e} 7.0 \n", e * factor));
    let preamble = "### Git information:\n###   Commit Message: one\n\nand more\n###\n";
    let header =
        format!("# column 1 --> step : a\n# column 2 --> potential : b\n{energy_columns}\n");
    scratch.write("run.out", format!("{preamble}{header}{}", String::from_iter(rows)));
    (scratch, frames)
}

#[test]
fn a_bead_gets_its_own_potential_in_its_unit() {
    for (columns, factor) in [
        ("# column 3 --> potential{electronvolt}(bead=0) : c", 1.0),
        ("# column 3 --> potential(0){millielectronvolt} : c", 1e3),
        ("# column 3 --> potential(bead=0){kiloj/mol} : c", 96.485_332_123_31),
        ("# cols. 3-4 --> bead_potentials{kelvin} : c", 11_604.518_121_55),
    ] {
        let (scratch, frames) = run(columns, factor);
        assert_no_warning(assert_reads(&scratch, "run.pos_0.xyz", &frames));
    }
}

#[test]
fn a_mean_over_beads_is_not_taken_for_one_bead() {
    let (scratch, _) = run("# column 3 --> conserved : c", 1.0);
    convert(&scratch, "run.pos_0.xyz")
        .succeeds()
        .remarks(&["warning: i-PI's `potential` is the mean"]);
    convert(&scratch, "run.xc.xyz").succeeds().remarks(&["no forces for these positions"]);
    assert_eq!(output(&scratch).forces(), None);
    convert(&scratch, "run.xc.xyz run.for_0.xyz").fails(1, &["run.for_0.xyz", "centroid"]);

    scratch.write("run.fc.xyz", scratch.read("run.for_0.xyz").replace("forces", "f_centroid"));
    convert(&scratch, "run.pos_0.xyz").succeeds().remarks(&["forces from run.for_0.xyz"]);
    convert(&scratch, "run.pos_0.xyz --ipi-forces run.fc.xyz").fails(1, &["centroid"]);
    convert(&scratch, "run.xc.xyz").succeeds().remarks(&["warning: i-PI's centroid force"]);
}
