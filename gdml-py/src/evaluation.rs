//! The frames that a model is measured on.

use pyo3::prelude::*;

use crate::arrays::{Flat, flat_indices};
use crate::error::Result;
use crate::records::Source;
use crate::threads;

crate::macros::exports!(test_frames, validated);

/// A stratified sample of `n` frames that the model has not seen, or all of them.
#[pyfunction]
fn test_frames(
    py: Python<'_>,
    model: Source,
    dataset: Source,
    n: Option<usize>,
    seed: u64,
) -> Result<Flat<'_, i64>> {
    let draw = || Ok(gdml_train::test_frames(&model.model()?, &dataset.dataset()?, n, seed)?);
    Ok(flat_indices(py, threads::run(py, None, draw)?))
}

/// The model with the errors and the novelty scale of its validation frames.
#[pyfunction]
fn validated(py: Python<'_>, model: Source, dataset: Source) -> Result<Vec<u8>> {
    threads::run(py, None, || {
        let mut model = model.model()?;
        model.errors = Default::default();
        gdml_train::validate(&mut model, &dataset.dataset()?)?;
        Ok(model.to_bytes()?)
    })
}
