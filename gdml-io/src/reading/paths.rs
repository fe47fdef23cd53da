//! What a file's path says.

use std::path::{Path, PathBuf};

/// A dataset's name where its file states none: the file's, without the extensions.
pub(crate) fn name_of(path: &Path) -> String {
    let path = unpacked(path);
    path.file_stem().map_or("unnamed".into(), |stem| stem.to_string_lossy().into_owned())
}

/// A path without the extension of its compression.
pub(crate) fn unpacked(path: &Path) -> PathBuf {
    let is_packed = path.extension().is_some_and(|end| end == "gz" || end == "xz" || end == "bz2");
    if is_packed { path.with_extension("") } else { path.to_owned() }
}
