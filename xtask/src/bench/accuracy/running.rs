//! Uses the fitted models: the time of a prediction, compression, and hot dynamics.

use anyhow::{Context as _, Result};
use serde_json::Value;

use super::cases::{self, Case};
use super::context::Context;
use super::fits::errors;
use super::results::{Compression, Dynamics, Speed};
use crate::bench::frames::endless;

/// The rows whose models are timed, with the frames that keep `gdml predict` busy for some seconds.
pub(super) const TIMED: [(&str, usize); 2] = [("ethanol-1000", 40_000), ("aspirin-1000", 15_000)];

/// The row that MACE is timed beside, and whose model is compressed.
pub(super) const BESIDE_MACE: &str = "aspirin-1000";

pub(super) const KELVIN: f64 = 1200.0;
pub(super) const PICOSECONDS: f64 = 20.0;

/// PyTorch's version is held, since the time depends on it.
const MACE: [&str; 2] = ["mace-torch", "torch==2.6.0"];

impl Context<'_> {
    pub(super) fn time_predictions(&self) -> Result<()> {
        let rig = self.rig;
        for case in cases::all() {
            let Some(&(_, n_frames)) = TIMED.iter().find(|it| it.0 == case.name) else { continue };
            let (model, test) = (self.model(&case)?, self.frames(&case)?.test);
            let n_frames = rig.size(n_frames, 200);
            rig.write_npz("many.npz", endless(&rig.frames(&test)?).take(n_frames))?;
            let flops = flops_per_frame(&rig.gdml(&format!("show {model}"))?.report)
                .context("`gdml show` does not list the terms")?;

            let gflops = rig.bench("matmul", &[])?.number("/gflops")?;
            let batch = rig.gdml(&format!("predict {model} many.npz --out out.npz"))?;
            let batch_seconds = batch.cost.seconds / n_frames as f64;
            let single_seconds = rig.bench("single", &[&model, &test])?.number("/seconds")?;
            let mace = (rig.is_full && case.name == BESIDE_MACE).then(|| self.time_mace(&test));
            let batch_share = flops / batch_seconds / (gflops * 1e9);
            let mace = mace.transpose()?;
            let speed = Speed { single_seconds, batch_seconds, batch_share, gflops, mace };
            self.results.put(&case.name, &speed)?;
        }
        Ok(())
    }

    pub(super) fn compress(&self) -> Result<()> {
        let rig = self.rig;
        let case = cases::all().into_iter().find(|it| it.name == BESIDE_MACE).context("no row")?;
        let (model, frames, size) = (self.model(&case)?, self.frames(&case)?, rig.size(320, 4));
        let run =
            rig.gdml(&format!("compress {model} {} --size {size} --out small.npz", frames.train))?;
        let test = errors(&rig.gdml(&format!("test small.npz {}", frames.test))?)?;
        let (seconds, speedup) = (run.cost.seconds, run.number("/speedup")?);
        self.results.put(&case.name, &Compression { size, seconds, speedup, test })
    }

    fn time_mace(&self, frames: &str) -> Result<(f64, String)> {
        let mut python = self.rig.python_with(self.workspace, &MACE)?;
        python.arg(self.rig.root.join("xtask/peers/mace_call.py"));
        let run = self.rig.measure(python.args([frames, self.rig.size("3", "0")]))?;
        Ok((run.number("/seconds")?, run.report["note"].as_str().unwrap_or_default().into()))
    }

    pub(super) fn run_dynamics(&self, case: &Case, model: &str) -> Result<()> {
        if self.results.get::<Dynamics>(&case.name).is_some() {
            return Ok(());
        }
        let [kelvin, time] = [KELVIN, self.rig.size(PICOSECONDS, 0.02)].map(|it| it.to_string());
        let run =
            self.rig.bench("dynamics", &[model, &self.frames(case)?.train, &kelvin, &time])?;
        self.results.put(&case.name, &serde_json::from_value::<Dynamics>(run.report)?)
    }
}

/// The four matrix products of each term: 8 M Σ sites² × symmetries × rank.
fn flops_per_frame(shown: &Value) -> Option<f64> {
    let of_term = |term: &Value| {
        let [n_sites, n_symmetries, rank] =
            ["n_sites", "n_symmetries", "rank"].map(|key| term[key].as_f64());
        Some(n_sites?.powi(2) * n_symmetries? * rank?)
    };
    let sum: f64 = shown["terms"].as_array()?.iter().map(of_term).sum::<Option<_>>()?;
    Some(8.0 * shown["n_train"].as_f64()? * sum)
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_site_meets_every_image_of_its_term() {
        let terms = [(1, 6, 36), (3, 2, 5)].map(
            |(sites, symmetries, rank)| json!({"n_sites": sites, "n_symmetries": symmetries, "rank": rank}),
        );
        let shown = json!({"n_train": 10, "terms": terms});
        assert_eq!(flops_per_frame(&shown), Some(80.0 * (216.0 + 90.0)));
        assert_eq!(flops_per_frame(&json!({"n_train": 10})), None);
    }
}
