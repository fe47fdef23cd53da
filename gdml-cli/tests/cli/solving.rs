//! Plans, iterative fits and searches, through the library.

use std::ops::ControlFlow;

use gdml_io::{Dataset, Hyperparameters, Model, Task};
use gdml_predict::Predictor;
use gdml_train::{
    Error, FitOptions, Monitor, MonitorError, Plan, Progress, SearchSpace, SolverKind, Stage,
    Symmetries, TaskOptions, create_task, evaluate, fit, plan, search, set_symmetries,
};

use crate::example::{ETHANOL, ethanol_task};
use crate::support;

/// Notes the plans and checkpoints of a fit, and cancels it at some iteration.
#[derive(Default)]
struct Notes {
    plans: Vec<Plan>,
    checkpoints: Vec<Model>,
    cancel_at: Option<usize>,
}

impl Monitor for Notes {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        if progress.stage == Stage::Planned {
            self.plans.push(progress.plan);
        }
        if self.cancel_at == Some(progress.iterations) {
            return ControlFlow::Break(());
        }
        ControlFlow::Continue(())
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        self.checkpoints.push(model.clone());
        Ok(())
    }
}

fn options(adjust: impl FnOnce(&mut FitOptions)) -> FitOptions {
    let mut options = FitOptions::default();
    adjust(&mut options);
    options
}

/// What the refusal under a limit of nothing says is needed.
fn least_memory(task: &Task, options: &FitOptions) -> u64 {
    let mut options = options.clone();
    options.max_memory = Some(0);
    let Err(Error::Memory { plan, .. }) = plan(task, &options) else { panic!("not refused") };
    plan.memory
}

fn force_mae(model: &Model, dataset: &Dataset) -> f64 {
    let frames: Vec<usize> = (dataset.n_frames() - 300..dataset.n_frames()).collect();
    evaluate(&Predictor::from_model(model).unwrap(), dataset, &frames).unwrap().forces.mae
}

/// The test errors of an analytic and of an iterative fit agree within 1%.
fn compare_solvers(molecule: &str, n_train: usize) {
    let Some(data) = support::data() else { return };
    let [training, test] = ["train", "test"]
        .map(|part| Dataset::read(data.file(&format!("rmd17/{molecule}_{part}.npz"))).unwrap());
    let mut task = create_task(&training, &training, &TaskOptions::new(n_train, 10)).unwrap();
    set_symmetries(&mut task, Symmetries::Search(&gdml_perm::Matching::default()), &mut |_, _| {
        ControlFlow::Continue(())
    })
    .unwrap();
    let [exact, iterative] = [SolverKind::Analytic, SolverKind::ConjugateGradient].map(|solver| {
        let model = fit(&task, &options(|o| o.solver = Some(solver)), None, &mut ()).unwrap();
        assert!(solver == SolverKind::Analytic || model.solver.iterations > Some(20));
        force_mae(&model, &test)
    });
    println!("{molecule}: force MAE {exact:.5} analytic, {iterative:.5} iterative");
    assert!((iterative / exact - 1.0).abs() < 0.01);
}

#[test]
fn the_default_tolerance_costs_no_accuracy() {
    compare_solvers("ethanol", 500);
}

#[test]
fn the_default_tolerance_costs_no_accuracy_on_other_molecules() {
    compare_solvers("malonaldehyde", 240);
    compare_solvers("uracil", 170);
}

#[test]
fn plans_follow_the_size_and_the_memory() {
    let plan =
        |n_train, max_memory| plan(&ethanol_task(n_train), &options(|o| o.max_memory = max_memory));
    assert_eq!(plan(238, None).unwrap().solver, SolverKind::Analytic);
    assert_eq!(plan(238, Some(60_000_000)).unwrap().solver, SolverKind::ConjugateGradient);
    let (free, capped) = (plan(1000, None).unwrap(), plan(1000, Some(90_000_000)).unwrap());
    assert!(capped.inducing < free.inducing && capped.memory <= 90_000_000, "{capped} and {free}");

    let least = least_memory(&ethanol_task(1000), &FitOptions::default());
    assert!(plan(1000, Some(least)).is_ok() && plan(1000, Some(least - 1)).is_err());
}

#[test]
fn without_a_limit_the_cache_is_still_bounded() {
    let frames = Vec::from_iter((0..1500).cycle().take(10_000));
    let mut task = Task::new(&ETHANOL, &frames, &ETHANOL, &[]).unwrap();
    task.permutations = ethanol_task(1).permutations;
    let memory = |max_memory| {
        plan(&task, &options(|o| (o.inducing, o.max_memory) = (Some(50), max_memory)))
            .unwrap()
            .memory
    };
    // All kernel values take 16 M² P bytes.
    assert!(memory(Some(u64::MAX)) > 9_600_000_000 && memory(None) < 3_500_000_000);
}

#[test]
fn a_stalled_fit_enlarges_its_preconditioner_if_memory_allows() {
    let mut task = ethanol_task(80);
    task.hyperparameters.regularization = 1e-13;
    task.permutations.truncate(1);
    let mut notes = Notes::default();
    let small = options(|o| o.inducing = Some(1));
    let model = fit(&task, &small, None, &mut notes).unwrap();
    assert!(model.solver.converged && model.solver.n_inducing > Some(1));
    assert_eq!(notes.plans[0].inducing, Some(1));

    let least = least_memory(&task, &small);
    let capped = options(|o| (o.inducing, o.max_memory) = (Some(1), Some(least)));
    let model = fit(&task, &capped, None, &mut ()).unwrap();
    assert!(!model.solver.converged && model.solver.n_inducing == Some(1), "{:?}", model.solver);
}

#[test]
fn a_cancelled_fit_leaves_a_usable_checkpoint_to_go_on_from() {
    let (task, options) = (ethanol_task(100), options(|o| o.inducing = Some(20)));
    let whole = fit(&task, &options, None, &mut ()).unwrap();
    let cancel_at = whole.solver.iterations.map(|iterations| iterations * 3 / 4);
    let mut notes = Notes { cancel_at, ..Notes::default() };
    assert!(matches!(fit(&task, &options, None, &mut notes), Err(Error::Cancelled)));
    let [checkpoint] = &notes.checkpoints[..] else { panic!("not one checkpoint") };
    assert!(!checkpoint.solver.converged && checkpoint.solver.iterations == cancel_at);

    let resumed = fit(&task, &options, Some(checkpoint), &mut ()).unwrap();
    assert!(
        resumed.solver.iterations.unwrap() - cancel_at.unwrap()
            < whole.solver.iterations.unwrap() / 2
    );
    let error = |model| force_mae(model, &ETHANOL) / force_mae(&whole, &ETHANOL);
    assert!(error(checkpoint) < 1.1 && (error(&resumed) - 1.0).abs() < 0.005);
}

#[test]
fn a_search_from_far_off_does_as_well_as_a_fine_grid() {
    let best = |task: &Task, space: &SearchSpace| {
        let found = search(task, &ETHANOL, space, &FitOptions::default(), &mut ()).unwrap();
        let least = found
            .trials
            .iter()
            .map(|trial| trial.accuracy.forces.rmse)
            .fold(f64::INFINITY, f64::min);
        assert_eq!(found.model.errors.forces.unwrap().rmse, least);
        least
    };
    let mut task = ethanol_task(50);
    let mut grid = SearchSpace::default();
    grid.length_scales = (0..16).map(|step| 1.4_f64.powi(step)).collect();
    let on_grid = best(&task, &grid);
    for start in [20.0, 2000.0] {
        task.hyperparameters.length_scale = start;
        let found = best(&task, &SearchSpace::default());
        assert!(found < 1.02 * on_grid, "{found} from {start}, and {on_grid} on the grid");
    }
    task.hyperparameters = Hyperparameters::default();
    assert!(best(&task, &SearchSpace::tuned()) < 0.9 * on_grid);
}

#[test]
fn a_search_raises_lam_for_noisy_labels() {
    let Some(data) = support::data() else { return };
    let frames = Dataset::read(data.file("rmd17/aspirin_train.npz")).unwrap();
    let frames = frames.subset(&Vec::from_iter(0..80)).unwrap();
    // The forces of other frames, scaled down, serve as noise.
    let forces = frames.forces().unwrap();
    let noisy = forces.iter().zip(forces.iter().rev()).map(|(force, noise)| force + 0.2 * noise);
    let frames = frames.clone().with_forces(Vec::from_iter(noisy)).unwrap();
    let task = create_task(&frames, &frames, &TaskOptions::new(15, 60)).unwrap();
    let best = |length_scales: &[f64], regularizations: &[f64]| {
        let mut space = SearchSpace::default();
        (space.length_scales, space.regularizations) =
            (length_scales.into(), regularizations.into());
        let model = search(&task, &frames, &space, &FitOptions::default(), &mut ()).unwrap().model;
        (model.errors.forces.unwrap().rmse, model.hyperparameters.regularization)
    };
    let ((found, lam), (fixed, _)) = (best(&[], &[]), best(&[], &[1e-10]));
    let (on_grid, _) = best(&[3.0, 10.0, 30.0, 100.0], &[1e-9, 1e-7, 1e-5, 1e-3]);
    assert!(lam > 1e-10 && found < 0.95 * fixed, "{found} at {lam}, and {fixed} at 1e-10");
    assert!(found < 1.02 * on_grid, "{found}, and {on_grid} on the grid");
}
