//! Bad input gets a status and a text that names the cause.

use std::fmt::Debug;
use std::path::Path;
use std::ptr::{null, null_mut};

use gdml_c::Status::{GdmlBadArgument, GdmlBadGeometry, GdmlBadModel};
use gdml_c::*;

use crate::handles::*;

#[track_caller]
fn assert_fails<T: Debug>(outcome: Outcome<T>, status: Status, text: &str) {
    let (found, message) = outcome.unwrap_err();
    assert!(found == status && message.contains(text), "{found:?}: {message}");
}

#[test]
fn files_and_units_are_named() {
    let file = saved(&MODEL);
    assert_fails(Open::new(Path::new("absent.npz"), c"Ang", c"eV"), GdmlBadModel, "absent.npz");
    assert_fails(Open::new(file.path(), c"furlong", c"eV"), GdmlBadArgument, "length_unit: ");
    assert_fails(Open::new(file.path(), c"Ang", c"nm"), GdmlBadArgument, "energy_unit: ");
    assert_fails(Unbound::new(&[] as &[&Path], c"Ang", c"eV"), GdmlBadModel, "no model");
    std::fs::write(&file, "no archive").unwrap();
    let name = file.path().to_str().unwrap();
    assert_fails(Open::new(file.path(), c"Ang", c"eV"), GdmlBadModel, name);
}

#[test]
fn a_bad_geometry_is_named_by_its_frame() {
    let (potential, mut frames) = (Open::ethanol(), ETHANOL.positions()[..54].to_vec());
    assert_fails(potential.predict(&frames, Some(&[[1.0; 3]; 3])), GdmlBadGeometry, "cell");
    frames[30] = f64::NAN;
    assert_fails(potential.predict(&frames, None), GdmlBadGeometry, "frame 1");
    assert_fails(potential.hessian(&[0.0; 27]), GdmlBadGeometry, "atoms");
    let text = "8 atoms are given, but the potential has 9";
    assert_fails(potential.hessian(&frames[..24]), GdmlBadArgument, text);
    potential.predict(&frames[..27], None).unwrap();
}

#[test]
fn atoms_and_options_that_do_not_suit_the_model_are_refused() {
    let mut models = Unbound::new(&[&saved(&MODEL)], c"Ang", c"eV").unwrap();
    let (frame, sound) = (ETHANOL.frame(0), elements(&ETHANOL));
    let with_third = |z| models.bind(&[&sound[..2], &[z], &sound[3..]].concat(), frame, None, None);
    assert_fails(with_third(7), GdmlBadModel, "C2H6O");
    assert_fails(with_third(264), GdmlBadArgument, "atomic_numbers[2] is 264");
    assert_fails(with_third(0), GdmlBadArgument, "0");
    assert_fails(models.bind(&[], &[], None, None), GdmlBadArgument, "atom");
    let with_ids = |id| models.bind(&sound, frame, None, Some(&[id; 9]));
    assert_fails(with_ids(-1), GdmlBadArgument, "entity_ids[0] is -1");
    assert_fails(with_ids(i32::MAX), GdmlBadModel, "entit");
    models.set_cutoff(2, 5.0);
    assert_fails(models.bind(&sound, frame, None, None), GdmlBadModel, "order 2");
}

#[test]
fn null_pointers_and_negative_counts_are_refused() {
    let refused = |status, text| assert_fails(outcome(status), GdmlBadArgument, text);
    let (potential, r, none) = (Open::ethanol(), ETHANOL.frame(0).as_ptr(), null_mut());
    let (text, length, energy) = (c"model.npz".as_ptr(), c"Ang".as_ptr(), c"eV".as_ptr());
    let (p, mut handle) = (potential.0, null_mut());
    // SAFETY: every pointer is null or valid.
    unsafe {
        let predict =
            |p, n_frames, r| gdml_predict(p, n_frames, 9, r, null(), none, none, none, none);
        refused(predict(null(), 1, r), "potential is null");
        refused(predict(p, 1, null()), "positions is null");
        refused(predict(p, usize::MAX, r), "positions cannot have the shape");
        refused(gdml_hessian(p, 9, r, null(), none), "hessian is null");
        refused(gdml_atomic_numbers(p, 9, null_mut()), "atomic_numbers is null");
        refused(gdml_open(null(), length, energy, &mut handle), "path is null");
        refused(gdml_open(text, null(), energy, &mut handle), "length_unit is null");
        refused(gdml_open(text, length, energy, null_mut()), "potential is null");
        let paths = [text, null()];
        refused(
            gdml_models_open(paths.as_ptr(), 2, length, energy, null_mut()),
            "paths[1] is null",
        );
        refused(gdml_models_set_cutoff(null_mut(), 0, 1.0), "models is null");
        refused(gdml_models_set_switch(null_mut(), 1.0), "models is null");
        refused(
            gdml_models_bind(null(), 9, null(), r, null(), null(), &mut handle),
            "models is null",
        );
        assert!(handle.is_null() && gdml_n_atoms(handle) == 0 && !gdml_cell(handle, none));
        gdml_free(handle);
        gdml_models_free(null_mut());
    }
}
