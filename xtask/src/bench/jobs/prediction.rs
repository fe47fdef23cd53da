//! Prediction with models of 1,000 frames. Times are per geometry.

use std::process::Command;

use anyhow::{Context, Result};

use crate::bench::Bench;
use crate::bench::frames::{Frame, endless};
use crate::bench::measure::Cost;
use crate::bench::rig::{Rig, TASKS};
use crate::bench::row::{Peer, Row};

/// Each molecule with the frames that keep `gdml predict` busy for some seconds.
const MOLECULES: [(&str, usize); 2] = [("ethanol", 120_000), ("aspirin", 20_000)];

pub(super) fn batch(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    for (molecule, n_frames) in MOLECULES.into_iter().filter(|it| rig.has_molecule(it.0)) {
        let case = Case::new(rig, molecule)?;
        let n_frames = rig.size(n_frames, 200);
        let cost = case.batch(molecule, n_frames)?;
        let share = case.flops / cost.seconds / bench.flop_rate;
        let row = Row::new(format!("batch: {molecule}, per geometry"), cost).with_share(share);
        let row = row.beside(case.by_sgdml("batch")).faster_by(15.0);
        let row = with_rates(row.target("share 70%", share >= 0.7), "geometries");
        bench.report(row.note(format!("{n_frames} frames, npz to npz")))?;
    }
    Ok(())
}

pub(super) fn single(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    for (molecule, _) in MOLECULES.into_iter().filter(|it| rig.has_molecule(it.0)) {
        let case = Case::new(rig, molecule)?;
        let cost = rig.bench("single", &[&case.model, SAMPLE])?.self_timed()?;
        let row = Row::new(format!("single: {molecule}, per call"), cost);
        let share = case.flops / cost.seconds / bench.flop_rate;
        let row = row.with_share(share).beside(case.by_sgdml("single")).faster_by(10.0);
        bench.report(row.target("share 45%", share >= 0.45))?;
    }
    Ok(())
}

/// The model is of many ethanols side by side, since only its size counts.
pub(super) fn shared(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let (n_molecules, n_train) = rig.size((23, 200), (2, 10));
    let molecules =
        Vec::from_iter(endless(&rig.test_frames("ethanol")?).take(n_molecules * (n_train + 20)));
    rig.write_npz("rows.npz", molecules.chunks(n_molecules).map(Frame::side_by_side))?;
    let flags =
        format!("-s 20 --gdml --no_E --tol 0.5 --solver cg --inducing 2 --task_dir {TASKS}");
    rig.gdml(&format!("all rows.npz {n_train} 10 {flags} --model_file rows-model.npz"))?;
    let on_threads = |n_threads: &str| {
        let mut single = Command::new(rig.program("single"));
        single.args(["rows-model.npz", "rows.npz"]).env("RAYON_NUM_THREADS", n_threads);
        rig.measure(&mut single)?.self_timed()
    };
    let peer =
        Peer { name: "one thread", cost: Some(on_threads("1")?), gave_up: false, note: None };
    let n_atoms = n_molecules * molecules[0].n_atoms();
    let row = Row::new(format!("shared: {n_atoms} atoms, {n_train} frames"), on_threads("2")?);
    bench.report(row.beside(Some(peer)).faster_by(1.6))
}

pub(super) fn python(bench: &Bench) -> Result<()> {
    let case = Case::new(bench.rig, "ethanol")?;
    let row = |title: &str, job| -> Result<Row> {
        let mut script = case.rig.python(&case.script("gdml", job)).context("no Python")?;
        let cost = case.rig.measure(&mut script)?.self_timed()?;
        let share = case.flops / cost.seconds / bench.flop_rate;
        Ok(Row::new(title, cost).with_share(share).beside(case.by_sgdml(job)))
    };
    bench.report(row("python: ethanol, per predict call", "single")?.faster_by(8.0))?;
    bench.report(with_rates(row("python: ethanol, per ASE step", "dynamics")?, "steps"))
}

pub(super) fn dynamics(bench: &Bench) -> Result<()> {
    const BEADS: usize = 32;
    let (rig, (molecule, n_frames)) = (bench.rig, MOLECULES[0]);
    let case = Case::new(rig, molecule)?;
    let per_step = |beads: usize, steps: usize| -> Result<(Cost, f64)> {
        let flags = format!("--temperature 300 --beads {beads} --steps {steps}");
        let run = rig.gdml(&format!("md {} {SAMPLE} {flags} --out md-{beads}.npz", case.model))?;
        let in_model = run.number("/model_seconds")? / run.cost.seconds;
        Ok((Cost { seconds: run.cost.seconds / steps as f64, ..run.cost }, in_model))
    };

    let (cost, in_model) = per_step(1, rig.size(200_000, 100))?;
    let peer = rig.peer("sGDML in ASE", rig.python(&case.script("sgdml", "dynamics")));
    let row = with_rates(Row::new("md: ethanol, per step", cost).beside(peer), "steps");
    let row = row.note(format!("{:.0}% of the time in the model", 100.0 * in_model));
    bench.report(row.target("90% in the model", in_model >= 0.9))?;

    let (cost, _) = per_step(BEADS, rig.size(n_frames / BEADS, 10))?;
    let batch = case.batch(molecule, rig.size(n_frames, 200))?;
    let of_batch = BEADS as f64 * batch.seconds / cost.seconds;
    let script =
        format!("path_integrals.py {} {SAMPLE} {BEADS} {}", case.model, rig.size(2.0, 0.02));
    let row = Row::new(format!("md: ethanol, {BEADS} beads, per step"), cost);
    let row = with_rates(row.beside(rig.peer("sGDML in i-PI", rig.python(&script))), "steps");
    let row = row.note(format!("{:.0}% of the batch rate", 100.0 * of_batch));
    bench.report(row.target("80% of the batch rate", of_batch >= 0.8))
}

/// Some test frames with our predictions, which the peer must reproduce.
const SAMPLE: &str = "sample.npz";

struct Case<'a> {
    rig: &'a Rig,
    model: String,
    /// Per geometry, counting only the four matrix products: 8 M P D.
    flops: f64,
}

impl<'a> Case<'a> {
    fn new(rig: &'a Rig, molecule: &str) -> Result<Self> {
        let model = rig.model(molecule)?;
        let frames = rig.test_frames(molecule)?;
        let n_atoms = frames[0].n_atoms();
        rig.write_npz("few.npz", frames.into_iter().take(rig.size(100, 4)))?;
        rig.gdml(&format!("predict {model} few.npz --out {SAMPLE}"))?;
        let facts = rig.gdml(&format!("show {model}"))?;
        let n_pairs = (n_atoms * (n_atoms - 1) / 2) as f64;
        let flops = 8.0 * facts.number("/n_train")? * facts.number("/n_perms")? * n_pairs;
        Ok(Self { rig, model, flops })
    }

    /// The cost of each of so many frames in `gdml predict`.
    fn batch(&self, molecule: &str, n_frames: usize) -> Result<Cost> {
        let rig = self.rig;
        rig.write_npz("many.npz", endless(&rig.test_frames(molecule)?).take(n_frames))?;
        let whole = rig.gdml(&format!("predict {} many.npz --out out.npz", self.model))?.cost;
        Ok(Cost { seconds: whole.seconds / n_frames as f64, ..whole })
    }

    fn script(&self, package: &str, job: &str) -> String {
        format!("predict.py {package} {job} {} {SAMPLE} {}", self.model, self.rig.size(2.0, 0.02))
    }

    fn by_sgdml(&self, job: &str) -> Option<Peer> {
        self.rig.peer("sGDML", self.rig.python(&self.script("sgdml", job)))
    }
}

fn with_rates(row: Row, things: &str) -> Row {
    let rate = 1.0 / row.ours.seconds;
    let theirs = row.ratio().map(|ratio| format!(" against {:.0}", rate / ratio));
    row.note(format!("{rate:.0} {things} a second{}", theirs.unwrap_or_default()))
}
