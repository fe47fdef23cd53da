//! A model of a whole structure.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{null, null_mut};
use std::thread;

use gdml::{Dataset, ForceField, Model, Prediction, Units};
use gdml_c::*;

use crate::handles::*;

const BOHR: f64 = 0.529_177_210_9;
/// In kcal/mol.
const HARTREE: f64 = 627.509_474_063;

#[test]
fn a_batch_is_what_rust_gets() {
    let (potential, positions) = (Open::ethanol(), &ETHANOL.positions()[..27 * 40]);
    assert_eq!(potential.atomic_numbers(), [6, 6, 8, 1, 1, 1, 1, 1, 1]);
    assert_eq!(potential.cell(), None);
    let mut expected = Prediction::default().with_virials().with_novelty();
    let in_rust = gdml::open(saved(&MODEL).path()).unwrap();
    in_rust.predict_into(positions, None, &mut expected).unwrap();
    let Prediction { energies, forces, virials, novelty, .. } = expected;
    let virials = virials.into_flattened().into_flattened();
    assert_eq!(
        potential.predict(positions, None),
        Ok(Results { energies, forces, virials, novelty })
    );
    assert!(potential.predict(&[], None).unwrap().energies.is_empty());
}

#[test]
fn every_result_is_in_the_callers_units() {
    let (own, frame) = (Open::ethanol(), ETHANOL.frame(0));
    let atomic = Open::new(saved(&MODEL).path(), c"bohr", c"hartree").unwrap();
    let in_bohr = scaled(frame, 1.0 / BOHR);
    let (found, expected) =
        (atomic.predict(&in_bohr, None).unwrap(), own.predict(frame, None).unwrap());
    assert_close(&scaled(&found.energies, HARTREE), &expected.energies, 1e-5);
    assert_close(&scaled(&found.forces, HARTREE / BOHR), &expected.forces, 1e-5);
    assert_close(&scaled(&found.virials, HARTREE), &expected.virials, 1e-5);
    assert_close(&found.novelty, &expected.novelty, 1e-6);
    let hessian = scaled(&atomic.hessian(&in_bohr).unwrap(), HARTREE / BOHR.powi(2));
    assert_close(&hessian, &own.hessian(frame).unwrap(), 1e-4);
}

#[test]
fn the_hessian_is_the_slope_of_the_forces() {
    let (potential, frame) = (Open::ethanol(), ETHANOL.frame(0));
    let mut displaced = frame.repeat(2);
    displaced[4] -= 1e-4;
    displaced[27 + 4] += 1e-4;
    let forces = potential.predict(&displaced, None).unwrap().forces;
    let slopes = Vec::from_iter((0..27).map(|k| (forces[k] - forces[27 + k]) / 2e-4));
    assert!(slopes[4] > 100.0);
    assert_close(&potential.hessian(frame).unwrap()[4 * 27..][..27], &slopes, 0.01);
}

#[test]
fn any_result_can_be_left_out() {
    let (potential, frame, none) = (Open::ethanol(), ETHANOL.frame(0), null_mut());
    let mut score = 0.0;
    // SAFETY: the handle is live, and the arrays are one frame.
    let status = unsafe {
        gdml_predict(potential.0, 1, 9, frame.as_ptr(), null(), none, none, none, &mut score)
    };
    outcome(status).unwrap();
    assert_eq!([score], *potential.predict(frame, None).unwrap().novelty);
}

#[test]
fn bound_atoms_may_come_in_any_order() {
    let reversed = |values: &[f64]| values.rchunks(3).flatten().copied().collect::<Vec<_>>();
    let (frame, mut elements) = (ETHANOL.frame(0), elements(&ETHANOL));
    elements.reverse();
    let file = saved(&MODEL);
    let models = Unbound::new(&[&file], c"Ang", c"kcal/mol").unwrap();
    let potential = models.bind(&elements, &reversed(frame), None, None).unwrap();
    drop(models);
    assert_eq!(potential.atomic_numbers(), elements);
    let expected = Open::ethanol().predict(frame, None).unwrap().forces;
    assert_close(
        &potential.predict(&reversed(frame), None).unwrap().forces,
        &reversed(&expected),
        1e-6,
    );
}

#[test]
fn threads_share_a_potential_and_keep_their_own_errors() {
    let potential = Open::ethanol();
    let forces = |index| potential.predict(ETHANOL.frame(index), None).unwrap().forces;
    let expected = Vec::from_iter((0..4).map(forces));
    thread::scope(|scope| {
        for (index, expected) in expected.iter().enumerate() {
            scope.spawn(move || (0..200).for_each(|_| assert_eq!(&forces(index), expected)));
        }
        scope.spawn(|| potential.predict(&[0.0; 27], None).unwrap_err());
    });
    assert_eq!(last_error(), "");
}

#[test]
fn a_periodic_model_gives_sgdmls_forces_in_its_own_cell_or_the_callers() {
    let Some(data) = real_data() else { return };
    let folder = data.join("expected/train/periodic");
    let expected = Dataset::read(folder.join("predictions.npz")).unwrap();
    let potential = Open::new(&folder.join("model.npz"), c"pm", c"kcal/mol").unwrap();
    let (positions, cell) = (scaled(expected.positions(), 100.0), potential.cell().unwrap());
    let stored = Model::read(folder.join("model.npz")).unwrap().lattice.unwrap().vectors();
    assert_close(cell.as_flattened(), &scaled(stored.as_flattened(), 100.0), 1e-9);
    let forces = |cell| scaled(&potential.predict(&positions, cell).unwrap().forces, 100.0);
    assert_close(&forces(None), expected.forces().unwrap(), 1e-6);
    assert_close(&forces(Some(&cell)), expected.forces().unwrap(), 1e-6);
    let wider = cell.map(|vector| vector.map(|x| 1.1 * x));
    assert!(forces(Some(&wider)).iter().zip(forces(None)).any(|(a, b)| (a - b).abs() > 1e-3));
}

#[test]
fn a_model_of_forces_alone_says_so() {
    let Some(data) = real_data() else { return };
    let bare = Open::new(&data.join("models/azobenzene_v0.4.3_noE.npz"), c"Ang", c"eV").unwrap();
    // SAFETY: the handles are live.
    assert!(unsafe { !gdml_has_energies(bare.0) && gdml_has_energies(Open::ethanol().0) });
}

#[test]
fn assumed_units_reach_the_warning_handler() {
    unsafe extern "C" fn collect(message: *const c_char, heard: *mut c_void) {
        // SAFETY: the message is a C string, and the context is the list below.
        unsafe {
            (*heard.cast::<Vec<String>>()).push(CStr::from_ptr(message).to_string_lossy().into())
        }
    }
    let mut silent = MODEL.clone();
    silent.origin.units = Units::default();
    let (file, mut heard) = (saved(&silent), Vec::<String>::new());
    // SAFETY: the list is left alone until the handler is removed.
    unsafe {
        gdml_set_warning_handler(Some(collect), (&raw mut heard).cast());
        let opened = Open::new(file.path(), c"nm", c"eV");
        gdml_set_warning_handler(None, null_mut());
        opened.unwrap();
    }
    assert!(heard.iter().any(|text| text.ends_with("assuming kcal/mol and Å")), "{heard:?}");
}
