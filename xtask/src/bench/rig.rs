//! The programs that a benchmark runs, and the scratch folder that they run in.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::thread::available_parallelism;

use anyhow::{Result, ensure};
use tempfile::TempDir;

use super::measure::Measured;
use super::row::Peer;
use crate::cargo::Programs;
use crate::process::{Run, has_mpi};
use crate::python::Venv;
use crate::workspace::Workspace;

/// The task folder of every training run.
pub(super) const TASKS: &str = "tasks";

const BENCHES: [&str; 3] = ["dynamics", "matmul", "single"];

#[derive(clap::Args)]
pub(super) struct Settings {
    /// Add the slow runs, which take about an hour and 24 GB; to the job accuracy, add MACE
    #[arg(long)]
    full: bool,
    /// Tiny sizes and the dev profile: checks the jobs, and measures nothing of worth
    #[arg(long)]
    pub(super) smoke: bool,
    /// Run no Python: neither the originals nor our package
    #[arg(long)]
    no_python: bool,
}

/// What the chosen jobs need, besides the ordinary programs.
pub(super) struct Needs {
    /// A Python with the originals.
    pub(super) peers: bool,
    /// The command, built with MPI.
    pub(super) mpi: bool,
    /// Our Python package.
    pub(super) package: bool,
}

pub(super) struct Rig {
    pub(super) is_smoke: bool,
    pub(super) is_full: bool,
    pub(super) root: PathBuf,
    pub(super) data: Option<PathBuf>,
    pub(super) venv: Option<Venv>,
    /// How this run falls short of a real one.
    pub(super) caveats: Vec<String>,
    pub(super) commit: String,
    allows_python: bool,
    /// Holds the inputs, the outputs, and copies of the programs that no other build can replace.
    folder: TempDir,
}

impl Rig {
    /// Builds all that the jobs need, so that nothing compiles while they run.
    pub(super) fn set_up(
        workspace: &Workspace,
        settings: &Settings,
        needs: &Needs,
        parent: &Path,
    ) -> Result<Self> {
        let mut caveats = Vec::new();
        if settings.smoke {
            caveats
                .push("A smoke run, with tiny sizes in the dev profile: no figure counts.".into());
        }
        let data = workspace.real_data().inspect_err(|cause| {
            caveats
                .push(format!("No real data ({cause}): the built-in ethanol example stands in."));
        });
        let mut venv = None;
        if needs.peers {
            match (!settings.no_python).then(|| Venv::shared(workspace)) {
                Some(Ok(shared)) => venv = Some(shared),
                Some(Err(cause)) => caveats.push(format!("No peers ({cause}).")),
                None => caveats.push("No peers (--no-python).".into()),
            }
        }
        let commit = workspace.git().args(["describe", "--always", "--dirty"]).read();
        let rig = Self {
            is_smoke: settings.smoke,
            is_full: settings.full,
            root: workspace.root.clone(),
            data: data.ok(),
            venv,
            caveats,
            commit: commit.map_or("unknown".into(), |commit| commit.trim().into()),
            allows_python: !settings.no_python,
            folder: tempfile::Builder::new().prefix("scratch-").tempdir_in(parent)?,
        };
        rig.build(workspace, needs)?;
        Ok(rig)
    }

    fn build(&self, workspace: &Workspace, needs: &Needs) -> Result<()> {
        let profile = if self.is_smoke { "dev" } else { "release" };
        let build = |features: &[&str]| {
            let mut command = workspace.cargo_on_rust_crates("build");
            command.args(["--profile", profile, "--bin=gdml"]).args(features);
            Programs::build(command.args(BENCHES.map(|name| format!("--bench={name}"))))
        };
        // First, so that the binary left in `target` is the ordinary one.
        if needs.mpi && self.data.is_some() && has_mpi() {
            let programs = build(&["--features=gdml-cli/mpi"])?;
            fs::copy(programs.find("bin", "gdml")?, self.program("gdml-mpi"))?;
        }
        let programs = build(&[])?;
        for (kind, name) in BENCHES.map(|name| ("bench", name)).into_iter().chain([("bin", "gdml")])
        {
            fs::copy(programs.find(kind, name)?, self.program(name))?;
        }
        match &self.venv {
            Some(venv) if needs.package => venv.install_gdml(workspace, profile).map(drop),
            _ => Ok(()),
        }
    }

    /// Whether the sizes and the data are those that the targets were set for.
    pub(super) fn is_real_run(&self) -> bool {
        !self.is_smoke && self.data.is_some()
    }

    /// The size of a job.
    pub(super) fn size<T>(&self, real: T, smoke: T) -> T {
        if self.is_smoke { smoke } else { real }
    }

    /// A sentence on the code and the machine.
    pub(super) fn conditions(&self) -> String {
        let cpu_info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let model = cpu_info.lines().find_map(|line| line.strip_prefix("model name\t: "));
        let n_cores = available_parallelism().map_or(1, usize::from);
        format!("gdml {} on {n_cores} cores of {} under {OS}.", self.commit, model.unwrap_or(ARCH))
    }

    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(super) fn program(&self, name: &str) -> PathBuf {
        self.path(&format!("{name}{EXE_SUFFIX}"))
    }

    /// Measures a command in the scratch folder.
    pub(super) fn measure(&self, command: &mut Command) -> Result<Measured> {
        // `gdml all` would take the fits that it finds there, and be done in no time.
        let tasks = self.path(TASKS);
        if tasks.exists() {
            fs::remove_dir_all(tasks)?;
        }
        Measured::of(command.current_dir(&self.folder))
    }

    /// Measures `gdml LINE`. No name in the scratch folder has a space, so spaces part the words.
    pub(super) fn gdml(&self, line: &str) -> Result<Measured> {
        self.measure(gdml_line(&mut Command::new(self.program("gdml")), line))
    }

    /// Measures one of the crates' benches.
    pub(super) fn bench(&self, name: &str, args: &[&str]) -> Result<Measured> {
        self.measure(Command::new(self.program(name)).args(args))
    }

    /// `python LINE`, where the line starts with a script in `xtask/peers` or with `-m`.
    pub(super) fn python(&self, line: &str) -> Option<Command> {
        let mut command = self.venv.as_ref()?.python();
        for word in line.split_whitespace() {
            match word.ends_with(".py") {
                true => command.arg(self.root.join("xtask/peers").join(word)),
                false => command.arg(word),
            };
        }
        // A machine may pin OpenBLAS to old kernels, which would handicap the peer.
        command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
        Some(command)
    }

    /// A Python that has these large packages, which only single rows need.
    pub(super) fn python_with(&self, workspace: &Workspace, packages: &[&str]) -> Result<Command> {
        ensure!(self.allows_python, "--no-python rules out {}", packages.join(", "));
        Ok(Venv::for_benchmarks(workspace, packages)?.python())
    }

    /// Measures a peer, by its own clock if it reports one. Its failure does not fail our job.
    pub(super) fn peer(&self, name: &'static str, command: Option<Command>) -> Option<Peer> {
        Some(match self.measure(&mut command?) {
            Ok(run) => Peer {
                name,
                cost: Some(run.self_timed().unwrap_or(run.cost)),
                gave_up: run.report["gave_up"] == true,
                note: run.report["note"].as_str().map(Into::into),
            },
            Err(error) => {
                eprintln!("{name} failed: {error:#}");
                Peer { name, cost: None, gave_up: false, note: Some("FAILED".into()) }
            }
        })
    }
}

/// Appends a `gdml` command line that reports in JSON and overwrites earlier output.
pub(super) fn gdml_line<'a>(command: &'a mut Command, line: &str) -> &'a mut Command {
    command.args(line.split_whitespace()).args(["--json", "--overwrite"])
}
