//! Nearest images in cells that are far from reduced.

use gdml_desc::{Lattice, neighbors};

fn length(vector: [f64; 3]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// Points that fill a box of 40 Å evenly.
fn points() -> impl Iterator<Item = [f64; 3]> {
    (1..300).map(|k| {
        [0.8191725, 0.6710436, 0.5497005].map(|step| (f64::from(k) * step).fract() * 40.0 - 20.0)
    })
}

#[test]
fn the_nearest_image_does_not_depend_on_the_basis() {
    for (compact, sheared) in [
        (
            [[5., 5., 0.], [5., -5., 0.], [0., 0., 10.]],
            [[10., 0., 0.], [25., 5., 0.], [0., 0., 10.]],
        ),
        (
            [[0., 9., 9.], [9., 0., 9.], [9., 9., 0.]],
            [[63., 9., 72.], [9., 0., 9.], [72., 45., 99.]],
        ),
        (
            [[7., 0., 0.], [1., 6., 0.], [2., 3., 8.]],
            [[7., 0., 0.], [92., 6., 0.], [32., -27., 8.]],
        ),
    ] {
        let [compact, sheared] =
            [compact, sheared].map(|cell| Lattice::from_vectors(cell).unwrap());
        assert!((compact.volume() - sheared.volume()).abs() < 1e-6);
        for point in points() {
            let image = |k: i32| {
                let shift =
                    compact.to_cartesian([k % 13, k / 13 % 13, k / 169].map(|n| f64::from(n - 6)));
                length(std::array::from_fn(|axis| point[axis] + shift[axis]))
            };
            let shortest = (0..13 * 169).map(image).fold(f64::MAX, f64::min);
            assert!((length(sheared.nearest_image(point)) - shortest).abs() < 1e-9, "{point:?}");
        }
        let flat: Vec<_> = points().flatten().collect();
        let [expected, found] = [compact, sheared].map(|cell| {
            let pairs = neighbors::within(&flat, 3.0, Some(&cell)).unwrap();
            Vec::from_iter(pairs.into_iter().map(|(i, j, _)| (i, j)))
        });
        assert_eq!(found, expected);
    }
}
