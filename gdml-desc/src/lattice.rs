use nalgebra::{Matrix3, Vector3};

use crate::Error;
use crate::reduction::reduced;

/// A cell that is periodic along all three of its vectors. It always has a volume.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lattice {
    columns: Matrix3<f64>,
    inverse: Matrix3<f64>,
    /// The shortest vectors that span the same lattice, and their inverse.
    reduced: [Matrix3<f64>; 2],
}

impl Lattice {
    /// The cell spanned by the vectors a, b and c: the rows of an ASE or extended xyz cell.
    pub fn from_vectors(vectors: [[f64; 3]; 3]) -> Result<Self, Error> {
        let columns = Matrix3::from(vectors);
        let box_volume: f64 = columns.column_iter().map(|v| v.norm()).product();
        let spans_space = columns.determinant().abs() > 1e-10 * box_volume;
        match columns.try_inverse() {
            Some(inverse) if spans_space && inverse.iter().all(|x| x.is_finite()) => {
                let short = reduced(columns);
                let reduced = short.try_inverse().map_or([columns, inverse], |back| [short, back]);
                Ok(Self { columns, inverse, reduced })
            }
            _ => Err(Error::SingularLattice),
        }
    }

    /// The cell whose vectors are the columns of `matrix[row][column]`, as in sGDML's files.
    pub fn from_columns(matrix: [[f64; 3]; 3]) -> Result<Self, Error> {
        Self::from_vectors(Matrix3::from(matrix).transpose().into())
    }

    /// The vectors a, b and c.
    pub fn vectors(&self) -> [[f64; 3]; 3] {
        self.columns.into()
    }

    /// The matrix, `[row][column]`, that has the vectors as columns.
    pub fn columns(&self) -> [[f64; 3]; 3] {
        self.columns.transpose().into()
    }

    /// The same cell with every length multiplied by `factor`.
    pub fn scaled(&self, factor: f64) -> Result<Self, Error> {
        Self::from_vectors((self.columns * factor).into())
    }

    /// The lengths of a, b and c.
    pub fn lengths(&self) -> [f64; 3] {
        std::array::from_fn(|k| self.columns.column(k).norm())
    }

    /// The angles α (between b and c), β (a and c) and γ (a and b), in degrees.
    pub fn angles(&self) -> [f64; 3] {
        [(1, 2), (0, 2), (0, 1)]
            .map(|(u, v)| self.columns.column(u).angle(&self.columns.column(v)).to_degrees())
    }

    /// The distances between opposite faces, along a, b and c.
    pub fn widths(&self) -> [f64; 3] {
        std::array::from_fn(|k| self.inverse.row(k).norm().recip())
    }

    /// The volume.
    pub fn volume(&self) -> f64 {
        self.columns.determinant().abs()
    }

    /// A Cartesian vector as multiples of a, b and c.
    #[inline]
    pub fn to_fractional(&self, cartesian: [f64; 3]) -> [f64; 3] {
        (self.inverse * Vector3::from(cartesian)).into()
    }

    /// Multiples of a, b and c as a Cartesian vector.
    #[inline]
    pub fn to_cartesian(&self, fractional: [f64; 3]) -> [f64; 3] {
        (self.columns * Vector3::from(fractional)).into()
    }

    /// Wraps a difference as sGDML does, d − L round(L⁻¹ d).
    ///
    /// This is the nearest image whenever that is shorter than half the smallest
    /// [width](Self::widths). See [`is_skewed`](Self::is_skewed) for longer ones.
    #[inline]
    pub fn wrap(&self, difference: [f64; 3]) -> [f64; 3] {
        let cells = self.to_fractional(difference).map(f64::round_ties_even);
        (Vector3::from(difference) - self.columns * Vector3::from(cells)).into()
    }

    /// The shortest image of a difference, also where [`wrap`](Self::wrap) misses it.
    pub fn nearest_image(&self, difference: [f64; 3]) -> [f64; 3] {
        let mut best = Vector3::from(self.wrap(difference));
        // Wrapping fails for NaN, and for so many cells that no digit is left for the remainder.
        let is_wrapped = || self.to_fractional(best.into()).iter().all(|cells| cells.abs() < 1.0);
        if self.wrap_is_exact_within(best.norm()) || !is_wrapped() {
            return best.into();
        }
        let [short, inverse] = &self.reduced;
        let closer = best - short * (inverse * best).map(f64::round_ties_even);
        if closer.norm_squared() < best.norm_squared() * (1.0 - 1e-12) {
            best = closer;
        }
        loop {
            let current = best;
            for step in neighbor_cells(short) {
                if (current + step).norm_squared() < best.norm_squared() * (1.0 - 1e-12) {
                    best = current + step;
                }
            }
            if best == current {
                return best.into();
            }
        }
    }

    /// Whether [`wrap`](Self::wrap) can return an image that is over 1% longer than the nearest.
    pub fn is_skewed(&self) -> bool {
        // The error is largest where the wrapped cell reaches furthest: at its corners and edges.
        neighbor_cells(&self.columns).any(|step| {
            let wrapped = step * 0.499_999;
            Vector3::from(self.nearest_image(wrapped.into())).norm() * 1.01 < wrapped.norm()
        })
    }

    /// The nearest image if that is shorter than `reach`, and otherwise any image.
    pub(crate) fn image_within(&self, difference: [f64; 3], reach: f64) -> [f64; 3] {
        if self.wrap_is_exact_within(reach) {
            self.wrap(difference)
        } else {
            self.nearest_image(difference)
        }
    }

    fn wrap_is_exact_within(&self, distance: f64) -> bool {
        4.0 * distance * distance * self.largest_reciprocal_squared() <= 1.0
    }

    fn largest_reciprocal_squared(&self) -> f64 {
        self.inverse.row_iter().map(|row| row.norm_squared()).fold(0.0, f64::max)
    }
}

/// The translations to a cell and the 26 around it.
fn neighbor_cells(columns: &Matrix3<f64>) -> impl Iterator<Item = Vector3<f64>> {
    (0..27).map(move |k| columns * Vector3::new(k % 3 - 1, k / 3 % 3 - 1, k / 9 - 1).map(f64::from))
}
