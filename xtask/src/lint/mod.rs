//! `cargo xtask lint`.

mod api;
mod circles;
mod layers;

use std::process::Command;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use crate::process::Run;
use crate::python::Venv;
use crate::skips::Skips;
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The parts to run [default: all]
    parts: Vec<Part>,
    /// Fail where Python, MPI, cargo-semver-checks or the git history is missing, instead of skipping
    #[arg(long)]
    strict: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// rustfmt
    Format,
    /// Which crate uses which
    Layers,
    /// ruff on all Python, and mypy on all but tests and examples
    Python,
    /// Clippy on all targets, with all features
    Clippy,
    /// Each published crate on its own, with no feature and with each
    Alone,
    /// The API documentation
    Docs,
    /// That no released name of the Rust API is gone or changed
    Api,
}

/// Runs every part even if one fails, so that one run shows all there is to mend.
pub(crate) fn run(workspace: &Workspace, args: &Args) -> Result<()> {
    let mut skips = Skips::new(args.strict);
    let mut failures = Vec::new();
    for part in if args.parts.is_empty() { Part::value_variants() } else { &args.parts } {
        let outcome = match part {
            Part::Format => workspace.cargo().args(["fmt", "--all", "--check"]).run(),
            Part::Layers => layers::check(workspace).and(circles::check(workspace)),
            Part::Python => python(workspace, &mut skips),
            Part::Clippy => clippy(workspace, &mut skips),
            Part::Alone => alone(workspace, &mut skips),
            Part::Docs => docs(workspace),
            Part::Api => api::check(workspace, &mut skips),
        };
        failures.extend(outcome.err().map(|error| format!("{error:#}")));
    }
    ensure!(failures.is_empty(), "{}", failures.join("\n"));
    skips.report();
    Ok(())
}

/// One run with every feature, since each choice of features checks faer anew. The code without
/// them is left to `alone`.
fn clippy(workspace: &Workspace, skips: &mut Skips) -> Result<()> {
    let mut command = workspace.cargo();
    command.args(["clippy", "--workspace", "--all-targets", "--keep-going"]);
    if skips.need_mpi("Clippy on the MPI code")? {
        command.arg("--features=gdml-cli/mpi");
    }
    if let Some(venv) = skips.need("Clippy on the Python bindings", Venv::shared(workspace))? {
        command.arg("--features=gdml-py/python").env("PYO3_PYTHON", venv.program("python"));
    }
    command.args(["--", "--deny", "warnings"]).run()
}

/// In a workspace build, one crate's features can make up for those that another forgot to ask for.
fn alone(workspace: &Workspace, skips: &mut Skips) -> Result<()> {
    for member in workspace.published_crates()? {
        for features in member.feature_choices(skips)? {
            let mut clippy = workspace.cargo();
            clippy.args(["clippy", "--package", &member.name, "--no-default-features"]);
            clippy.args(["--features", features, "--", "--deny", "warnings"]).run()?;
        }
    }
    Ok(())
}

/// xtask goes apart, since the features that it turns on would have faer checked once more.
fn docs(workspace: &Workspace) -> Result<()> {
    let document = |command: &mut Command| {
        command.args(["--no-deps", "--keep-going"]).env("RUSTDOCFLAGS", "--deny warnings").run()
    };
    document(&mut workspace.cargo_on_published_crates("doc")?)?;
    document(workspace.cargo().args(["doc", "--package=xtask"]))
}

fn python(workspace: &Workspace, skips: &mut Skips) -> Result<()> {
    let Some(venv) = skips.need("ruff and mypy", Venv::shared(workspace))? else { return Ok(()) };
    let files = workspace.files(&["*.py", "*.pyi"])?;
    let is_source =
        |file: &&String| !file.split('/').any(|part| ["tests", "examples"].contains(&part));
    let tool = |name| {
        let mut command = venv.module(name);
        command.current_dir(&workspace.root);
        command
    };
    tool("ruff").arg("check").args(&files).run()?;
    tool("ruff").args(["format", "--check"]).args(&files).run()?;
    let mut mypy = tool("mypy");
    mypy.args(["--disallow-untyped-defs", "--ignore-missing-imports"]);
    mypy.args(files.iter().filter(is_source)).run()
}
