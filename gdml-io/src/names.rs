//! sGDML's file and folder names.

use crate::{EnergyUse, Hyperparameters, KernelKind, Model, Origin, Task};

/// Text from a file as part of a file name: short, visible, and without separators.
fn file_name_part(text: &str) -> String {
    let is_safe = |c: char| c.is_alphanumeric() || "-_.+".contains(c);
    let part = text.replace(|c| !is_safe(c), ".").replace("..", ".");
    let part = part.trim_start_matches(['.', '-']);
    let end = (0..=part.len().min(80)).rfind(|&end| part.is_char_boundary(end)).unwrap_or(0);
    if end == 0 { "unnamed".to_owned() } else { part[..end].to_owned() }
}

impl Task {
    /// sGDML's name for this task's file, such as `task-train200-sym6-sig0020.npz`.
    pub fn file_name(&self) -> String {
        trial_name("task", self.n_train(), self.permutations.len(), &self.hyperparameters)
    }

    /// The [`Model::file_name`] of the model that this task gives.
    pub fn model_file_name(&self) -> String {
        self.file_name().replacen("task", "model", 1)
    }

    /// The [`Model::selected_file_name`] of the model that this task gives.
    pub fn selected_model_file_name(&self) -> String {
        selected_name(&self.origin, self.n_train(), self.permutations.len(), &self.hyperparameters)
    }

    /// sGDML's name for the folder of this task, such as `sgdml_cv_ethanol-PBE-train200-sym`.
    pub fn folder_name(&self) -> String {
        folder_name(
            &self.origin.dataset_name,
            &self.origin.theory,
            self.n_train(),
            self.use_symmetries,
            self.energy_use,
        )
    }
}

impl Model {
    /// sGDML's name for this model beside its task, such as `model-train200-sym6-sig0020.npz`.
    pub fn file_name(&self) -> String {
        trial_name("model", self.n_train(), self.permutations.len(), &self.hyperparameters)
    }

    /// sGDML's name for a selected model, such as `ethanol-PBE-train200-sym6.npz`.
    pub fn selected_file_name(&self) -> String {
        selected_name(&self.origin, self.n_train(), self.permutations.len(), &self.hyperparameters)
    }
}

/// sGDML's name for a folder of tasks, for when there is no [`Task`] yet.
pub fn folder_name(
    dataset_name: &str,
    theory: &str,
    n_train: usize,
    use_symmetries: bool,
    energy_use: EnergyUse,
) -> String {
    let symmetries = if use_symmetries { "-sym" } else { "" };
    let energies = match energy_use {
        EnergyUse::Unused => "-noE",
        EnergyUse::Offset => "",
        EnergyUse::Constrained => "-Ecstr",
    };
    format!("sgdml_cv_{}-train{n_train}{symmetries}{energies}", data_name(dataset_name, theory))
}

fn selected_name(
    origin: &Origin,
    n_train: usize,
    n_permutations: usize,
    choices: &Hyperparameters,
) -> String {
    let data = data_name(&origin.dataset_name, &origin.theory);
    let local = if choices.kernel == KernelKind::Local { "-local" } else { "" };
    format!("{data}-train{n_train}-sym{n_permutations}{local}.npz")
}

fn data_name(dataset_name: &str, theory: &str) -> String {
    format!("{}-{}", file_name_part(dataset_name), file_name_part(&theory.replace('+', ".")))
}

/// sGDML's name, with what it leaves out added so that names stay distinct: the fraction of the
/// length scale, and any other choice that is not the default. A local kernel has no length scale,
/// and its regularization is learned.
fn trial_name(
    kind: &str,
    n_train: usize,
    n_permutations: usize,
    choices: &Hyperparameters,
) -> String {
    if choices.kernel == KernelKind::Local {
        return format!("{kind}-train{n_train}-sym{n_permutations}-local.npz");
    }
    let usual = Hyperparameters::default();
    let digits = choices.length_scale.to_string();
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    let others = [
        (choices.regularization != usual.regularization)
            .then(|| format!("-lam{:e}", choices.regularization)),
        (choices.power != usual.power).then(|| format!("-power{}", choices.power)),
        (choices.kernel != usual.kernel).then(|| format!("-{}", choices.kernel)),
        choices.cutoff.map(|cutoff| format!("-cutoff{cutoff}")),
    ];
    let others: String = others.into_iter().flatten().collect();
    format!("{kind}-train{n_train}-sym{n_permutations}-sig{whole:0>4}{fraction}{others}.npz")
}
