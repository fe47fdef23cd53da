//! Molecules in a cell that is far from reduced.

use gdml_desc::{Lattice, pairs};
use gdml_io::Dataset;

use crate::support::{self, Scratch};
use crate::water::{array, assert_close, line_with, published};

#[test]
fn wrapped_dimers_keep_their_interaction() {
    let (Some(data), scratch) = (support::data(), Scratch::new()) else { return };
    let all = Dataset::read(data.file("datasets/water_dimer.npz")).unwrap();
    // The shortest translation is 7.07 Å, so within half of that an atom is its own nearest image.
    let is_compact = |&k: &usize| {
        pairs::iter(6).zip(pairs::distances(all.frame(k), None)).all(|((_, j), r)| j > 0 || r < 3.5)
    };
    let dimers = all
        .subset(&Vec::from_iter((0..all.n_frames()).filter(is_compact).step_by(20).take(50)))
        .unwrap();
    assert!(dimers.n_frames() >= 20);
    let cell =
        Lattice::from_vectors([[10.0, 0.0, 0.0], [25.0, 5.0, 0.0], [0.0, 0.0, 10.0]]).unwrap();
    let wrapped = dimers.positions().as_chunks().0.iter().flat_map(|&atom| cell.wrap(atom));
    let periodic = Dataset::new(dimers.atomic_numbers().to_vec(), wrapped.collect())
        .unwrap()
        .with_lattice(Some(cell));
    let [expected, found] = [dimers, periodic].map(|frames| {
        frames.write(scratch.path("in.npz")).unwrap();
        scratch
            .gdml(&line_with("mbe predict in.npz --out out.npz -o", &published(&data, 2)))
            .succeeds();
        array(scratch.path("out.npz"), "E")
    });
    assert_close(&found, &expected, 0.02);
}
