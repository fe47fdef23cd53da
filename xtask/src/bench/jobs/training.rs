//! Fits. Our time is that of a whole `gdml all`, with reading, validation, test and saving.

use std::process::Command;

use anyhow::{Context, Result};

use crate::bench::Bench;
use crate::bench::frames::Seen;
use crate::bench::inputs::{N_FRAMES, Split, converged, force_mae};
use crate::bench::measure::Measured;
use crate::bench::rig::{Rig, TASKS, gdml_line};
use crate::bench::row::{Peer, Row};

const SIGMA: u32 = 20;

/// Seconds after which a fit by sGDML is given up.
const PATIENCE: u32 = 900;

pub(super) fn all(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let Split { train, test, .. } = rig.plain_split("ethanol")?;
    let (n_train, n_valid) = rig.size((500, 200), (30, 20));
    let line = format!("all {train} {n_train} {n_valid} -t {test} -s {SIGMA}");
    let run = rig.gdml(&format!("{line} --task_dir {TASKS}"))?;
    let n_perms = run.number("/model/n_perms")?;
    let peer = rig.peer("sGDML", rig.python(&format!("sgdml_command.py {line} --cpu")));
    let row = fit_row(format!("all: ethanol, {n_train} frames"), &run)?.beside(peer);
    let row = row.note(format!("{n_perms} permutations")).faster_by(6.0).under_gigabytes(1.0);
    let is_near = (force_mae(&run)? / 0.53 - 1.0).abs() < 0.1;
    bench.report(row.target("6 permutations", n_perms == 6.0).target("MAE 0.53 ± 10%", is_near))
}

pub(super) fn small_fit(bench: &Bench, molecule: &str, n_train: usize, times: f64) -> Result<()> {
    let fit = Fit::new(bench.rig, molecule, n_train)?;
    bench.report(fit.ours("")?.0.beside(fit.by_sgdml()).faster_by(times))
}

pub(super) fn large_ethanol(bench: &Bench) -> Result<()> {
    let fit = Fit::new(bench.rig, "ethanol", N_FRAMES)?;
    let (row, error) = fit.ours("")?;
    let row = row.beside(fit.by_sgdml_if_full()).faster_by(40.0).under_gigabytes(1.0);
    bench.report(row.target("MAE at most 0.385", error <= 0.385))
}

pub(super) fn large_aspirin(bench: &Bench) -> Result<()> {
    let fit = Fit::new(bench.rig, "aspirin", N_FRAMES)?;
    let (row, error) = fit.ours("-m 2")?;
    let is_quick = row.ours.seconds <= 40.0;
    let row = row.beside(fit.by_sgdml_if_full()).under_gigabytes(2.0);
    bench.report(row.target("MAE at most 0.70", error <= 0.70).target("40 s", is_quick))
}

pub(super) fn growth(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let mut fit = Fit::new(rig, "ethanol", 400)?;
    let mut pool = rig.frames(&fit.split.train)?;
    for split in ["02", "03", "04"].iter().filter(|_| rig.data.is_some()) {
        pool.extend(rig.frames(&rig.real_file(&format!("rmd17/ethanol_more_{split}.npz"))?)?);
    }
    let mut seen = Seen::default();
    pool.retain(|frame| seen.is_new(frame));
    let n_distinct = pool.len();
    rig.write_npz(&fit.split.train, pool.into_iter())?;
    // The further splits hold some of the first one's test frames.
    let unseen = rig.frames(&fit.split.test)?.into_iter().filter(|frame| seen.is_new(frame));
    rig.write_npz(&fit.split.test, unseen)?;

    let small = fit.ours("")?.0.beside(fit.by_sgdml_if_full());
    let (small_cost, n_small) = (small.ours, fit.n_train);
    bench.report(small)?;
    fit.n_train = rig.size(n_distinct, 2 * n_small);
    let large = fit.ours("")?.0.beside(fit.by_sgdml_if_full());
    bench.report(large.grown_from(small_cost, fit.n_train as f64 / n_small as f64))
}

pub(super) fn options(bench: &Bench) -> Result<()> {
    let fit = Fit::new(bench.rig, "ethanol", 250)?;
    let choices = ["", "--cprsn", "--power 0.5", "--kernel matern72"];
    choices.into_iter().try_for_each(|choice| bench.report(fit.ours(choice)?.0))
}

pub(super) fn mpi(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let fit = Fit::new(rig, "aspirin", if rig.is_full { N_FRAMES } else { 500 })?;
    let n_inducing = rig.size(50, 10);
    let line = fit.line(&format!("--solver cg -p 1 --inducing {n_inducing}"));
    let on_ranks = |n_ranks: &str| {
        let mut mpirun = Command::new("mpirun");
        // Open MPI's settings for one machine, which may be a container.
        mpirun.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OMPI_MCA_pml", "ob1"),
            ("OMPI_MCA_btl", "self,vader"),
            ("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8"),
        ]);
        mpirun.args(["-n", n_ranks]).arg(rig.program("gdml-mpi"));
        let job = format!("mpi: aspirin, {} frames, -n {n_ranks}", fit.n_train);
        fit_row(job, &rig.measure(gdml_line(&mut mpirun, &line))?)
    };
    let one = on_ranks("1")?.note(format!("one thread a rank, {n_inducing} inducing frames"));
    let alone = one.ours;
    bench.report(one)?;
    let peer = Peer { name: "1 rank", cost: Some(alone), gave_up: false, note: None };
    let two = on_ranks("2")?.beside(Some(peer)).faster_by(1.5);
    let part = two.ours.peak / alone.peak;
    let two = two.note(format!("the larger rank holds {:.0}% of the memory", 100.0 * part));
    bench.report(two.target("at most 65% of the memory", part <= 0.65))
}

/// One script for both packages, each timed by its own clock.
pub(super) fn water(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let slow = rig.is_full.then_some(("bayes_opt", "monomer", 60));
    for (search, body, n_train) in [("grid_search", "dimer", 300)].into_iter().chain(slow) {
        let dataset = rig.real_file(&format!("datasets/water_{body}.npz"))?;
        let n_train = rig.size(n_train, 10);
        let run = |package: &str| {
            let line = format!("mb_train.py {package} {search} {dataset} {n_train}");
            rig.measure(&mut rig.python(&line).context("there is no Python")?)
        };
        let (ours, theirs) = (run("gdml")?, run("mbgdml")?);
        let note = |run: &Measured| run.report["note"].as_str().map(String::from);
        let cost = Some(theirs.self_timed()?);
        let peer = Peer { name: "mbGDML", cost, gave_up: false, note: note(&theirs) };
        let is_as_good = ours.number("/force_mae")? <= 1.01 * theirs.number("/force_mae")?;
        let row = Row::new(format!("{search}: {n_train} water {body}s"), ours.self_timed()?);
        let row = row.note(note(&ours).unwrap_or_default()).beside(Some(peer)).faster_by(10.0);
        bench.report(row.target("MAE within 1% of the peer's, or lower", is_as_good))?;
    }
    Ok(())
}

/// A symmetry search and one fit.
struct Fit<'a> {
    rig: &'a Rig,
    molecule: &'a str,
    split: Split,
    n_train: usize,
}

impl<'a> Fit<'a> {
    fn new(rig: &'a Rig, molecule: &'a str, n_train: usize) -> Result<Self> {
        let split = rig.plain_split(molecule)?;
        Ok(Self { rig, molecule, split, n_train: rig.size(n_train, 30) })
    }

    fn line(&self, options: &str) -> String {
        self.split.training(self.n_train, &format!("-s {SIGMA} {options}"))
    }

    /// Our row and force MAE.
    fn ours(&self, options: &str) -> Result<(Row, f64)> {
        let run = self.rig.gdml(&self.line(options))?;
        let job = format!("fit: {}, {} frames {options}", self.molecule, self.n_train);
        Ok((fit_row(job, &run)?, force_mae(&run)?))
    }

    fn by_sgdml(&self) -> Option<Peer> {
        let Self { split: Split { train, valid, test, .. }, n_train, .. } = self;
        let line = format!("fit.py {train} {valid} {test} {n_train} {SIGMA} {PATIENCE}");
        let mut command = self.rig.python(&line)?;
        // With OpenBLAS's AVX-512 kernels, a dense solve of this size has ended in NaN.
        if cfg!(target_arch = "x86_64") && *n_train >= N_FRAMES {
            command.env("OPENBLAS_CORETYPE", "Haswell");
        }
        self.rig.peer("sGDML", Some(command))
    }

    fn by_sgdml_if_full(&self) -> Option<Peer> {
        self.rig.is_full.then(|| self.by_sgdml())?
    }
}

fn fit_row(job: String, run: &Measured) -> Result<Row> {
    let row = Row::new(job, run.cost).note(format!("force MAE {:.3}", force_mae(run)?));
    Ok(if converged(run)? { row } else { row.target("converged", false) })
}
