//! The crates as a registry would hand them out: packaged, then unpacked outside the checkout.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Result, ensure};
use tempfile::TempDir;

use crate::cargo::cargo;
use crate::process::Run;
use crate::skips::Skips;
use crate::workspace::{Crate, Workspace};

pub(crate) struct Packages<'a> {
    workspace: &'a Workspace,
    unpacked: TempDir,
}

impl<'a> Packages<'a> {
    /// Packages every published crate, and checks that each holds its README and the license.
    pub(crate) fn create(workspace: &'a Workspace) -> Result<Self> {
        let crates = workspace.published_crates()?;
        let mut package = workspace.cargo_on_published_crates("package")?;
        // Cargo's own verification tries neither features nor their absence; `verify` does.
        package.args(["--no-verify", "--allow-dirty"]).run()?;

        let packages = Self { workspace, unpacked: tempfile::tempdir()? };
        let license = fs::read(workspace.root.join("LICENSE"))?;
        for member in crates {
            let Crate { name, version, .. } = member;
            let archive = workspace.target.join(format!("package/{name}-{version}.crate"));
            // With the archive's fixed dates (no -m), Cargo would take an earlier build for fresh.
            Command::new("tar").arg("-xmzf").arg(archive).current_dir(&packages.unpacked).read()?;
            let folder = packages.folder(member);
            ensure!(folder.join("README.md").is_file(), "the package of {name} has no README.md");
            ensure!(
                fs::read(folder.join("LICENSE")).is_ok_and(|text| text == license),
                "the package of {name} needs a copy of the workspace's LICENSE"
            );
        }
        Ok(packages)
    }

    pub(crate) fn folder(&self, member: &Crate) -> PathBuf {
        self.unpacked.path().join(format!("{}-{}", member.name, member.version))
    }

    /// Cargo in the package of `member`, with the other packages in the registry's place.
    pub(crate) fn cargo(&self, member: &Crate, subcommand: &str) -> Command {
        let mut command = cargo(&self.folder(member));
        command.arg(subcommand).env("CARGO_TARGET_DIR", &self.workspace.target);
        let mut patched = BTreeSet::new();
        let mut waiting: Vec<_> = self.workspace.members_used_by(member).collect();
        while let Some(used) = waiting.pop() {
            if patched.insert(&used.name) {
                let path = self.folder(used);
                command.arg(format!("--config=patch.crates-io.{}.path={path:?}", used.name));
                waiting.extend(self.workspace.members_used_by(used));
            }
        }
        command
    }

    /// Compiles a package on its own: with no features, and with each that it has.
    pub(crate) fn verify(&self, member: &Crate, skips: &mut Skips) -> Result<()> {
        let build = |features: &str| {
            let mut command = self.cargo(member, "build");
            command.args(["--lib", "--bins", "--examples", "--no-default-features"]);
            command.args(["--features", features]).env("CARGO_PROFILE_DEV_DEBUG", "false").run()
        };
        member.feature_choices(skips)?.into_iter().try_for_each(build)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::ScratchWorkspace;

    fn two_crates() -> ScratchWorkspace {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("base", "0.1.0", &[]);
        scratch.write_crate("app", "0.1.0", &[("base", "0.1.0")]);
        scratch.write("crates/base/src/lib.rs", "pub fn answer() {}");
        scratch.write("crates/app/src/lib.rs", "pub use base::answer;");
        scratch
    }

    fn verify_app(scratch: &ScratchWorkspace) -> Result<()> {
        let workspace = scratch.load();
        Packages::create(&workspace)?
            .verify(workspace.member("app").unwrap(), &mut Skips::new(true))
    }

    #[test]
    fn a_package_builds_on_the_others_but_not_on_files_outside_it() {
        let scratch = two_crates();
        verify_app(&scratch).unwrap();

        scratch.write("crates/base/src/lib.rs", r#"include!("../../../shared.rs");"#);
        scratch.write("shared.rs", "pub fn answer() {}");
        scratch.load().cargo().arg("check").read().unwrap();
        assert!(verify_app(&scratch).is_err());
    }

    #[test]
    fn an_earlier_build_does_not_vouch_for_changed_code_or_for_a_feature() {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("app", "0.1.0", &[]);
        let package = "[package]\nname = 'app'\nversion = '0.1.0'\nedition = '2024'\n";
        scratch.write("crates/app/Cargo.toml", &format!("{package}[features]\nextra = []"));
        verify_app(&scratch).unwrap();

        scratch.write("crates/app/src/lib.rs", r#"#[cfg(feature = "extra")] use missing::*;"#);
        assert!(verify_app(&scratch).is_err());
    }

    #[test]
    fn a_package_with_another_license_is_refused() {
        let scratch = two_crates();
        scratch.write("crates/base/LICENSE", "Another");
        let error = verify_app(&scratch).unwrap_err().to_string();
        assert_eq!(error, "the package of base needs a copy of the workspace's LICENSE");
    }
}
