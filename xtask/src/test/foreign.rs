//! The C interface, from real C, C++ and Fortran.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::cargo::Programs;
use crate::process::Run;
use crate::skips::Skips;
use crate::workspace::Workspace;

const DATASET: &str = "gdml-cli/data/ethanol.npz";
const FRAME: &str = "examples/ipi/ethanol.xyz";

/// An sGDML model and a local one, so small that valgrind takes only seconds.
const MODELS: [(&str, &str); 2] = [
    ("global.npz", "all frames.npz 20 10 10 -s 20 --model_file"),
    ("local.npz", "fit frames.npz --train 20 --quick --out"),
];

/// In kcal/mol and Å. Under valgrind, narrower vectors round in another way.
const TOLERANCE: f64 = 1e-5;

/// The worker threads live until the process ends, so what they hold is only "possibly lost".
const VALGRIND: &str = "--quiet --error-exitcode=99 --leak-check=full \
                        --show-leak-kinds=definite,indirect --errors-for-leak-kinds=definite,indirect";

/// What a program needs beside the static library.
const SYSTEM_LIBRARIES: [&str; 3] = ["-lpthread", "-ldl", "-lm"];

pub(super) fn check(workspace: &Workspace, built: &Programs, skips: &mut Skips) -> Result<()> {
    let mut has = |program: &str, checks: &str| -> Result<bool> {
        Ok(skips.need(checks, Command::new(program).arg("--version").read())?.is_some())
    };
    if !has("cc", "the C interface")? {
        return Ok(());
    }
    let trial = Trial::new(workspace, built)?;
    let archive = built.library("libgdml_c.a")?;
    let warnings = ["-Wall", "-Wextra", "-pedantic", "-Werror"];
    let compiler = |name: &str, standard: &str| {
        let mut command = trial.command(name);
        command.arg(standard).args(warnings).arg("-I").arg(trial.source("include"));
        command
    };
    let shared = built.library(&format!("libgdml_c{}", std::env::consts::DLL_SUFFIX))?;
    let link = |command: &mut Command, name: &str| {
        command.arg(&shared).args(["-o", name]).run().map(|()| trial.folder.join(name))
    };

    let example = trial.source("examples/predict.c");
    let from_c = link(compiler("cc", "-std=c99").arg(&example), "from-c")?;
    trial.compare(|| trial.command(&from_c))?;
    let mut statically = compiler("cc", "-std=c99");
    statically.arg(&example).arg(archive).args(SYSTEM_LIBRARIES).args(["-o", "static"]).run()?;
    trial.compare(|| trial.command(trial.folder.join("static")))?;
    let forking = link(compiler("cc", "-std=c99").arg(trial.source("tests/fork.c")), "fork")?;
    trial.command(forking).arg(MODELS[0].0).run()?;
    if has("valgrind", "the leak check of the C example")? {
        trial.compare(|| {
            let mut valgrind = trial.command("valgrind");
            valgrind.args(VALGRIND.split_whitespace()).arg(&from_c);
            valgrind
        })?;
    }
    if has("c++", "the C header in C++")? {
        let program = "#include \"gdml.h\"\nint main() { return gdml_version()[0] == 0; }\n";
        fs::write(trial.folder.join("version.cpp"), program)?;
        trial.command(link(compiler("c++", "-std=c++11").arg("version.cpp"), "from-cpp")?).run()?;
    }
    if has("gfortran", "the Fortran module")? {
        compiler("gfortran", "-std=f2018")
            .args(["-fcheck=all,no-array-temps", "-c"])
            .arg(trial.source("fortran/gdml.f90"))
            .run()?;
        let build = |source, name| {
            link(compiler("gfortran", "-std=f2018").arg(trial.source(source)).arg("gdml.o"), name)
        };
        let from_fortran = build("examples/predict.f90", "from-fortran")?;
        trial.compare(|| trial.command(&from_fortran))?;
        trial
            .command(build("tests/module.f90", "module")?)
            .args([MODELS[0].0, "frame.xyz"])
            .run()?;
    }
    Ok(())
}

/// A folder with the models, a frame, and the programs.
struct Trial {
    folder: PathBuf,
    sources: PathBuf,
    /// What `gdml predict` gives for each of [`MODELS`].
    expected: Vec<Vec<f64>>,
}

impl Trial {
    fn new(workspace: &Workspace, built: &Programs) -> Result<Self> {
        let (folder, sources) = (workspace.fresh_folder("c-test")?, workspace.root.join("gdml-c"));
        fs::copy(workspace.root.join(DATASET), folder.join("frames.npz"))?;
        fs::copy(workspace.root.join(FRAME), folder.join("frame.xyz"))?;
        let (mut trial, gdml) =
            (Self { folder, sources, expected: Vec::new() }, built.find("bin", "gdml")?);
        for (model, training) in MODELS {
            trial.command(&gdml).args(training.split(' ')).arg(model).read()?;
            let predict = ["predict", model, "frame.xyz", "--overwrite", "--out", "out.xyz"];
            trial.command(&gdml).args(predict).read()?;
            let labelled = fs::read_to_string(trial.folder.join("out.xyz"))?;
            trial.expected.push(labels(&labelled).context("`gdml predict` wrote no labels")?);
        }
        Ok(trial)
    }

    fn source(&self, file: &str) -> PathBuf {
        self.sources.join(file)
    }

    fn command(&self, program: impl AsRef<Path>) -> Command {
        let mut command = Command::new(program.as_ref());
        command.current_dir(&self.folder);
        command
    }

    /// An example must print what `gdml predict` writes, with each model.
    fn compare(&self, example: impl Fn() -> Command) -> Result<()> {
        for ((model, _), expected) in MODELS.iter().zip(&self.expected) {
            let mut command = example();
            eprintln!("$ {}", command.args([model, "frame.xyz"]).line());
            let printed = command.read()?;
            ensure!(
                agrees(&printed, expected),
                "`gdml predict` gives {expected:?}, not\n{printed}"
            );
        }
        Ok(())
    }
}

/// The energy, novelty and forces in one frame of extended xyz.
fn labels(frame: &str) -> Option<Vec<f64>> {
    let comment = frame.lines().nth(1)?;
    let value = |key| comment.split(' ').find_map(|word| word.strip_prefix(key));
    let forces = frame.lines().skip(2).flat_map(|line| line.split_whitespace().skip(4));
    let words = [value("energy=")?, value("novelty=")?].into_iter().chain(forces);
    words.map(|word| word.parse().ok()).collect()
}

fn agrees(printed: &str, expected: &[f64]) -> bool {
    let found: Vec<f64> = printed.split_whitespace().filter_map(|word| word.parse().ok()).collect();
    found.len() == expected.len()
        && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < TOLERANCE)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_example_must_print_every_label() {
        let expected = labels("1\nnovelty=0.5 energy=-7 r_unit=Ang\nH 0 0 0 1 2 3\n").unwrap();
        let with_forces = |forces| agrees(&format!("energy -7\nnovelty .5\n{forces}"), &expected);
        assert!(with_forces("1 2 3"));
        assert!(!["1 2 3.001", "1 2 NaN", "1 2"].into_iter().any(with_forces));
    }
}
