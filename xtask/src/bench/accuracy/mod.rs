//! What `gdml fit` reaches with its default flags. Finished rows are kept, so that the table can be
//! filled in pieces.

mod cases;
mod context;
mod fits;
mod page;
mod results;
mod running;

use std::path::Path;

use anyhow::{Result, ensure};

use self::cases::{Case, Data};
use self::context::Context;
use self::results::Results;
use super::rig::Rig;
use crate::workspace::Workspace;

/// The row that times predictions. Its figures are worth comparing only within one run, so it is
/// measured whenever it is chosen.
const SPEED: &str = "speed";
/// The row that compresses a model, likewise.
const COMPRESSED: &str = "compressed";

#[derive(clap::Args)]
#[group(id = "accuracy")]
#[command(next_help_heading = "Options of the job accuracy")]
pub(super) struct Args {
    /// The rows to fill, by name or by a part of it: aspirin-50, aspirin, 50, 1000, acac, dimer,
    /// si64, peptide, 3bpa, speed, compressed [default: all]
    #[arg(long, value_delimiter = ',', value_parser = known_row)]
    row: Vec<String>,
}

impl Args {
    pub(super) fn is_empty(&self) -> bool {
        self.row.is_empty()
    }

    fn chooses(&self, row: &str) -> bool {
        self.is_empty() || self.row.iter().any(|word| is_name_of(word, row))
    }
}

fn is_name_of(word: &str, row: &str) -> bool {
    word == row || row.split('-').any(|part| part == word)
}

fn known_row(word: &str) -> Result<String, String> {
    let rows: Vec<_> = cases::all()
        .into_iter()
        .map(|it| it.name)
        .chain([SPEED, COMPRESSED].map(Into::into))
        .collect();
    let is_known = rows.iter().any(|row| is_name_of(word, row));
    is_known.then(|| word.into()).ok_or_else(|| format!("the rows are {}", rows.join(", ")))
}

pub(super) fn run(
    workspace: &Workspace,
    rig: &Rig,
    args: &Args,
    redo: bool,
    folder: &Path,
) -> Result<()> {
    ensure!(rig.data.is_some(), "the accuracy table needs the real data: set GDML_TEST_DATA");
    let context = Context { workspace, rig, results: Results::open(folder.join("accuracy"))? };
    let mut failed = Vec::new();
    let mut attempt = |row: &str, outcome: Result<()>| {
        if let Err(error) = outcome {
            eprintln!("error in {row}: {error:#}");
            failed.push(row.to_owned());
        }
    };
    let chosen: Vec<_> = cases::all().into_iter().filter(|it| args.chooses(&it.name)).collect();
    if redo {
        chosen.iter().try_for_each(|case| context.results.forget(&case.name))?;
    }
    for case in &chosen {
        attempt(&case.name, context.fill(case));
    }
    if args.chooses(SPEED) {
        attempt(SPEED, context.time_predictions());
    }
    if args.chooses(COMPRESSED) {
        attempt(COMPRESSED, context.compress());
    }
    let path = folder.join("accuracy.md");
    page::write(&context, folder, &path)?;
    println!("\nSaved as {}, with each row's model and report beside it", path.display());
    ensure!(failed.is_empty(), "these rows failed: {}", failed.join(", "));
    Ok(())
}

impl Context<'_> {
    /// Measures what the results lack of a row.
    fn fill(&self, case: &Case) -> Result<()> {
        let model = self.model(case)?;
        self.fit_sgdml(case)?;
        if case.data == Data::Bpa { self.run_dynamics(case, &model) } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_are_chosen_by_whole_parts_of_their_names() {
        let chosen = |word: &str| -> Vec<_> {
            let args = Args { row: vec![known_row(word).unwrap()] };
            cases::all().into_iter().map(|it| it.name).filter(|name| args.chooses(name)).collect()
        };
        assert_eq!(chosen("aspirin"), ["aspirin-50", "aspirin-1000"]);
        assert_eq!(chosen("uracil-50"), ["uracil-50"]);
        assert_eq!(chosen("1000").len(), 7);
        assert!(chosen(SPEED).is_empty());
        assert!(known_row("100").unwrap_err().contains("ethanol-1000"));
    }
}
