//! Central differences, which the tests of all crates hold their analytic derivatives to.
//!
//! The error is about `step`² f‴ / 6, plus the round-off of f over `step`. So a function that is a
//! sum of large terms, as a model with a small λ is, needs a long step.

/// The derivative of each value, from the values at −`step` and at `step`.
pub fn between(step: f64, behind: &[f64], ahead: &[f64]) -> Vec<f64> {
    assert_eq!(behind.len(), ahead.len());
    behind.iter().zip(ahead).map(|(behind, ahead)| (ahead - behind) / (2.0 * step)).collect()
}

/// The derivative of each of `f`'s values at 0.
pub fn slopes<V: AsRef<[f64]>>(step: f64, mut f: impl FnMut(f64) -> V) -> Vec<f64> {
    between(step, f(-step).as_ref(), f(step).as_ref())
}

/// The derivative of `f` at 0.
pub fn slope(step: f64, mut f: impl FnMut(f64) -> f64) -> f64 {
    slopes(step, |x| [f(x)])[0]
}

/// The derivatives of `f`'s values by the first coordinate, then by the second, and so on.
pub fn jacobian<V: AsRef<[f64]>>(
    step: f64,
    at: &[f64],
    mut f: impl FnMut(&[f64]) -> V,
) -> Vec<f64> {
    (0..at.len()).flat_map(|k| slopes(step, |by| f(&nudged(at, k, by)))).collect()
}

/// `at` with one coordinate moved.
pub fn nudged(at: &[f64], coordinate: usize, by: f64) -> Vec<f64> {
    let mut moved = at.to_vec();
    moved[coordinate] += by;
    moved
}

/// `at` + `by` · `direction`.
pub fn moved(at: &[f64], direction: &[f64], by: f64) -> Vec<f64> {
    assert_eq!(at.len(), direction.len());
    at.iter().zip(direction).map(|(x, d)| x + by * d).collect()
}

/// Σ r ⊗ F = −dE/d(strain), row by row. `energy` is given the strained positions and cell vectors.
pub fn virial(
    step: f64,
    positions: &[f64],
    cell: Option<[[f64; 3]; 3]>,
    mut energy: impl FnMut(&[f64], Option<[[f64; 3]; 3]>) -> f64,
) -> [f64; 9] {
    std::array::from_fn(|entry| {
        -slope(step, |by| {
            let strain = |mut vector: [f64; 3]| {
                vector[entry % 3] += by * vector[entry / 3];
                vector
            };
            let strained = Vec::from_iter(positions.as_chunks().0.iter().copied().flat_map(strain));
            energy(&strained, cell.map(|vectors| vectors.map(strain)))
        })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn those_of_a_quadratic_are_exact() {
        let found = jacobian(0.5, &[2.0, 3.0], |x| [x[0] * x[1], x[1] * x[1]]);
        assert_eq!(found, [3.0, 0.0, 2.0, 6.0]);
        // E = x² gives F = (−2x, 0, 0).
        let found = virial(0.5, &[1.0, 2.0, 3.0], None, |r, _| r[0] * r[0]);
        assert_eq!(found, [-2.0, 0.0, 0.0, -4.0, 0.0, 0.0, -6.0, 0.0, 0.0]);
    }
}
