//! What the training commands print. The field names are the keys of `--json`.

use std::fmt::{self, Display};
use std::path::Path;

use gdml_io::{Deviation, Hyperparameters, KernelKind, Model, Task, Units};
use gdml_perm::{PermGroup, permutation};
use gdml_train::{Accuracy, Diagnosis, LearningPlan, Plan};
use serde::{Deserialize, Serialize};

use crate::count::count;
use crate::models::results::UnitLabels;

/// The result of `all`, `train` and `resume`.
#[derive(Serialize)]
pub(crate) struct RunReport {
    pub(crate) model: Facts,
    permutations: Vec<Vec<usize>>,
    #[serde(flatten)]
    units: UnitLabels,
    plan: Option<PlanReport>,
    validation: Errors,
    pub(crate) test: Option<Errors>,
    diagnosis: Option<String>,
    pub(crate) trials: Vec<TrialReport>,
    pub(crate) task_dir: Option<String>,
}

/// One fit of a run.
#[derive(Serialize)]
pub(crate) struct TrialReport {
    #[serde(flatten)]
    pub(crate) row: Row,
    pub(super) plan: Option<PlanReport>,
    pub(super) reused: bool,
    pub(super) seconds: f64,
}

/// A model and its validation errors, which print as a line under [`Table::heading`].
#[derive(Clone, Serialize)]
pub(crate) struct Row {
    #[serde(flatten)]
    pub(crate) model: Facts,
    pub(crate) validation: Errors,
}

/// What tells one model from another.
#[derive(Clone, Serialize)]
pub(crate) struct Facts {
    pub(crate) file: Option<String>,
    n_train: usize,
    n_perms: usize,
    /// A local kernel has none.
    pub(crate) sig: Option<f64>,
    lam: f64,
    power: f64,
    kernel: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    n_terms: Option<usize>,
    cutoff: Option<f64>,
    solver: String,
    iterations: Option<usize>,
    residual: Option<f64>,
    pub(crate) converged: bool,
    #[serde(skip)]
    hyperparameters: Hyperparameters,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Errors {
    pub(crate) n_frames: usize,
    pub(crate) forces: Size,
    pub(crate) energy: Option<Size>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Size {
    pub(crate) mae: f64,
    pub(crate) rmse: f64,
}

#[derive(Clone, Serialize)]
pub(crate) struct PlanReport {
    solver: String,
    n_unknowns: usize,
    inducing: Option<usize>,
    memory_gb: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    learning: Option<LearningReport>,
}

#[derive(Clone, Serialize)]
struct LearningReport {
    n_terms: usize,
    steps: usize,
    batch: usize,
}

/// The table that [`Row`]s make up.
pub(crate) struct Table;

impl RunReport {
    pub(super) fn new(
        model: &Model,
        trials: Vec<TrialReport>,
        best: usize,
        diagnosis: Option<Diagnosis>,
    ) -> Self {
        let Row { model: facts, validation } = trials[best].row.clone();
        Self {
            model: facts,
            permutations: model.permutations.clone(),
            units: UnitLabels(model.origin.units),
            plan: trials[best].plan.clone(),
            validation,
            test: None,
            diagnosis: diagnosis.map(|diagnosis| diagnosis.to_string()),
            trials,
            task_dir: None,
        }
    }
}

impl Facts {
    pub(crate) fn of(model: &Model, file: &Path) -> Self {
        let Model { hyperparameters, solver, .. } = model;
        Self {
            file: Some(file.display().to_string()),
            n_train: model.n_train(),
            n_perms: model.permutations.len(),
            sig: length_scale(hyperparameters),
            lam: hyperparameters.regularization,
            power: hyperparameters.power,
            kernel: hyperparameters.kernel.to_string(),
            n_terms: Some(hyperparameters.terms.len()).filter(|&count| count > 0),
            cutoff: hyperparameters.cutoff,
            solver: solver.name.clone(),
            iterations: solver.iterations,
            residual: solver.residual,
            converged: solver.converged,
            hyperparameters: hyperparameters.clone(),
        }
    }

    fn convergence(&self) -> String {
        match (self.converged, self.residual) {
            (true, _) => String::new(),
            (false, Some(residual)) => format!(", NOT CONVERGED (residual {residual:.1e})"),
            (false, None) => ", NOT CONVERGED".to_owned(),
        }
    }
}

impl Errors {
    /// A few lines, which begin with the name of the `set`.
    pub(crate) fn describe(&self, set: &str, units: UnitLabels) -> String {
        let (force_unit, energy_unit) = labels(units.0);
        let line = |what, Size { mae, rmse }, unit| {
            format!("\n  {what}  MAE {}  RMSE {}  {unit}", digits(mae), digits(rmse))
        };
        format!("{set} errors on {}:", count(self.n_frames, "frame"))
            + &line("forces", self.forces, force_unit)
            + &self.energy.map(|size| line("energy", size, energy_unit)).unwrap_or_default()
    }
}

impl Table {
    pub(crate) fn heading(set: &str, units: Units) -> String {
        let (force_unit, energy_unit) = labels(units);
        format!(
            "\n{set} errors (forces: {force_unit}; energy: {energy_unit})\n\
             {:>7} {:>7} {:>10} {:>10} {:>10} {:>10}  fit",
            "sigma", "lam", "force MAE", "RMSE", "energy MAE", "RMSE"
        )
    }
}

/// The frames and the symmetries of a task, in two lines.
pub(super) fn outline(task: &Task) -> anyhow::Result<String> {
    let elements = &task.atomic_numbers;
    let group = PermGroup::new(elements, task.permutations.clone())?;
    let notation = |generator: &Vec<usize>| permutation::cycle_notation(generator, elements);
    let generators: Vec<_> = group.generators().iter().map(notation).collect::<Result<_, _>>()?;
    let symmetries = match group.order() {
        1 => "1 permutation, the identity".to_owned(),
        order => format!("{order} permutations, generated by {}", generators.join(", ")),
    };
    let (n_train, n_valid) = (task.n_train(), task.origin.validation.indices.len());
    Ok(format!("Frames: {n_train} to train on, {n_valid} to validate on\nSymmetries: {symmetries}"))
}

/// σ, unless the kernel has none.
pub(crate) fn length_scale(chosen: &Hyperparameters) -> Option<f64> {
    (chosen.kernel != KernelKind::Local).then_some(chosen.length_scale)
}

/// σ and λ, and whatever else differs from sGDML's model.
pub(super) fn settings(chosen: &Hyperparameters) -> String {
    if chosen.kernel == KernelKind::Local {
        return format!(
            "{}, lam {:.1e}",
            count(chosen.terms.len(), "local term"),
            chosen.regularization
        );
    }
    format!("sigma {}, lam {:e}{}", chosen.length_scale, chosen.regularization, departures(chosen))
}

fn departures(chosen: &Hyperparameters) -> String {
    let usual = Hyperparameters::default();
    let departures = [
        (chosen.power != usual.power).then(|| format!(", power {}", chosen.power)),
        (chosen.kernel != usual.kernel).then(|| format!(", {}", chosen.kernel)),
        chosen.cutoff.map(|cutoff| format!(", cutoff {cutoff}")),
    ];
    departures.into_iter().flatten().collect()
}

/// The units of forces and of energies.
pub(crate) fn labels(units: Units) -> (String, String) {
    let unstated = || "unit unstated".to_owned();
    let energy = units.energy.map_or_else(unstated, |unit| unit.to_string());
    (units.force_label().unwrap_or_else(unstated), energy)
}

/// Four significant digits, whether the unit is hartree or kJ/mol.
pub(crate) fn digits(value: f64) -> String {
    if (1e-4..1e6).contains(&value) {
        format!("{value:.*}", (3.0 - value.log10().floor()) as usize)
    } else {
        format!("{value:.3e}")
    }
}

impl Display for RunReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(test) = &self.test {
            write!(f, "\n{}\n", test.describe("Test", self.units))?;
        }
        write!(f, "\nModel: {}", self.model)
    }
}

impl Display for Facts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_deref().unwrap_or_default();
        write!(f, "{file} ({}){}", settings(&self.hyperparameters), self.convergence())
    }
}

impl Display for TrialReport {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.reused {
            true => write!(f, "{}, trained earlier", self.row),
            false => write!(f, "{}, {:.1} s", self.row, self.seconds),
        }
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { model, validation } = self;
        match model.sig {
            Some(sig) => write!(f, "{sig:>7} {:>7e}", model.lam)?,
            None => write!(f, "{:>7} {:>7.1e}", "-", model.lam)?,
        }
        for size in [Some(validation.forces), validation.energy] {
            let cells = size.map(|size| [size.mae, size.rmse].map(digits));
            let [mae, rmse] = cells.unwrap_or_else(|| ["-", "-"].map(String::from));
            write!(f, " {mae:>10} {rmse:>10}")?;
        }
        write!(f, "  {}", gdml_io::sanitize(&model.solver))?;
        if let Some(iterations) = model.iterations {
            write!(f, ", {}", count(iterations, "iteration"))?;
        }
        write!(f, "{}{}", departures(&model.hyperparameters), model.convergence())
    }
}

impl From<Accuracy> for Errors {
    fn from(accuracy: Accuracy) -> Self {
        let Accuracy { n_frames, forces, energies, .. } = accuracy;
        Self { n_frames, forces: forces.into(), energy: energies.map(Size::from) }
    }
}

impl From<Deviation> for Size {
    fn from(Deviation { mae, rmse }: Deviation) -> Self {
        Self { mae, rmse }
    }
}

impl From<Plan> for PlanReport {
    fn from(plan: Plan) -> Self {
        let Plan { solver, n_unknowns, inducing, memory, learning, .. } = plan;
        let learning = learning.map(|LearningPlan { n_terms, steps, batch, .. }| LearningReport {
            n_terms,
            steps,
            batch,
        });
        let memory_gb = memory as f64 / 1e9;
        Self { solver: solver.to_string(), n_unknowns, inducing, memory_gb, learning }
    }
}
