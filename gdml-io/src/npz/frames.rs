//! A dataset's arrays that may have a part for each frame, in all the shapes that NumPy gives them.

use gdml_desc::Lattice;

use super::common;
use crate::arrays::pickle::Value;
use crate::arrays::{Array, Extras, wrong_shape};
use crate::dataset::periodic_cell;
use crate::reading::elements_of;
use crate::{Error, ReadOptions};

/// The number of atoms in a row of the elements `z`, if they have one for each frame of `r`.
pub(super) fn row_length(z: &Array, r: &Array) -> Option<usize> {
    match z.shape[..] {
        [] | [_] => None,
        // A column, not one atom per frame.
        [n_atoms, 1]
            if r.len() != 3 * n_atoms
                || r.shape.first() != Some(&n_atoms)
                || r.shape.len() == 2 =>
        {
            None
        }
        _ => z.shape.last().copied(),
    }
}

/// One list of elements for all frames, or one for each if they differ.
pub(super) fn elements(
    array: Array,
    row_length: Option<usize>,
    options: &ReadOptions,
) -> Result<Vec<Vec<u8>>, Error> {
    let named =
        |labels: &[String]| elements_of(labels, &options.elements, 1).map_err(|(_, error)| error);
    let label = |value: &Value| {
        value.text().or_else(|| Some(value.number()?.to_string())).unwrap_or_default()
    };
    let width = row_length.unwrap_or(usize::MAX).max(1);
    let mut rows: Vec<Vec<u8>> = match array.nested()? {
        Some(rows) => rows
            .iter()
            .map(|row| named(&Vec::from_iter(row.iter().map(label))))
            .collect::<Result<_, _>>()?,
        None if options.elements.is_empty() => {
            common::atomic_numbers(array)?.chunks(width).map(<[u8]>::to_vec).collect()
        }
        None => array.into_texts()?.chunks(width).map(named).collect::<Result<_, _>>()?,
    };
    if rows.is_empty() || rows.iter().any(Vec::is_empty) {
        return Err(Error::Missing("there are no atoms".into()));
    } else if rows.iter().all(|row| *row == rows[0]) {
        rows.truncate(1);
    }
    Ok(rows)
}

/// A vector for each atom of each frame, given the frames' [`elements`].
pub(super) fn vectors(array: Array, elements: &[Vec<u8>]) -> Result<Vec<f64>, Error> {
    let Some(frames) = array.nested()? else {
        return common::atom_vectors(array, elements[0].len());
    };
    let mut values = Vec::new();
    for (index, (frame, atoms)) in frames.iter().zip(elements.iter().cycle()).enumerate() {
        Error::check_length("an element of it", frame.len(), 3 * atoms.len())
            .map_err(|error| error.in_frame(index))?;
        let no_number =
            || Error::Unsupported("holds Python objects, not real numbers".into()).in_frame(index);
        values.extend(
            frame.iter().map(Value::number).collect::<Option<Vec<_>>>().ok_or_else(no_number)?,
        );
    }
    Ok(values)
}

/// sGDML's `lattice` or ASE's `cell` and `pbc`: one cell for all frames, or one for each.
pub(super) fn cells(members: &mut Extras) -> Result<Vec<Option<Lattice>>, Error> {
    let name = members.spelling(&["lattice", "cell", "cells", "Lattice"]);
    let cells = members.take(name, |array| match array.shape[..] {
        [3] => {
            let lengths = array.into_floats()?;
            Ok((0..9).map(|k| if k % 4 == 0 { lengths[k / 4] } else { 0.0 }).collect())
        }
        [.., 3, 3] | [.., 9] if array.len() > 0 => array.into_floats(),
        _ => Err(wrong_shape(&array, "3 × 3")),
    })?;
    let axes = members.take("pbc", |array| match array.shape[..] {
        [] => Ok(vec![array.into_number()?; 3]),
        [.., 3] if array.len() > 0 => array.into_floats(),
        _ => Err(wrong_shape(&array, "3 flags")),
    })?;
    let cells = cells.unwrap_or(vec![0.0; 9]);
    let (cells, axes) =
        (cells.as_chunks::<9>().0, axes.as_ref().map(|axes| axes.as_chunks::<3>().0));
    let count = cells.len().max(axes.map_or(0, <[_]>::len));
    let cell_of = |frame: usize| {
        let cell = cells[frame % cells.len()];
        let vectors = if name == "lattice" { common::transposed(&cell) } else { cell };
        let cell = periodic_cell(
            vectors,
            axes.map(|axes| axes[frame % axes.len()].map(|flag| flag != 0.0)),
        );
        cell.map_err(|error| if count > 1 { error.in_frame(frame) } else { error })
    };
    let mut cells: Vec<_> = (0..count).map(cell_of).collect::<Result<_, _>>()?;
    if cells.iter().all(|cell| *cell == cells[0]) {
        cells.truncate(1);
    }
    Ok(cells)
}
