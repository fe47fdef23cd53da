//! Which crate may use which.

use anyhow::{Result, ensure};

use crate::process::Run;
use crate::workspace::{Crate, Workspace};

/// The workspace crates that a crate may use, in its tests too. Names lack their `gdml-`, and a
/// `?` allows the use only behind a feature.
fn allowed(name: &str) -> Option<&'static str> {
    Some(match name {
        "finite-difference" | "gdml-desc" | "gdml-solve" | "xtask" => "",
        "gdml-perm" | "gdml-kernel" | "gdml-io" | "gdml-analysis" => "desc",
        "gdml-predict" => "desc kernel io?",
        "gdml-mbe" => "desc predict",
        "gdml-md" => "desc io predict analysis",
        "gdml-train" => "desc perm kernel solve io predict analysis",
        "gdml-learn" => "desc kernel solve io predict train md",
        "gdml" => "desc kernel io predict mbe perm? solve? analysis? train? md? learn?",
        "gdml-c" => "gdml",
        "gdml-cli" => "gdml desc perm kernel solve io predict analysis train mbe md learn",
        "gdml-py" => "gdml desc perm kernel solve io predict analysis train mbe md learn cli",
        _ => return None,
    })
}

/// What someone who wants only descriptors must not have to compile.
const TOO_HEAVY_FOR_DESC: [&str; 3] = ["faer", "zip", "clap"];

pub(super) fn check(workspace: &Workspace) -> Result<()> {
    let mut faults: Vec<_> = workspace.crates.iter().flat_map(forbidden_uses).collect();
    let mut tree = workspace.cargo();
    tree.args(["tree", "--package=gdml-desc", "--all-features", "--edges=no-dev", "--prefix=none"]);
    faults.extend(heavy_crates(&tree.read()?).map(|name| format!("gdml-desc pulls in {name}")));
    ensure!(faults.is_empty(), "{}", faults.join("\n"));
    Ok(())
}

fn forbidden_uses(member: &Crate) -> Vec<String> {
    let user = &member.name;
    let Some(allowed) = allowed(user) else {
        return vec![format!("{user} has no rule in {}", file!())];
    };
    let allows = |rule: &str| allowed.split(' ').any(|allowed| allowed == rule);
    let faults = member.dependencies.iter().filter_map(|used| {
        let short = used.name.strip_prefix("gdml-").or((used.name == "gdml").then_some("gdml"));
        let short = short.filter(|short| !allows(short))?;
        if allows(&format!("{short}?")) {
            (!used.optional).then(|| format!("{user} may use {} only behind a feature", used.name))
        } else {
            Some(format!("{user} may not use {}", used.name))
        }
    });
    faults.collect()
}

fn heavy_crates(tree: &str) -> impl Iterator<Item = &'static str> {
    let is_in_tree = |name: &&str| tree.lines().any(|line| line.split(' ').next() == Some(name));
    TOO_HEAVY_FOR_DESC.into_iter().filter(is_in_tree)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::ScratchWorkspace;

    #[test]
    fn uses_outside_the_table_are_named() {
        let scratch = ScratchWorkspace::new();
        scratch.write_crate("gdml-desc", "0.1.0", &[]);
        scratch.write_crate("gdml-io", "0.1.0", &[("gdml-desc", "0.1.0")]);
        scratch.write_crate("gdml-solve", "0.1.0", &[("gdml-desc", "0.1.0")]);
        scratch.write_crate("gdml-predict", "0.1.0", &[("gdml-io", "0.1.0")]);
        scratch.write_crate("gdml-new", "0.1.0", &[]);
        let workspace = scratch.load();
        let faults = |name| forbidden_uses(workspace.member(name).unwrap()).join("\n");
        assert_eq!(faults("gdml-io"), "");
        assert_eq!(faults("gdml-solve"), "gdml-solve may not use gdml-desc");
        assert_eq!(faults("gdml-predict"), "gdml-predict may use gdml-io only behind a feature");
        assert!(faults("gdml-new").contains("has no rule"));
    }

    #[test]
    fn heavy_crates_are_found_by_their_whole_name() {
        let tree = "gdml-desc v0.1.0\nzipf v7.0.0\nfaer v0.24.4\nfaer v0.24.4 (*)\n";
        assert_eq!(heavy_crates(tree).collect::<Vec<_>>(), ["faer"]);
    }
}
