//! `gdml md`, and what `gdml hessian` and `gdml predict` show without a dataset to write.

use gdml_io::Dataset;

use crate::example::ETHANOL;
use crate::local::with_model;
use crate::support::{self, Scratch};
use crate::training::{gdml, json};
use crate::water::{array, assert_close, copy, line_with, published};

const MD: &str = "md model.npz start.xyz --temperature 200";

/// A folder with a local `model.npz` of ethanol, and `start.xyz`.
pub(crate) fn with_start() -> Scratch {
    let scratch = with_model();
    ETHANOL.subset(&[0]).unwrap().write(scratch.path("start.xyz")).unwrap();
    scratch
}

/// The span of the total energy in an npz trajectory.
fn energy_span(scratch: &Scratch, name: &str) -> f64 {
    let [potential, kinetic] = ["E", "E_kin"].map(|key| array(scratch.path(name), key));
    let totals = || potential.iter().zip(&kinetic).map(|(u, k)| u + k);
    totals().fold(f64::MIN, f64::max) - totals().fold(f64::MAX, f64::min)
}

#[test]
fn a_local_model_conserves_energy_and_gets_a_report() {
    let scratch = with_start();
    let flags = "--thermostat none --dt 0.1 --steps 2000 --out run.npz --report run.html";
    gdml(&scratch, &format!("{MD} {flags}")).succeeds().prints(&["ns a day", "201 frames"]);
    assert!(energy_span(&scratch, "run.npz") < 0.01);
    assert!(scratch.read("run.html").contains("Vibrational spectrum"));
}

#[test]
fn many_body_models_conserve_energy() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    copy(&data, "many-body/water6.npz", &scratch, "six.npz");
    let line = "md six.npz --switch 1 --temperature 100 --thermostat none --dt 0.2 --steps 100 \
                --out run.npz";
    scratch.gdml(&line_with(line, &published(&data, 2))).succeeds().remarks(&["the first 1 of 8"]);
    let kinetic = array(scratch.path("run.npz"), "E_kin");
    assert!(kinetic.iter().any(|energy| (energy - kinetic[0]).abs() > 1.0), "{kinetic:?}");
    assert!(energy_span(&scratch, "run.npz") < 0.1);
}

#[test]
fn results_do_not_depend_on_the_threads() {
    let scratch = with_start();
    for n in [1, 2, 3] {
        gdml(&scratch, &format!("{MD} --beads 4 --replicas 3 --steps 20 -p {n} --out {n}.xyz"))
            .succeeds();
        assert_eq!(scratch.read(&format!("{n}.xyz")), scratch.read("1.xyz"));
    }
    assert!(scratch.read("1.xyz").contains("replica=2 bead=3"));
}

#[test]
#[cfg(unix)]
fn a_killed_run_equals_an_unbroken_one() {
    let scratch = with_start();
    for (out, growing) in [("run.xyz", "run.xyz"), ("run.npz", "run.npz.frames")] {
        let line =
            |steps, out: &str| format!("{MD} --beads 2 --every 3 --steps {steps} --out {out}");
        let checkpoint = format!("{out}.checkpoint");
        let endless = line(1e9, out) + " --checkpoint-interval 0.05";
        let mut child = scratch.start_until(&endless, &checkpoint);
        let step = || array(scratch.path(&checkpoint), "step")[0];
        while step() == 0.0 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        child.kill().unwrap();
        child.wait().unwrap();
        scratch.write(growing, [scratch.bytes(growing), b"9\nhalf a fra".to_vec()].concat());

        let steps = step() + 100.0;
        gdml(&scratch, &line(steps, out)).succeeds().remarks(&["carrying on"]);
        gdml(&scratch, &line(steps, &format!("whole-{out}"))).succeeds();
        assert!(scratch.bytes(out) == scratch.bytes(&format!("whole-{out}")), "{out}");
    }
}

#[test]
fn atoms_in_another_order_stay_in_it() {
    let scratch = with_start();
    let reversed = ETHANOL.subset(&[0]).unwrap().reordered(&[8, 7, 6, 5, 4, 3, 1, 2, 0]).unwrap();
    reversed.write(scratch.path("start.xyz")).unwrap();
    gdml(&scratch, &format!("{MD} --steps 20 --out run.xyz"))
        .succeeds()
        .remarks(&["another order"]);
    gdml(&scratch, "predict model.npz run.xyz --out again.xyz").succeeds();
    let [run, again] = ["run.xyz", "again.xyz"].map(|it| Dataset::read(scratch.path(it)).unwrap());
    assert_eq!(
        (run.atomic_numbers(), run.frame(0)),
        (reversed.atomic_numbers(), reversed.frame(0))
    );
    assert_close(run.forces().unwrap(), again.forces().unwrap(), 1e-5);
}

#[test]
fn faults_are_named() {
    let scratch = with_start();
    let run = |flags: &str| gdml(&scratch, &format!("{MD} --steps 500 {flags}"));
    run("--out a.xyz --max-novelty 0.01")
        .fails(1, &["(step 100)", "from the start", "up to step 0"]);
    run("--out a.xyz").fails(1, &["a.xyz", "already exists", "-o"]);
    run("--out b.npz --mass N=15").fails(2, &["N=15 is for no atom of C2H6O"]);
    run("--out b.npz --mass D").fails(2, &["H=2.014"]);
    run("--out b.npz --report none/b.html").fails(1, &["none/b.html"]);
    run("--out model.npz").fails(2, &["model.npz", "is an input"]);
    assert_eq!(scratch.list("."), ["a.xyz", "md.npz", "model.npz", "start.xyz"]);
}

#[test]
fn normal_modes_solve_the_hessian_and_can_be_animated() {
    let scratch = with_start();
    let line = "hessian model.npz start.xyz --out h.npz --animation mode.xyz --animate";
    gdml(&scratch, &format!("{line} 21")).fails(2, &["21 modes"]);
    gdml(&scratch, &format!("{line} 20")).succeeds();
    let [hessian, modes, frequencies] =
        ["H", "modes", "frequencies"].map(|key| array(scratch.path("h.npz"), key));
    let mass = |k: usize| gdml_desc::elements::mass(ETHANOL.atomic_numbers()[k / 3]).unwrap();
    for (mode, frequency) in modes.chunks(27).zip(frequencies) {
        let sum = |term: &dyn Fn(usize) -> f64, n| (0..n).map(term).sum::<f64>();
        let curvature = sum(&|k| mode[k / 27] * hessian[k] * mode[k % 27], 27 * 27);
        let squared = curvature / sum(&|k| mass(k) * mode[k] * mode[k], 27);
        // √(kcal/mol / (Å² Da)) in cm⁻¹.
        assert_close(&[108.591 * squared.abs().sqrt().copysign(squared)], &[frequency], 0.1);
    }
    let film = Dataset::read(scratch.path("mode.xyz")).unwrap();
    let swing = Vec::from_iter(film.frame(6).iter().zip(film.frame(0)).map(|(a, b)| a - b));
    let length = swing.iter().map(|x| x * x).sum::<f64>().sqrt();
    assert_close(&Vec::from_iter(swing.iter().map(|x| x / length)), &modes[20 * 27..], 1e-9);
}

#[test]
fn predict_prints_the_energies_that_it_would_write() {
    let scratch = with_start();
    gdml(&scratch, "predict model.npz md.npz --out all.npz").succeeds();
    let energies = array(scratch.path("all.npz"), "E");
    assert_eq!(json(&scratch, "predict model.npz md.npz")["energies"], serde_json::json!(energies));
    let last = format!("{:.6}", energies[299]);
    gdml(&scratch, "predict model.npz md.npz").succeeds().prints(&["kcal/mol", &last]);
}
