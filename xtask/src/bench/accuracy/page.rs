//! The page: each row's errors, and how they stand to the targets.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;

use super::cases::{self, Case, Data, MOLECULES, SIZES};
use super::context::Context;
use super::fits::MEV_PER_KCAL_MOL;
use super::results::{Compression, Dynamics, Errors, Fit, Results, SgdmlFit, Speed};
use super::running::{BESIDE_MACE, KELVIN, PICOSECONDS, TIMED};
use crate::bench::search;
use crate::bench::table::Column::{self, Figure, Text};
use crate::bench::table::{Table, memory, three_digits, time};

const ERRORS: &[Column] = &[
    Text("Row", 18),
    Figure("Frames", 6),
    Figure("Force MAE", 9),
    Figure("RMSE", 6),
    Figure("MACE's MAE", 10),
    Figure("sGDML's MAE", 11),
    Figure("Energy MAE", 10),
    Figure("sGDML's", 7),
    Figure("Time", 7),
    Figure("Memory", 7),
];

const TARGETS: &[Column] =
    &[Text("Job", 58), Figure("Measured", 9), Figure("Must", 9), Figure("Goal", 9), Text("Met", 5)];

const PREFACE: &str = "\
Test errors of `gdml fit` with its default flags, in meV/Å and meV, and the time and peak memory of \
the whole command. MACE's errors are as published (Batatia et al. 2022), as are its RMSEs for \
acetylacetone: 5.1 at 300 K and 22.4 at 600 K. sGDML's are those of `gdml all` on the same frames. \
At 1,000 frames they come from the job `search`, which tests on 800 of the 1,000 test frames; a * \
marks one that was not measured here, but is on record from that job.";

pub(super) fn write(context: &Context, folder: &Path, path: &Path) -> Result<()> {
    let page = Page { results: &context.results, folder };
    let table = Table::start(path, PREFACE, ERRORS)?;
    let (mut conditions, mut remarks) = (BTreeSet::new(), context.rig.caveats.clone());
    for case in cases::all() {
        let Some(fit) = page.fit(&case.name) else { continue };
        table.add(&page.cells(&case, &fit))?;
        if let Some(hot) = fit.hot_test {
            let [mae, rmse, energy] = error_cells(hot);
            let (name, none) = (format!("{}, at 600 K", case.name), String::new);
            let cells = [name, none(), mae, rmse, none(), none(), energy, none(), none(), none()];
            table.add(&cells)?;
        }
        remarks.extend((!fit.converged).then(|| format!("{} did NOT CONVERGE.", case.name)));
        remarks.extend(page.remarks(&case.name));
        conditions.insert(format!("Measured with {}", fit.conditions));
    }
    let table = table.follow_with(TARGETS)?;
    for target in page.targets() {
        table.add(&target.cells(context.rig.is_real_run()))?;
    }
    remarks.iter().chain(&conditions).try_for_each(|remark| table.line(&format!("\n{remark}")))
}

fn error_cells(errors: Errors) -> [String; 3] {
    [errors.force_mae, errors.force_rmse, errors.energy_mae].map(three_digits)
}

struct Page<'a> {
    results: &'a Results,
    folder: &'a Path,
}

/// sGDML's force and energy MAE.
struct Baseline {
    errors: [f64; 2],
    is_measured: bool,
}

impl Page<'_> {
    fn fit(&self, row: &str) -> Option<Fit> {
        self.results.get(row)
    }

    fn baseline(&self, case: &Case) -> Option<Baseline> {
        match case.data {
            Data::Rmd17(molecule) if !case.runs_sgdml() => {
                let (errors, is_measured) = search::default_errors(self.folder, molecule)?;
                Some(Baseline { errors: errors.map(|it| it * MEV_PER_KCAL_MOL), is_measured })
            }
            _ => self.results.get(&case.name).map(|SgdmlFit { test, .. }| Baseline {
                errors: [test.force_mae, test.energy_mae],
                is_measured: true,
            }),
        }
    }

    fn cells(&self, case: &Case, fit: &Fit) -> [String; 10] {
        let [mae, rmse, energy] = error_cells(fit.test);
        let theirs = self.baseline(case).map(|Baseline { errors, is_measured }| {
            errors.map(|error| three_digits(error) + if is_measured { "" } else { "*" })
        });
        let [their_mae, their_energy] = theirs.unwrap_or_default();
        let (name, n_train) = (case.name.clone(), fit.report["model"]["n_train"].to_string());
        let mace = case.published.map(|error| format!("{error:.1}")).unwrap_or_default();
        let (time, memory) = (time(fit.seconds), memory(fit.peak));
        [name, n_train, mae, rmse, mace, their_mae, energy, their_energy, time, memory]
    }

    fn remarks(&self, row: &str) -> impl Iterator<Item = String> + use<> {
        let speed = self.results.get(row).map(|speed: Speed| {
            let mace = speed.mace.map(|(seconds, settings)| {
                format!(" An untrained MACE ({settings}) takes {}.", time(seconds))
            });
            format!(
                "{row} takes {} for one geometry, and {} for each of a batch, where matrix \
                 products run at {:.1} GFLOP/s.{}",
                time(speed.single_seconds),
                time(speed.batch_seconds),
                speed.gflops,
                mace.unwrap_or_default()
            )
        });
        let small = self.results.get(row).map(|Compression { size, seconds, test, .. }| {
            let (time, error) = (time(seconds), three_digits(test.force_mae));
            format!("{row} is compressed to {size} centres in {time}, with a force MAE of {error}.")
        });
        let dynamics = self.results.get(row).map(|run: Dynamics| {
            let end = match run.broken_bond {
                Some([i, j]) => format!("the bond of atoms {i} and {j} BROKE"),
                None => format!("no bond grew beyond {:.2} times its length", run.largest_stretch),
            };
            format!(
                "{row} ran for {:.1} ps at {:.0} K, and {end}.",
                run.picoseconds, run.mean_kelvin
            )
        });
        speed.into_iter().chain(small).chain(dynamics)
    }

    fn targets(&self) -> Vec<Target> {
        [self.error_targets(), self.sgdml_targets(), self.cost_targets(), self.use_targets()]
            .concat()
    }

    fn error_targets(&self) -> Vec<Target> {
        let mae = |molecule, size| Some(self.fit(&format!("{molecule}-{size}"))?.test.force_mae);
        let mut targets = Vec::new();
        for (size, must, goal) in [(SIZES[0], 24.2, 20.0), (SIZES[1], 3.4, 2.6)] {
            let sum: Option<f64> = MOLECULES.iter().map(|it| mae(it.0, size)).sum();
            let mean = sum.map(|sum| sum / MOLECULES.len() as f64);
            let job = format!("Mean force MAE of the seven molecules, {size} frames");
            targets.push(Target::at_most(job, mean, must, three_digits).goal(goal));
        }
        for (molecule, must, goal) in [
            ("ethanol", 2.3, 2.0),
            ("malonaldehyde", 4.3, 3.6),
            ("uracil", 2.9, 2.1),
            ("aspirin", 10.0, 6.6),
        ] {
            let (job, mae) = (format!("Force MAE of {molecule}-1000"), mae(molecule, SIZES[1]));
            targets.push(Target::at_most(job, mae, must, three_digits).goal(goal));
        }
        let (cold, hot) = self.fit("acac").map(|fit| (fit.test, fit.hot_test)).unzip();
        for (kelvin, errors, must, goal) in
            [(300, cold, 5.1, 4.0), (600, hot.flatten(), 15.0, 10.0)]
        {
            let (job, rmse) =
                (format!("Force RMSE of acac at {kelvin} K"), errors.map(|it| it.force_rmse));
            targets.push(Target::at_most(job, rmse, must, three_digits).goal(goal));
        }
        targets
    }

    fn sgdml_targets(&self) -> Vec<Target> {
        let ratios = |case: &Case| {
            let (ours, [forces, energies]) =
                (self.fit(&case.name)?.test, self.baseline(case)?.errors);
            Some([ours.force_mae / forces, ours.energy_mae / energies])
        };
        let (molecules, others): (Vec<_>, Vec<_>) =
            cases::all().into_iter().partition(|case| matches!(case.data, Data::Rmd17(_)));
        let worst = molecules.iter().try_fold(0.0, |worst, case| Some(ratios(case)?[1].max(worst)));
        let job = "Energy MAE over sGDML's, the worst of the seven molecules";
        let mut targets = vec![Target::at_most(job, worst, 1.0, three_digits)];
        for case in others.iter().filter(|case| case.runs_sgdml()) {
            for (k, quantity) in ["Force", "Energy"].into_iter().enumerate() {
                let job = format!("{quantity} MAE of {} over sGDML's", case.name);
                targets.push(Target::at_most(job, ratios(case).map(|it| it[k]), 1.0, three_digits));
            }
        }
        targets
    }

    fn cost_targets(&self) -> Vec<Target> {
        let times = [("aspirin-50", 20.0), ("ethanol-1000", 120.0), ("aspirin-1000", 360.0)];
        let times = times.map(|(row, must)| {
            let seconds = self.fit(row).map(|fit| fit.seconds);
            Target::at_most(format!("Time of {row}"), seconds, must, time).goal(must / 2.0)
        });
        let peak = |row: &str, must| {
            Target::at_most(
                format!("Memory of {row}"),
                self.fit(row).map(|it| it.peak),
                must,
                memory,
            )
        };
        times
            .into_iter()
            .chain([peak("aspirin-1000", 4e9).goal(2e9), peak("peptide", 8e9)])
            .collect()
    }

    fn use_targets(&self) -> Vec<Target> {
        let speed = |row| self.results.get::<Speed>(row);
        let single = speed(BESIDE_MACE).map(|speed| speed.single_seconds);
        let lead = speed(BESIDE_MACE).and_then(|speed| Some(speed.mace?.0 / speed.single_seconds));
        let mut targets = vec![
            Target::at_most(format!("One geometry of {BESIDE_MACE}"), single, 1e-3, time)
                .goal(3e-4),
            Target::at_least("MACE's time over that (with --full)", lead, 100.0, three_digits),
        ];
        targets.extend(TIMED.map(|(row, _)| {
            let job = format!("Batch of {row}, share of the matrix-product rate");
            let percent = |share: f64| format!("{:.0}%", 100.0 * share);
            Target::at_least(job, speed(row).map(|it| it.batch_share), 0.45, percent).goal(0.65)
        }));
        let small = self.results.get::<Compression>(BESIDE_MACE);
        let speedup = small.as_ref().map(|small| small.speedup);
        let loss = small.zip(self.fit(BESIDE_MACE));
        let loss = loss.map(|(small, large)| small.test.force_mae / large.test.force_mae);
        let job = |figure| format!("{BESIDE_MACE} compressed, {figure} over the original's");
        targets.push(Target::at_least(job("speed"), speedup, 3.0, three_digits));
        targets.push(Target::at_most(job("force MAE"), loss, 1.1, three_digits));
        let job = format!("Picoseconds for which 3bpa keeps its bonds at {KELVIN} K");
        let lasted = self.results.get::<Dynamics>("3bpa").map(|run| run.picoseconds);
        targets.push(Target::at_least(job, lasted, PICOSECONDS, three_digits));
        targets
    }
}

#[derive(Clone)]
struct Target {
    job: String,
    measured: Option<f64>,
    must: f64,
    goal: Option<f64>,
    /// Whether a figure is as good as a limit.
    reaches: fn(&f64, &f64) -> bool,
    show: fn(f64) -> String,
}

impl Target {
    fn at_most(
        job: impl Into<String>,
        measured: Option<f64>,
        must: f64,
        show: fn(f64) -> String,
    ) -> Self {
        Self { job: job.into(), measured, must, goal: None, reaches: f64::le, show }
    }

    fn at_least(
        job: impl Into<String>,
        measured: Option<f64>,
        must: f64,
        show: fn(f64) -> String,
    ) -> Self {
        Self { reaches: f64::ge, ..Self::at_most(job, measured, must, show) }
    }

    fn goal(self, goal: f64) -> Self {
        Self { goal: Some(goal), ..self }
    }

    fn cells(self, is_judged: bool) -> [String; 5] {
        let verdict = match self.measured.filter(|_| is_judged) {
            None => "",
            Some(value) if self.goal.is_some_and(|goal| (self.reaches)(&value, &goal)) => "goal",
            Some(value) if (self.reaches)(&value, &self.must) => "must",
            Some(_) => "NO",
        };
        let figures = [self.measured, Some(self.must), self.goal];
        let [measured, must, goal] = figures.map(|it| it.map(self.show).unwrap_or_default());
        [self.job, measured, must, goal, verdict.into()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mean_is_judged_only_when_all_its_molecules_are_there() {
        let folder = tempfile::tempdir().unwrap();
        let results = Results::open(folder.path().into()).unwrap();
        let page = Page { results: &results, folder: folder.path() };
        let first = || page.targets().remove(0).cells(true);
        for (k, (molecule, _)) in MOLECULES.into_iter().enumerate() {
            assert_eq!(first()[4], "");
            let fit = Fit {
                test: Errors { force_mae: 20.0 + k as f64, force_rmse: 50.0, energy_mae: 1.0 },
                hot_test: None,
                converged: true,
                seconds: 1.0,
                peak: 1.0,
                conditions: String::new(),
                report: Default::default(),
            };
            results.put(&format!("{molecule}-50"), &fit).unwrap();
        }
        assert_eq!(first()[1..], ["23.0", "24.2", "20.0", "must"]);
    }

    #[test]
    fn a_target_knows_which_way_is_better() {
        let verdict = |target: Target| target.cells(true)[4].clone();
        assert_eq!(verdict(Target::at_most("", Some(3.0), 2.0, time).goal(1.0)), "NO");
        assert_eq!(verdict(Target::at_least("", Some(3.0), 2.0, time).goal(3.0)), "goal");
        assert_eq!(Target::at_most("", Some(3.0), 2.0, time).cells(false)[4], "");
    }
}
