//! Atoms in another order than the model's.

use gdml_io::Dataset;

use super::{folder, gdml, output, truth};
use crate::support::{ETHANOL, Scratch, words};
use crate::water::{array, assert_close};

#[test]
fn water_is_matched_unless_the_model_tells_its_hydrogens_apart() {
    let scratch = folder();
    gdml(&scratch, "all truth.npz 30 5 5 -s 10 --model_file m.npz").succeeds();
    gdml(&scratch, "predict m.npz other_order.xyz --out out.npz")
        .succeeds()
        .remarks(&["matched by their bonds"]);
    let (found, right) = (output(&scratch), truth(1));
    let forces = right.forces().unwrap();
    assert_eq!(found.atomic_numbers(), [1, 8, 1]);
    assert_close(found.energies().unwrap(), &[-2079.997], 1e-3);
    assert_close(
        found.forces().unwrap(),
        &[&forces[3..6], &forces[..3], &forces[6..]].concat(),
        0.01,
    );

    gdml(&scratch, "all truth.npz 30 5 5 -s 10 --gdml --model_file plain.npz").succeeds();
    scratch.write("even.xyz", "3\n\nH 0 0.76 -0.47\nO 0 0 0.12\nH 0 -0.76 -0.47\n");
    gdml(&scratch, "predict plain.npz even.xyz --out no.npz").fails(1, &["even.xyz", "ambiguous"]);
    scratch.write("apart.xyz", "3\n\nH 0 3 0\nO 0 0 0\nH 0 -3 0\n");
    gdml(&scratch, "predict m.npz apart.xyz --out no.npz")
        .fails(1, &["apart.xyz", "no training frame"]);
}

#[test]
fn the_models_elements_in_an_ambiguous_order_are_taken_as_given_with_a_warning() {
    let scratch = Scratch::with_example();
    gdml(&scratch, "all md.npz 60 20 -s 20 --gdml --model_file plain.npz").succeeds();
    // The carbons are swapped, and a mirror plane makes two matches of the hydrogens equally good.
    scratch.write(
        "mirror.xyz",
        "9\n\nC 0 0.56 0\nC 1.17 -0.40 0\nO -1.19 -0.23 0\nH 1.13 -1.04 -0.89\nH 1.13 -1.04 0.89\n\
         H 2.12 0.14 0\nH 0.04 1.21 -0.89\nH 0.04 1.21 0.89\nH -1.95 0.38 0\n",
    );
    gdml(&scratch, "predict plain.npz mirror.xyz")
        .succeeds()
        .remarks(&["taken as given", "ambiguous"]);
}

#[test]
fn results_come_back_in_the_files_order() {
    let scratch = Scratch::new();
    let model = format!("{}/tests/format-1/model.npz", env!("CARGO_MANIFEST_DIR"));
    scratch.write("m.npz", std::fs::read(model).unwrap());
    let frames = Dataset::read(ETHANOL).unwrap().subset(&[1200, 1300, 1400]).unwrap();
    let results = |order: [usize; 9]| {
        let moved = |all: &[f64]| {
            Vec::from_iter(
                all.chunks(27).flat_map(|frame| order.map(|atom| &frame[3 * atom..][..3]).concat()),
            )
        };
        let elements = order.map(|atom| frames.atomic_numbers()[atom]).to_vec();
        let file = Dataset::new(elements, moved(frames.positions())).unwrap();
        file.with_forces(moved(frames.forces().unwrap()))
            .unwrap()
            .write(scratch.path("in.xyz"))
            .unwrap();
        gdml(&scratch, "predict m.npz in.xyz --out p.npz -o").succeeds();
        gdml(&scratch, "hessian m.npz in.xyz --out h.npz -o").succeeds();
        assert_eq!(array(scratch.path("h.npz"), "R"), moved(frames.positions()));
        let error =
            scratch.json(&words("test m.npz in.xyz"))["test"]["forces"]["mae"].as_f64().unwrap();
        let report = scratch.json(&words("report m.npz in.xyz -o"));
        assert_close(&[report["forces"]["mae"].as_f64().unwrap()], &[error], 1e-5);
        (array(scratch.path("p.npz"), "F"), array(scratch.path("h.npz"), "H"), error)
    };
    let (forces, hessian, error) = results([0, 1, 2, 3, 4, 5, 6, 7, 8]);
    // The second order has the model's elements, so that only its bonds give it away.
    for order in [[8, 3, 0, 5, 2, 7, 4, 1, 6], [1, 0, 2, 8, 7, 6, 5, 4, 3]] {
        let (found_forces, found_hessian, found_error) = results(order);
        let source = |k: usize| 3 * order[k / 3] + k % 3;
        assert_close(
            &found_forces[..27],
            &Vec::from_iter((0..27).map(|k| forces[source(k)])),
            1e-5,
        );
        let expected = (0..729).map(|k| hessian[27 * source(k / 27) + source(k % 27)]);
        assert_close(&found_hessian[..729], &Vec::from_iter(expected), 1e-4);
        assert_close(&[found_error], &[error], 1e-5);
    }
}
