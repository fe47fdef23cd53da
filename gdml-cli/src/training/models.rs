//! Finds the task and model files that an argument names, and names the chosen model.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context as _, ensure};
use gdml_io::{Model, RecordKind};

/// Everything in a folder.
pub(super) fn files_in(folder: &Path) -> anyhow::Result<BTreeSet<PathBuf>> {
    let list = || fs::read_dir(folder)?.map(|entry| entry.map(|entry| entry.path())).collect();
    let files: std::io::Result<_> = list();
    files.with_context(|| folder.display().to_string())
}

/// The npz files of this kind in a folder, by name; or `path` itself if it is no folder.
pub(super) fn records_at(path: &Path, kind: RecordKind) -> anyhow::Result<Vec<PathBuf>> {
    if !path.is_dir() {
        return Ok(vec![path.to_owned()]);
    }
    let is_wanted = |file: &PathBuf| {
        let found =
            RecordKind::of(file).inspect_err(|error| tracing::warn!("passing over {error}"));
        found.is_ok_and(|found| found == kind)
    };
    Ok(files_in(path)?.into_iter().filter(|file| is_npz(file)).filter(is_wanted).collect())
}

/// The model at `path`, or all in that folder: at least one.
pub(crate) fn read_all(path: &Path) -> anyhow::Result<Vec<(PathBuf, Model)>> {
    let files = records_at(path, RecordKind::Model)?;
    ensure!(!files.is_empty(), "{} holds no models. `gdml train` makes them", path.display());
    files.into_iter().map(|file| Ok((file.clone(), Model::read(file)?))).collect()
}

/// `--model_file`, which like sGDML's gains the extension `.npz` if it has another or none.
pub(crate) fn output_path(given: &Path) -> anyhow::Result<PathBuf> {
    let folder = given.parent().filter(|folder| !folder.as_os_str().is_empty());
    if let Some(folder) = folder {
        ensure!(folder.is_dir(), "{}: there is no folder {}", given.display(), folder.display());
    }
    let mut name = given.as_os_str().to_owned();
    name.push(if is_npz(given) { "" } else { ".npz" });
    Ok(name.into())
}

/// Where the unfinished form of a model is kept.
pub(crate) fn checkpoint_beside(model: &Path) -> PathBuf {
    let mut name = std::ffi::OsString::from(super::folder::CHECKPOINT);
    name.push(model.file_name().unwrap_or_default());
    model.with_file_name(name)
}

fn is_npz(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("npz"))
}
