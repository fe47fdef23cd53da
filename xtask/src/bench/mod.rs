//! `cargo xtask bench`.

mod accuracy;
mod frames;
mod inputs;
mod jobs;
mod measure;
mod rig;
mod row;
mod search;
mod table;
mod timing;

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::jobs::Job;
use self::rig::{Needs, Rig, Settings};
use self::table::Table;
use self::timing::Bench;
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The jobs to run [default: all but accuracy and search]
    jobs: Vec<Job>,
    #[command(flatten)]
    settings: Settings,
    /// Where to save the table of times [default: target/bench/times.md]
    #[arg(long, value_name = "FILE.md")]
    out: Option<PathBuf>,
    /// Measure the chosen rows of accuracy or search again, even if they are finished
    #[arg(long)]
    redo: bool,
    #[command(flatten)]
    accuracy: accuracy::Args,
    #[command(flatten)]
    search: search::Args,
}

pub(crate) fn run(workspace: &Workspace, args: &Args) -> Result<()> {
    let [has_accuracy, has_search] = [Job::Accuracy, Job::Search].map(|it| args.jobs.contains(&it));
    ensure!(has_accuracy || args.accuracy.is_empty(), "--row belongs to the job `accuracy`");
    ensure!(has_search || args.search.is_empty(), "these options belong to the job `search`");
    ensure!(has_accuracy || has_search || !args.redo, "--redo belongs to `accuracy` and `search`");
    let chosen = if args.jobs.is_empty() { Job::value_variants() } else { &args.jobs };
    let timed: Vec<_> = chosen.iter().copied().filter(|job| job.is_timed()).collect();

    let folder = workspace.target.join(if args.settings.smoke { "bench/smoke" } else { "bench" });
    fs::create_dir_all(&folder)?;
    let needs = Needs {
        peers: !timed.is_empty(),
        mpi: timed.contains(&Job::Mpi),
        package: timed.contains(&Job::Python) || timed.contains(&Job::WaterTraining),
    };
    let rig = Rig::set_up(workspace, &args.settings, &needs, &folder)?;
    if !timed.is_empty() {
        time(&rig, &timed, args.out.clone().unwrap_or_else(|| folder.join("times.md")))?;
    }
    if has_search {
        search::run(&rig, &args.search, args.redo, &folder)?;
    }
    if has_accuracy {
        accuracy::run(workspace, &rig, &args.accuracy, args.redo, &folder)?;
    }
    Ok(())
}

/// Runs every job even if one fails, since a run is long.
fn time(rig: &Rig, jobs: &[Job], page: PathBuf) -> Result<()> {
    let gflops = rig.bench("matmul", &[])?.number("/gflops")?;
    let preface = format!(
        "{}\nMatrix products run at {gflops:.1} GFLOP/s on all cores, and \"Share\" is our part \
         of that.{}",
        rig.conditions(),
        rig.caveats.iter().map(|caveat| format!("\n{caveat}")).collect::<String>()
    );
    let table = Table::start(&page, &preface, table::TIMINGS)?;
    let bench = Bench { rig, table, flop_rate: gflops * 1e9 };
    let mut n_failed = 0;
    let mut remarks = Vec::new();
    for &job in jobs {
        if let Some(missing) = job.lacks(rig) {
            remarks.push(format!("Skipped `{job}`, which needs {missing}."));
        } else if let Err(error) = job.run(&bench) {
            eprintln!("error in `{job}`: {error:#}");
            remarks.push(format!("`{job}` FAILED."));
            n_failed += 1;
        }
    }
    remarks.iter().try_for_each(|remark| bench.table.line(&format!("\n{remark}")))?;
    println!("\nSaved as {}", page.display());
    ensure!(n_failed == 0, "{n_failed} of {} jobs failed", jobs.len());
    Ok(())
}
