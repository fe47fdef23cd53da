//! `gdml ipi`, against a mock server and against i-PI itself.

mod mock;

use gdml_io::{Dataset, Model};
use gdml_predict::{ForceField, Predictor};

use self::mock::Server;
use crate::support::{self, ETHANOL, Scratch};
use crate::water::{array, assert_close, copy, line_with, published};

/// In Å.
const BOHR: f64 = 0.529_177_210_903;
/// In kcal/mol.
const HARTREE: f64 = 627.509_474_063;

const NO_CELL: [[f64; 3]; 3] = [[0.0; 3]; 3];

fn times(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

fn predictor(scratch: &Scratch) -> Predictor {
    Predictor::from_model(&Model::read(scratch.path("model.npz")).unwrap()).unwrap()
}

/// A folder with a small `model.npz` of ethanol, and three frames in bohr.
fn ethanol() -> (Scratch, Vec<Vec<f64>>) {
    let scratch = Scratch::with_example();
    scratch.gdml(&support::words("all md.npz 30 30 5 -s 10 --model-file model.npz")).succeeds();
    let frames = Dataset::read(ETHANOL).unwrap();
    (scratch, (0..3).map(|k| times(frames.frame(100 * k), BOHR.recip())).collect())
}

#[test]
fn answers_are_in_atomic_units_singly_and_in_batches() {
    let (scratch, mut frames) = ethanol();
    frames[2][0] += 2.0;
    let expected = predictor(&scratch).predict(&times(&frames.concat(), BOHR)).unwrap();
    for (parameters, size) in [("", 1), ("name: x, batch_size:3", 3)] {
        let mut server = Server::start(&scratch, &["ipi", "model.npz", "--json"], parameters);
        let answers: Vec<_> =
            frames.chunks(size).map(|batch| server.evaluate(NO_CELL, batch)).collect();
        let all =
            |part: fn(&mock::Answer) -> Vec<f64>| Vec::from_iter(answers.iter().flat_map(part));
        assert_close(&times(&all(|a| a.energies.clone()), HARTREE), &expected.energies, 1e-5);
        assert_close(&times(&all(|a| a.forces.clone()), HARTREE / BOHR), &expected.forces, 1e-5);
        let novelty = all(|a| a.extras.iter().map(|e| e["novelty"].as_f64().unwrap()).collect());
        assert!(novelty[0] < 1.0 && novelty[2] > 1.0, "{novelty:?}");

        let run = server.exit().succeeds().remarks(&["evaluation 3 lies outside"]);
        assert_eq!((&run.json()["n_evaluations"], &run.json()["n_novel"]), (&3.into(), &1.into()));
    }
}

#[test]
fn a_structure_gives_the_order_of_a_single_models_atoms() {
    let (scratch, order) = (ethanol().0, [0, 1, 2, 8, 4, 5, 6, 7, 3]);
    let frame = Dataset::read(ETHANOL).unwrap().subset(&[0]).unwrap();
    let forces = predictor(&scratch).predict(frame.positions()).unwrap().forces;
    let swapped = frame.with_forces(forces).unwrap().reordered(&order).unwrap();
    swapped.write(scratch.path("swapped.xyz")).unwrap();
    let mut server =
        Server::start(&scratch, &["ipi", "model.npz", "--structure", "swapped.xyz"], "");
    let answer = server.evaluate(NO_CELL, &[times(swapped.positions(), BOHR.recip())]);
    assert_close(&times(&answer.forces, HARTREE / BOHR), swapped.forces().unwrap(), 1e-4);
    server.exit().succeeds();
}

#[test]
fn a_local_model_is_served_with_its_virial() {
    let scratch = crate::local::with_model();
    let frame = Dataset::read(ETHANOL).unwrap().frame(3).to_vec();
    let expected = predictor(&scratch).predict(&frame).unwrap();
    let (mut server, frame) =
        (Server::start(&scratch, &["ipi", "model.npz"], ""), times(&frame, BOHR.recip()));
    let answer = server.evaluate(NO_CELL, std::slice::from_ref(&frame));
    assert_close(&times(&answer.forces, HARTREE / BOHR), &expected.forces, 1e-4);
    check_virial(&mut server, NO_CELL, &frame);
    server.exit().succeeds();
}

#[test]
fn faults_of_the_server_are_named() {
    let (scratch, frames) = ethanol();
    let start = || Server::start(&scratch, &["ipi", "model.npz"], "");

    let mut server = start();
    server.send_frames(NO_CELL, &[frames[0][..18].to_vec()]);
    server.hang_up().fails(1, &["127.0.0.1", "sent 6 atoms, but the force field is for 9"]);

    let mut server = start();
    server.evaluate(NO_CELL, &frames[..1]);
    server.hang_up().fails(1, &["after 1 evaluation:", "dropped the connection"]);

    let mut server = start();
    server.send("POSDATA", &[0; 50]);
    server.hang_up().fails(1, &["dropped the connection"]);

    let mut server = start();
    server.send_frames(NO_CELL, &[vec![f64::NAN; 27]]);
    server.hang_up().fails(1, &["not a finite number"]);

    for (word, phrase) in [("HELLO", "\"HELLO\" is no message"), ("GETFORCE", "before it sent")] {
        let mut server = start();
        server.send(word, &[]);
        server.hang_up().fails(1, &[phrase]);
    }

    // i-PI does not wait for an open answer when it leaves.
    let mut server = start();
    (0..3).for_each(|_| server.send("STATUS", &[]));
    server.exit().succeeds();

    let socket = scratch.path("absent").display().to_string();
    let phrase = if cfg!(unix) { "no i-PI server is listening" } else { "no Unix sockets" };
    let run = scratch.gdml(&["ipi", "model.npz", "--unix", &socket, "--wait", "0.2"]);
    run.fails(1, &[phrase, &socket]);
    scratch.gdml(&["ipi", "model.npz"]).fails(2, &["--unix", "--port"]);
    scratch.gdml(&["ipi", "model.npz", "model.npz", "--unix", &socket]).fails(2, &["--structure"]);
}

/// Strains cell and atoms as i-PI's barostat would, and holds the virial to −dE/d(strain).
fn check_virial(server: &mut Server, cell: [[f64; 3]; 3], positions: &[f64]) {
    let virial = server.evaluate(cell, &[positions.to_vec()]).virials;
    // i-PI's cell vectors are columns.
    let transposed = |m: [[f64; 3]; 3]| [0, 1, 2].map(|i| [0, 1, 2].map(|j| m[j][i]));
    let expected =
        finite_difference::virial(1e-3, positions, Some(transposed(cell)), |positions, cell| {
            server.evaluate(transposed(cell.unwrap()), &[positions.to_vec()]).energies[0]
        });
    for (a, b) in [(0, 0), (0, 1), (1, 2)] {
        assert_close(&[virial[3 * a + b] / expected[3 * b + a]], &[1.0], 0.02);
    }
}

#[test]
fn a_periodic_model_follows_the_server_s_cell() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let file = |name: &str| data.file(&format!("expected/train/periodic/{name}.npz"));
    let model = Model::read(file("model")).unwrap();
    let energy_unit = model.origin.units.assumed().1.factor_to(gdml_io::EnergyUnit::Hartree);
    let cell = model.lattice.unwrap().scaled(BOHR.recip()).unwrap().columns();
    let positions = times(&array(file("predictions"), "R")[..3 * model.n_atoms()], BOHR.recip());

    let mut server = Server::start(&scratch, &["ipi", &file("model")], "");
    let energy = server.evaluate(cell, std::slice::from_ref(&positions)).energies[0];
    assert_close(&[energy / energy_unit], &array(file("predictions"), "E")[..1], 1e-3);
    check_virial(&mut server, cell, &positions);
    server.exit().succeeds();
}

#[test]
fn a_liquid_is_evaluated_in_a_triclinic_cell_that_only_the_server_knows() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let liquid = copy(&data, "many-body/water64_box.xyz", &scratch, "box.xyz");
    let shear = |[x, y, z]: [f64; 3]| [x + 0.06 * y - 0.04 * z, y + 0.05 * z, z];
    let cell =
        gdml_desc::Lattice::from_vectors(liquid.lattice().unwrap().vectors().map(shear)).unwrap();
    let positions: Vec<f64> =
        liquid.positions().as_chunks().0.iter().copied().flat_map(shear).collect();
    let atoms = Dataset::new(liquid.atomic_numbers().to_vec(), positions.clone()).unwrap();
    atoms.write(scratch.path("bare.xyz")).unwrap();
    atoms.with_lattice(Some(cell)).write(scratch.path("whole.xyz")).unwrap();

    let models =
        [published(&data, 2), vec!["--fragment-cutoff=4.2".into(), "--switch=1".into()]].concat();
    scratch.gdml(&line_with("mbe predict whole.xyz --out out.npz", &models)).succeeds();
    let mut server = Server::start(&scratch, &line_with("ipi --structure bare.xyz", &models), "");
    let (cell, positions) =
        (cell.scaled(BOHR.recip()).unwrap().columns(), times(&positions, BOHR.recip()));
    let answer = server.evaluate(cell, std::slice::from_ref(&positions));
    assert_close(&times(&answer.energies, HARTREE), &array(scratch.path("out.npz"), "E"), 0.01);
    assert_close(
        &times(&answer.forces, HARTREE / BOHR),
        &array(scratch.path("out.npz"), "F"),
        0.01,
    );
    check_virial(&mut server, cell, &positions);
    server.exit().succeeds();
}

#[test]
fn a_cluster_can_ignore_the_server_s_cell() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let hexamers = copy(&data, "many-body/water6.npz", &scratch, "six.npz");
    let models = published(&data, 3);
    let mut server =
        Server::start(&scratch, &line_with("ipi --structure six.npz --no-cell", &models), "");
    let answer = server.evaluate(NO_CELL, &[times(hexamers.frame(1), BOHR.recip())]);
    let expected = array(data.file("expected/many-body/water6.npz"), "E");
    assert_close(&times(&answer.energies, HARTREE), &expected[1..2], 0.02);
    server.exit().succeeds();
}

/// The example starts i-PI with 4 beads on a Unix socket.
#[cfg(unix)]
#[test]
fn the_potential_energies_of_a_real_i_pi_run_are_ours() {
    use std::env;
    use std::path::Path;

    let (Some(python), scratch) = (support::python(), Scratch::new()) else { return };
    let programs = [Path::new(env!("CARGO_BIN_EXE_gdml")), &python];
    let folders = programs.map(|program| program.parent().unwrap().to_owned());
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths(folders.into_iter().chain(env::split_paths(&inherited))).unwrap();
    let mut example = std::process::Command::new("bash");
    example.arg(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/ipi/run.sh"));
    let run = support::Run::from(
        example.current_dir(scratch.path(".")).env("PATH", path).output().unwrap(),
    );
    run.succeeds().prints(&["i-PI ended its run after 404 force evaluations"]);

    // Each line has the step, time, temperature, mean potential and the beads' own.
    let table = scratch.read("ethanol.out");
    let rows = table.lines().filter(|line| !line.starts_with('#'));
    let rows: Vec<Vec<f64>> =
        rows.map(|row| row.split_whitespace().map(|x| x.parse().unwrap()).collect()).collect();
    assert_eq!(rows.len(), 11);
    for bead in 0..4 {
        let trajectory = scratch.read(&format!("ethanol.pos_{bead}.xyz"));
        let atoms = trajectory.lines().map(|line| Vec::from_iter(line.split_whitespace()));
        let coordinates =
            atoms.filter(|words| words.len() == 4).flat_map(|words| words[1..].to_vec());
        let positions: Vec<f64> = coordinates.map(|x| x.parse().unwrap()).collect();
        let theirs = Vec::from_iter(rows.iter().map(|row| row[4 + bead] * HARTREE));
        assert!(theirs[10] - theirs[0] != 0.0);
        // i-PI prints positions with six digits.
        assert_close(&theirs, &predictor(&scratch).predict(&positions).unwrap().energies, 5e-3);
    }
}
