//! The other files of an i-PI run, which share its prefix: `run.for_0.xyz` and `run.out` for
//! `run.pos_0.xyz`.

use std::path::{Path, PathBuf};

use super::Caption;
use super::energies::is_table;
use crate::Error;
use crate::reading::{name_of, unpacked};
use crate::text::Role;
use crate::text::beside::{files_beside, sole_companion, start_of};

/// The role of a file that starts so, if it is i-PI's.
pub(in crate::text) fn role_of(start: &str) -> Option<Role> {
    if is_table(start) { Some(Role::Energies) } else { Some(Caption::first_in(start)?.role()) }
}

fn prefix(path: &Path) -> String {
    let name = name_of(path);
    let is_trajectory = unpacked(path).to_string_lossy().ends_with("xyz");
    name.rsplit_once('.')
        .filter(|_| is_trajectory)
        .map_or(name.clone(), |(prefix, _)| prefix.to_owned())
}

/// The files with the positions' prefix, and how each starts.
fn siblings(positions: &Path) -> impl Iterator<Item = (PathBuf, String)> {
    let own = prefix(positions);
    let paths = files_beside(positions).into_iter().filter(move |path| prefix(path) == own);
    paths.filter_map(|path| start_of(&path).map(|start| (path, start)))
}

/// What a file that starts so holds for the positions with this caption.
fn role_for(caption: &Caption, start: &str) -> Option<Role> {
    if is_table(start) && start.contains("potential") {
        return Some(Role::Energies);
    }
    Caption::first_in(start)?.belongs_to(caption).then_some(Role::Forces)
}

/// Whether `other` holds labels of the same run and bead as `positions`.
pub(in crate::text) fn is_companion(positions: &Path, caption: &Caption, other: &Path) -> bool {
    prefix(positions) == prefix(other)
        && start_of(other).is_some_and(|start| role_for(caption, &start).is_some())
}

/// The file of the given role beside the positions.
pub(super) fn find_companion(
    positions: &Path,
    caption: &Caption,
    role: Role,
) -> Result<Option<PathBuf>, Error> {
    let found = siblings(positions).filter(|(_, start)| role_for(caption, start) == Some(role));
    sole_companion(found.map(|(path, _)| path).collect(), role)
}

/// Whether the run's files show that it has several beads.
pub(super) fn has_beads(positions: &Path, caption: &Caption) -> bool {
    let first_atoms =
        |start: &str| Vec::from_iter(start.lines().skip(2).take(200).map(str::to_owned));
    let own = start_of(positions).map(|start| first_atoms(&start));
    let tells = |start: &str| match Caption::first_in(start) {
        Some(other) if other.bead > Some(0) => true,
        // The centroid of one bead is that bead.
        Some(other)
            if other.role() == Role::Positions && other.is_centroid() != caption.is_centroid() =>
        {
            let theirs = first_atoms(start);
            let steps = |lines: &[String]| {
                Vec::from_iter(
                    lines.iter().filter_map(|line| Some(line.split_once("Bead:")?.0.to_owned())),
                )
            };
            let differs = |(a, b): (&String, &String)| a != b && !a.starts_with('#');
            other.has_unit_of(caption)
                && own.as_ref().is_some_and(|own| {
                    steps(own) == steps(&theirs) && own.iter().zip(&theirs).any(differs)
                })
        }
        Some(_) => false,
        // A checkpoint states the number.
        None => start
            .split_once("nbeads=")
            .is_some_and(|(_, count)| !count.starts_with("'1'") && !count.starts_with("\"1\"")),
    };
    caption.bead > Some(0) || siblings(positions).any(|(_, start)| tells(&start))
}
