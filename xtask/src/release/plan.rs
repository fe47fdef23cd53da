//! Which crates changed since their tags, and whether their versions say so.

use anyhow::{Result, ensure};
use semver::{Comparator, Version};

use crate::process::Run;
use crate::workspace::{Crate, Dependency, Workspace};

/// A crate that is due.
pub(super) struct Release<'a> {
    pub(super) member: &'a Crate,
    /// Its latest tagged version.
    pub(super) previous: Option<Version>,
}

pub(super) fn tag(name: &str, version: &Version) -> String {
    format!("{name}-v{version}")
}

/// The crates to release, each after those it uses. The error lists all that stands in the way.
pub(super) fn releases(workspace: &Workspace) -> Result<Vec<Release<'_>>> {
    let tags = workspace.git().args(["tag", "--list"]).read()?;
    let mut releases = Vec::new();
    let mut faults = Vec::new();
    for member in workspace.published_crates()? {
        let Crate { name, version, .. } = member;
        faults.extend(stale_requirements(workspace, member));
        let prefix = format!("{name}-v");
        let tagged = tags.lines().filter_map(|tag| tag.strip_prefix(&prefix)?.parse().ok());
        match tagged.max() {
            Some(previous) if *version < previous => {
                faults.push(format!("{name} {version} is behind its last release, {previous}"));
            }
            Some(previous) if *version == previous => {
                if let Some(change) = change_since_tag(workspace, member)? {
                    faults.push(format!(
                        "{name} is still {version}, but {change}: raise its version"
                    ));
                }
            }
            previous => releases.push(Release { member, previous }),
        }
    }
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(releases)
}

/// A crate is only ever tested with its siblings as they stand, so it must ask for no less.
fn stale_requirements(workspace: &Workspace, user: &Crate) -> Vec<String> {
    let published = user.dependencies.iter().filter(|used| used.is_published());
    let stale = published.filter_map(|Dependency { name, requirement, .. }| {
        let current = &workspace.member(name)?.version;
        let names_current = |least: &Comparator| {
            (least.major, least.minor.unwrap_or(0), least.patch.unwrap_or(0))
                == (current.major, current.minor, current.patch)
        };
        let is_fresh =
            requirement.matches(current) && requirement.comparators.iter().any(names_current);
        (!is_fresh).then(|| {
            format!("{} requires {name} {requirement}: raise that to {current}", user.name)
        })
    });
    stale.collect()
}

/// One way in which a crate differs from the tag of its version, uncommitted changes included.
fn change_since_tag(workspace: &Workspace, member: &Crate) -> Result<Option<String>> {
    let tag = tag(&member.name, &member.version);
    let files = |listing: &[&str]| workspace.git().args(listing).arg(member.folder()).read();
    let changed = files(&["diff", "--name-only", &tag, "--"])?
        + &files(&["ls-files", "--others", "--exclude-standard", "--"])?;
    if let Some(file) = changed.lines().next() {
        return Ok(Some(format!("{file} has changed")));
    }

    // What a crate inherits from the root manifest changes outside its folder.
    let checkout = tempfile::tempdir()?;
    let mut clone = workspace.git();
    clone.args(["clone", "--shared", "--branch", &tag, "."]).arg(checkout.path()).read()?;
    let tagged = Workspace::load(checkout.path())?;
    let Some(then) = tagged.member(&member.name) else {
        return Ok(Some(format!("the tag {tag} does not hold it")));
    };
    if (&then.edition, &then.rust_version) != (&member.edition, &member.rust_version) {
        return Ok(Some("its edition or minimum Rust version has changed".into()));
    }
    let mut pairs = then.dependencies.iter().zip(&member.dependencies);
    let changed = pairs.find(|(then, now)| reaches_users(workspace, then, now));
    Ok(changed.map(|(_, now)| format!("its dependency on {} has changed", now.name)))
}

/// Whether users need a new release to get a changed dependency. They get a sibling's compatible
/// release without one, which keeps the crates' versions independent.
fn reaches_users(workspace: &Workspace, then: &Dependency, now: &Dependency) -> bool {
    let same_version = match workspace.member(&now.name) {
        Some(sibling) => then.requirement.matches(&sibling.version),
        None => then.requirement == now.requirement,
    };
    let same_features =
        then.features == now.features && then.uses_default_features == now.uses_default_features;
    now.kind.as_deref() != Some("dev") && !(same_version && same_features)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::ScratchWorkspace;

    /// `app` uses `base` through the root manifest, as our crates do. Both are tagged at 0.1.0.
    fn released() -> ScratchWorkspace {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("app", "0.1.0", &[]);
        set_app(&scratch, "0.1.0");
        set_base(&scratch, "0.1.0", "0.1.0");
        scratch.commit(&["app-v0.1.0", "base-v0.1.0"]);
        scratch
    }

    fn set_app(scratch: &ScratchWorkspace, version: &str) {
        let package = format!("[package]\nname = 'app'\nversion = '{version}'\nedition = '2024'\n");
        scratch
            .write("crates/app/Cargo.toml", &(package + "[dependencies]\nbase.workspace = true"));
    }

    fn set_base(scratch: &ScratchWorkspace, version: &str, requirement: &str) {
        scratch.write_crate("base", version, &[]);
        let base = format!("base = {{ path = 'crates/base', version = '{requirement}' }}");
        let root = "[workspace]\nresolver = '3'\nmembers = ['crates/*']\n[workspace.dependencies]";
        scratch.write("Cargo.toml", &format!("{root}\n{base}"));
    }

    /// The crates that are due, or the refusal.
    fn verdict(scratch: &ScratchWorkspace) -> String {
        match releases(&scratch.load()) {
            Ok(due) => due.iter().map(|it| it.member.name.as_str()).collect::<Vec<_>>().join(" "),
            Err(error) => format!("{error:#}"),
        }
    }

    #[test]
    fn tests_may_use_a_crate_that_is_not_published() {
        let scratch = ScratchWorkspace::new();
        let package = |name| format!("[package]\nname = '{name}'\nversion = '0.1.0'\n");
        ["app", "aid"].iter().for_each(|name| scratch.write_crate(name, "0.1.0", &[]));
        scratch.write("crates/aid/Cargo.toml", &(package("aid") + "publish = false"));
        let uses = "[dev-dependencies]\naid.path = '../aid'";
        scratch.write("crates/app/Cargo.toml", &(package("app") + uses));
        scratch.commit(&[]);
        assert_eq!(verdict(&scratch), "app");
    }

    #[test]
    fn untagged_crates_are_due_in_dependency_order() {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("app", "0.1.0", &[("middle", "0.1.0")]);
        scratch.write_crate("middle", "0.1.0", &[("zero", "0.1.0")]);
        scratch.write_crate("zero", "0.1.0", &[]);
        scratch.commit(&[]);
        assert_eq!(verdict(&scratch), "zero middle app");
    }

    #[test]
    fn unchanged_crates_are_not_due() {
        let scratch = released();
        scratch.write("README.md", "Outside every crate");
        scratch.commit(&[]);
        assert_eq!(verdict(&scratch), "");
    }

    #[test]
    fn a_changed_crate_is_refused_until_its_version_is_raised() {
        let scratch = released();
        let refusal =
            "app is still 0.1.0, but crates/app/src/new.rs has changed: raise its version";
        scratch.write("crates/app/src/new.rs", "");
        assert_eq!(verdict(&scratch), refusal);
        scratch.commit(&[]);
        assert_eq!(verdict(&scratch), refusal);
        set_app(&scratch, "0.1.1");
        assert_eq!(verdict(&scratch), "app");
    }

    #[test]
    fn a_stale_requirement_is_refused_and_a_compatible_release_stands_alone() {
        let scratch = released();
        set_base(&scratch, "0.1.1", "0.1.0");
        assert_eq!(verdict(&scratch), "app requires base ^0.1.0: raise that to 0.1.1");
        set_base(&scratch, "0.1.1", "0.1.1");
        assert_eq!(verdict(&scratch), "base");
    }

    #[test]
    fn a_breaking_release_takes_its_dependents_along() {
        let scratch = released();
        set_base(&scratch, "0.2.0", "0.2.0");
        assert!(verdict(&scratch).starts_with("app is still 0.1.0, but its dependency on base"));
        set_app(&scratch, "0.2.0");
        assert_eq!(verdict(&scratch), "base app");
    }

    #[test]
    fn the_latest_tag_is_the_highest_version() {
        let scratch = released();
        set_app(&scratch, "0.9.0");
        scratch.commit(&["app-v0.9.0", "app-v0.10.0"]);
        assert_eq!(verdict(&scratch), "app 0.9.0 is behind its last release, 0.10.0");
    }
}
