//! `gdml demo`

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::fs;
use std::path::{Path, PathBuf};

use gdml_io::{Dataset, Model};
use serde::Serialize;

use super::{all, fit, report};
use crate::context::Context;
use crate::models_and_frames::ModelsAndFrames;
use crate::training::report::RunReport;

/// `data/README.md` tells how this was made.
const EXAMPLE: &[u8] = include_bytes!("../../data/ethanol.npz");

/// Do the whole job on a built-in example, in seconds
///
/// The example is 1,500 frames of ethanol from molecular dynamics at 500 K, with GFN2-xTB energies
/// and forces. `gdml fit` makes local.npz, and for comparison `gdml all` makes sGDML's model.npz.
/// These, the dataset and an HTML report on the first stay in a folder. A second run finds the work
/// done; with -o it does it again.
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// The folder to work in
    #[arg(long, value_name = "FOLDER", default_value = "gdml-demo")]
    out: PathBuf,
}

#[derive(Serialize)]
struct Report {
    dataset: String,
    report: String,
    fit: fit::Report,
    #[serde(flatten)]
    sgdml: RunReport,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    // After `./`, a name that starts with a hyphen cannot pass for a flag.
    let is_flaglike = args.out.to_string_lossy().starts_with('-');
    let folder = if is_flaglike { Path::new(".").join(&args.out) } else { args.out.clone() };
    let [dataset, local, tasks, model, page] =
        ["ethanol.npz", "local.npz", "tasks", "model.npz", "report.html"]
            .map(|name| folder.join(name));
    if !fs::read(&dataset).is_ok_and(|bytes| bytes == EXAMPLE) {
        context.create_folder(&folder)?;
        context.check_output(&dataset)?;
        context.save_bytes(&dataset, EXAMPLE)?;
    }

    context
        .terminal
        .say("The example is ethanol at 500 K, with energies and forces from GFN2-xTB.")?;
    let line = [("gdml fit", &dataset), ("--train 60 --quick --out", &local)];
    let fit_args = show_and_parse(&line, context)?;
    let fit = match earlier_model(&local).filter(|_| !context.flags.overwrite) {
        Some(earlier) => fit::Report::of(&earlier, &local),
        None => fit::fit_and_test(&fit_args, context)?,
    };
    let line = [("gdml all", &dataset), ("150 350 --task_dir", &tasks), ("--model_file", &model)];
    let sgdml = all::train_and_test(&show_and_parse(&line, context)?, context)?;
    if context.check_output(&page).is_ok() {
        let inputs =
            ModelsAndFrames::load(&local, &dataset, &Default::default(), &Default::default())?;
        report::write(&inputs, &page, context)?;
    }
    let [dataset, report] = [dataset, page].map(|path| path.display().to_string());
    context.terminal.report(&Report { dataset, report, fit, sgdml })
}

/// Prints a command line, given as some words before each path, and returns its arguments.
fn show_and_parse<A: clap::Args>(
    parts: &[(&str, &PathBuf)],
    context: &Context,
) -> anyhow::Result<A> {
    let mut line: Vec<OsString> = Vec::new();
    for (words, path) in parts {
        line.extend(words.split(' ').map(OsString::from).chain([path.into()]));
    }
    context.terminal.say(format_args!("\n$ {}", line.join(" ".as_ref()).display()))?;
    let matches = A::augment_args(clap::Command::new("demo")).try_get_matches_from(&line[1..])?;
    Ok(A::from_arg_matches(&matches)?)
}

/// The model at `path`, if it is one of the example.
fn earlier_model(path: &Path) -> Option<Model> {
    let model = Model::read(path).ok()?;
    let fingerprint = model.origin.training.fingerprint.as_ref()?;
    Dataset::from_bytes(EXAMPLE).ok()?.has_fingerprint(fingerprint).then_some(model)
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { dataset, report, fit, sgdml } = self;
        let model = fit.model.file.as_deref().unwrap_or_default();
        writeln!(
            f,
            "{sgdml}\n\nThat is sGDML's model, of 150 frames. `gdml fit` had only 60:\n{fit}"
        )?;
        write!(
            f,
            "Report: {report}, to open in a browser\n\nTry next:\n  gdml show {model}\n  gdml predict {model} {dataset} --out predicted.xyz"
        )
    }
}
