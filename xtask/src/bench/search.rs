//! Test errors of `gdml all` on the revised MD17 molecules. Each cell is a whole hyperparameter
//! search, so finished ones are kept, and the table can be filled in pieces.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::PossibleValuesParser;
use serde::{Deserialize, Serialize};

use super::inputs::{converged, energy_mae, force_mae};
use super::rig::Rig;
use super::table::Column::{Figure, Text};
use super::table::{self, Table};

/// Frames of the test file that serve for validation. The training files have none to spare.
const N_VALID: usize = 200;

/// A row's name, molecule and training frames, and the force MAE that the sGDML authors' model of
/// that size has on the original MD17 labels (Chmiela et al. 2018), in kcal/mol/Å.
type Case = (&'static str, &'static str, usize, Option<f64>);

const CASES: [Case; 8] = [
    ("ethanol-250", "ethanol", 250, None),
    ("ethanol", "ethanol", 1000, Some(0.335)),
    ("malonaldehyde", "malonaldehyde", 1000, Some(0.414)),
    ("uracil", "uracil", 1000, Some(0.241)),
    ("benzene", "benzene", 1000, None),
    ("toluene", "toluene", 1000, Some(0.142)),
    ("naphthalene", "naphthalene", 1000, Some(0.113)),
    ("aspirin", "aspirin", 1000, Some(0.679)),
];

/// The force and energy MAE of the column `revised` as docs/benchmarks.md has them.
const ON_RECORD: [(&str, [f64; 2]); 7] = [
    ("ethanol", [0.355, 0.056]),
    ("malonaldehyde", [0.417, 0.068]),
    ("uracil", [0.237, 0.031]),
    ("benzene", [0.018, 0.001]),
    ("toluene", [0.141, 0.023]),
    ("naphthalene", [0.119, 0.018]),
    ("aspirin", [0.705, 0.172]),
];

const HEAD: &[table::Column] = &[
    Text("Molecule", 13),
    Figure("Revised", 13),
    Figure("Revised, --tune", 15),
    Figure("Change", 6),
    Figure("Old", 13),
    Figure("Authors", 7),
    Figure("Change", 6),
];

#[derive(clap::Args)]
#[group(id = "search")]
#[command(next_help_heading = "Options of the job search")]
pub(super) struct Args {
    /// The rows to fill [default: all]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(CASES.map(|it| it.0)))]
    molecule: Vec<String>,
    /// The columns to fill [default: all]
    #[arg(long, value_delimiter = ',')]
    column: Vec<Column>,
}

impl Args {
    pub(super) fn is_empty(&self) -> bool {
        self.molecule.is_empty() && self.column.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum Column {
    /// The default search on the revised labels
    Revised,
    /// --tune on the revised labels
    Tune,
    /// The default search on the original labels
    Old,
}

impl Column {
    /// The prefix of the energy and force keys.
    fn labels(self) -> &'static str {
        if self == Self::Old { "old_" } else { "" }
    }
}

#[derive(Deserialize, Serialize)]
struct Cell {
    force_mae: f64,
    energy_mae: f64,
    converged: bool,
    seconds: f64,
    commit: String,
    /// All that `gdml all` reported, with the chosen hyperparameters and each trial.
    report: serde_json::Value,
}

/// A folder with one JSON file for each finished cell.
struct Cells(PathBuf);

impl Cells {
    fn path(&self, row: &str, column: Column) -> PathBuf {
        self.0.join(format!("{row}-{column:?}.json").to_lowercase())
    }

    /// The task folder. With it a search carries on where it was stopped, and `--tune` takes over
    /// the fits of the default search.
    fn tasks(&self, row: &str, column: Column) -> PathBuf {
        self.0.join(format!("{row}-{}tasks", column.labels()))
    }

    /// A file that was cut off counts as missing.
    fn get(&self, row: &str, column: Column) -> Option<Cell> {
        serde_json::from_slice(&fs::read(self.path(row, column)).ok()?).ok()
    }

    /// The chosen cells that are yet to be measured, the cheap ones first.
    fn due(&self, args: &Args, redo: bool) -> Vec<(Case, Column)> {
        let columns = [Column::Revised, Column::Old, Column::Tune];
        let all = columns.into_iter().flat_map(|column| CASES.map(|case| (case, column)));
        let is_due = |&((row, ..), column): &(Case, Column)| {
            (args.molecule.is_empty() || args.molecule.iter().any(|chosen| chosen == row))
                && (args.column.is_empty() || args.column.contains(&column))
                && (redo || self.get(row, column).is_none())
        };
        all.filter(is_due).collect()
    }
}

/// The force and energy MAE of the default search at 1,000 frames, and whether they were measured
/// in `folder` or are only on record.
pub(super) fn default_errors(folder: &Path, molecule: &str) -> Option<([f64; 2], bool)> {
    match Cells(folder.join("search")).get(molecule, Column::Revised) {
        Some(cell) => Some(([cell.force_mae, cell.energy_mae], true)),
        None => ON_RECORD.iter().find(|it| it.0 == molecule).map(|it| (it.1, false)),
    }
}

pub(super) fn run(rig: &Rig, args: &Args, redo: bool, folder: &Path) -> Result<()> {
    ensure!(rig.data.is_some(), "the job `search` needs the real data: set GDML_TEST_DATA");
    let cells = Cells(folder.join("search"));
    fs::create_dir_all(&cells.0)?;
    let due = cells.due(args, redo);
    for tasks in due.iter().map(|&((row, ..), column)| cells.tasks(row, column)) {
        if redo && tasks.exists() {
            fs::remove_dir_all(tasks)?;
        }
    }
    let mut n_failed = 0;
    for (case @ (row, ..), column) in due {
        match measure(rig, case, column, &cells.tasks(row, column)) {
            Ok(cell) => {
                fs::write(cells.path(row, column), serde_json::to_vec_pretty(&cell)?)?;
                println!("{row}, {column:?}: {} in {}", cell.text(), table::time(cell.seconds));
            }
            Err(error) => {
                eprintln!("error in {row}, {column:?}: {error:#}");
                n_failed += 1;
            }
        }
    }
    let page = folder.join("search.md");
    write_table(&cells, &page)?;
    println!("\nSaved as {}, with each cell's report in {}", page.display(), cells.0.display());
    ensure!(n_failed == 0, "{n_failed} cells failed");
    Ok(())
}

fn measure(
    rig: &Rig,
    (row, molecule, n_train, _): Case,
    column: Column,
    tasks: &Path,
) -> Result<Cell> {
    let split = rig.split(molecule, column.labels(), rig.size(N_VALID, 10))?;
    let mut gdml = Command::new(rig.program("gdml"));
    gdml.args(split.all(rig.size(n_train, 20)).split_whitespace());
    gdml.args((column == Column::Tune).then_some("--tune")).arg("--task_dir").arg(tasks);
    let run =
        rig.measure(gdml.args(["--json", "--model_file", &format!("{row}-{column:?}.npz")]))?;
    Ok(Cell {
        force_mae: force_mae(&run)?,
        energy_mae: energy_mae(&run)?,
        converged: converged(&run)?,
        seconds: run.cost.seconds,
        commit: rig.commit.clone(),
        report: run.report,
    })
}

impl Cell {
    fn text(&self) -> String {
        let mark = if self.converged { "" } else { " (not converged)" };
        format!("{:.3} / {:.3}{mark}", self.force_mae, self.energy_mae)
    }
}

fn write_table(cells: &Cells, page: &Path) -> Result<()> {
    let preface = format!(
        "Test MAE of forces (kcal/mol/Å) / energies (kcal/mol), trained on 1,000 frames unless \
         the name says otherwise. {N_VALID} frames of the test file choose the hyperparameters, \
         and the rest test. \"Change\" is in the force MAE: of --tune against the default, and of \
         ours against the sGDML authors' models."
    );
    let table = Table::start(page, &preface, HEAD)?;
    let mut commits = BTreeSet::new();
    for (row, .., authors) in CASES {
        let found = [Column::Revised, Column::Tune, Column::Old].map(|it| cells.get(row, it));
        commits.extend(found.iter().flatten().map(|cell| cell.commit.clone()));
        let [revised, tuned, old] = found.each_ref().map(|cell| cell.as_ref().map(Cell::text));
        let errors = found.map(|cell| Some(cell?.force_mae));
        let change = |from: Option<f64>, to: Option<f64>| {
            Some(format!("{:+.1}%", 100.0 * (to? / from? - 1.0)))
        };
        let texts = [
            Some(row.into()),
            revised,
            tuned,
            change(errors[0], errors[1]),
            old,
            authors.map(|error| format!("{error:.3}")),
            change(authors, errors[2]),
        ];
        table.add(&texts.map(Option::unwrap_or_default))?;
    }
    table.line(&format!("\nMeasured with gdml {}.", Vec::from_iter(commits).join(", ")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finished_cells_are_kept_and_tabled() {
        let folder = tempfile::tempdir().unwrap();
        let cells = Cells(folder.path().into());
        let cell = r#"{"force_mae": 0.3685, "energy_mae": 0.07, "converged": true,
                       "seconds": 1, "commit": "abc", "report": null}"#;
        fs::write(cells.path("ethanol", Column::Old), cell).unwrap();
        fs::write(cells.path("ethanol", Column::Tune), &cell[..20]).unwrap();

        let due = |column, redo| -> Vec<_> {
            let args = Args { molecule: vec!["ethanol".into()], column };
            cells.due(&args, redo).into_iter().map(|(_, column)| column).collect()
        };
        assert_eq!(due(vec![], false), [Column::Revised, Column::Tune]);
        assert_eq!(due(vec![Column::Old], false), []);
        assert_eq!(due(vec![Column::Old], true), [Column::Old]);

        let page = folder.path().join("table.md");
        write_table(&cells, &page).unwrap();
        assert!(fs::read_to_string(page).unwrap().contains(" / 0.070 |   0.335 | +10.0% |"));
    }
}
