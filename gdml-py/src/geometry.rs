//! Descriptors, Jacobians, cells and elements.

use gdml_desc::{Features, InverseDistance, elements, jacobian, pairs};
use pyo3::prelude::*;

use crate::arrays::{Cell, Elements, Flat, Floats, Indices, flat, flat_indices};
use crate::error::{Exception, Result};
use crate::threads::{self, Threads};

crate::macros::exports!(
    atomic_number,
    cell_parameters,
    compress_jacobians,
    describe,
    distances,
    expand_jacobians,
    multiply_jacobians,
    pair_permutation,
    symbols,
    wrap
);

/// The values in rows of `width`, which they must fill.
fn rows<'a>(array: &'a Floats, width: usize, what: &str) -> Result<std::slice::Chunks<'a, f64>> {
    let n_values = array.values.len();
    if width == 0 || !n_values.is_multiple_of(width) {
        return Err(Exception::value(format!("{n_values} values are no {what} of {width} each")));
    }
    Ok(array.values.chunks(width))
}

/// Descriptors and compressed Jacobians.
#[pyfunction]
fn describe(
    py: Python<'_>,
    n_atoms: usize,
    positions: Floats,
    cell: Cell,
    cutoff: Option<f64>,
    threads: Threads,
) -> Result<(Flat<'_>, Flat<'_>)> {
    let (descriptor, positions) = (InverseDistance::new(1.0, cutoff)?, positions.frames(n_atoms)?);
    let features = threads::run(py, threads, || {
        Ok(Features::compute(&descriptor, n_atoms, positions, cell.0.as_ref())?)
    })?;
    Ok((flat(py, features.values().to_vec()), flat(py, features.jacobians().to_vec())))
}

#[pyfunction]
fn distances(py: Python<'_>, n_atoms: usize, positions: Floats, cell: Cell) -> Result<Flat<'_>> {
    positions.frames(n_atoms)?;
    let frames = rows(&positions, 3 * n_atoms, "frames")?;
    let of_frame = |frame| pairs::distances(frame, cell.0.as_ref());
    Ok(flat(py, py.detach(|| frames.flat_map(of_frame).collect())))
}

/// J v or Jᵀ v for each frame. A single Jacobian or vector serves all frames.
#[pyfunction]
fn multiply_jacobians(
    py: Python<'_>,
    n_atoms: usize,
    jacobians: Floats,
    vectors: Floats,
    transposed: bool,
) -> Result<Flat<'_>> {
    let (n_pairs, n) = (pairs::count(n_atoms), 3 * n_atoms);
    let (n_in, n_out) = if transposed { (n_pairs, n) } else { (n, n_pairs) };
    let jacobians = rows(&jacobians, 3 * n_pairs, "Jacobians")?;
    let vectors = rows(&vectors, n_in, "vectors")?;
    let n_frames = match (jacobians.len(), vectors.len()) {
        (1, n) | (n, 1) => n,
        (m, n) if m == n => n,
        (m, n) => return Err(Exception::value(format!("{m} Jacobians, but {n} vectors"))),
    };
    let multiply = if transposed { jacobian::apply_transposed } else { jacobian::apply };
    let mut products = vec![0.0; n_frames * n_out];
    let frames = jacobians.cycle().zip(vectors.cycle()).zip(products.chunks_mut(n_out));
    py.detach(|| frames.for_each(|((jacobian, vector), out)| multiply(jacobian, vector, out)));
    Ok(flat(py, products))
}

#[pyfunction]
fn expand_jacobians(py: Python<'_>, n_atoms: usize, compressed: Floats) -> Result<Flat<'_>> {
    let frames = rows(&compressed, 3 * pairs::count(n_atoms), "compressed Jacobians")?;
    Ok(flat(py, py.detach(|| frames.flat_map(|frame| jacobian::to_full(frame, n_atoms)).collect())))
}

#[pyfunction]
fn compress_jacobians(py: Python<'_>, n_atoms: usize, full: Floats) -> Result<Flat<'_>> {
    let frames = rows(&full, 3 * n_atoms * pairs::count(n_atoms), "full Jacobians")?;
    let compress = |frame| jacobian::from_full(frame, n_atoms);
    Ok(flat(py, py.detach(|| frames.flat_map(compress).collect())))
}

#[pyfunction]
fn pair_permutation(py: Python<'_>, atoms: Indices) -> Result<Flat<'_, i64>> {
    Ok(flat_indices(py, pairs::permutation(&atoms.0)?))
}

/// Differences wrapped by sGDML's rule, or to their nearest images.
#[pyfunction]
fn wrap(py: Python<'_>, differences: Floats, cell: Cell, nearest: bool) -> Result<Flat<'_>> {
    let cell = cell.required()?;
    if let Some(value) = differences.values.iter().find(|value| !value.is_finite()) {
        return Err(Exception::value(format!("a vector holds {value}, which has no image")));
    }
    let wrapped = rows(&differences, 3, "vectors")?.flat_map(|d| {
        let difference = [d[0], d[1], d[2]];
        if nearest { cell.nearest_image(difference) } else { cell.wrap(difference) }
    });
    Ok(flat(py, wrapped.collect()))
}

/// Lengths, angles in degrees, and volume.
#[pyfunction]
fn cell_parameters(cell: Cell) -> Result<([f64; 3], [f64; 3], f64)> {
    let cell = cell.required()?;
    Ok((cell.lengths(), cell.angles(), cell.volume()))
}

#[pyfunction]
fn symbols(atomic_numbers: Elements) -> Vec<&'static str> {
    atomic_numbers.0.into_iter().filter_map(elements::symbol).collect()
}

#[pyfunction]
fn atomic_number(symbol: &str) -> Result<u8> {
    elements::atomic_number(symbol)
        .ok_or_else(|| Exception::value(format!("there is no element {symbol:?}")))
}
