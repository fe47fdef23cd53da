//! The public Rust API against the released one, by cargo-semver-checks.
//!
//! Left to itself, the tool builds the dependencies anew for each crate on each side. So we hand it
//! rustdoc's JSON, from one Cargo run for each side that shares the other lints' dependencies.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::process::{Run, path_with};
use crate::skips::Skips;
use crate::workspace::{Crate, Workspace};

/// The last release. A program that was written against it must still compile.
const RELEASED: &str = "32adcaf";

/// JSON is unstable in rustdoc. Set for all of Cargo, this variable would rerun build scripts that
/// watch it, and so rebuild nearly every dependency.
const UNSTABLE_RUSTDOC: &str = "#!/bin/sh\nRUSTC_BOOTSTRAP=1 exec rustdoc \"$@\"\n";

/// As the tool itself would ask for it.
const JSON_FLAGS: &str = "-Z unstable-options --output-format=json --document-private-items \
                          --document-hidden-items --cap-lints=allow";

pub(super) fn check(workspace: &Workspace, skips: &mut Skips) -> Result<()> {
    let needs = checker(workspace).and_then(|tool| Ok((tool, unpack(workspace, RELEASED)?)));
    let Some((tool, released)) = skips.need("the comparison with the released API", needs)? else {
        return Ok(());
    };
    let mut faults: Vec<_> =
        released.published_crates()?.iter().flat_map(|old| losses(old, workspace)).collect();
    ensure!(faults.is_empty(), "{}", faults.join("\n"));

    let [before, after] = document_both(&released, workspace)?;
    for Crate { name, .. } in released.published_crates()? {
        let file = format!("{}.json", name.replace('-', "_"));
        let mut command = tool();
        // The versions need not have been raised yet, so say what kind of change is allowed.
        command.arg("--release-type=minor").arg("--baseline-rustdoc").arg(before.join(&file));
        if command.arg("--current-rustdoc").arg(after.join(&file)).run().is_err() {
            faults.push(format!("{name} fails the comparison with the release {RELEASED}"));
        }
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

/// The tool in `target/tools`, where CI puts it, or else on `PATH`.
fn checker(workspace: &Workspace) -> Result<impl Fn() -> Command> {
    let path = path_with([workspace.target.join("tools/bin").as_path()])?;
    let tool = move || {
        let mut command = Command::new("cargo-semver-checks");
        command.arg("semver-checks").env("PATH", &path);
        command
    };
    ensure!(cfg!(unix), "it needs a Unix shell");
    ensure!(tool().arg("--version").succeeds(), "run `cargo install cargo-semver-checks`");
    Ok(tool)
}

/// The workspace as it was at `commit`.
fn unpack(workspace: &Workspace, commit: &str) -> Result<Workspace> {
    ensure!(
        workspace.git().args(["cat-file", "-e", &format!("{commit}^{{commit}}")]).succeeds(),
        "the git history lacks the released commit {commit}. In a shallow clone, run \
         `git fetch --unshallow`"
    );
    let folder = workspace.fresh_folder("released")?;
    let archive = folder.join("source.tar");
    workspace.git().args(["archive", commit, "--output"]).arg(&archive).read()?;
    // With the commit's own dates (no -m), Cargo would take the check of another release for fresh.
    Command::new("tar").arg("-xmf").arg(archive).current_dir(&folder).read()?;
    Workspace::load(&folder)
}

/// What rustdoc cannot show: that a released crate is gone, or one of its features.
fn losses(old: &Crate, workspace: &Workspace) -> Vec<String> {
    let Some(new) = workspace.member(&old.name).filter(|new| new.is_published()) else {
        return vec![format!("the released crate {} is gone", old.name)];
    };
    let lost = old.features.keys().filter(|feature| !new.features.contains_key(*feature));
    lost.map(|feature| format!("{} has lost its released feature {feature}", old.name)).collect()
}

/// The folders with the JSON of the released and of the current crates.
fn document_both(released: &Workspace, current: &Workspace) -> Result<[PathBuf; 2]> {
    let folder = current.fresh_folder("api")?;
    let rustdoc = folder.join("rustdoc");
    fs::write(&rustdoc, UNSTABLE_RUSTDOC)?;
    Command::new("chmod").arg("+x").arg(&rustdoc).read()?;
    let document = |side: &Workspace, out: &Path, settings: &[String]| {
        let mut cargo = side.cargo_on_published_crates("doc")?;
        cargo.args(["--lib", "--no-deps"]).args(settings);
        cargo.env("CARGO_TARGET_DIR", out).env("CARGO_BUILD_BUILD_DIR", &current.target);
        cargo.env("RUSTDOC", &rustdoc).env("RUSTDOCFLAGS", JSON_FLAGS);
        cargo.run().map(|()| out.join("doc")).context("cannot document the API")
    };
    // Cargo names what it builds by a crate's path within the workspace and by its profile. Without
    // a difference in that, one side would be taken for the other.
    let apart = |name| format!("--config=profile.dev.package.{name}.codegen-units=3");
    let apart = Vec::from_iter(released.crates.iter().map(|member| apart(&member.name)));
    Ok([
        document(released, &folder.join("released"), &apart)?,
        document(current, &folder.join("current"), &[])?,
    ])
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use crate::scratch::ScratchWorkspace;

    #[test]
    fn each_side_is_documented_from_its_own_source_every_time() {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("base", "0.1.0", &[]);
        scratch.write_crate("app", "0.1.0", &[("base", "0.1.0")]);
        let write = |name: &str| {
            scratch.write("crates/base/src/lib.rs", &format!("pub struct {name};"));
            scratch.write("crates/app/src/lib.rs", &format!("pub fn take(_: base::{name}) {{}}"));
        };
        write("Former");
        scratch.commit(&["release"]);
        write("Latter");
        let workspace = scratch.load();
        for _ in 0..2 {
            let sides = document_both(&unpack(&workspace, "release").unwrap(), &workspace).unwrap();
            let texts = sides.map(|side| fs::read_to_string(side.join("app.json")).unwrap());
            let names = texts.map(|text| (text.contains("Former"), text.contains("Latter")));
            assert_eq!(names, [(true, false), (false, true)]);
        }
    }

    #[test]
    fn a_lost_crate_or_feature_and_a_missing_commit_are_named() {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("app", "0.1.0", &[]);
        scratch.write_crate("base", "0.1.0", &[]);
        let package = |name| format!("[package]\nname = '{name}'\nversion = '0.1.0'\n");
        scratch.write("crates/app/Cargo.toml", &(package("app") + "[features]\nextra = []"));
        scratch.commit(&["release"]);
        scratch.write("crates/app/Cargo.toml", &package("app"));
        scratch.write("crates/base/Cargo.toml", &package("renamed"));

        let workspace = scratch.load();
        let released = unpack(&workspace, "release").unwrap();
        let lost = |name| losses(released.member(name).unwrap(), &workspace);
        assert_eq!(lost("app"), ["app has lost its released feature extra"]);
        assert_eq!(lost("base"), ["the released crate base is gone"]);
        let error = unpack(&workspace, RELEASED).err().unwrap().to_string();
        assert!(error.contains("git fetch --unshallow"), "{error}");
    }
}
