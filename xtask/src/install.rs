//! `cargo xtask install`: every way to get gdml, tried as a user would in an empty folder.

use std::env::consts::{DLL_SUFFIX, EXE_SUFFIX};
use std::ffi::OsStr;
use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use crate::cargo::{Programs, cargo};
use crate::packages::Packages;
use crate::process::Run;
use crate::python::Venv;
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The routes to try [default: all]
    routes: Vec<Route>,
    /// The Cargo profile to build with
    #[arg(long, default_value = "release")]
    profile: String,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Route {
    /// `cargo install` from the packaged crates
    Crates,
    /// `cargo install --git`, of the last commit
    CargoGit,
    /// `pip install` of a wheel built here
    Wheel,
    /// `pip install git+file://`, of the last commit
    PipGit,
    /// A new Cargo project that depends on gdml-desc alone
    Library,
    /// A C program that links the packaged gdml-c
    C,
}

const LIBRARY_USER: &str = r#"
use gdml_desc::{Features, InverseDistance};

fn main() -> Result<(), gdml_desc::Error> {
    let atoms = [0.0, 0.0, 0.0, 2.0, 0.0, 0.0];
    let features = Features::compute(&InverseDistance::default(), 2, &atoms, None)?;
    assert_eq!(features.values(), [0.5]);
    Ok(())
}
"#;

const C_USER: &str = r#"
#include <string.h>
#include "gdml.h"

int main(void) {
    gdml_potential *potential;
    gdml_status status = gdml_open("absent.npz", "Ang", "eV", &potential);
    return status != GDML_BAD_MODEL || !strstr(gdml_last_error(), "absent.npz");
}
"#;

pub(crate) fn run(workspace: &Workspace, args: &Args) -> Result<()> {
    let routes = if args.routes.is_empty() { Route::value_variants() } else { &args.routes };
    for &route in routes {
        let scratch = tempfile::tempdir()?;
        let trial = Trial { workspace, profile: &args.profile, folder: scratch.path() };
        trial.follow(route).with_context(|| format!("route {route:?}"))?;
    }
    println!("\nThese routes work: {routes:?}");
    Ok(())
}

/// One installation. All build in the workspace's target folder, to share compiled dependencies.
struct Trial<'a> {
    workspace: &'a Workspace,
    profile: &'a str,
    folder: &'a Path,
}

impl Trial<'_> {
    fn follow(&self, route: Route) -> Result<()> {
        let member = |name| self.workspace.member(name).with_context(|| format!("no crate {name}"));
        let repository = format!("file://{}", self.workspace.root.display()).replace('\\', "/");
        match route {
            Route::Crates => {
                let packages = Packages::create(self.workspace)?;
                self.cargo_install(packages.cargo(member("gdml-cli")?, "install").arg("--path=."))
            }
            Route::CargoGit => {
                let arguments = ["install", "--locked", "--git", &repository, "gdml-cli"];
                self.cargo_install(cargo(self.folder).args(arguments))
            }
            Route::Wheel => {
                let tools = Venv::shared(self.workspace)?;
                self.pip_install(tools.build_wheel(self.workspace, self.profile)?)
            }
            Route::PipGit => {
                let outcome = self.pip_install(format!("git+{repository}"));
                // Cargo would take what it built from pip's clone for builds of the working tree.
                let mut clean = self.workspace.cargo();
                clean.args(["clean", "--profile", self.profile]);
                clean.args(
                    self.workspace
                        .crates
                        .iter()
                        .filter(|it| it.name != "xtask")
                        .map(|it| format!("--package={}", it.name)),
                );
                outcome.and(clean.run())
            }
            Route::Library => {
                let packages = Packages::create(self.workspace)?;
                let project = || cargo(self.folder);
                project().args(["init", "--name=user", "--vcs=none"]).run()?;
                project()
                    .args(["add", "--path"])
                    .arg(packages.folder(member("gdml-desc")?))
                    .run()?;
                fs::write(self.folder.join("src/main.rs"), LIBRARY_USER)?;
                self.sharing_builds(project().args(["run", "--profile", self.profile])).run()
            }
            Route::C => {
                let (packages, member) = (Packages::create(self.workspace)?, member("gdml-c")?);
                let mut build = packages.cargo(member, "build");
                let built = Programs::build(build.args(["--profile", self.profile]))?;
                fs::write(self.folder.join("user.c"), C_USER)?;
                let mut cc = Command::new("cc");
                cc.arg("-I").arg(packages.folder(member).join("include")).arg("user.c");
                cc.arg(built.library(&format!("libgdml_c{DLL_SUFFIX}"))?).args(["-o", "user"]);
                cc.current_dir(self.folder).run()?;
                Command::new(self.folder.join("user")).current_dir(self.folder).run()
            }
        }
    }

    fn sharing_builds<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        command.env("CARGO_TARGET_DIR", &self.workspace.target)
    }

    fn cargo_install(&self, install: &mut Command) -> Result<()> {
        install.args(["--profile", self.profile, "--root"]).arg(self.folder);
        self.sharing_builds(install).run()?;
        self.run_demo(&self.folder.join(format!("bin/gdml{EXE_SUFFIX}")))
    }

    fn pip_install(&self, source: impl AsRef<OsStr>) -> Result<()> {
        let venv = Venv::create(&self.folder.join("venv"))?;
        let mut install = venv.pip_install();
        install.env("MATURIN_PEP517_ARGS", format!("--profile {}", self.profile));
        self.sharing_builds(install.arg(source).current_dir(self.folder)).run()?;
        let import = "import gdml.predict, gdml.train";
        venv.python().args(["-c", import]).current_dir(self.folder).run()?;
        self.run_demo(&venv.program("gdml"))
    }

    /// The main job: a dataset goes in, and a model with its test errors comes out.
    fn run_demo(&self, gdml: &Path) -> Result<()> {
        let report = Command::new(gdml).arg("demo").current_dir(self.folder).read()?;
        print!("{report}");
        ensure!(report.contains("MAE"), "the demo reported no test error");
        Ok(())
    }
}
