//! Runs `gdml fit`, and `gdml all` beside it.

use std::fs;

use anyhow::{Result, bail};

use super::cases::{Case, Frames};
use super::context::Context;
use super::results::{Errors, Fit, SgdmlFit};
use crate::bench::inputs::{converged, energy_mae, force_mae};
use crate::bench::measure::Measured;
use crate::bench::rig::TASKS;
use crate::bench::table::{memory, time};

pub(super) const MEV_PER_KCAL_MOL: f64 = 43.364_104;

impl Context<'_> {
    /// The name of a row's model in the scratch folder. It is fitted unless the results have it.
    pub(super) fn model(&self, case: &Case) -> Result<String> {
        let model = format!("{}.npz", case.name);
        let (kept, scratch) = (self.results.path(&model), self.rig.path(&model));
        if kept.exists() && self.results.get::<Fit>(&case.name).is_some() {
            fs::copy(kept, scratch)?;
            return Ok(model);
        }
        self.results.forget(&case.name)?;
        let fit = self.fit(case, &model)?;
        let Errors { force_mae, energy_mae, .. } = fit.test;
        let (name, time, memory) = (&case.name, time(fit.seconds), memory(fit.peak));
        println!(
            "{name}: MAE {force_mae:.2} meV/Å and {energy_mae:.2} meV, in {time} and {memory}"
        );
        fs::copy(scratch, kept)?;
        self.results.put(&case.name, &fit)?;
        Ok(model)
    }

    fn fit(&self, case: &Case, model: &str) -> Result<Fit> {
        let (rig, Frames { train, test, hot_test, .. }) = (self.rig, self.frames(case)?);
        let run =
            rig.gdml(&format!("fit {train} -t {test} --out {model} {}", rig.size("", "--quick")))?;
        let hot_test = hot_test.map(|frames| {
            // The test would replace the errors in the model's file.
            fs::copy(rig.path(model), rig.path("copy.npz"))?;
            errors(&rig.gdml(&format!("test copy.npz {frames}"))?)
        });
        Ok(Fit {
            test: errors(&run)?,
            hot_test: hot_test.transpose()?,
            converged: converged(&run)?,
            seconds: run.cost.seconds,
            peak: run.cost.peak,
            conditions: rig.conditions(),
            report: run.report,
        })
    }

    /// Runs `gdml all` if the row has it, and the results do not.
    pub(super) fn fit_sgdml(&self, case: &Case) -> Result<()> {
        if !case.runs_sgdml() || self.results.get::<SgdmlFit>(&case.name).is_some() {
            return Ok(());
        }
        let Frames { train, test, valid: Some(valid), .. } = self.frames(case)? else {
            bail!("the row has no validation frames");
        };
        let count = |file: &str| self.rig.gdml(&format!("show {file}"))?.number("/n_frames");
        let run = self.rig.gdml(&format!(
            "all {train} {} {} -v {valid} -t {test} --task_dir {TASKS} --model_file sgdml.npz",
            count(&train)?,
            count(&valid)?
        ))?;
        self.results.put(&case.name, &SgdmlFit { test: errors(&run)?, report: run.report })
    }
}

pub(super) fn errors(run: &Measured) -> Result<Errors> {
    let in_mev = match run.report["e_unit"].as_str() {
        Some("eV") => 1000.0,
        Some("kcal/mol") => MEV_PER_KCAL_MOL,
        unit => bail!("the errors are in an unexpected unit, {unit:?}"),
    };
    Ok(Errors {
        force_mae: in_mev * force_mae(run)?,
        force_rmse: in_mev * run.number("/test/forces/rmse")?,
        energy_mae: in_mev * energy_mae(run)?,
    })
}
