//! What the page says about the models and the dataset.

use std::path::Path;

use gdml_desc::elements;
use gdml_io::{Dataset, EnergyUse, Model, sanitize};

use crate::count::count;
use crate::models_and_frames::ModelsAndFrames;
use crate::training::report::length_scale;

type Table = Vec<(String, String)>;

/// One table for each model, and one for the dataset, each under its heading.
pub(super) fn of(inputs: &ModelsAndFrames, n_excluded: usize) -> Vec<(String, Table)> {
    let dataset = &inputs.dataset;
    let of_dataset = table([
        ("File", Some(file_name(&inputs.dataset_path))),
        ("Name", Some(dataset.name().into())),
        ("Level of theory", Some(dataset.theory().into())),
        ("Atoms", Some(dataset.n_atoms().to_string())),
        ("Frames", Some(dataset.n_frames().to_string())),
        (
            "Left out",
            (n_excluded > 0).then(|| format!("{n_excluded} training and validation frames")),
        ),
        ("Labels", Some(dataset.energies().map_or("forces", |_| "energies and forces").into())),
        (
            "Cell",
            dataset
                .lattice()
                .map(|cell| format!("{:.3?}, angles {:.1?}", cell.lengths(), cell.angles())),
        ),
        ("Fingerprint", Some(inputs.fingerprint.clone())),
    ]);
    let models = inputs.models.files().iter();
    let models = models.map(|file| ("Model".into(), of_model(file.model(), file.path())));
    models.chain([("Dataset".into(), of_dataset)]).collect()
}

fn of_model(model: &Model, path: &Path) -> Table {
    let (origin, chosen, solver) = (&model.origin, &model.hyperparameters, &model.solver);
    let descriptor =
        if chosen.power == 1.0 { "1/r".into() } else { format!("1/r^{}", chosen.power) };
    let lam = chosen.regularization;
    let (kernel, regularization) = match chosen.terms.len() {
        0 => (format!("{} of {descriptor}", chosen.kernel), format!("{lam:e}")),
        n_terms => (format!("{n_terms} learned local terms"), format!("{lam:.1e}")),
    };
    let fitted_to = match model.energy_use {
        EnergyUse::Unused => "forces; energies lack their constant",
        EnergyUse::Constrained => "forces and energies",
        _ => "forces, and energies for the constant",
    };
    let state = if solver.converged { "" } else { ", not converged" };
    table([
        ("File", Some(file_name(path))),
        (
            "Trained on",
            Some(format!("{} of {}", count(model.n_train(), "frame"), origin.dataset_name)),
        ),
        ("Level of theory", Some(origin.theory.clone())),
        ("Units", Some(origin.units.to_string())),
        ("Fitted to", Some(fitted_to.into())),
        ("Permutations", Some(model.permutations.len().to_string())),
        ("Kernel", Some(kernel)),
        ("Length scale σ", length_scale(chosen).map(|sigma| sigma.to_string())),
        ("Regularization λ", Some(regularization)),
        ("Pair cutoff", chosen.cutoff.map(|cutoff| cutoff.to_string())),
        ("Components", origin.comp_ids.as_ref().map(|names| names.join(" + "))),
        ("Fragment cutoff in the file", origin.fragment_cutoff.map(|cutoff| cutoff.to_string())),
        ("Solver", Some(format!("{}{state}", solver.name))),
    ])
}

fn table<const N: usize>(rows: [(&str, Option<String>); N]) -> Table {
    rows.into_iter().filter_map(|(name, value)| Some((name.into(), sanitize(&value?)))).collect()
}

/// Without its folders: the page is for sending, and they are nobody else's business.
pub(super) fn file_name(path: &Path) -> String {
    sanitize(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy())
}

/// With its counts as subscripts.
pub(super) fn formula(dataset: &Dataset) -> String {
    let lower =
        |c: char| c.to_digit(10).and_then(|digit| char::from_u32(0x2080 + digit)).unwrap_or(c);
    elements::formula(dataset.atomic_numbers()).chars().map(lower).collect()
}
