//! The extra fit, to forces alone and with safe settings, that gives a second opinion.

use std::ops::ControlFlow;

use gdml_desc::pairs;
use gdml_io::{EnergyUse, Hyperparameters, Model, Task};

use crate::fit::Planner;
use crate::{Error, FitOptions, Monitor, Progress, SolverKind, Stage, fit};

/// A fit of this many force components takes a fraction of a second.
const QUICK: usize = 2400;
/// The most force components and frames of a thorough one.
const THOROUGH: (usize, usize) = (12_000, 200);
/// Beyond the quick size, a probe takes at most this share of the real fit's work.
const SHARE: f64 = 0.1;
/// Its σ. The default would smooth over the differences between wells.
const LENGTH_SCALE: f64 = 5.0;

/// The frames of the probes to try in turn.
pub(super) fn sizes(task: &Task, max_memory: Option<u64>) -> Vec<usize> {
    let (width, n_train) = (3 * task.n_atoms(), task.n_train());
    let options = FitOptions { max_memory, ..FitOptions::default() };
    let real_work = Planner::new(task, &options).and_then(|it| Ok(it.work(&it.first()?)));
    // Factoring n unknowns takes n³/3 flops, and filling the matrix grows as n².
    let affordable = (3.0 * SHARE * real_work.unwrap_or(0.0)).cbrt() as usize;
    let thorough =
        (affordable.min(THOROUGH.0) / width).min((SHARE.sqrt() * n_train as f64) as usize);
    let quick = (QUICK / width).min(n_train).min(THOROUGH.1);
    let thorough = thorough.min(THOROUGH.1);
    let mut sizes =
        if thorough >= 2 * quick { vec![quick, thorough] } else { vec![quick.max(thorough)] };
    sizes.retain(|&n_frames| n_frames > 0);
    sizes
}

/// A fit to the forces of the training frames at these places. It is `None` if it fails, for lack
/// of memory say, which leaves the question open but is no reason to end a run.
pub(super) fn fit_forces(
    task: &Task,
    places: &[usize],
    max_memory: Option<u64>,
    monitor: &mut dyn Monitor,
) -> Result<Option<Model>, Error> {
    let width = 3 * task.n_atoms();
    let pick = |values: &[f64]| -> Vec<f64> {
        places.iter().flat_map(|place| &values[place * width..][..width]).copied().collect()
    };
    let mut part = task.clone();
    (part.positions, part.forces) = (pick(&task.positions), pick(&task.forces));
    (part.energies, part.energy_use) = (None, EnergyUse::Unused);
    part.origin = Default::default();
    part.use_compression = false;
    // σ and λ are meant for lengths in which the shortest bond is about 1.
    let distances = pairs::distances(&part.positions[..width], task.lattice.as_ref());
    let shortest = distances.into_iter().fold(f64::INFINITY, f64::min);
    part.hyperparameters = Hyperparameters::default();
    part.hyperparameters.length_scale = LENGTH_SCALE / shortest;
    part.hyperparameters.regularization /= shortest * shortest;

    tracing::info!(
        "checking the labels with an extra fit to the forces of {} frames",
        places.len()
    );
    let options =
        FitOptions { solver: Some(SolverKind::Analytic), max_memory, ..Default::default() };
    // The probe's troubles would read as those of the user's fit.
    let silence = tracing::subscriber::NoSubscriber::default();
    let quietly = || fit(&part, &options, None, &mut Checking(monitor));
    match tracing::subscriber::with_default(silence, quietly) {
        Err(Error::Cancelled) => Err(Error::Cancelled),
        fitted => Ok(fitted.ok()),
    }
}

/// Passes on the probe's progress as a stage of its own, but not its models.
struct Checking<'a>(&'a mut dyn Monitor);

impl Monitor for Checking<'_> {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.0.progress(&Progress { stage: Stage::Checking, residual: None, ..*progress })
    }
}
