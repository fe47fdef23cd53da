//! `gdml demo`

use std::ffi::OsString;
use std::fmt::{self, Display};
use std::fs;
use std::path::{Path, PathBuf};

use clap::{Args as _, FromArgMatches};
use gdml_io::{Dataset, Model, write_atomically};
use serde::Serialize;
use serde_json::{Value, json};

use super::{fit, report};
use crate::context::Context;
use crate::subject::Subject;

/// `data/README.md` tells how this was made.
const EXAMPLE: &[u8] = include_bytes!("../../data/ethanol.npz");

/// Do the whole job on a built-in example, in seconds
///
/// The example is 1,500 frames of ethanol from molecular dynamics at 500 K, with GFN2-xTB energies
/// and forces. The dataset, the model and an HTML report on its errors stay in a folder. A second
/// run finds the work done; with -o it does it again.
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
    #[serde(flatten)]
    run: fit::Report,
    /// The other keys of `gdml all`, which scripts may expect here.
    #[serde(flatten)]
    legacy: Value,
}

pub(crate) fn run(args: &Args, context: &Context) -> anyhow::Result<()> {
    // After `./`, a name that starts with a hyphen cannot pass for a flag.
    let is_flaglike = args.out.to_string_lossy().starts_with('-');
    let folder = if is_flaglike { Path::new(".").join(&args.out) } else { args.out.clone() };
    let [dataset, model, page] =
        ["ethanol.npz", "model.npz", "report.html"].map(|name| folder.join(name));
    if !fs::read(&dataset).is_ok_and(|bytes| bytes == EXAMPLE) {
        context.check_output(&dataset)?;
        context.create_folder(&folder)?;
        context.write(|| write_atomically(&dataset, EXAMPLE))?;
    }

    let line: [OsString; 7] = [
        "gdml fit".into(),
        dataset.clone().into(),
        "--train".into(),
        "60".into(),
        "--quick".into(),
        "--out".into(),
        model.clone().into(),
    ];
    let shown = line.join(" ".as_ref());
    context.terminal.say(format_args!(
        "The example is ethanol at 500 K, with energies and forces from GFN2-xTB.\n\n$ {}",
        shown.display()
    ))?;
    let matches = fit::Args::augment_args(clap::Command::new("fit")).try_get_matches_from(line)?;
    let run = match earlier_model(&model).filter(|_| !context.flags.overwrite) {
        Some(earlier) => fit::Report::of(&earlier, &model),
        None => fit::fit_and_test(&fit::Args::from_arg_matches(&matches)?, context)?,
    };
    if context.check_output(&page).is_ok() {
        let subject = Subject::load(&model, &dataset, &Default::default(), &Default::default())?;
        report::write(&subject, &page, context)?;
    }
    let [dataset, report] = [dataset, page].map(|path| path.display().to_string());
    let legacy = json!({"validation": null, "trials": [], "task_dir": null});
    context.terminal.report(&Report { dataset, report, run, legacy })
}

/// The model at `path`, if it is one of the example.
fn earlier_model(path: &Path) -> Option<Model> {
    let model = Model::read(path).ok()?;
    let fingerprint = model.origin.training.fingerprint.as_ref()?;
    Dataset::from_bytes(EXAMPLE).ok()?.has_fingerprint(fingerprint).then_some(model)
}

impl Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { dataset, report, run, .. } = self;
        let model = run.model.file.as_deref().unwrap_or_default();
        write!(
            f,
            "{run}\nReport: {report}, to open in a browser\n\nTry next:\n  gdml show {model}\n  gdml predict {model} {dataset} --out predicted.xyz"
        )
    }
}
