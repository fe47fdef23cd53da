//! A sum of terms on every instruction set, against finite differences of its plain definition.

use finite_difference::{nudged, slope, slopes};
use gdml_desc::{Features, InverseDistance, Term, pairs};

use crate::sweep::{LONGEST_FUSED, dot};
use crate::tests::{assert_close, instruction_sets, molecule, noise};
use crate::{Evaluation, KernelExpansion, KernelMatrix};

const N_ATOMS: usize = 6;

/// A diagonal, a square and a narrow metric, with one site and with several, in and out of order.
fn terms() -> Vec<Term> {
    let turns = vec![vec![0, 1, 2, 3], vec![0, 2, 3, 1], vec![0, 3, 1, 2]];
    let mut star = Term::new("star", vec![vec![4, 0, 2, 1], vec![3, 5, 1, 4]], turns);
    // The pairs are (1,0), (2,0), (2,1), (3,0), (3,1), (3,2): three spokes and three edges.
    let is_spoke = [true, true, false, true, false, false];
    star.scales = is_spoke.map(|spoke| if spoke { 0.9 } else { 0.5 }).to_vec();
    star.powers = is_spoke.map(|spoke| if spoke { 0.7 } else { -0.4 }).to_vec();
    let mut narrow = star.clone();
    star.mixing = (0..36).map(|k| if k % 7 == 0 { 1.0 } else { 0.2 }).collect();
    narrow.mixing = is_spoke.map(|spoke| if spoke { [1.0, 0.3] } else { [-0.5, 0.8] }).concat();
    narrow.amplitude = 0.3;

    let mut whole = Term::new("whole", vec![vec![5, 1, 2, 0, 4, 3]], vec![(0..6).collect()]);
    whole.scales = noise(15, 7.0).iter().map(|x| 0.4 + 0.2 * x).collect();
    whole.powers = noise(15, 8.0);
    let mut mixed = whole.clone();
    mixed.mixing = noise(15 * 9, 9.0);
    let pair = Term::new("pair", vec![vec![0, 1], vec![5, 2], vec![3, 4]], vec![vec![0, 1]]);
    vec![pair, star, whole, narrow, mixed]
}

fn plain_kernel(terms: &[Term], a: &[f64], b: &[f64]) -> f64 {
    let coordinates = |term: &Term, positions: &[f64], atoms: &[usize]| -> Vec<f64> {
        let distances = pairs::distances(positions, None);
        let bent = pairs::iter(atoms.len()).enumerate().map(|(k, (i, j))| {
            let (r, p) = (distances[pairs::index(atoms[i], atoms[j])], term.powers[k]);
            term.scales[k] * if p == 0.0 { -r.ln() } else { (r.powf(-p) - 1.0) / p }
        });
        let (bent, rank): (Vec<f64>, _) = (bent.collect(), term.rank());
        let mix = |c| bent.iter().enumerate().map(|(k, u)| u * term.mixing[k * rank + c]).sum();
        if term.mixing.is_empty() { bent } else { (0..rank).map(mix).collect() }
    };
    let mut sum = 0.0;
    for term in terms {
        for (site, other) in term.sites.iter().flat_map(|s| term.sites.iter().map(move |o| (s, o)))
        {
            for symmetry in &term.symmetries {
                let image: Vec<usize> = symmetry.iter().map(|&k| other[k]).collect();
                let (z, y) = (coordinates(term, a, site), coordinates(term, b, &image));
                let squared: f64 = z.iter().zip(y).map(|(z, y)| (z - y).powi(2)).sum();
                sum += term.amplitude / (1.0 + squared).sqrt();
            }
        }
    }
    sum
}

/// The derivative of `f` by one coordinate, or past the last one `f` itself.
fn derivative(f: &dyn Fn(&[f64]) -> f64, at: &[f64], coordinate: usize) -> f64 {
    if coordinate < at.len() { slope(1e-4, |by| f(&nudged(at, coordinate, by))) } else { f(at) }
}

fn dense(matrix: &KernelMatrix<'_>) -> Vec<f64> {
    let frames: Vec<usize> = (0..matrix.layout().n_blocks()).collect();
    let mut dense = vec![0.0; (frames.len() * matrix.layout().block_size()).pow(2)];
    matrix.fill(&frames, &frames, &mut dense);
    dense
}

#[test]
fn blocks_are_the_derivatives_of_the_plain_sum() {
    let ((positions, features, _), terms) = (molecule(N_ATOMS, 11, 1), terms());
    let (a, b) = (&positions[..18], &positions[180..]);
    let entry = |k: usize| {
        let by_row = |b: &[f64]| derivative(&|a| plain_kernel(&terms, a, b), a, k % 19);
        derivative(&by_row, b, k / 19)
    };
    let expected: Vec<f64> = (0..19 * 19).map(entry).collect();
    for arch in instruction_sets() {
        let mut matrix = KernelMatrix::local(&terms, &features).unwrap().with_energies();
        matrix.expansion.arch = arch;
        let mut blocks = vec![0.0; 3 * 19 * 19];
        matrix.fill(&[0], &[4, 7, 10], &mut blocks);
        assert_close(&blocks[2 * 19 * 19..], &expected, 1e-7);
    }
}

#[test]
fn the_product_agrees_with_symmetric_blocks() {
    let (positions, features, _) = molecule(N_ATOMS, 37, 1);
    for arch in instruction_sets() {
        for energies in [false, true] {
            let matrix = KernelMatrix::local(&terms(), &features).unwrap();
            let matrix = if energies { matrix.with_weighted_energies(2.5) } else { matrix };
            let mut matrix = matrix.without_rigid_motions(&positions, false).unwrap();
            matrix.expansion.arch = arch;
            let (dense, n) = (dense(&matrix), 37 * matrix.layout().block_size());
            let transposed: Vec<f64> = (0..n * n).map(|i| dense[i % n * n + i / n]).collect();
            assert_close(&dense, &transposed, 1e-12);
            let (vector, mut product) = (noise(n, 4.0), vec![0.0; n]);
            matrix.apply(&vector, 0..37, &mut product);
            let expected: Vec<f64> = dense.chunks(n).map(|row| dot(row, &vector)).collect();
            assert_close(&product, &expected, 1e-11);
        }
    }
}

#[test]
fn a_term_of_high_rank_agrees_with_its_blocks_on_either_sweep() {
    let (_, features, _) = molecule(11, 37, 1);
    let mut term = Term::new("whole", vec![(0..11).collect()], vec![(0..11).collect()]);
    term.scales.fill(0.2);
    term.mixing = noise(55 * (LONGEST_FUSED + 1), 9.0);
    for arch in instruction_sets() {
        let mut matrix = KernelMatrix::local(&[term.clone()], &features).unwrap().with_energies();
        matrix.expansion.arch = arch;
        let (vector, mut product) = (noise(37 * 34, 4.0), vec![0.0; 37 * 34]);
        matrix.apply(&vector, 0..37, &mut product);
        let dense = dense(&matrix);
        let expected: Vec<f64> = dense.chunks(37 * 34).map(|row| dot(row, &vector)).collect();
        assert_close(&product, &expected, 1e-11);
        assert_close(&[matrix.slopes(&vector)[0].amplitude], &[dot(&expected, &vector)], 1e-11);

        let [mut batch, mut single] = [(); 2].map(|()| Evaluation::default());
        matrix.expansion.evaluate(features.frame(5).0, &mut batch).unwrap();
        matrix.expansion.evaluate_shared(features.frame(5).0, &mut single).unwrap();
        assert_close(&single.gradients, &batch.gradients, 1e-11);
    }
}

#[test]
fn slopes_match_finite_differences() {
    let (_, features, _) = molecule(N_ATOMS, 19, 1);
    let vectors = noise(2 * 19 * 19, 5.0);
    let matrix_of = |terms: &[Term]| KernelMatrix::local(terms, &features).unwrap().with_energies();
    let form = |term: Term| {
        let (mut matrix, mut products) = (matrix_of(&[term]), vec![0.0; vectors.len()]);
        for (vector, product) in vectors.chunks(19 * 19).zip(products.chunks_mut(19 * 19)) {
            matrix.apply(vector, 0..19, product);
        }
        dot(&products, &vectors)
    };
    // Each change is a function of the present value, so it keeps the symmetries.
    let along = |value: f64| (3.0 * value).cos();
    type Change = fn(&mut Term, &dyn Fn(f64) -> f64);
    let changes: [Change; 4] = [
        |term, by| term.amplitude *= by(term.amplitude).exp(),
        |term, by| term.scales.iter_mut().for_each(|scale| *scale *= by(*scale).exp()),
        |term, by| term.powers.iter_mut().for_each(|power| *power += by(*power)),
        |term, by| term.mixing.iter_mut().for_each(|entry| *entry += by(*entry)),
    ];
    for arch in instruction_sets() {
        let mut matrix = matrix_of(&terms());
        matrix.expansion.arch = arch;
        for (term, slope) in terms().iter().zip(matrix.slopes(&vectors)) {
            let expected = changes.map(|change| {
                finite_difference::slope(1e-5, |step| {
                    let mut term = term.clone();
                    change(&mut term, &|value| step * along(value));
                    form(term)
                })
            });
            let total = |slopes: &[f64], values: &[f64]| -> f64 {
                slopes.iter().zip(values).map(|(slope, &value)| slope * along(value)).sum()
            };
            let found = [
                total(&[slope.amplitude], &[term.amplitude]),
                total(&slope.scales, &term.scales),
                total(&slope.powers, &term.powers),
                total(&slope.mixing, &term.mixing),
            ];
            assert_close(&found, &expected, 1e-6);
        }
    }
}

#[test]
fn a_frame_depends_neither_on_its_batch_nor_on_the_threads() {
    let (_, features, _) = molecule(N_ATOMS, 2050, 1);
    let (queries, points) = features.values().split_at(50 * 15);
    let mut expansion = KernelExpansion::local(&terms(), N_ATOMS, points).unwrap();
    expansion.set_weights(&noise(points.len(), 2.0), Some(&noise(2000, 3.0))).unwrap();
    let [mut batch, mut single] = [(); 2].map(|()| Evaluation::default());
    expansion.evaluate(queries, &mut batch).unwrap();
    expansion.evaluate(&queries[49 * 15..], &mut single).unwrap();
    assert_eq!(single.gradients, batch.gradients[49 * 15..]);
    assert_eq!((single.values[0], single.nearest[0]), (batch.values[49], batch.nearest[49]));
    for arch in instruction_sets() {
        let expansion = KernelExpansion { arch, ..expansion.clone() };
        let [alone, shared] = [1, 3].map(|n_threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
            pool.install(|| expansion.evaluate_shared(&queries[49 * 15..], &mut single)).unwrap();
            single.gradients.clone()
        });
        assert_eq!(alone, shared);
        assert_close(&shared, &batch.gradients[49 * 15..], 1e-11);
    }
    expansion.evaluate(&points[..15], &mut single).unwrap();
    assert!(single.nearest[0] < 1e-6 && batch.nearest[0] > 1e-2);
}

#[test]
fn the_projected_hessian_is_the_derivative_of_the_gradient() {
    let (positions, features, _) = molecule(N_ATOMS, 35, 1);
    let mut expansion = KernelExpansion::local(&terms(), N_ATOMS, features.values()).unwrap();
    expansion.set_weights(&noise(35 * 15, 2.0), Some(&noise(35, 3.0))).unwrap();
    let at = Features::compute(&InverseDistance::default(), N_ATOMS, &positions[3..21], None);
    let (x, jacobian) = at.as_ref().unwrap().frame(0);
    let full = gdml_desc::jacobian::to_full(jacobian, N_ATOMS);
    let mut expected = vec![0.0; 18 * 18];
    for (coordinate, row) in expected.chunks_mut(18).enumerate() {
        let change = slopes(1e-5, |by| {
            let moved = Vec::from_iter((0..15).map(|k| x[k] + by * full[18 * k + coordinate]));
            let mut out = Evaluation::default();
            expansion.evaluate(&moved, &mut out).unwrap();
            out.gradients
        });
        gdml_desc::jacobian::apply_transposed(jacobian, &change, row);
    }
    assert_close(&expansion.projected_hessian(x, jacobian).unwrap(), &expected, 1e-7);
}

#[test]
fn malformed_terms_are_refused() {
    let (_, features, _) = molecule(N_ATOMS, 2, 1);
    let message = |change: fn(&mut Term)| {
        let mut star = terms().remove(1);
        change(&mut star);
        KernelMatrix::local(&[star], &features).err().unwrap().to_string()
    };
    assert!(message(|term| term.sites[1][0] = N_ATOMS).contains("does not exist"));
    assert!(message(|term| term.scales[0] = 2.0).contains("changes its metric"));
    assert!(message(|term| term.mixing[1] = 2.0).contains("changes its metric"));
    assert!(message(|term| term.powers[2] = f64::NAN).contains("not a finite number"));
    assert!(message(|term| drop(term.symmetries.remove(0))).contains("identity"));
    assert!(KernelMatrix::local(&[], &features).is_err());
}
