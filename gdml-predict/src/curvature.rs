//! The part of a Hessian that comes from the descriptor's own second derivative.

use gdml_desc::{Descriptor, Error, Features, Lattice, Radial, jacobian, pairs};
use nalgebra::{DMatrixViewMut, Matrix3, Vector3};

/// Adds Σ weight · d²x/dR², over the pairs, to a symmetric 3N × 3N matrix.
pub(crate) fn add(
    descriptor: &dyn Descriptor,
    positions: &[f64],
    lattice: Option<&Lattice>,
    weights: &[f64],
    hessian: &mut [f64],
) -> Result<(), Error> {
    if follows_radial(descriptor, positions, lattice)? {
        add_radial(descriptor, positions, lattice, weights, hessian);
        Ok(())
    } else {
        add_differences(descriptor, positions, lattice, weights, hessian)
    }
}

/// A descriptor without its override of `describe_into`, if it has one.
struct RadialOnly<'a>(&'a dyn Descriptor);

impl Descriptor for RadialOnly<'_> {
    fn radial(&self, distance: f64) -> Radial {
        self.0.radial(distance)
    }
}

/// Whether `radial` gives the Jacobian here and nearby, and so its derivative too.
fn follows_radial(
    descriptor: &dyn Descriptor,
    positions: &[f64],
    lattice: Option<&Lattice>,
) -> Result<bool, Error> {
    // Two functions can have one slope at a point, and still differ in their curvature.
    const STRETCH: f64 = 1.001;
    let stretched = Vec::from_iter(positions.iter().map(|x| STRETCH * x));
    let wider = lattice.map(|cell| cell.scaled(STRETCH)).transpose()?;
    for (positions, lattice) in [(positions, lattice), (&stretched, wider.as_ref())] {
        let describe = |it| Features::compute(it, positions.len() / 3, positions, lattice);
        let radial = RadialOnly(descriptor);
        let (own, plain) = (describe(descriptor)?, describe(&radial)?);
        let mut gradients = own.jacobians().chunks(3).zip(plain.jacobians().chunks(3));
        if !gradients.all(|(own, plain)| {
            let (own, plain) = (Vector3::from_row_slice(own), Vector3::from_row_slice(plain));
            (own - plain).amax() <= 1e-10 * plain.amax()
        }) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// The sum as central differences of Jᵀ `weights`.
fn add_differences(
    descriptor: &dyn Descriptor,
    positions: &[f64],
    lattice: Option<&Lattice>,
    weights: &[f64],
    hessian: &mut [f64],
) -> Result<(), Error> {
    let n = positions.len();
    let step = 1e-5 * pairs::distances(positions, lattice).into_iter().fold(f64::MAX, f64::min);
    let mut gradient = vec![0.0; n];
    for (row, sign) in (0..n).flat_map(|row| [(row, 1.0), (row, -1.0)]) {
        let mut moved = positions.to_vec();
        moved[row] += sign * step;
        let features = Features::compute(descriptor, n / 3, &moved, lattice)?;
        jacobian::apply_transposed(features.jacobians(), weights, &mut gradient);
        for (column, slope) in gradient.iter().enumerate() {
            let half = sign * slope / (4.0 * step);
            hessian[row * n + column] += half;
            hessian[column * n + row] += half;
        }
    }
    Ok(())
}

fn add_radial(
    descriptor: &dyn Descriptor,
    positions: &[f64],
    lattice: Option<&Lattice>,
    weights: &[f64],
    hessian: &mut [f64],
) {
    let mut hessian = DMatrixViewMut::from_slice(hessian, positions.len(), positions.len());
    for ((i, j), &weight) in pairs::iter(positions.len() / 3).zip(weights) {
        let separation = Vector3::from(pairs::separation(positions, i, j, lattice));
        let distance = separation.norm();
        let radial = descriptor.radial(distance);
        let along = separation * separation.transpose() / distance.powi(2);
        let across = Matrix3::identity() - along;
        let block = weight * (radial.curvature * along + radial.slope / distance * across);
        for (row, column, sign) in [(i, i, 1.0), (j, j, 1.0), (i, j, -1.0), (j, i, -1.0)] {
            let mut corner = hessian.fixed_view_mut::<3, 3>(3 * row, 3 * column);
            corner += sign * block;
        }
    }
}
