//! DeePMD's folders, in eV and Å.
//!
//! A system has `type.raw` and `type_map.raw`, and its frames in `set.*/coord.npy` and so on, or
//! as text in `coord.raw`. A folder may hold many systems.

use std::fs;
use std::path::{Path, PathBuf};

use crate::dataset::periodic_cell;
use crate::reading::{Arrays, Run, RunQueue, StatedUnits, elements_of, keys};
use crate::text::{Table, read_words};
use crate::{EnergyUnit, Error, LengthUnit, ReadOptions, Remedy};

/// How many folders deep systems are looked for.
const DEPTH: usize = 3;

pub(crate) fn read(folder: &Path, options: &ReadOptions) -> Result<RunQueue, Error> {
    let keys = keys::choose(&["energy".to_owned()], &["force".to_owned()], options)?;
    let name = fs::canonicalize(folder)?
        .file_name()
        .map_or("unnamed".into(), |name| name.to_string_lossy().into_owned());
    let mut runs = RunQueue::default();
    for system in systems(folder, DEPTH)? {
        let is_set = |path: &PathBuf| {
            path.file_name().is_some_and(|name| name.to_string_lossy().starts_with("set."))
        };
        let sets: Vec<_> = subfolders(&system)?.into_iter().filter(is_set).collect();
        let (sets, extension) =
            if sets.is_empty() { (vec![system.clone()], "raw") } else { (sets, "npy") };
        for set in sets {
            let file = |name: &str| set.join(name).with_extension(extension);
            let stretches =
                arrays(&system, &file, keys.forces.is_some(), options).and_then(Arrays::split);
            for (frames, dataset) in stretches.map_err(|error| error.in_file(&set))? {
                let stated = StatedUnits::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);
                let mut run = Run::new(dataset.with_name(&name), stated, frames.start);
                run.place.file = Some(set.clone());
                runs.0.push_back(run);
            }
        }
    }
    if runs.0.is_empty() {
        return Err(Error::Unsupported(
            "this is a folder, and not DeePMD's, which has a type.raw. A dataset file is needed"
                .into(),
        ));
    }
    Ok(runs)
}

fn subfolders(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let list = || fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect();
    let mut paths: Vec<PathBuf> = Result::map_err(list(), |error: Error| error.in_file(folder))?;
    paths.retain(|path| path.is_dir());
    paths.sort();
    Ok(paths)
}

fn systems(folder: &Path, depth: usize) -> Result<Vec<PathBuf>, Error> {
    if folder.join("type.raw").is_file() {
        return Ok(vec![folder.to_owned()]);
    }
    let below = if depth == 0 { Vec::new() } else { subfolders(folder)? };
    Ok(below
        .iter()
        .map(|folder| systems(folder, depth - 1))
        .collect::<Result<Vec<_>, _>>()?
        .concat())
}

/// One set of a system, whose arrays are in the files that `file` names.
fn arrays(
    system: &Path,
    file: &dyn Fn(&str) -> PathBuf,
    has_labels: bool,
    options: &ReadOptions,
) -> Result<Arrays, Error> {
    let types = read_words(&system.join("type.raw"))?;
    let rows = |name: &str, width: usize| {
        let table = Table::read(&file(name))?;
        // One frame may be stored without its axis.
        if table.width != width && table.values.len() != width {
            Error::check_length("a row", table.width, width)
                .map_err(|error| error.in_file(file(name)))?;
        }
        Ok::<_, Error>(table.values)
    };
    let optional = |name, width, is_wanted: bool| {
        (is_wanted && file(name).is_file()).then(|| rows(name, width)).transpose()
    };
    let n_atoms = types.len().max(1);
    // In the mixed layout, every frame has its own types.
    let types = match optional("real_atom_types", n_atoms, true)? {
        Some(each) => {
            each.chunks(n_atoms).map(|row| row.iter().map(f64::to_string).collect()).collect()
        }
        None => vec![types],
    };
    let names = type_map(system, options)?;
    let elements =
        types.iter().map(|types| elements_of(types, &names, 0).map_err(|(_, error)| error));
    let boxes = optional("box", 9, !system.join("nopbc").exists())?.unwrap_or(vec![0.0; 9]);
    Ok(Arrays {
        elements: elements.collect::<Result<_, _>>()?,
        positions: rows("coord", 3 * n_atoms)?,
        energies: optional("energy", 1, has_labels)?,
        forces: optional("force", 3 * n_atoms, has_labels)?,
        cells: boxes
            .as_chunks()
            .0
            .iter()
            .map(|&cell| periodic_cell(cell, None))
            .collect::<Result<_, _>>()?,
    })
}

/// The element of each type, as entries such as `0=O`; or the user's list.
fn type_map(system: &Path, options: &ReadOptions) -> Result<Vec<String>, Error> {
    if !options.elements.is_empty() {
        return Ok(options.elements.clone());
    }
    let path = system.join("type_map.raw");
    let names = if path.is_file() { read_words(&path)? } else { Vec::new() };
    if names.is_empty() || names.iter().any(|name| name.starts_with("Type_")) {
        let cause = "no type_map.raw names the elements of the types";
        let remedy = Remedy::Elements { example: "O,H".into() };
        return Err(Error::Missing(cause.into()).with_remedy(remedy).in_file(system));
    }
    Ok(names.iter().enumerate().map(|(kind, name)| format!("{kind}={name}")).collect())
}
