//! The groups of rows that descriptions are made of.

use gdml_desc::{Lattice, elements};
use gdml_io::{
    Deviation, EnergyUse, Extras, Hyperparameters, KernelKind, Origin, Selection, Units,
};
use serde_json::json;

use super::sheet::{Sheet, rounded};
use crate::count::count;
use crate::models::results::UnitLabels;

impl Sheet {
    pub(super) fn source(&mut self, name: &str, theory: &str, units: Units) {
        self.row("Name", name, json!({"name": name}));
        self.row("Theory", theory, json!({"theory": theory}));
        self.row("Units", units, json!(UnitLabels(units)));
    }

    pub(super) fn molecule(&mut self, atomic_numbers: &[u8], lattice: Option<&Lattice>) {
        let (formula, n_atoms) = (elements::formula(atomic_numbers), atomic_numbers.len());
        self.row(
            "Formula",
            format!("{formula} ({n_atoms} atoms)"),
            json!({"formula": formula, "n_atoms": n_atoms, "z": atomic_numbers}),
        );
        let Some(cell) = lattice else { return self.row("Cell", "none", json!({"cell": null})) };
        let listed = |values: [f64; 3]| values.map(rounded).join(", ");
        self.row(
            "Cell",
            format!("lengths {}; angles {}", listed(cell.lengths()), listed(cell.angles())),
            json!({"cell": {"vectors": cell.vectors(), "lengths": cell.lengths(), "angles": cell.angles()}}),
        );
    }

    pub(super) fn fragments(
        &mut self,
        entity_ids: Option<&[usize]>,
        comp_ids: Option<&[String]>,
        cutoff: Option<f64>,
    ) {
        self.data(
            json!({"entity_ids": entity_ids, "comp_ids": comp_ids, "fragment_cutoff": cutoff}),
        );
        let mut counts = std::collections::BTreeMap::new();
        comp_ids.into_iter().flatten().for_each(|id| *counts.entry(id).or_insert(0) += 1);
        if !counts.is_empty() {
            let terms: Vec<_> = counts.iter().map(|(id, count)| format!("{count} {id}")).collect();
            self.line("Molecules", terms.join(", "));
        }
        if let Some(cutoff) = cutoff {
            self.line("Fragment cutoff", cutoff);
        }
    }

    pub(super) fn ranges(
        &mut self,
        positions: &[f64],
        energies: Option<&[f64]>,
        forces: Option<&[f64]>,
        units: Units,
    ) {
        let units = UnitLabels(units);
        for (label, values, unit) in [
            ("Positions", Some(positions), units.length()),
            ("Energies", energies, units.energy()),
            ("Forces", forces, units.per_length("")),
        ] {
            let key = label.to_lowercase();
            let Some(values) = values else {
                self.row(label, "none", json!({key: null}));
                continue;
            };
            let [min, max] =
                [f64::min, f64::max].map(|pick| values.iter().copied().fold(values[0], pick));
            let mean = values.iter().sum::<f64>() / values.len() as f64;
            self.row(
                label,
                format!(
                    "{} to {}{unit}, a range of {}",
                    rounded(min),
                    rounded(max),
                    rounded(max - min)
                ),
                json!({key: {"min": min, "max": max, "mean": mean}}),
            );
        }
    }

    pub(super) fn origin(
        &mut self,
        origin: &Origin,
        atomic_numbers: &[u8],
        lattice: Option<&Lattice>,
        n_train: usize,
    ) {
        self.source(&origin.dataset_name, &origin.theory, origin.units);
        self.molecule(atomic_numbers, lattice);
        self.fragments(
            origin.entity_ids.as_deref(),
            origin.comp_ids.as_deref(),
            origin.fragment_cutoff,
        );
        let fingerprint = origin.training.fingerprint.as_deref();
        self.row(
            "Training",
            frames(n_train, fingerprint),
            json!({"n_train": n_train, "train_fingerprint": fingerprint}),
        );
        let Selection { indices, fingerprint } = &origin.validation;
        self.row(
            "Validation",
            frames(indices.len(), fingerprint.as_deref().filter(|_| !indices.is_empty())),
            json!({"n_valid": indices.len(), "valid_fingerprint": fingerprint}),
        );
    }

    pub(super) fn choices(
        &mut self,
        choices: &Hyperparameters,
        energy_use: EnergyUse,
        n_permutations: usize,
        is_compressed: bool,
    ) {
        let compressed = if is_compressed { ", compressed" } else { "" };
        self.row(
            "Permutations",
            format!("{n_permutations}{compressed}"),
            json!({"n_perms": n_permutations, "cprsn": is_compressed}),
        );
        let Hyperparameters { length_scale, regularization, power, cutoff, kernel, custom, .. } =
            choices;
        let is_local = *kernel == KernelKind::Local;
        if is_local {
            self.local_kernel(choices);
        } else {
            self.row(
                "Kernel",
                format!("{kernel}, sigma {}, lam {regularization:e}", rounded(*length_scale)),
                json!({"kernel": kernel.to_string(), "sig": length_scale, "lam": regularization}),
            );
        }
        let exponent = if *power == 1.0 { String::new() } else { format!("^{power}") };
        let fading = cutoff.map(|cutoff| format!(", cutoff {cutoff}")).unwrap_or_default();
        self.row(
            "Descriptor",
            if is_local {
                "learned for each term".to_owned()
            } else {
                format!("1/r{exponent}{fading}")
            },
            json!({"power": power, "cutoff": cutoff, "custom": custom}),
        );
        if let Some(custom) = custom {
            self.line("Replaced by", custom);
        }
        let (is_used, is_constrained) =
            (energy_use != EnergyUse::Unused, energy_use == EnergyUse::Constrained);
        let fitted = match (is_used, is_constrained) {
            (false, _) => "forces only; it gives no energies",
            (true, false) => "forces, with the integration constant from the energies",
            (true, true) => "forces and energies",
        };
        self.row("Fit to", fitted, json!({"use_E": is_used, "use_E_cstr": is_constrained}));
    }

    pub(super) fn deviation(
        &mut self,
        label: &'static str,
        key: &str,
        deviation: Option<Deviation>,
        unit: &str,
    ) {
        let (mae, rmse) = deviation.map(|errors| (errors.mae, errors.rmse)).unzip();
        self.data(json!({format!("{key}_mae"): mae, format!("{key}_rmse"): rmse}));
        if let Some(Deviation { mae, rmse }) = deviation {
            self.line(label, format!("MAE {}, RMSE {}{unit}", rounded(mae), rounded(rmse)));
        }
    }

    pub(super) fn extras(&mut self, extras: &Extras) {
        let is_bookkeeping = |name: &str| {
            name.starts_with("gdml_") || ["code_version", "norm_y_train"].contains(&name)
        };
        let names: Vec<_> = extras.names().filter(|name| !is_bookkeeping(name)).collect();
        self.data(json!({"other_members": names}));
        if !names.is_empty() {
            self.line("Other members", names.join(", "));
        }
    }
}

pub(super) fn frames(n_frames: usize, fingerprint: Option<&str>) -> String {
    format!(
        "{}{}",
        count(n_frames, "frame"),
        fingerprint.map(|digits| format!(" of {digits}")).unwrap_or_default()
    )
}
