//! Losses and problematic structures.

use gdml_analysis::{Loss, Residuals, Trajectory, problematic};
use pyo3::prelude::*;

use crate::arrays::{Cell, Elements, Floats, Indices, Rows};
use crate::error::{Exception, Result};
use crate::fields::Fields;
use crate::threads;

crate::macros::exports!(find_problematic, pick, residuals, weighted_loss, worst_clusters);

/// The mean absolute error, the mean square, its root and the sum of squares.
#[pyfunction]
fn residuals(errors: Floats) -> Result<(f64, f64, f64, f64)> {
    let residuals = Residuals::of(&errors.values)?;
    Ok((residuals.mae, residuals.mse(), residuals.rmse, residuals.sse))
}

#[pyfunction]
fn weighted_loss(energies: Floats, forces: Floats, rho: f64, n_atoms: usize) -> Result<f64> {
    Ok(Loss::Weighted { rho }.of(&energies.values, &forces.values, n_atoms)?)
}

/// The frames to search and how to cluster them, as a dict.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Search {
    atomic_numbers: Elements,
    positions: Floats,
    cell: Cell,
    energies: Option<Floats>,
    excluded: Indices,
    losses: Floats,
    geometry_clusters: usize,
    energy_clusters: usize,
    refined_clusters: usize,
    frames_per_cluster: f64,
    seed: u64,
}

/// Returns the picks and the clusters as JSON.
#[pyfunction]
fn find_problematic(py: Python<'_>, search: Fields<Search>, n: usize) -> Result<String> {
    let Fields(search) = search;
    let mut options = problematic::Options::default();
    options.geometry_clusters = search.geometry_clusters;
    options.energy_clusters = search.energy_clusters;
    options.refined_clusters = search.refined_clusters;
    options.frames_per_cluster = search.frames_per_cluster;
    options.seed = search.seed;
    threads::run(py, None, || {
        let z = &search.atomic_numbers.0;
        let mut frames =
            Trajectory::new(z, search.positions.frames(z.len())?, search.cell.0.as_ref())?
                .excluding(&search.excluded.0)?;
        if let Some(energies) = &search.energies {
            frames = frames.with_energies(&energies.values)?;
        }
        let found = problematic::find(&frames, &search.losses.values, n, &options)?;
        serde_json::to_string(&found).map_err(Exception::value)
    })
}

#[pyfunction]
fn worst_clusters(losses: Floats, populations: Indices, min_frames: usize) -> Result<Vec<usize>> {
    Ok(problematic::worst_clusters(&losses.values, &populations.0, min_frames)?)
}

#[pyfunction]
fn pick(n: usize, clusters: Rows, losses: Floats) -> Result<Vec<usize>> {
    Ok(problematic::pick(n, &clusters.0, &losses.values)?)
}
