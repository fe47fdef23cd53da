//! The members of a task.

use super::{NpzWriter, common};
use crate::arrays::{Array, Dtype, Extras};
use crate::{EnergyUse, Error, Task};

/// sGDML's library does not look at `type`, so a task that it would misread lacks `F_train`.
const FORCES: [&str; 2] = ["F_train", "gdml_F_train"];

impl Task {
    pub(crate) fn from_members(mut members: Extras) -> Result<Self, Error> {
        members.discard(common::PREAMBLE);
        let atomic_numbers = common::elements_of(&mut members)?;
        let n_atoms = atomic_numbers.len();
        let vectors = |array| common::atom_vectors(array, n_atoms);
        let energies = members.take("E_train", Array::into_floats)?;
        let mut flag = |name| members.take(name, Array::into_flag);
        let (use_symmetries, use_compression) = (flag("use_sym")?, flag("use_cprsn")?);
        let energy_use = match (flag("use_E")?.unwrap_or(energies.is_some()), flag("use_E_cstr")?) {
            (false, _) => EnergyUse::Unused,
            (true, Some(true)) => EnergyUse::Constrained,
            (true, _) => EnergyUse::Offset,
        };
        let permutations = match use_symmetries {
            Some(true) => Some(members.require("perms", common::permutations)?),
            _ => members.take("perms", common::permutations)?,
        };
        let permutations = permutations.unwrap_or_else(|| vec![(0..n_atoms).collect()]);
        let task = Self {
            atomic_numbers,
            lattice: common::lattice(&mut members)?,
            use_symmetries: use_symmetries.unwrap_or(permutations.len() > 1),
            permutations,
            hyperparameters: common::hyperparameters(&mut members, n_atoms)?,
            origin: common::origin(&mut members, n_atoms)?,
            positions: members.require("R_train", vectors)?,
            forces: members.require(members.spelling(&FORCES), vectors)?,
            energies,
            energy_use,
            use_compression: use_compression.unwrap_or(false),
            extras: members,
        };
        task.check().map(|()| task)
    }

    pub(crate) fn add_members(&self, npz: &mut NpzWriter<'_>) -> Result<(), Error> {
        self.check()?;
        let suits_sgdml = self.hyperparameters.suits_sgdml();
        let kind = if suits_sgdml { "t" } else { "gdml_task" };
        npz.preamble_with(kind, self.hyperparameters.kernel)?;
        npz.molecule(&self.atomic_numbers, Dtype::INTEGER, self.lattice.as_ref())?;
        npz.permutations(&self.permutations)?;
        npz.hyperparameters(&self.hyperparameters)?;
        npz.origin(&self.origin)?;
        let shape = [self.n_train(), self.n_atoms(), 3];
        npz.floats("R_train", &shape, &self.positions)?;
        npz.floats(FORCES[usize::from(!suits_sgdml)], &shape, &self.forces)?;
        if let Some(energies) = &self.energies {
            npz.floats("E_train", &shape[..1], energies)?;
        }
        npz.flag("use_E", self.energy_use != EnergyUse::Unused)?;
        npz.flag("use_E_cstr", self.energy_use == EnergyUse::Constrained)?;
        npz.flag("use_sym", self.use_symmetries)?;
        npz.flag("use_cprsn", self.use_compression)?;
        npz.closing(&self.extras)
    }
}
