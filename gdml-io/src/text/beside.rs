//! Looking at the files beside a file of positions.

use std::fs;
use std::path::{Path, PathBuf};

use super::Role;
use super::source::begin_file;
use crate::reading::name_of;
use crate::{Error, Remedy, sanitize};

/// CP2K's `run-1.cell` or `run-1.ener`, for `run-pos-1.xyz`.
pub(super) fn cp2k_sibling(positions: &Path, extension: &str) -> Option<PathBuf> {
    let name = name_of(positions);
    let (project, number) = name.rsplit_once("-pos")?;
    Some(positions.with_file_name(format!("{project}{number}.{extension}")))
}

/// The start of an ordinary file. A pipe would lose it.
pub(super) fn start_of(path: &Path) -> Option<String> {
    Some(path.is_file().then(|| begin_file(path).ok())??.0)
}

/// The other entries of an ordinary file's folder, sorted.
pub(super) fn files_beside(path: &Path) -> Vec<PathBuf> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    let entries =
        path.is_file().then(|| fs::read_dir(folder.unwrap_or(Path::new("."))).ok()).flatten();
    let mut paths: Vec<_> = entries
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| path.with_file_name(entry.file_name()))
        .collect();
    paths.retain(|other| other != path);
    paths.sort();
    paths
}

/// The one file that was found for some labels, if any, with a note.
pub(super) fn sole_companion(
    mut found: Vec<PathBuf>,
    role: Role,
) -> Result<Option<PathBuf>, Error> {
    let what = if role == Role::Forces { "forces" } else { "energies" };
    let names: Vec<_> = found.iter().map(|path| sanitize(&path.to_string_lossy())).collect();
    match &names[..] {
        [] => tracing::info!(
            remedy = Remedy::LabelFiles.field(),
            "no {what} for these positions are beside them"
        ),
        [name] => tracing::info!("reading the {what} from {name}"),
        _ => {
            let names = names.join(", ");
            return Err(Error::Mismatch(format!("several files could hold the {what}: {names}"))
                .with_remedy(Remedy::LabelFiles));
        }
    }
    Ok(found.pop())
}
