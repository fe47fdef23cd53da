//! Harmonic frequencies and modes, and the curvatures that they come from.

use std::f64::consts::TAU;

use gdml_desc::{InternalBasis, elements};
use nalgebra::{DMatrix, DVector, Vector3};

use crate::Error;
use crate::force_field::check_one_frame;

/// √(eV / (Å² Da)) / (2πc) in cm⁻¹ (CODATA 2018).
const WAVENUMBER: f64 = 521.470_898;

/// Atoms that stay within this share of a molecule's length from its axis make it linear, about a
/// degree of bend in CO₂. A relaxed geometry is never exactly straight, and would otherwise lose
/// one of its bends as a rotation.
const STRAIGHT: f64 = 5e-3;

/// The harmonic frequencies of one geometry in cm⁻¹, ascending. An imaginary one is negative.
///
/// `hessian` is 3N × 3N in eV/Å², not mass-weighted. Masses are standard atomic weights. Rigid
/// motions are projected out, which leaves 3N − 6 frequencies, 3N − 5 for a linear molecule and
/// 3N − 3 in a cell.
pub fn frequencies(
    atomic_numbers: &[u8],
    positions: &[f64],
    hessian: &[f64],
    periodic: bool,
) -> Result<Vec<f64>, Error> {
    let masses = masses_of(atomic_numbers, positions)?;
    let (internal, _) = internal_hessian(positions, hessian, &masses, periodic)?;
    if internal.is_empty() {
        return Ok(Vec::new());
    }
    let mut frequencies: Vec<f64> =
        internal.symmetric_eigenvalues().iter().map(wavenumber).collect();
    frequencies.sort_by(f64::total_cmp);
    Ok(frequencies)
}

/// One harmonic vibration.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct NormalMode {
    /// In cm⁻¹. An imaginary one is negative.
    pub frequency: f64,
    /// How the atoms move, atoms × 3: a Cartesian vector of length 1, not mass-weighted.
    pub displacements: Vec<f64>,
}

impl NormalMode {
    /// One period about `positions`, as frames × atoms × 3. The atom that moves most swings by
    /// `amplitude`.
    pub fn animation(&self, positions: &[f64], amplitude: f64, n_frames: usize) -> Vec<f64> {
        let atoms = self.displacements.chunks(3).map(Vector3::from_column_slice);
        let scale = amplitude / atoms.map(|shift| shift.norm()).fold(0.0, f64::max);
        let frame = |index: usize| {
            let swing = scale * (TAU * index as f64 / n_frames as f64).sin();
            positions.iter().zip(&self.displacements).map(move |(x, shift)| x + swing * shift)
        };
        (0..n_frames).flat_map(frame).collect()
    }
}

/// The [`frequencies`], each with its motion.
pub fn normal_modes(
    atomic_numbers: &[u8],
    positions: &[f64],
    hessian: &[f64],
    periodic: bool,
) -> Result<Vec<NormalMode>, Error> {
    let masses = masses_of(atomic_numbers, positions)?;
    let (internal, basis) = internal_hessian(positions, hessian, &masses, periodic)?;
    if internal.is_empty() {
        return Ok(Vec::new());
    }
    let eigen = internal.symmetric_eigen();
    let mode = |(index, curvature)| {
        let weighted = basis.expand(eigen.eigenvectors.column(index).as_slice());
        let shift = |k: usize, _| weighted[k] / masses[k / 3].sqrt();
        let displacements = DVector::from_fn(weighted.len(), shift).normalize().data.into();
        NormalMode { frequency: wavenumber(curvature), displacements }
    };
    let mut modes: Vec<_> = eigen.eigenvalues.iter().enumerate().map(mode).collect();
    modes.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
    Ok(modes)
}

fn masses_of(atomic_numbers: &[u8], positions: &[f64]) -> Result<Vec<f64>, Error> {
    check_one_frame(atomic_numbers.len(), positions)?;
    let mass = |&z| elements::mass(z).ok_or(gdml_desc::Error::UnknownElement(z).into());
    atomic_numbers.iter().map(mass).collect()
}

fn wavenumber(curvature: &f64) -> f64 {
    (WAVENUMBER * curvature.abs().sqrt()).copysign(*curvature)
}

/// The lowest curvature of a Hessian and its direction, leaving rigid motions aside.
pub(crate) fn softest_mode(
    positions: &[f64],
    hessian: &[f64],
    periodic: bool,
) -> Result<Option<(f64, Vec<f64>)>, Error> {
    let unweighted = vec![1.0; positions.len() / 3];
    let (internal, basis) = internal_hessian(positions, hessian, &unweighted, periodic)?;
    Ok((!internal.is_empty()).then(|| {
        let eigen = internal.symmetric_eigen();
        let (index, curvature) = eigen.eigenvalues.argmin();
        (curvature, basis.expand(eigen.eigenvectors.column(index).as_slice()))
    }))
}

/// The mass-weighted Hessian in a basis without rigid motions, and that basis.
fn internal_hessian(
    positions: &[f64],
    hessian: &[f64],
    masses: &[f64],
    periodic: bool,
) -> Result<(DMatrix<f64>, InternalBasis), Error> {
    let n = positions.len();
    Error::check_length("the Hessian", hessian.len(), n * n)?;
    // The eigensolver would never end on these.
    if !hessian.iter().all(|entry| entry.is_finite()) {
        return Err(Error::NotFinite { frame: 0 });
    }
    let mut basis = InternalBasis::new(positions, Some(masses), periodic)?;
    if is_linear(positions) {
        basis.truncate(5);
    }
    let weighted = DMatrix::from_fn(n, n, |i, j| {
        (hessian[i * n + j] + hessian[j * n + i]) / (2.0 * (masses[i / 3] * masses[j / 3]).sqrt())
    });
    let reduce_and_transpose = |matrix: DMatrix<f64>| {
        let columns = matrix.as_slice().chunks(n).flat_map(|column| basis.reduce(column));
        DMatrix::from_row_iterator(matrix.ncols(), n - basis.n_rigid(), columns)
    };
    Ok((reduce_and_transpose(reduce_and_transpose(weighted)), basis))
}

fn is_linear(positions: &[f64]) -> bool {
    let atoms = || positions.chunks(3).map(Vector3::from_column_slice);
    let farthest_from = |from: Vector3<f64>| {
        atoms()
            .fold(from, |best, r| if (r - from).norm() > (best - from).norm() { r } else { best })
    };
    let end = farthest_from(Vector3::from_column_slice(&positions[..3]));
    let axis = farthest_from(end) - end;
    atoms().all(|r| (r - end).cross(&axis).norm() <= STRAIGHT * axis.norm_squared())
}
