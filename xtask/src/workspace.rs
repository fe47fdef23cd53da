//! The workspace's crates and folders.

use std::collections::BTreeMap;
use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use semver::{Version, VersionReq};
use serde::Deserialize;

use crate::cargo::cargo;
use crate::process::Run;
use crate::skips::Skips;

/// What `cargo metadata` says of a workspace.
#[derive(Deserialize)]
pub(crate) struct Workspace {
    #[serde(rename = "workspace_root")]
    pub(crate) root: PathBuf,
    #[serde(rename = "target_directory")]
    pub(crate) target: PathBuf,
    #[serde(rename = "packages")]
    pub(crate) crates: Vec<Crate>,
}

#[derive(Deserialize)]
pub(crate) struct Crate {
    pub(crate) name: String,
    pub(crate) version: Version,
    pub(crate) edition: String,
    pub(crate) rust_version: Option<String>,
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) features: BTreeMap<String, Vec<String>>,
    manifest_path: PathBuf,
    /// The registries it may go to, where `None` is any.
    publish: Option<Vec<String>>,
}

#[derive(Deserialize)]
pub(crate) struct Dependency {
    pub(crate) name: String,
    #[serde(rename = "req")]
    pub(crate) requirement: VersionReq,
    /// `dev`, `build`, or none for an ordinary one.
    pub(crate) kind: Option<String>,
    pub(crate) optional: bool,
    pub(crate) features: Vec<String>,
    pub(crate) uses_default_features: bool,
}

impl Dependency {
    /// Cargo leaves a dependency of the tests out of a package, unless it has a version.
    pub(crate) fn is_published(&self) -> bool {
        self.kind.as_deref() != Some("dev") || self.requirement != VersionReq::STAR
    }
}

impl Crate {
    pub(crate) fn folder(&self) -> &Path {
        self.manifest_path.parent().expect("a manifest lies in a folder")
    }

    /// No feature, and then each on its own, as values of `--features`.
    pub(crate) fn feature_choices(&self, skips: &mut Skips) -> Result<Vec<&str>> {
        let mut choices = vec![""];
        for feature in self.features.keys() {
            if feature != "mpi" || skips.need_mpi(&format!("{} with MPI", self.name))? {
                choices.push(feature);
            }
        }
        Ok(choices)
    }

    pub(crate) fn is_published(&self) -> bool {
        self.publish.as_ref().is_none_or(|registries| !registries.is_empty())
    }
}

impl Workspace {
    pub(crate) fn load(root: &Path) -> Result<Self> {
        let metadata = cargo(root).args(["metadata", "--no-deps", "--format-version=1"]).read()?;
        serde_json::from_str(&metadata).context("cannot read `cargo metadata`")
    }

    pub(crate) fn member(&self, name: &str) -> Option<&Crate> {
        self.crates.iter().find(|member| member.name == name)
    }

    /// The workspace crates that `user` names as dependencies in its published manifest.
    pub(crate) fn members_used_by(&self, user: &Crate) -> impl Iterator<Item = &Crate> {
        self.crates.iter().filter(|member| {
            user.dependencies.iter().any(|used| used.is_published() && used.name == member.name)
        })
    }

    /// The crates that are published, each after those it uses.
    pub(crate) fn published_crates(&self) -> Result<Vec<&Crate>> {
        let mut waiting: Vec<_> = self.crates.iter().filter(|it| it.is_published()).collect();
        let mut ordered: Vec<&Crate> = Vec::new();
        while let Some(first) = waiting.first() {
            let is_placed = |used: &Crate| ordered.iter().any(|placed| placed.name == used.name);
            let ready = waiting.iter().position(|user| self.members_used_by(user).all(is_placed));
            let ready = ready.with_context(|| {
                format!("{} depends on a cycle, or on a crate that is not published", first.name)
            })?;
            ordered.push(waiting.remove(ready));
        }
        Ok(ordered)
    }

    pub(crate) fn cargo(&self) -> Command {
        cargo(&self.root)
    }

    /// A Cargo subcommand on every crate that needs only Rust. Selecting the same crates each
    /// time gives their dependencies the same features, so these are compiled once.
    pub(crate) fn cargo_on_rust_crates(&self, subcommand: &str) -> Command {
        let mut command = self.cargo();
        command.args([subcommand, "--workspace", "--exclude=gdml-py"]);
        command
    }

    /// A Cargo subcommand on the published crates.
    pub(crate) fn cargo_on_published_crates(&self, subcommand: &str) -> Result<Command> {
        let mut command = self.cargo();
        let select = |member: &Crate| format!("--package={}", member.name);
        command.arg(subcommand).args(self.published_crates()?.into_iter().map(select));
        Ok(command)
    }

    pub(crate) fn git(&self) -> Command {
        let mut command = Command::new("git");
        command.current_dir(&self.root);
        command
    }

    /// The files that match git's `patterns` and are not ignored, relative to the root.
    pub(crate) fn files(&self, patterns: &[&str]) -> Result<Vec<String>> {
        let list = ["ls-files", "--cached", "--others", "--exclude-standard"];
        let listed = self.git().args(list).args(patterns).read()?;
        Ok(listed.lines().filter(|file| self.root.join(file).exists()).map(Into::into).collect())
    }

    /// An empty folder `target/NAME`.
    pub(crate) fn fresh_folder(&self, name: &str) -> Result<PathBuf> {
        let folder = self.target.join(name);
        if folder.exists() {
            fs::remove_dir_all(&folder)?;
        }
        fs::create_dir_all(&folder)?;
        Ok(folder)
    }

    /// The folder of real molecules and reference answers, or an error that says where it is not.
    pub(crate) fn real_data(&self) -> Result<PathBuf> {
        let folder = env::var_os("GDML_TEST_DATA").unwrap_or_else(|| "../shared/data".into());
        let folder = self.root.join(folder);
        ensure!(folder.is_dir(), "no folder {}; set GDML_TEST_DATA", folder.display());
        Ok(folder)
    }
}
