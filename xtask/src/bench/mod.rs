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

use std::fs;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::jobs::Job;
use self::rig::Rig;
use self::row::Row;
use self::table::Table;
use crate::workspace::Workspace;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The jobs to run [default: all but accuracy and search]
    jobs: Vec<Job>,
    /// Add the slow runs, which take about an hour and 24 GB; to the job accuracy, add MACE
    #[arg(long)]
    full: bool,
    /// Tiny sizes and the dev profile: checks the jobs, and measures nothing of worth
    #[arg(long)]
    smoke: bool,
    /// Run no Python: neither the originals nor our package
    #[arg(long)]
    no_python: bool,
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

    let folder = workspace.target.join(if args.smoke { "bench/smoke" } else { "bench" });
    fs::create_dir_all(&folder)?;
    let rig = Rig::set_up(workspace, args, &timed, &folder)?;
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

/// What a timed job works with.
struct Bench<'a> {
    rig: &'a Rig,
    table: Table,
    /// Of large matrix products on all cores, per second.
    flop_rate: f64,
}

impl Bench<'_> {
    fn report(&self, mut row: Row) -> Result<()> {
        if !self.rig.is_real_run() {
            row.targets.iter_mut().for_each(|target| target.is_met = None);
        }
        self.table.add(&table::cells(&row))?;
        // At full size a peer may run out of memory. At a tiny one, its script is broken.
        let peer_failed = row.peer.is_some_and(|peer| peer.cost.is_none());
        ensure!(!(self.rig.is_smoke && peer_failed), "the peer failed");
        Ok(())
    }
}
