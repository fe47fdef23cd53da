//! The shortest vectors that span a lattice.

use nalgebra::{Matrix3, Vector3};

/// A Minkowski-reduced basis of the lattice that the columns span, by the greedy algorithm.
///
/// In such a basis, a vector that no step to one of the 26 neighbouring cells shortens is the
/// shortest of its images. In any other basis that search can end too early.
pub(crate) fn reduced(columns: Matrix3<f64>) -> Matrix3<f64> {
    let mut basis: [Vector3<f64>; 3] = std::array::from_fn(|k| columns.column(k).into());
    // Each round shortens a vector. The bound only guards against round-off.
    for _ in 0..1000 {
        basis.sort_by(|a, b| a.norm_squared().total_cmp(&b.norm_squared()));
        let [a, b, c] = basis;
        let along_a = |v: Vector3<f64>| v - a * (v.dot(&a) / a.norm_squared()).round();
        let is_shorter = |new: Vector3<f64>, old: Vector3<f64>| {
            new.norm_squared() < old.norm_squared() * (1.0 - 1e-12)
        };
        if is_shorter(along_a(b), b) {
            basis[1] = along_a(b);
            continue;
        }
        // With a and b reduced, the point of their plane nearest to c is in one of three rows.
        let across = b - a * (b.dot(&a) / a.norm_squared());
        let row = (c.dot(&across) / across.norm_squared()).round();
        let nearest = [row - 1.0, row, row + 1.0]
            .map(|row| along_a(c - b * row))
            .into_iter()
            .fold(c, |best, next| if is_shorter(next, best) { next } else { best });
        if nearest == c {
            break;
        }
        basis[2] = nearest;
    }
    Matrix3::from_columns(&basis)
}
