use std::path::Path;

use crate::Error;
use crate::quantity::words_of;
use crate::reading::name_of;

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
