//! Which of a program's files holds what, and which of them belong together.

use std::fs;
use std::path::{Path, PathBuf};

use super::ipi::{self, Label};
use super::stamp::{Program, Stamp, agree};
use super::words::{any_number, words};
use super::{begin_file, is_xyz};
use crate::labels::words_of;
use crate::reading::name_of;
use crate::{Error, ReadOptions, sanitize};

/// What one of a program's files holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Positions,
    Forces,
    Energies,
    /// Velocities, say.
    Other,
}

impl Role {
    /// The role of a file that starts so, if it is i-PI's.
    pub(super) fn of_ipi(start: &str) -> Option<Self> {
        if ipi::is_table(start) {
            Some(Self::Energies)
        } else {
            Some(Label::first_in(start)?.role())
        }
    }

    /// The role that a name such as CP2K's `run-frc-1.xyz` tells.
    pub(super) fn by_name(path: &Path) -> Option<Self> {
        words_of(&name_of(path)).iter().rev().find_map(|word| match word.as_str() {
            "pos" | "positions" => Some(Self::Positions),
            "frc" | "force" | "forces" => Some(Self::Forces),
            "vel" | "velocities" => Some(Self::Other),
            _ => None,
        })
    }

    pub(super) fn is_no_dataset(self) -> Error {
        let contents = match self {
            Self::Forces => "forces",
            Self::Energies => "energies",
            _ => "vectors that are no positions",
        };
        Error::Unsupported(format!("this file holds only {contents}. Give the run's position file"))
    }
}

/// The role of a file, if it is readable and its contents tell.
pub(crate) fn role_of(path: &Path) -> Option<Role> {
    let start = start_of(path)?;
    let first_atom = start.trim_start().lines().nth(2).unwrap_or_default();
    if let Some(role) = Role::of_ipi(&start) {
        Some(role)
    } else if !is_xyz(&start) {
        // One number to a line, perhaps under a heading.
        let mut rows = start
            .lines()
            .filter(|line| !line.trim().is_empty())
            .skip_while(|line| line.trim_start().starts_with('#'))
            .take(50)
            .peekable();
        let is_column = rows.peek().is_some() && rows.all(|line| any_number(line.trim()).is_some());
        (is_column || super::apart::is_cp2k_table(&start)).then_some(Role::Energies)
    } else if words(first_atom).count() == 3
        && words(first_atom).all(|word| any_number(word).is_some())
    {
        Some(Role::Forces)
    } else {
        let stamp = Stamp::all_in(&start).next().filter(|_| words(first_atom).count() == 4)?;
        stamp.role().or_else(|| Role::by_name(path))
    }
}

/// Whether a file of labels is known to be of the same run as these positions.
pub(crate) fn finds(positions: &Path, labels: &Path) -> bool {
    let Some(start) = start_of(positions) else { return false };
    match Label::first_in(&start) {
        Some(label) => ipi::is_companion(positions, &label, labels),
        None => {
            let table = cp2k_sibling(positions, "ener");
            table.is_some_and(|table| table.file_name() == labels.file_name())
                || start_of(labels).is_some_and(|theirs| is_same_run(&start, &theirs))
        }
    }
}

/// The options, with the forces that CP2K or ORCA wrote beside the positions, if none are given.
pub(super) fn with_companion(
    path: &Path,
    start: &str,
    options: &ReadOptions,
) -> Result<ReadOptions, Error> {
    let mut options = options.clone();
    let has_steps = Stamp::all_in(start).next().is_some_and(|stamp| stamp.step.is_some());
    if has_steps
        && !options.skip_labels
        && options.given_forces().is_none()
        && role_of(path).is_none_or(|role| role == Role::Positions)
        && start.trim_start().lines().nth(2).is_some_and(|line| words(line).count() == 4)
    {
        let mut found = files_beside(path);
        let is_named = |name: String| name.contains("frc") || name.contains("for");
        found.retain(|other| is_named(name_of(other).to_lowercase()));
        // Of several runs from one start, the name tells which is meant.
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let twin = name
            .rsplit_once("pos")
            .map(|(before, after)| path.with_file_name(format!("{before}frc{after}")));
        match twin.filter(|twin| found.contains(twin)) {
            Some(twin) => found = vec![twin],
            None => found.retain(|other| {
                role_of(other) == Some(Role::Forces)
                    && start_of(other).is_some_and(|theirs| is_same_run(start, &theirs))
            }),
        }
        options.forces_file = only_one(found, Role::Forces)?;
    }
    Ok(options)
}

/// Whether the starts of two files have steps in common, and the same energies at those.
fn is_same_run(first: &str, second: &str) -> bool {
    let steps = |start| -> Vec<(Program, u64, f64)> {
        Stamp::all_in(start)
            .filter_map(|stamp| Some((stamp.program, stamp.step?, any_number(stamp.energy?)?)))
            .take(20)
            .collect()
    };
    let theirs = steps(second);
    let mut shared = steps(first)
        .into_iter()
        .filter_map(|ours| {
            theirs
                .iter()
                .find(|other| (other.0, other.1) == (ours.0, ours.1))
                .map(|other| agree(ours.2, other.2))
        })
        .peekable();
    shared.peek().is_some() && shared.all(|agrees| agrees)
}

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
pub(super) fn only_one(mut found: Vec<PathBuf>, role: Role) -> Result<Option<PathBuf>, Error> {
    let what = if role == Role::Forces { "forces" } else { "energies" };
    let names: Vec<_> = found.iter().map(|path| sanitize(&path.to_string_lossy())).collect();
    match &names[..] {
        [] => tracing::info!(
            "no {what} for these positions are beside them; --{what}-file names their file"
        ),
        [name] => tracing::info!("reading the {what} from {name}"),
        _ => {
            let names = names.join(", ");
            return Err(Error::Mismatch(format!(
                "several files could hold the {what}: {names}. Choose with --{what}-file"
            )));
        }
    }
    Ok(found.pop())
}
