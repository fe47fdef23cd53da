//! Forces, virials and Hessians against finite differences, with many fragments inside a switch.

use finite_difference::{jacobian, virial};
use gdml_desc::Lattice;
use gdml_mbe::{Criterion, Expansion, Measure, VirialForm};
use gdml_predict::{ForceField, Prediction};

use crate::toys::*;

const STEP: f64 = 1e-5;

fn switched(structure: &Structure) -> Expansion {
    let by_extent = Criterion::between(Measure::LargestDistance, None, Some(6.5)).unwrap();
    let terms = [
        term(&[WATER], 1.0),
        term(&[WATER; 2], 4.7).with_switch(1.0).unwrap(),
        term(&[WATER, HYDROXYCARBENE], 1.0).with_criterion(by_extent).with_switch(2.0).unwrap(),
        term(&[WATER; 3], 9.5).with_switch(2.5).unwrap(),
    ];
    structure.expansion(&terms).with_scaling(1, 2, 0.3).unwrap()
}

fn mixture(n_molecules: usize) -> Structure {
    let kind = |k| if k % 5 == 2 { HYDROXYCARBENE } else { WATER };
    Structure::new(&(0..n_molecules).map(kind).collect::<Vec<_>>(), 7)
}

#[test]
fn forces_and_hessians_include_the_switch() {
    let cluster = mixture(6);
    let (expansion, positions) = (switched(&cluster), &cluster.positions);
    let at = |positions: &[f64]| expansion.predict(positions).unwrap();
    let forces = jacobian(STEP, positions, |moved| [-at(moved).energies[0]]);
    assert_close(&at(positions).forces, &forces, 1e-7);
    let hessian =
        jacobian(STEP, positions, |moved| Vec::from_iter(at(moved).forces.iter().map(|f| -f)));
    assert_close(&expansion.hessian(positions, None).unwrap(), &hessian, 1e-4);
}

#[test]
fn only_a_switch_keeps_the_energy_continuous() {
    let pair = Structure::new(&[WATER; 2], 1);
    let distance = Measure::CenterDistanceSum.evaluate(&pair.partition(), &pair.positions).unwrap();
    let energy = |term| pair.expansion(&[term]).predict(&pair.positions).unwrap().energies[0];
    let with_margin = |margin| term(&[WATER; 2], distance + margin);
    let whole = energy(with_margin(1e-3));
    assert!(whole > 1e-3);
    assert_eq!(energy(with_margin(-1e-3)), 0.0);
    let switched = [1e-3, 0.5, 1.001].map(|x| energy(with_margin(x).with_switch(1.0).unwrap()));
    assert_close(&switched, &[0.0, whole / 2.0, whole], 2e-8 * whole);
}

#[test]
fn both_virials_are_the_derivative_under_strain() {
    let (liquid, cell) = (mixture(27), skewed_cell());
    let virial = virial(1e-7, &liquid.positions, Some(cell.vectors()), |positions, cell| {
        let cell = cell.map(|vectors| Lattice::from_vectors(vectors).unwrap());
        switched(&liquid).with_lattice(cell).predict(positions).unwrap().energies[0]
    });
    let expected = virial.map(|entry| -entry / cell.volume());
    assert!(expected.iter().all(|stress| stress.abs() > 1e-5));
    for form in [VirialForm::Group, VirialForm::FiniteStrain(STEP)] {
        let mut out = Prediction::default().with_virials();
        let expansion = switched(&liquid).with_virial_form(form).unwrap();
        expansion.predict_into(&liquid.positions, Some(&cell), &mut out).unwrap();
        assert_close(out.stress(0, &cell).unwrap().as_flattened(), &expected, 1e-7);
    }
}
