use std::path::{Path, PathBuf};

use crate::{ForceUnit, FrameRange, Units};

/// How to read a dataset.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The key of the energies, where the plain name is missing or not wanted.
    pub energy_key: Option<String>,
    /// The key of the forces, likewise.
    pub force_key: Option<String>,
    /// The units of the result: what a silent file is in, and what any other is converted to.
    pub units: Units,
    /// Takes the numbers to be in [`units`](Self::units), whatever the file states.
    pub override_units: bool,
    /// The unit of the file's forces, where that is not its energy per its length.
    pub force_unit: Option<ForceUnit>,
    /// Takes the file's forces for gradients, and negates them.
    pub gradients: bool,
    /// The elements, where a file has types or names in their place: a symbol for each type or for
    /// each atom, or entries such as `HO=H`.
    pub elements: Vec<String>,
    /// Reads only the frames with this formula, such as `H2O`.
    pub formula: Option<String>,
    /// Reads only these frames, counted through all files and before any is left out.
    pub frames: Option<FrameRange>,
    /// Reads the geometries only, so that missing, ambiguous or broken labels do not matter.
    pub skip_labels: bool,
    /// The file of the forces, if it is not the positions' own or the one beside it.
    pub forces_file: Option<PathBuf>,
    /// The file of the energies, likewise.
    pub energies_file: Option<PathBuf>,
    /// The same as [`forces_file`](Self::forces_file).
    pub ipi_forces: Option<PathBuf>,
    /// The same as [`energies_file`](Self::energies_file).
    pub ipi_energies: Option<PathBuf>,
}

impl ReadOptions {
    pub(crate) fn given_forces(&self) -> Option<&Path> {
        self.forces_file.as_deref().or(self.ipi_forces.as_deref()).filter(|_| !self.skip_labels)
    }

    pub(crate) fn given_energies(&self) -> Option<&Path> {
        self.energies_file.as_deref().or(self.ipi_energies.as_deref()).filter(|_| !self.skip_labels)
    }
}
