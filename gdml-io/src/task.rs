use gdml_desc::Lattice;

use crate::setup::check_molecule;
use crate::{Dataset, EnergyUse, Error, Extras, Hyperparameters, Origin, Selection};

/// Everything that one fit needs: M training frames of N atoms, and the choices for the fit.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Task {
    /// The element of each atom (`z`).
    pub atomic_numbers: Vec<u8>,
    /// The cell, if periodic.
    pub lattice: Option<Lattice>,
    /// The atom permutations, counted from 0 (`perms`).
    pub permutations: Vec<Vec<usize>>,
    /// The descriptor, kernel and regularization.
    pub hyperparameters: Hyperparameters,
    /// Where the frames came from.
    pub origin: Origin,
    /// M × N × 3 (`R_train`).
    pub positions: Vec<f64>,
    /// M × N × 3 (`F_train`).
    pub forces: Vec<f64>,
    /// M (`E_train`). They are needed unless `energy_use` is [`EnergyUse::Unused`].
    pub energies: Option<Vec<f64>>,
    /// What the fit does with the energies.
    pub energy_use: EnergyUse,
    /// Whether symmetries were asked for (`use_sym`), even if none was found.
    pub use_symmetries: bool,
    /// Whether to keep the coefficients of one atom per orbit only (`use_cprsn`).
    pub use_compression: bool,
    /// The file's other members.
    pub extras: Extras,
}

impl Task {
    /// A task for the given frames of two datasets, which may be the same one.
    ///
    /// It starts with the default hyperparameters and no symmetry, and takes the integration
    /// constant from the energies if there are any.
    pub fn new(
        training: &Dataset,
        training_indices: &[usize],
        validation: &Dataset,
        validation_indices: &[usize],
    ) -> Result<Self, Error> {
        validation.check_indices(validation_indices)?;
        let frames = training.subset(training_indices)?;
        let Some(forces) = frames.forces() else {
            return Err(Error::Missing("there are no forces to train on".into()));
        };
        let select = |dataset: &Dataset, indices: &[usize]| Selection {
            indices: indices.to_vec(),
            fingerprint: Some(dataset.fingerprint().to_owned()),
        };
        let energies = frames.energies().map(<[f64]>::to_vec);
        Ok(Self {
            atomic_numbers: training.atomic_numbers().to_vec(),
            lattice: training.lattice().copied(),
            permutations: vec![(0..training.n_atoms()).collect()],
            hyperparameters: Hyperparameters::default(),
            origin: Origin {
                dataset_name: training.name().to_owned(),
                theory: training.theory().to_owned(),
                units: training.units(),
                training: select(training, training_indices),
                validation: select(validation, validation_indices),
                entity_ids: training.entity_ids().map(<[usize]>::to_vec),
                comp_ids: training.comp_ids().map(<[String]>::to_vec),
                fragment_cutoff: training.fragment_cutoff(),
            },
            positions: frames.positions().to_vec(),
            forces: forces.to_vec(),
            energy_use: if energies.is_some() { EnergyUse::Offset } else { EnergyUse::Unused },
            energies,
            use_symmetries: false,
            use_compression: false,
            extras: training.extras().unknown_units(),
        })
    }

    /// The number of atoms, N.
    pub fn n_atoms(&self) -> usize {
        self.atomic_numbers.len()
    }

    /// The number of training frames, M.
    pub fn n_train(&self) -> usize {
        self.positions.len().checked_div(3 * self.n_atoms()).unwrap_or(0)
    }

    /// Checks that the fields fit each other and are finite. Reading and writing do so too.
    pub fn check(&self) -> Result<(), Error> {
        check_molecule(&self.atomic_numbers, &self.permutations)?;
        self.hyperparameters.check(self.n_atoms())?;
        let (n_train, width) = (self.n_train().max(1), 3 * self.n_atoms());
        Error::check_frames("training positions", &self.positions, n_train, width)?;
        Error::check_frames("training forces", &self.forces, n_train, width)?;
        match &self.energies {
            Some(energies) => Error::check_frames("training energies", energies, n_train, 1),
            None if self.energy_use == EnergyUse::Unused => Ok(()),
            None => Err(Error::Missing("the task uses energies, but holds none".into())),
        }
    }
}
