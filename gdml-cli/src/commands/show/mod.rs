//! `gdml show`.

mod parts;
mod sheet;
mod terms;

use std::path::{Path, PathBuf};

use anyhow::Result;
use gdml_io::{Dataset, Model, RecordKind, Task};
use gdml_train::Flaw;
use serde_json::json;

use crate::context::Context;
use crate::count::count;
use crate::input::{DatasetFlags, warn_of_flaws};
use crate::models::results::UnitLabels;
use parts::frames;
use sheet::Sheet;

/// Describe a dataset, a task or a model
///
/// For a dataset in any format: its formula, frames, units, ranges, cell and fingerprint, with a
/// warning of any frames and atoms that would harm a fit. For a task or model: its data, symmetries
/// and hyperparameters, and how the fit went. For a model of `gdml fit`: the terms of its kernel
/// too, and the share that each carries.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The file
    file: PathBuf,

    #[command(flatten)]
    input: DatasetFlags,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<()> {
    // A path that is no file may still name a dataset, by its fingerprint.
    let kind = if args.file.is_file() { RecordKind::of(&args.file)? } else { RecordKind::Dataset };
    let mut sheet = Sheet::default();
    sheet.row(
        "File",
        format!("{} ({kind})", args.file.display()),
        json!({"file": args.file.to_string_lossy(), "type": kind.to_string()}),
    );
    match kind {
        RecordKind::Dataset => sheet.dataset(&args.input.read(&args.file)?, &args.file),
        RecordKind::Task => sheet.task(&Task::read(&args.file)?),
        RecordKind::Model => sheet.model(&Model::read(&args.file)?),
    }
    context.terminal.report(&sheet)
}

impl Sheet {
    fn dataset(&mut self, dataset: &Dataset, path: &Path) {
        dataset.warn_of_units();
        self.source(dataset.name(), dataset.theory(), dataset.units());
        self.molecule(dataset.atomic_numbers(), dataset.lattice());
        self.fragments(dataset.entity_ids(), dataset.comp_ids(), dataset.fragment_cutoff());
        self.row("Frames", dataset.n_frames(), json!({"n_frames": dataset.n_frames()}));
        self.ranges(dataset.positions(), dataset.energies(), dataset.forces(), dataset.units());
        self.row(
            "Fingerprint",
            dataset.fingerprint(),
            json!({"fingerprint": dataset.fingerprint()}),
        );
        self.extras(dataset.extras());
        let flaws = warn_of_flaws(dataset, path);
        let describe = |flaw: &Flaw| json!({"text": flaw.to_string(), "outliers": flaw.outliers()});
        self.data(json!({"flaws": Vec::from_iter(flaws.iter().map(describe))}));
    }

    fn task(&mut self, task: &Task) {
        self.origin(&task.origin, &task.atomic_numbers, task.lattice.as_ref(), task.n_train());
        self.ranges(
            &task.positions,
            task.energies.as_deref(),
            Some(&task.forces),
            task.origin.units,
        );
        self.choices(
            &task.hyperparameters,
            task.energy_use,
            task.permutations.len(),
            task.use_compression,
        );
        if gdml::tasks::is_search(task) {
            let text = "yes: `gdml train` only starts from this sigma";
            self.row("Search", text, json!({"is_search": true}));
        }
        self.extras(&task.extras);
        self.terms(&task.hyperparameters.terms, &task.atomic_numbers);
    }

    fn model(&mut self, model: &Model) {
        self.origin(&model.origin, &model.atomic_numbers, model.lattice.as_ref(), model.n_train());
        self.choices(
            &model.hyperparameters,
            model.energy_use,
            model.permutations.len(),
            model.use_compression,
        );

        let solver = &model.solver;
        let facts = [
            Some(solver.name.clone()),
            solver.iterations.map(|n| count(n, "iteration")),
            solver.n_inducing.map(|n| count(n, "inducing frame")),
            solver.residual.map(|residual| format!("residual {residual:.1e}")),
            solver
                .residual
                .and(solver.tolerance)
                .map(|tolerance| format!("tolerance {}", brief(tolerance))),
        ];
        self.row(
            "Solver",
            facts.into_iter().flatten().collect::<Vec<_>>().join(", "),
            json!({
                "solver": solver.name,
                "iterations": solver.iterations,
                "inducing": solver.n_inducing,
                "residual": solver.residual,
                "tol": solver.tolerance,
            }),
        );
        let verdict = if solver.converged {
            "yes"
        } else {
            "NO: the fit did not converge. `gdml resume` carries it on"
        };
        self.row("Converged", verdict, json!({"converged": solver.converged}));

        let (errors, units) = (&model.errors, UnitLabels(model.origin.units));
        let measured_on = match errors.n_test {
            0 if errors.forces.is_some() && !model.origin.validation.indices.is_empty() => {
                "no; the errors are those on the validation frames".to_owned()
            }
            0 if errors.forces.is_some() => "the file does not say on which frames".to_owned(),
            0 => "no".to_owned(),
            n_test => frames(n_test, errors.test_fingerprint.as_deref()),
        };
        self.row(
            "Tested",
            measured_on,
            json!({"n_test": errors.n_test, "test_fingerprint": errors.test_fingerprint}),
        );
        self.deviation("Force error", "force", errors.forces, &units.per_length(""));
        self.deviation("Energy error", "energy", errors.energies, &units.energy());
        self.data(json!({"novelty_scale": model.novelty_scale}));
        self.extras(&model.extras);
        self.terms(&model.hyperparameters.terms, &model.atomic_numbers);
    }
}

/// A number as it was typed, or two digits of one that was computed.
fn brief(value: f64) -> String {
    Some(format!("{value:e}")).filter(|text| text.len() < 12).unwrap_or(format!("{value:.1e}"))
}
