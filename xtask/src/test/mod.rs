//! `cargo xtask test`.

mod foreign;
mod manual;
mod ray;

use std::ffi::OsString;
use std::fs;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::cargo::Programs;
use crate::process::{Run, path_with};
use crate::python::Venv;
use crate::skips::Skips;
use crate::workspace::Workspace;

/// The pages whose commands must work.
const MANUAL: [&str; 2] = ["README.md", "docs/tutorial.md"];

/// The parts of a checkout that these commands may name.
const SAMPLES: [&str; 2] = ["examples", "gdml-cli/data"];

/// The tests that need PyTorch.
const TORCH_TESTS: &str = "gdml-py/tests/test_torch.py";

/// These run in a process of their own, since LAMMPS starts MPI in it and exports all its symbols.
const LAMMPS_TESTS: &str = "gdml-py/tests/test_lammps.py";

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The parts to run [default: all]
    parts: Vec<Part>,
    /// Fail where real data, Python, micromamba, a compiler, valgrind or MPI is missing, instead of skipping
    #[arg(long)]
    strict: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// The crates' tests and doctests
    Rust,
    /// The crates' examples
    Examples,
    /// The C and Fortran examples beside `gdml predict`, and the C one under valgrind
    C,
    /// pytest on a freshly built wheel
    Python,
    /// The same for the PyTorch module, in an environment of its own
    Torch,
    /// The `sh` and `python` blocks in the README and the tutorial
    Manual,
    /// Training under mpirun
    Mpi,
}

pub(crate) fn run(workspace: &Workspace, args: &Args) -> Result<()> {
    let wanted = |part| args.parts.is_empty() || args.parts.contains(&part);
    let mut skips = Skips::new(args.strict);
    let data = skips.need("tests on real data", workspace.real_data())?;
    let venv = skips.need(
        "the wheel, pytest, and the tests and manual commands that need Python",
        Venv::shared(workspace),
    )?;
    let mut variables: Vec<(&str, OsString)> = Vec::new();
    variables.extend(data.map(|folder| ("GDML_TEST_DATA", folder.into())));
    variables.extend(venv.iter().map(|venv| ("GDML_TEST_PYTHON", venv.program("python").into())));
    variables.extend(args.strict.then(|| ("GDML_TEST_STRICT", "1".into())));
    let cargo_test = || {
        let mut command = workspace.cargo_on_rust_crates("test");
        command.envs(variables.clone());
        command
    };

    let programs = Programs::build(cargo_test().arg("--no-run"))?;
    if wanted(Part::Rust) {
        cargo_test().arg("--no-fail-fast").run()?;
    }
    if wanted(Part::Examples) {
        for example in programs.of_kind("example") {
            let scratch = tempfile::tempdir()?;
            Command::new(&example.path).current_dir(&scratch).stdout(Stdio::null()).run()?;
        }
    }
    if wanted(Part::C) {
        foreign::check(workspace, &programs, &mut skips)?;
    }
    if let Some(venv) = &venv
        && [Part::Python, Part::Torch, Part::Manual].into_iter().any(wanted)
    {
        let wheel = venv.install_gdml(workspace, "dev")?;
        let pytest = |venv: &Venv, args: &[&str]| {
            let mut pytest = venv.module("pytest");
            pytest.args(args).current_dir(&workspace.root);
            pytest.envs(variables.clone()).envs(ray::confinement(workspace)?);
            pytest.env("PATH", path_with([venv.bin().as_path()])?).run()
        };
        if wanted(Part::Python) {
            pytest(venv, &["--ignore", TORCH_TESTS, "--ignore", LAMMPS_TESTS])?;
            pytest(venv, &[LAMMPS_TESTS])?;
        }
        if wanted(Part::Torch)
            && let Some(venv) = skips.need("the PyTorch tests", Venv::with_torch(workspace))?
        {
            venv.install_wheel(&wheel)?;
            pytest(&venv, &[TORCH_TESTS])?;
        }
    }
    if wanted(Part::Manual) {
        follow_manual(workspace, &programs.find("bin", "gdml")?, venv.as_ref(), &mut skips)?;
    }
    // Last, as it replaces the binary with one that is linked to MPI.
    if wanted(Part::Mpi) && skips.need_mpi("MPI tests")? {
        let mpi_tests = ["--features", "gdml-cli/mpi", "--test", "cli", "--", "mpi::"];
        let mut list = cargo_test();
        let listed = list.args(mpi_tests).arg("--list").stderr(std::io::stderr()).read()?;
        ensure!(listed.contains(": test"), "gdml-cli has no tests in a module `mpi`");
        cargo_test().args(mpi_tests).run()?;
    }
    skips.report();
    Ok(())
}

/// Runs each page's commands in a scratch folder of its own.
fn follow_manual(
    workspace: &Workspace,
    gdml: &Path,
    venv: Option<&Venv>,
    skips: &mut Skips,
) -> Result<()> {
    let shell = Command::new("bash").args(["-c", "true"]).read();
    if skips.need("the manual's commands", shell)?.is_none() {
        return Ok(());
    }
    let venv_bin = venv.map(Venv::bin);
    let path = path_with(gdml.parent().into_iter().chain(venv_bin.as_deref()))?;
    for page in MANUAL {
        let text = fs::read_to_string(workspace.root.join(page)).context(page)?;
        let mut blocks = manual::blocks(&text).context(page)?;
        // Later blocks build on what a block makes.
        let first_to_fail = blocks.iter().position(|block| venv.is_none() && block.needs_python());
        blocks.truncate(first_to_fail.unwrap_or(blocks.len()));
        let scratch = tempfile::tempdir()?;
        for file in workspace.files(&SAMPLES)? {
            let copy = scratch.path().join(&file);
            fs::create_dir_all(copy.parent().expect("it lies in the scratch folder"))?;
            fs::copy(workspace.root.join(file), copy)?;
        }
        let script = format!("{}.sh", page.replace('/', "-"));
        let script = workspace.target.join(script);
        fs::write(&script, manual::script(page, &blocks))?;
        let mut bash = Command::new("bash");
        bash.arg(script).current_dir(&scratch).envs(ray::confinement(workspace)?);
        bash.env("PATH", &path).run().context(page)?;
    }
    Ok(())
}
