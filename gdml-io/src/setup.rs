//! What a task and its model have in common.

use std::collections::HashSet;
use std::fmt;
use std::str::FromStr;

use gdml_desc::{InverseDistance, Term, pairs};

use crate::printable::quote;
use crate::{Dataset, Error, Remedy, Units, sanitize};

/// The choices that define a fit. The default is sGDML's model, at a length scale of 20.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Hyperparameters {
    /// The kernel's σ (`sig`).
    pub length_scale: f64,
    /// The λ added to the kernel matrix's diagonal (`lam`).
    pub regularization: f64,
    /// The descriptor is 1/r^power.
    pub power: f64,
    /// The distance around which the descriptor fades out (`interact_cut_off`).
    pub cutoff: Option<f64>,
    /// The kernel.
    pub kernel: KernelKind,
    /// Names a user's own descriptor or kernel, without which the model cannot be evaluated.
    pub custom: Option<String>,
    /// The terms of a [local](KernelKind::Local) kernel, which has no length scale. Other kernels
    /// have none.
    pub terms: Vec<Term>,
    /// What constrained energies are multiplied by before they are fitted beside the forces. Only
    /// a local kernel has another weight than 1.
    pub energy_weight: f64,
}

/// The built-in kernels. They print as `matern52`, `matern72` and `local`. Only the first two
/// parse, since a name is not enough to choose a local kernel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum KernelKind {
    /// Matérn 5/2, as in sGDML.
    #[default]
    Matern52,
    /// Matérn 7/2.
    Matern72,
    /// A sum of learned [terms](Hyperparameters::terms), each on a few atoms.
    Local,
}

/// What a fit does with the training energies.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EnergyUse {
    /// Nothing: the model predicts forces only (`use_E` is false).
    Unused,
    /// They fix the integration constant.
    #[default]
    Offset,
    /// They are fitted together with the forces (`use_E_cstr`).
    Constrained,
}

/// The data that a task or model was made from.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Origin {
    /// The training dataset's name. Text from a file: [`sanitize`](crate::sanitize) it to print it.
    pub dataset_name: String,
    /// Its level of theory, likewise.
    pub theory: String,
    /// Its units, which are the model's.
    pub units: Units,
    /// The training frames (`idxs_train`, `md5_train`).
    pub training: Selection,
    /// The validation frames (`idxs_valid`, `md5_valid`).
    pub validation: Selection,
    /// The molecule that each atom belongs to, for many-body models.
    pub entity_ids: Option<Vec<usize>>,
    /// The species of each molecule, for many-body models.
    pub comp_ids: Option<Vec<String>>,
    /// The largest sum of centre-of-mass distances at which a fragment counts (mbGDML's `cutoff`).
    pub fragment_cutoff: Option<f64>,
}

/// Some frames of a dataset. Both parts are empty in the oldest models.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Selection {
    /// The frames, counted from 0.
    pub indices: Vec<usize>,
    /// The dataset's fingerprint; see [`Dataset::has_fingerprint`](crate::Dataset::has_fingerprint).
    pub fingerprint: Option<String>,
}

impl Default for Hyperparameters {
    fn default() -> Self {
        Self {
            length_scale: 20.0,
            regularization: 1e-10,
            power: 1.0,
            cutoff: None,
            kernel: KernelKind::Matern52,
            custom: None,
            terms: Vec::new(),
            energy_weight: 1.0,
        }
    }
}

impl Hyperparameters {
    /// The built-in descriptor with this power and cutoff.
    pub fn descriptor(&self) -> Result<InverseDistance, gdml_desc::Error> {
        InverseDistance::new(self.power, self.cutoff)
    }

    /// Whether sGDML 1.0 has this descriptor and kernel. If not, files are made to fail there.
    pub(crate) fn suits_sgdml(&self) -> bool {
        self.power == 1.0
            && self.cutoff.is_none()
            && self.kernel == KernelKind::Matern52
            && self.custom.is_none()
    }

    pub(crate) fn check(&self, n_atoms: usize) -> Result<(), Error> {
        self.descriptor()?;
        let refuse = |name, value| Err(gdml_desc::Error::NotPositive { name, value }.into());
        if !(self.length_scale > 0.0 && self.length_scale.is_finite()) {
            return refuse("sig", self.length_scale);
        }
        if !(self.regularization >= 0.0 && self.regularization.is_finite()) {
            return refuse("lam", self.regularization);
        }
        if !(self.energy_weight > 0.0 && self.energy_weight.is_finite()) {
            return refuse("the energy weight", self.energy_weight);
        }
        self.check_terms(n_atoms)
    }

    fn check_terms(&self, n_atoms: usize) -> Result<(), Error> {
        let refuse = |cause: &str| Err(Error::Mismatch(cause.to_owned()));
        if self.kernel != KernelKind::Local {
            let is_plain = self.terms.is_empty() && self.energy_weight == 1.0;
            let cause = "only a local kernel has terms or an energy weight";
            return if is_plain { Ok(()) } else { refuse(cause) };
        } else if self.terms.is_empty() {
            return refuse("a local kernel needs at least one term");
        } else if self.power != 1.0 || self.cutoff.is_some() {
            return refuse("a local kernel takes plain 1/r, with no other power and no cutoff");
        }
        self.terms.iter().enumerate().try_for_each(|(index, term)| {
            term.check(n_atoms).map_err(|cause| {
                Error::Malformed(format!("term {index} ({}): {cause}", quote(&term.family)))
            })
        })
    }
}

impl Origin {
    /// The training, validation and remaining frames among those of a dataset.
    ///
    /// The dataset must be the source of the training frames, the validation frames or both.
    /// This goes by place alone, so where frames repeat, the remaining ones hold copies of the
    /// others. `gdml_train::unseen_frames` gives those that are fit for a test.
    pub fn split(&self, dataset: &Dataset) -> Result<[Vec<usize>; 3], Error> {
        let Some(fingerprint) = &self.training.fingerprint else {
            return Err(Error::Missing("the model does not record its training frames".into()));
        };
        let [training, validation] = [&self.training, &self.validation].map(|frames| {
            let is_source =
                frames.fingerprint.as_ref().is_some_and(|md5| dataset.has_fingerprint(md5));
            is_source.then(|| frames.indices.clone())
        });
        if training.is_none() && validation.is_none() {
            return Err(Error::Mismatch(format!(
                "the dataset's fingerprint is {}, but the model was trained on {}",
                dataset.fingerprint(),
                sanitize(fingerprint)
            )));
        }
        let [training, validation] = [training, validation].map(Option::unwrap_or_default);
        let used = [&training[..], &validation].concat();
        dataset.check_indices(&used)?;
        let used: HashSet<_> = used.into_iter().collect();
        let remaining = (0..dataset.n_frames()).filter(|frame| !used.contains(frame)).collect();
        Ok([training, validation, remaining])
    }
}

impl fmt::Display for KernelKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Matern52 => "matern52",
            Self::Matern72 => "matern72",
            Self::Local => "local",
        })
    }
}

impl FromStr for KernelKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        match name {
            "matern52" => Ok(Self::Matern52),
            "matern72" => Ok(Self::Matern72),
            "local" => Err(Error::Unsupported(
                "a local kernel is learned, not chosen; here, use matern52 or matern72".into(),
            )
            .with_remedy(Remedy::LocalFit)),
            _ => Err(Error::Unsupported(format!(
                "{} is not a known kernel; use matern52 or matern72",
                quote(name)
            ))),
        }
    }
}

/// Checks the atoms of a task or model, and that each permutation rearranges them.
pub(crate) fn check_molecule(
    atomic_numbers: &[u8],
    permutations: &[Vec<usize>],
) -> Result<(), Error> {
    crate::dataset::check_elements(atomic_numbers)?;
    if atomic_numbers.len() < 2 {
        return Err(gdml_desc::Error::TooFewAtoms(atomic_numbers.len()).into());
    }
    if permutations.is_empty() {
        return Err(Error::Missing("there are no permutations, not even the identity".into()));
    }
    permutations.iter().try_for_each(|permutation| {
        Error::check_length("permutation", permutation.len(), atomic_numbers.len())?;
        Ok(pairs::permutation(permutation).map(drop)?)
    })
}
