//! Every instruction set of this machine, against the formulas written out plainly.

use std::sync::Arc;

use gdml_desc::{Features, InverseDistance, pairs};
use pulp::Arch;

use crate::{Evaluation, Kernel, KernelExpansion, KernelMatrix, Matern, Profile};

pub(crate) fn instruction_sets() -> Vec<Arch> {
    let mut sets = vec![Arch::Scalar, Arch::new()];
    #[cfg(target_arch = "x86_64")]
    sets.extend(pulp::x86::V3::try_new().map(Arch::V3));
    sets
}

fn matern(kernel: Result<Matern, crate::Error>, arch: Arch) -> Matern {
    let mut kernel = kernel.unwrap();
    kernel.arch = arch;
    kernel
}

pub(crate) fn noise(len: usize, seed: f64) -> Vec<f64> {
    (0..len).map(|i| ((i as f64 + seed) * 12.9898).sin() * 43758.5453 % 1.0).collect()
}

/// Frames of atoms that jitter about a helix, and a cyclic group on the first `order` of them.
pub(crate) fn molecule(
    n_atoms: usize,
    n_frames: usize,
    order: usize,
) -> (Vec<f64>, Features, Vec<Vec<usize>>) {
    let helix =
        (0..n_atoms).flat_map(|i| [(2.0 * i as f64).cos(), (2.0 * i as f64).sin(), 0.5 * i as f64]);
    let jitter = noise(3 * n_atoms * n_frames, 1.0);
    let positions: Vec<f64> = helix.cycle().zip(jitter).map(|(x, dx)| x + 0.2 * dx).collect();
    let features =
        Features::compute(&InverseDistance::default(), n_atoms, &positions, None).unwrap();
    let rotate = |by| (0..n_atoms).map(|i| if i < order { (i + by) % order } else { i }).collect();
    (positions, features, (0..order).map(rotate).collect())
}

/// The symmetries of some waters, whose atoms come first: 2, 8 or 48 for one, two or three.
fn waters(n_waters: usize, n_atoms: usize) -> Vec<Vec<usize>> {
    let swap = |pairs: &[(usize, usize)]| {
        let mut images = Vec::from_iter(0..n_atoms);
        pairs.iter().for_each(|&(i, j)| images.swap(i, j));
        images
    };
    let neighbours = (1..n_waters).map(|k| swap(&[0, 1, 2].map(|i| (3 * k - 3 + i, 3 * k + i))));
    let generators = Vec::from_iter(neighbours.chain([swap(&[(1, 2)])]));
    let (mut group, mut done) = (vec![swap(&[])], 0);
    while done < group.len() {
        for generator in &generators {
            let product = Vec::from_iter(group[done].iter().map(|&atom| generator[atom]));
            if !group.contains(&product) {
                group.push(product);
            }
        }
        done += 1;
    }
    group
}

#[track_caller]
pub(crate) fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
    for (i, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "entry {i}: {found} for {expected}");
    }
}

fn profile(kernel: &dyn Kernel, squared_distance: f64) -> [f64; 3] {
    let mut values = [0.0; 3];
    kernel.profile(&[squared_distance], Profile::split(&mut values));
    values
}

#[test]
fn matern_values_match_the_standard_library() {
    let squared: Vec<f64> = (0..1003).map(|i| (0.2 * f64::from(i)).powi(2)).collect();
    for arch in instruction_sets() {
        let mut values = vec![0.0; 3 * squared.len()];
        matern(Matern::five_halves(5_f64.sqrt()), arch)
            .profile(&squared, Profile::split(&mut values));
        let smoother = matern(Matern::seven_halves(7_f64.sqrt()), arch);
        for (&k, &squared) in values.iter().zip(&squared) {
            let t = squared.sqrt();
            assert_close(&[k], &[(1.0 + t + t * t / 3.0) * (-t).exp()], 2e-15);
            let expected = (1.0 + t + 0.4 * t * t + t.powi(3) / 15.0) * (-t).exp();
            assert_close(&profile(&smoother, squared)[..1], &[expected], 2e-15);
        }
        assert!(profile(&smoother, 1e300).iter().all(|x| (0.0..1e-200).contains(x)));
    }
}

#[test]
fn a_value_does_not_depend_on_the_others_in_its_batch() {
    for arch in instruction_sets() {
        let kernel = matern(Matern::five_halves(5.0_f64.sqrt()), arch);
        for farthest in [0.339, 0.341, 30.0] {
            let squared: Vec<f64> =
                (0..64).map(|i| (farthest * f64::from(i) / 63.0).powi(2)).collect();
            let mut batch = vec![0.0; 3 * 64];
            kernel.profile(&squared, Profile::split(&mut batch));
            for (i, &squared) in squared.iter().enumerate() {
                assert_eq!([0, 64, 128].map(|part| batch[part + i]), profile(&kernel, squared));
            }
        }
    }
}

#[test]
fn each_coefficient_is_the_derivative_of_the_one_before() {
    for kernel in [Matern::five_halves(2.0).unwrap(), Matern::seven_halves(2.0).unwrap()] {
        let squared = 0.7;
        let [_, c1, c2] = profile(&kernel, squared);
        // −(1/ρ) d/dρ is −2 d/dρ².
        let expected = finite_difference::slopes(1e-5, |by| profile(&kernel, squared - 2.0 * by));
        assert_close(&[c1, c2, kernel.c3(squared)], &expected, 1e-8);
    }
}

#[test]
fn the_tiled_sweep_matches_the_plain_sum() {
    // These sizes reach every strip width and every remainder of rows and tiles.
    let cyclic = [(2, 1, 2), (3, 33, 1), (6, 40, 5), (7, 9, 3), (9, 70, 3), (12, 5, 4)];
    let cyclic = cyclic.map(|(n_atoms, n_points, order)| (n_points, molecule(n_atoms, 1, order).2));
    // These fold 2, 4 and 8 images into a query, with and without coordinates that none moves.
    let folded =
        [(1, 3), (2, 6), (2, 14), (3, 9), (3, 13)].map(|(n, atoms)| (35, waters(n, atoms)));
    // And these are no groups.
    let (some, twice) = (waters(2, 7)[..5].to_vec(), vec![waters(1, 4); 2].concat());
    for (n_points, group) in cyclic.into_iter().chain(folded).chain([(9, some), (9, twice)]) {
        let (order, features) = (group.len(), molecule(group[0].len(), n_points + 5, 1).1);
        let n_pairs = features.n_pairs();
        let (points, queries) = features.values().split_at(n_points * n_pairs);
        let (weights, betas) = (noise(points.len(), 2.0), noise(n_points, 3.0));

        let kernel = Matern::five_halves(1.5).unwrap();
        let (mut values, mut nearest) = (vec![0.0; 5], vec![f64::INFINITY; 5]);
        let mut gradients = vec![0.0; queries.len()];
        for (q, b, p) in
            (0..5).flat_map(|q| (0..n_points * order).map(move |i| (q, i / order, i % order)))
        {
            let images = pairs::permutation(&group[p]).unwrap();
            let d = |k: usize| queries[q * n_pairs + k] - points[b * n_pairs + images[k]];
            let w = |k: usize| weights[b * n_pairs + images[k]];
            let squared: f64 = (0..n_pairs).map(|k| d(k) * d(k)).sum();
            let s: f64 = (0..n_pairs).map(|k| d(k) * w(k)).sum();
            let [k, c1, c2] = profile(&kernel, squared);
            values[q] += c1 * s + betas[b] * k;
            nearest[q] = nearest[q].min(squared.sqrt());
            (0..n_pairs).for_each(|k| {
                gradients[q * n_pairs + k] += c1 * w(k) - (c2 * s + c1 * betas[b]) * d(k)
            });
        }

        for arch in instruction_sets() {
            let mut expansion =
                KernelExpansion::new(Arc::new(matern(Ok(kernel), arch)), &group, points).unwrap();
            expansion.arch = arch;
            expansion.set_weights(&weights, Some(&betas)).unwrap();
            let [mut batch, mut single] = [(); 2].map(|()| Evaluation::default());
            expansion.evaluate(queries, &mut batch).unwrap();
            assert_close(&batch.values, &values, 1e-12);
            assert_close(&batch.gradients, &gradients, 1e-12);
            assert_close(&batch.nearest, &nearest, 1e-9);
            expansion.evaluate(&queries[..n_pairs], &mut single).unwrap();
            assert_eq!(
                single.gradients,
                batch.gradients[..n_pairs],
                "a frame depends on its batch"
            );
        }
    }
}

#[test]
fn threads_that_share_a_frame_change_no_bit() {
    let (_, features, _) = molecule(60, 151, 1);
    let (query, points) = features.values().split_at(features.n_pairs());
    let kernel = Arc::new(Matern::five_halves(3.0).unwrap());
    let mut expansion = KernelExpansion::new(kernel, &waters(2, 60), points).unwrap();
    expansion.set_weights(&noise(points.len(), 2.0), Some(&noise(150, 3.0))).unwrap();
    assert!(expansion.shares_one_frame() && !expansion.retain(|b| b < 32).shares_one_frame());
    let [mut alone, mut shared] = [(); 2].map(|()| Evaluation::default());
    expansion.evaluate(query, &mut alone).unwrap();
    for n_threads in [2, 3] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
        pool.install(|| expansion.evaluate_shared(query, &mut shared)).unwrap();
        assert_eq!((&shared.values, &shared.nearest), (&alone.values, &alone.nearest));
        assert_eq!(shared.gradients, alone.gradients);
    }
}

#[test]
fn blocks_are_symmetric_and_agree_with_the_product() {
    check_blocks(molecule(5, 1, 3).2);
    // Only so long a descriptor has its kernel values cached.
    check_blocks(waters(1, 18));
}

fn check_blocks(group: Vec<Vec<usize>>) {
    let n_atoms = group[0].len();
    let (positions, features, _) = molecule(n_atoms, 37, 1);
    let frames: Vec<usize> = (0..37).collect();
    for arch in instruction_sets() {
        for (energies, internal) in [(false, false), (true, false), (false, true), (true, true)] {
            let kernel = Arc::new(matern(Matern::seven_halves(2.0), arch));
            let mut matrix = KernelMatrix::new(kernel, &group, &features).unwrap();
            matrix.expansion.arch = arch;
            if energies {
                matrix = matrix.with_energies();
            }
            if internal {
                matrix = matrix.without_rigid_motions(&positions, false).unwrap();
            }
            let (size, n) = (matrix.layout().block_size(), 37 * matrix.layout().block_size());
            assert_eq!(size, 3 * n_atoms + usize::from(energies) - 6 * usize::from(internal));
            let mut dense = vec![0.0; n * n];
            matrix.fill(&frames, &frames, &mut dense);
            let transposed: Vec<f64> = (0..n * n).map(|i| dense[i % n * n + i / n]).collect();
            assert_close(&dense, &transposed, 1e-12);

            let vector = noise(n, 4.0);
            let expected: Vec<f64> =
                dense.chunks(n).map(|row| crate::sweep::dot(row, &vector)).collect();
            let mut plain = vec![0.0; n - 2 * size];
            matrix.apply(&vector, 2..37, &mut plain);
            assert_close(&plain, &expected[2 * size..], 1e-11);
            for limit in [KernelMatrix::cache_size(33, 37, group.len(), energies), u64::MAX] {
                matrix.set_cache_limit(limit);
                let mut cached = plain.clone();
                matrix.apply(&noise(n, 5.0), 2..37, &mut cached);
                matrix.apply(&vector, 2..37, &mut cached);
                assert_eq!(cached, plain);
            }
        }
    }
}

#[test]
fn bad_shapes_are_refused() {
    let kernel = Arc::new(Matern::five_halves(1.0).unwrap());
    let message = |group: &[Vec<usize>], points: &[f64]| {
        KernelExpansion::new(kernel.clone(), group, points).err().unwrap().to_string()
    };
    assert!(message(&[], &[1.0]).contains("permutation"));
    assert!(message(&[vec![0, 0]], &[1.0]).contains("not a permutation"));
    assert!(message(&[vec![0, 1, 2]], &[1.0]).contains("1 values, where 3"));
    assert!(Matern::five_halves(f64::NAN).is_err());
}
