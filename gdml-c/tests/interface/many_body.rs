//! Sums over molecules.

use gdml::io::read_npz_floats;
use gdml::{Dataset, ForceField, ManyBody, Terms};

use crate::handles::*;

const WATER: [&str; 3] =
    ["many-body/water_1body.npz", "many-body/water_2body.npz", "many-body/water_3body.npz"];

#[test]
fn entities_make_one_model_a_term() {
    let pair = ETHANOL.positions()[..54].to_vec();
    let (elements, ids) = (elements(&ETHANOL).repeat(2), [[0; 9], [1; 9]].concat());
    let models = Unbound::new(&[&saved(&MODEL)], c"Ang", c"kcal/mol").unwrap();
    let sum =
        models.bind(&elements, &pair, None, Some(&ids)).unwrap().predict(&pair, None).unwrap();
    let apart = Open::ethanol().predict(&pair, None).unwrap();
    assert_close(&sum.energies, &[apart.energies.iter().sum()], 1e-6);
    assert_close(&sum.forces, &apart.forces, 1e-6);
}

#[test]
fn a_box_of_water_gives_mbgdmls_numbers_in_other_units() {
    let Some(data) = real_data() else { return };
    let liquid = Dataset::read(data.join("many-body/water64_box.xyz")).unwrap();
    let expected = data.join("expected/many-body/water64_box.npz");
    let expected = |name| read_npz_floats(&expected, name).unwrap().1;
    let (positions, cell) = (scaled(liquid.frame(0), 0.1), liquid.lattice().unwrap());
    let in_nm = cell.scaled(0.1).unwrap().vectors();

    let models = Unbound::new(&WATER.map(|file| data.join(file)), c"nm", c"kJ/mol").unwrap();
    let potential = models.bind(&elements(&liquid), &positions, Some(&in_nm), None).unwrap();
    assert_close(potential.cell().unwrap().as_flattened(), in_nm.as_flattened(), 1e-12);
    let found = potential.predict(&positions, None).unwrap();
    assert_close(&scaled(&found.energies, 1.0 / 4.184), &expected("E"), 0.05);
    assert_close(&scaled(&found.forces, 0.1 / 4.184), &expected("F"), 0.05);
    let pressure = scaled(&found.virials, 1.0 / 4.184 / cell.volume());
    assert_close(&pressure, &expected("virial_over_volume"), 1e-3);
}

#[test]
fn cutoffs_and_the_switch_are_in_the_callers_unit() {
    let Some(data) = real_data() else { return };
    let (paths, cluster) = (WATER.map(|file| data.join(file)), data.join("many-body/water6.npz"));
    let cluster = Dataset::read(cluster).unwrap();
    let in_rust = |options| {
        let models = gdml::Models::open(&paths).unwrap().with_many_body(options);
        models.potential_for(&cluster).unwrap().predict(cluster.frame(0)).unwrap().energies[0]
    };
    let positions = scaled(cluster.frame(0), 100.0);
    let from_c = |models: &Unbound| {
        let potential = models.bind(&elements(&cluster), &positions, None, None).unwrap();
        potential.predict(&positions, None).unwrap().energies[0]
    };
    let mut models = Unbound::new(&paths, c"pm", c"kcal/mol").unwrap();
    let mut before = from_c(&models);
    let mut assert_like = |models: &Unbound, options: &ManyBody| {
        let energy = from_c(models);
        assert_close(&[energy], &[in_rust(options.clone())], 0.02);
        assert!((energy - before).abs() > 0.2, "{options:?} changes nothing");
        before = energy;
    };

    models.set_cutoff(0, 400.0);
    let options = ManyBody::default().with_cutoff(Terms::All, 4.0);
    assert_like(&models, &options);
    models.set_cutoff(3, 700.0);
    let options = options.with_cutoff(Terms::Order(3), 7.0);
    assert_like(&models, &options);
    models.set_switch(150.0);
    assert_like(&models, &options.with_switch(1.5));
}
