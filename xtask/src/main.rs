//! The project's automation, run as `cargo xtask`. `docs/development.md` is its manual.
//!
//! It links none of the gdml crates: it drives Cargo, the `gdml` binary and Python from outside.

mod bench;
mod cargo;
mod install;
mod lint;
mod packages;
mod process;
mod python;
mod release;
#[cfg(test)]
mod scratch;
mod skips;
mod test;
mod workspace;

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::Parser;

use crate::workspace::Workspace;

/// Tests, lints, benchmarks and releases gdml.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the Rust, C and Python tests, the examples, and the commands in the manual
    Test(test::Args),
    /// Check formatting, lints, types, API docs, which crate uses which, and the released API
    Lint(lint::Args),
    /// Time gdml beside sGDML, mbGDML and ASE
    Bench(bench::Args),
    /// Check, package, publish and tag the crates that changed since their last tags
    Release(release::Args),
    /// Install gdml in every supported way, outside the checkout, and run it
    Install(install::Args),
}

fn main() -> ExitCode {
    let Err(error) = run(Task::parse()) else { return ExitCode::SUCCESS };
    eprintln!("error: {error:#}");
    ExitCode::FAILURE
}

fn run(task: Task) -> Result<()> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().context("xtask has no workspace")?;
    let workspace = Workspace::load(root)?;
    match task {
        Task::Test(args) => test::run(&workspace, &args),
        Task::Lint(args) => lint::run(&workspace, &args),
        Task::Bench(args) => bench::run(&workspace, &args),
        Task::Release(args) => release::run(&workspace, &args),
        Task::Install(args) => install::run(&workspace, &args),
    }
}
