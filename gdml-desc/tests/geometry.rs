//! Descriptors, cells and neighbours against brute force, finite differences and invariances.

use finite_difference::{moved, slope, slopes};
use gdml_desc::{
    Descriptor, Error, Features, InternalBasis, InverseDistance, Lattice, bonding, elements,
    jacobian, neighbors, pairs,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const N_ATOMS: usize = 5;

/// Atoms near the points of a helix, so that none come close.
fn molecule() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-0.2..0.2_f64, 3 * N_ATOMS).prop_map(|jitter| {
        let ideal = (0..N_ATOMS)
            .map(|i| i as f64)
            .flat_map(|t| [(2.0 * t).cos(), (2.0 * t).sin(), 0.6 * t]);
        ideal.zip(jitter).map(|(x, jitter)| x + jitter).collect()
    })
}

fn cell() -> impl Strategy<Value = Lattice> {
    prop::array::uniform6(-1.0..1.0_f64).prop_map(|[a, b, c, d, e, f]| {
        let vectors = [[5.0 + a, 0.0, 0.0], [2.0 * d, 5.0 + b, 0.0], [2.0 * e, 2.0 * f, 5.0 + c]];
        Lattice::from_vectors(vectors).unwrap()
    })
}

fn describe(descriptor: &dyn Descriptor, positions: &[f64], cell: Option<&Lattice>) -> Features {
    Features::compute(descriptor, N_ATOMS, positions, cell).unwrap()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn close(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance)
}

fn shortest_image(cell: &Lattice, difference: [f64; 3]) -> f64 {
    let wrapped = cell.wrap(difference);
    let length = |index: i32| {
        let shift =
            cell.to_cartesian([index % 5, index / 5 % 5, index / 25].map(|n| f64::from(n - 2)));
        (0..3).map(|axis| (wrapped[axis] + shift[axis]).powi(2)).sum::<f64>().sqrt()
    };
    (0..125).map(length).fold(f64::INFINITY, f64::min)
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

    #[test]
    fn jacobians_and_curvatures_are_derivatives(
        positions in molecule(),
        direction in prop::collection::vec(-1.0..1.0_f64, 3 * N_ATOMS),
        power in 0.2..3.0_f64,
        cutoff in prop::option::of(1.5..3.0_f64),
    ) {
        const STEP: f64 = 1e-6;
        let descriptor = InverseDistance::new(power, cutoff).unwrap();
        let slopes = slopes(STEP, |by| describe(&descriptor, &moved(&positions, &direction, by), None).values().to_vec());
        prop_assert!(close(&describe(&descriptor, &positions, None).apply_jacobians(&direction), &slopes, 1e-7));

        let curvature = slope(STEP, |by| descriptor.radial(2.0 + by).slope);
        prop_assert!((curvature - descriptor.radial(2.0).curvature).abs() < 1e-6);
    }

    #[test]
    fn the_compressed_jacobian_acts_as_the_full_one(
        positions in molecule(),
        weights in prop::collection::vec(-1.0..1.0_f64, pairs::count(N_ATOMS)),
    ) {
        let features = describe(&InverseDistance::default(), &positions, None);
        let full = jacobian::to_full(features.jacobians(), N_ATOMS);
        prop_assert_eq!(jacobian::from_full(&full, N_ATOMS), features.jacobians());
        let rows = || full.chunks(3 * N_ATOMS);
        let expected: Vec<f64> = rows().map(|row| dot(row, &positions)).collect();
        prop_assert!(close(&features.apply_jacobians(&positions), &expected, 1e-12));

        let mut found = vec![0.0; 3 * N_ATOMS];
        jacobian::apply_transposed(features.jacobians(), &weights, &mut found);
        let column = |c: usize| rows().zip(&weights).map(|(row, weight)| row[c] * weight).sum();
        prop_assert!(close(&found, &(0..3 * N_ATOMS).map(column).collect::<Vec<f64>>(), 1e-12));
    }

    #[test]
    fn permuting_atoms_permutes_pairs(
        positions in molecule(),
        order in Just((0..N_ATOMS).collect::<Vec<_>>()).prop_shuffle(),
    ) {
        let moved: Vec<f64> = order.iter().flat_map(|&atom| &positions[3 * atom..][..3]).copied().collect();
        let before = pairs::distances(&positions, None);
        let expected: Vec<f64> = pairs::permutation(&order).unwrap().iter().map(|&pair| before[pair]).collect();
        prop_assert_eq!(pairs::distances(&moved, None), expected);
    }

    #[test]
    fn moving_an_atom_by_cell_vectors_changes_nothing(
        positions in molecule(), cell in cell(), cells in prop::array::uniform3(-3..3_i32),
    ) {
        let mut moved = positions.clone();
        moved.iter_mut().zip(cell.to_cartesian(cells.map(f64::from))).for_each(|(x, shift)| *x += shift);
        let [before, after] = [positions, moved].map(|r| describe(&InverseDistance::default(), &r, Some(&cell)));
        prop_assert!(close(before.values(), after.values(), 1e-12));
        prop_assert!(close(before.jacobians(), after.jacobians(), 1e-12));
    }

    #[test]
    fn the_neighbour_list_finds_what_brute_force_does(
        points in prop::collection::vec(-9.0..9.0_f64, 3 * 20),
        cell in prop::option::of(cell()),
        cutoff in 0.5..6.0_f64,
    ) {
        let distance = |i, j| {
            let difference = pairs::separation(&points, i, j, None);
            cell.as_ref().map_or(dot(&difference, &difference).sqrt(), |cell| shortest_image(cell, difference))
        };
        let mut expected: Vec<_> = pairs::iter(20).map(|(j, i)| (i, j)).filter(|&(i, j)| distance(i, j) < cutoff).collect();
        expected.sort_unstable();
        let found = neighbors::within(&points, cutoff, cell.as_ref()).unwrap();
        prop_assert_eq!(found.iter().map(|&(i, j, _)| (i, j)).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn internal_displacements_keep_all_that_the_descriptor_sees(
        positions in molecule(),
        vector in prop::collection::vec(-1.0..1.0_f64, 3 * N_ATOMS),
    ) {
        let basis = InternalBasis::new(&positions, None, false).unwrap();
        let reduced = basis.reduce(&vector);
        prop_assert_eq!(reduced.len(), 3 * N_ATOMS - 6);
        let internal = basis.expand(&reduced);
        prop_assert!((dot(&internal, &internal) - dot(&reduced, &reduced)).abs() < 1e-12);
        let features = describe(&InverseDistance::default(), &positions, None);
        prop_assert!(close(&features.apply_jacobians(&internal), &features.apply_jacobians(&vector), 1e-12));
    }
}

#[test]
fn lines_and_cells_have_fewer_rigid_motions() {
    let line = [0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 2.5, 2.5, 2.5];
    let n_rigid = |periodic| InternalBasis::new(&line, None, periodic).unwrap().n_rigid();
    assert_eq!([n_rigid(false), n_rigid(true)], [5, 3]);
}

#[test]
fn a_cell_knows_its_shape() {
    let vectors = [[2.0, 0.0, 0.0], [-1.0, 3.0_f64.sqrt(), 0.0], [0.0, 0.0, 5.0]];
    let hexagonal = Lattice::from_vectors(vectors).unwrap();
    assert!(close(&hexagonal.lengths(), &[2.0, 2.0, 5.0], 1e-12));
    assert!(close(&hexagonal.angles(), &[90.0, 90.0, 120.0], 1e-9));
    assert!((hexagonal.volume() - 10.0 * 3.0_f64.sqrt()).abs() < 1e-12);
    assert_eq!(Lattice::from_columns(hexagonal.columns()).unwrap().vectors(), vectors);

    let sheared =
        |by| Lattice::from_vectors([[4.0, 0.0, 0.0], [by, 4.0, 0.0], [0.0, 0.0, 4.0]]).unwrap();
    assert!(!sheared(0.0).is_skewed() && sheared(7.0).is_skewed());
    let flat = [[1.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 0.0, 1.0]];
    assert_eq!(Lattice::from_vectors(flat), Err(Error::SingularLattice));
}

#[test]
fn molecules_are_found_across_the_edge_of_a_cell() {
    let cube = Lattice::from_vectors([[6.0, 0.0, 0.0], [0.0, 6.0, 0.0], [0.0, 0.0, 6.0]]).unwrap();
    let positions = [0.1, 0.0, 0.0, 3.0, 3.0, 3.0, 5.2, 0.0, 0.0, 0.3, 0.9, 0.0];
    let fragments = |cell| bonding::fragments(&[8, 18, 1, 1], &positions, cell).unwrap();
    assert_eq!(fragments(Some(&cube)), [vec![0, 2, 3], vec![1]]);
    assert_eq!(fragments(None), [vec![0, 3], vec![1], vec![2]]);
    assert_eq!(elements::formula(&[8, 1, 6, 6, 1, 1, 1, 1, 1]), "C2H6O");
}

#[test]
fn bad_geometries_are_refused_by_frame_and_atom() {
    let refusal = |second: [f64; 6]| {
        let positions = [[0.0, 0.0, 0.0, 1.0, 0.0, 0.0], second].concat();
        Features::compute(&InverseDistance::default(), 2, &positions, None).unwrap_err().to_string()
    };
    assert_eq!(refusal([1.0; 6]), "frame 1: atoms 0 and 1 coincide");
    assert!(
        refusal([0.0, 0.0, 0.0, f64::NAN, 0.0, 0.0])
            .starts_with("frame 1: atom 1 has a coordinate")
    );
    assert!(refusal([0.0, 0.0, 0.0, 1e200, 0.0, 0.0]).contains("too far apart"));
}

#[test]
fn the_search_for_the_nearest_image_ends_on_absurd_input() {
    let cell = Lattice::from_vectors([[3.1, 0.0, 0.0], [2.9, 1.3, 0.0], [0.3, 0.7, 4.3]]).unwrap();
    assert!(cell.nearest_image([f64::NAN, 0.0, 0.0])[0].is_nan());
    assert!(cell.nearest_image([f64::INFINITY, 0.0, 0.0])[0].is_nan());
    for exponent in 15..300 {
        let far = 1.7 * 10.0_f64.powi(exponent);
        assert!(cell.nearest_image([far, far, -far]).iter().all(|x| x.abs() < far));
    }
}
