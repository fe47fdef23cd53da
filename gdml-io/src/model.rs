use gdml_desc::{Lattice, pairs};

use crate::setup::check_molecule;
use crate::{EnergyUse, Error, Extras, Hyperparameters, Origin, Task};

/// A trained force field: M training frames of N atoms, with D = N(N−1)/2 pairs.
///
/// The coefficients have sGDML's sign.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// The element of each atom (`z`).
    pub atomic_numbers: Vec<u8>,
    /// The cell, if periodic.
    pub lattice: Option<Lattice>,
    /// The atom permutations, counted from 0. They are read from `tril_perms_lin`.
    pub permutations: Vec<Vec<usize>>,
    /// The descriptor, kernel and regularization.
    pub hyperparameters: Hyperparameters,
    /// The data it was trained on.
    pub origin: Origin,
    /// The training descriptors, M × D (the transpose of `R_desc`).
    pub descriptors: Vec<f64>,
    /// Each training frame's Jacobian times its `alphas_f`, M × D (`R_d_desc_alpha`).
    pub weights: Vec<f64>,
    /// The force coefficients, M × N × 3 (`alphas_F`). Empty in the oldest models.
    pub alphas_f: Vec<f64>,
    /// The M energy coefficients (`alphas_E`), if and only if energies were constrained.
    pub alphas_e: Option<Vec<f64>>,
    /// The integration constant, which is added to energies (`c`).
    pub offset: f64,
    /// The standard deviation of the labels, which multiplies predictions (`std`).
    pub scale: f64,
    /// What the fit did with the energies. If nothing, predicted energies lack their constant.
    pub energy_use: EnergyUse,
    /// Whether only one atom per orbit has coefficients (`use_cprsn`).
    pub use_compression: bool,
    /// The errors last measured.
    pub errors: Errors,
    /// How the coefficients were found.
    pub solver: SolverFacts,
    /// What raw novelty is divided by, measured on the validation set.
    pub novelty_scale: Option<f64>,
    /// The file's other members.
    pub extras: Extras,
    /// The cutoff is sGDML 0.4's, so a rewrite must leave the file readable there.
    pub(crate) has_legacy_cutoff: bool,
}

/// A model's errors: on test frames if `n_test` is positive, and else on validation frames.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Errors {
    /// Over force components (`f_err`), if measured.
    pub forces: Option<Deviation>,
    /// Over energies (`e_err`), if measured.
    pub energies: Option<Deviation>,
    /// The number of test frames.
    pub n_test: usize,
    /// The test dataset's fingerprint (`md5_test`).
    pub test_fingerprint: Option<String>,
}

/// The size of a model's errors in one quantity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Deviation {
    /// The mean absolute error.
    pub mae: f64,
    /// The root mean square error.
    pub rmse: f64,
}

/// How a model's coefficients were found. The default is a finished `analytic` solve.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SolverFacts {
    /// `analytic` or `cg`.
    pub name: String,
    /// The relative residual that was aimed for.
    pub tolerance: Option<f64>,
    /// The iterations so far.
    pub iterations: Option<usize>,
    /// The relative residual that was reached.
    pub residual: Option<f64>,
    /// The number of inducing frames in the preconditioner.
    pub n_inducing: Option<usize>,
    /// False for a checkpoint, and for a fit that stopped short of its tolerance.
    pub converged: bool,
}

impl Default for SolverFacts {
    fn default() -> Self {
        Self {
            name: "analytic".to_owned(),
            tolerance: None,
            iterations: None,
            residual: None,
            n_inducing: None,
            converged: true,
        }
    }
}

impl Model {
    /// The model of a task, with an offset of 0, a scale of 1 and no energy coefficients so far.
    pub fn new(task: &Task, descriptors: Vec<f64>, weights: Vec<f64>, alphas_f: Vec<f64>) -> Self {
        Self {
            atomic_numbers: task.atomic_numbers.clone(),
            lattice: task.lattice,
            permutations: task.permutations.clone(),
            hyperparameters: task.hyperparameters.clone(),
            origin: task.origin.clone(),
            descriptors,
            weights,
            alphas_f,
            alphas_e: None,
            offset: 0.0,
            scale: 1.0,
            energy_use: task.energy_use,
            use_compression: task.use_compression,
            errors: Errors::default(),
            solver: SolverFacts::default(),
            novelty_scale: None,
            extras: task.extras.unknown_units(),
            has_legacy_cutoff: false,
        }
    }

    /// The number of atoms, N.
    pub fn n_atoms(&self) -> usize {
        self.atomic_numbers.len()
    }

    /// The number of training frames, M.
    pub fn n_train(&self) -> usize {
        self.descriptors.len().checked_div(pairs::count(self.n_atoms())).unwrap_or(0)
    }

    /// Checks that the fields fit each other and are finite. Reading and writing do so too.
    pub fn check(&self) -> Result<(), Error> {
        let (n_train, n_pairs) = (self.n_train().max(1), pairs::count(self.n_atoms()));
        Error::check_frames("training descriptors", &self.descriptors, n_train, n_pairs)?;
        check_molecule(&self.atomic_numbers, &self.permutations)?;
        self.hyperparameters.check(self.n_atoms())?;
        Error::check_frames("coefficients R_d_desc_alpha", &self.weights, n_train, n_pairs)?;
        if !self.alphas_f.is_empty() {
            let width = 3 * self.n_atoms();
            Error::check_frames("coefficients alphas_F", &self.alphas_f, n_train, width)?;
        }
        if self.alphas_e.is_some() != (self.energy_use == EnergyUse::Constrained) {
            return Err(Error::Mismatch("alphas_E and energy constraints go together".into()));
        }
        if let Some(alphas) = &self.alphas_e {
            Error::check_frames("coefficients alphas_E", alphas, n_train, 1)?;
        }
        let novelty_scale = self.novelty_scale.unwrap_or(1.0);
        let scalars = [("c", self.offset), ("std", self.scale), ("novelty_scale", novelty_scale)];
        match scalars.into_iter().find(|(_, value)| !value.is_finite()) {
            Some((name, _)) => Err(Error::NotFinite(format!("`{name}`"))),
            None => Ok(()),
        }
    }
}
