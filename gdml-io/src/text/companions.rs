//! Which of a program's files holds what, and which of them belong together.

use std::path::Path;

use super::Role;
use super::beside::{cp2k_sibling, files_beside, sole_companion, start_of};
use super::blocks::is_xyz;
use super::ipi::{self, Caption};
use super::program_comment::{Program, ProgramComment, agree};
use crate::reading::name_of;
use crate::reading::words::{any_number, words};
use crate::{Error, ReadOptions};

/// The role of a file, if it is readable and its contents tell.
pub(crate) fn role_of(path: &Path) -> Option<Role> {
    let start = start_of(path)?;
    let first_atom = start.trim_start().lines().nth(2).unwrap_or_default();
    if let Some(role) = ipi::role_of(&start) {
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
        (is_column || super::label_files::is_cp2k_table(&start)).then_some(Role::Energies)
    } else if words(first_atom).count() == 3
        && words(first_atom).all(|word| any_number(word).is_some())
    {
        Some(Role::Forces)
    } else {
        let program_comment =
            ProgramComment::all_in(&start).next().filter(|_| words(first_atom).count() == 4)?;
        program_comment.role().or_else(|| Role::by_name(path))
    }
}

/// Whether a file of labels is known to be of the same run as these positions.
pub(crate) fn belong_together(positions: &Path, labels: &Path) -> bool {
    let Some(start) = start_of(positions) else { return false };
    match Caption::first_in(&start) {
        Some(caption) => ipi::is_companion(positions, &caption, labels),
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
    let has_steps = ProgramComment::all_in(start)
        .next()
        .is_some_and(|program_comment| program_comment.step.is_some());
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
        options.forces_file = sole_companion(found, Role::Forces)?;
    }
    Ok(options)
}

/// Whether the starts of two files have steps in common, and the same energies at those.
fn is_same_run(first: &str, second: &str) -> bool {
    let steps = |start| -> Vec<(Program, u64, f64)> {
        ProgramComment::all_in(start)
            .filter_map(|program_comment| {
                Some((
                    program_comment.program,
                    program_comment.step?,
                    any_number(program_comment.energy?)?,
                ))
            })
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
