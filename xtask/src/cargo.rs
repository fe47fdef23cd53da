//! Running Cargo, and finding the programs that it built.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result};
use serde::Deserialize;

use crate::process::Run;

/// The Cargo that started us, to be run in `folder`.
pub(crate) fn cargo(folder: &Path) -> Command {
    let mut command = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    without_package_variables(command.current_dir(folder));
    command
}

/// Hides what `cargo run` told us about the xtask package. Build scripts watch some of these
/// variables, and would rerun whenever a build by hand alternates with one of ours.
pub(crate) fn without_package_variables(command: &mut Command) -> &mut Command {
    for (name, _) in env::vars_os() {
        let text = name.to_string_lossy();
        if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
            command.env_remove(&name);
        }
    }
    command
}

/// A program that Cargo built.
#[derive(Debug, PartialEq)]
pub(crate) struct Program {
    /// `bin`, `example`, `bench` or `test`.
    pub(crate) kind: String,
    pub(crate) name: String,
    pub(crate) path: PathBuf,
}

/// The programs of one build, without the unit tests of libraries and binaries.
pub(crate) struct Programs {
    programs: Vec<Program>,
    /// Every file of the build, for the sake of the libraries.
    files: Vec<PathBuf>,
}

impl Programs {
    /// Runs a Cargo command that builds, and collects its programs.
    pub(crate) fn build(command: &mut Command) -> Result<Self> {
        eprintln!("$ {}", command.line());
        command.arg("--message-format=json-render-diagnostics").stderr(Stdio::inherit());
        Ok(Self::from_messages(&command.read()?))
    }

    fn from_messages(messages: &str) -> Self {
        #[derive(Deserialize)]
        struct Artifact {
            target: Target,
            profile: Profile,
            executable: PathBuf,
        }
        #[derive(Deserialize)]
        struct Target {
            kind: [String; 1],
            name: String,
        }
        #[derive(Deserialize)]
        struct Profile {
            test: bool,
        }
        #[derive(Deserialize)]
        struct Files {
            filenames: Vec<PathBuf>,
        }

        let files = messages.lines().filter_map(|line| serde_json::from_str::<Files>(line).ok());
        let artifacts = messages.lines().filter_map(|line| serde_json::from_str(line).ok());
        let programs = artifacts.filter_map(|Artifact { target, profile, executable }| {
            let Target { kind: [kind], name } = target;
            let is_unit_test = profile.test && kind != "test" && kind != "bench";
            (!is_unit_test).then_some(Program { kind, name, path: executable })
        });
        Self { programs: programs.collect(), files: files.flat_map(|it| it.filenames).collect() }
    }

    pub(crate) fn of_kind(&self, kind: &str) -> impl Iterator<Item = &Program> {
        self.programs.iter().filter(move |program| program.kind == kind)
    }

    pub(crate) fn find(&self, kind: &str, name: &str) -> Result<PathBuf> {
        let program = self.of_kind(kind).find(|program| program.name == name);
        Ok(program.with_context(|| format!("Cargo built no {kind} `{name}`"))?.path.clone())
    }

    /// The library with this file name.
    pub(crate) fn library(&self, name: &str) -> Result<PathBuf> {
        let file = self.files.iter().find(|file| file.ends_with(name));
        file.cloned().with_context(|| format!("Cargo built no {name}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_binary_is_told_from_its_unit_tests() {
        let messages = r#"
            {"target":{"kind":["lib"],"name":"a"},"profile":{"test":false},"executable":null}
            {"target":{"kind":["bin"],"name":"gdml"},"profile":{"test":true},"executable":"unit"}
            {"target":{"kind":["bin"],"name":"gdml"},"profile":{"test":false},"executable":"real"}
            {"target":{"kind":["bench"],"name":"b"},"profile":{"test":true},"executable":"bench"}
            {"reason":"build-finished","success":true}"#;
        let programs = Programs::from_messages(messages);
        assert_eq!(programs.find("bin", "gdml").unwrap(), Path::new("real"));
        assert_eq!(programs.find("bench", "b").unwrap(), Path::new("bench"));
        assert!(programs.find("lib", "a").is_err());
    }
}
