//! Local fits from end to end, on toy molecules.

#[path = "../examples/water/toy.rs"]
mod toy;

use std::ops::ControlFlow;
use std::sync::LazyLock;

use finite_difference::{nudged, slope, slopes};
use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUnit, EnergyUse, LengthUnit, Model, Task, Units};
use gdml_predict::{ForceField, Predictor};
use gdml_train::*;
use nalgebra::{Rotation3, Vector3};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// C, O, H, H, with a spring between every two atoms.
fn formaldehyde(n_frames: usize) -> Dataset {
    let rest = [0.0, 0.0, 0.0, 1.2, 0.0, 0.0, -0.55, 0.9, 0.3, -0.55, -0.9, 0.3];
    let spring = |((i, j), length): (_, f64)| (i, j, 100.0 / length.powi(3), length);
    let springs: Vec<_> = pairs::iter(4).zip(pairs::distances(&rest, None)).map(spring).collect();
    let units = Units::new(LengthUnit::Angstrom, EnergyUnit::KcalPerMol);
    let frames = toy::springs(&[6, 8, 1, 1], &rest, &springs, n_frames).unwrap();
    // Terms on pairs would fit the springs down to round-off, which no real labels allow.
    let forces = jittered(frames.forces().unwrap(), 0.003);
    frames.with_forces(forces).unwrap().with_units(units)
}

fn jittered(values: &[f64], amplitude: f64) -> Vec<f64> {
    values.iter().enumerate().map(|(k, value)| value + amplitude * ((k * k) as f64).sin()).collect()
}

fn quick<'a>(n_train: usize) -> LocalOptions<'a> {
    let mut options = LocalOptions::default();
    (options.quick, options.n_train) = (true, Some(n_train));
    options
}

fn fitted(frames: &Dataset, options: &LocalOptions) -> Fitted {
    fit_local(frames, options, &mut ()).unwrap()
}

/// Enough frames for full metrics.
static LARGE: LazyLock<Model> = LazyLock::new(|| fitted(&formaldehyde(200), &quick(140)).model);

fn forces(model: &Model, frames: &Dataset) -> Vec<f64> {
    Predictor::from_model(model).unwrap().predict(frames.positions()).unwrap().forces
}

fn largest_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max)
}

#[test]
fn it_beats_one_kernel_on_the_whole_molecule() {
    let frames = formaldehyde(200);
    let Fitted { model, test: accuracy, diagnosis, .. } = fitted(&frames, &quick(20));
    let mut task = task_from_model(&model, &frames).unwrap();
    task.hyperparameters = Default::default();
    task.hyperparameters.length_scale = 5.0;
    let mut plain = fit(&task, &FitOptions::default(), None, &mut ()).unwrap();
    let unseen = unseen_frames(&model, &frames).unwrap();
    let theirs = test(&mut plain, &frames, &unseen, &mut |_, _| ControlFlow::Continue(())).unwrap();
    let ours = accuracy.unwrap();
    assert_eq!((ours.n_frames, diagnosis), (20, None));
    assert!(3.0 * ours.forces.mae < theirs.forces.mae, "{ours:?} against {theirs:?}");
    assert!(ours.energies.unwrap().mae < theirs.energies.unwrap().mae);
}

#[test]
fn neither_test_frames_nor_threads_change_the_model() {
    let (frames, all) = (toy::water(60).unwrap(), Vec::from_iter(0..60));
    let training = frames.subset(&all[..20]).unwrap();
    let [first, second] = [(1, &all[20..40]), (3, &all[10..])].map(|(n_threads, part)| {
        let (test, mut options) = (frames.subset(part).unwrap(), quick(20));
        options.test = Some(&test);
        let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
        pool.install(|| fitted(&training, &options))
    });
    assert_eq!(first.model.hyperparameters, second.model.hyperparameters);
    assert_eq!(first.model.alphas_f, second.model.alphas_f);
    assert_eq!(second.test.unwrap().n_frames, 40, "ten of its frames were trained on");
}

/// Cancels after some steps of learning, and offers its checkpoint to the next run.
struct Interrupter {
    last_step: usize,
    checkpoint: Option<Model>,
    steps: Vec<usize>,
}

impl Monitor for Interrupter {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.steps.extend((progress.stage == Stage::Learning).then_some(progress.iterations));
        if self.steps.last() == Some(&self.last_step) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        self.checkpoint = Some(model.clone());
        Ok(())
    }

    fn recall(&mut self, _: &Task) -> Option<Model> {
        self.checkpoint.clone()
    }
}

#[test]
fn interrupted_learning_carries_on_to_the_same_model() {
    let frames = formaldehyde(200);
    let mut monitor = Interrupter { last_step: 7, checkpoint: None, steps: Vec::new() };
    assert!(matches!(fit_local(&frames, &quick(140), &mut monitor), Err(Error::Cancelled)));
    let so_far = Predictor::from_model(monitor.checkpoint.as_ref().unwrap()).unwrap();
    let error = evaluate(&so_far, &frames, &Vec::from_iter(0..200)).unwrap().forces.mae;
    assert!(error < 0.1 * LARGE.scale, "a checkpoint predicts, but with an error of {error}");

    (monitor.last_step, monitor.steps) = (usize::MAX, Vec::new());
    let model = fit_local(&frames, &quick(140), &mut monitor).unwrap().model;
    assert_eq!(monitor.steps[0], 8);
    assert_eq!(model.alphas_f, LARGE.alphas_f);

    monitor.steps.clear();
    fit_local(&frames, &quick(20), &mut monitor).unwrap();
    assert_eq!(monitor.steps[0], 1, "the checkpoint of another fit is ignored");
}

#[test]
fn metrics_carry_over_to_other_solvers_and_units() {
    let frames = formaldehyde(200);
    let mut options = quick(60);
    (options.like, options.tolerance) = (Some(&*LARGE), Some(1e-7));
    let direct = fitted(&frames, &options).model;
    assert_eq!(direct.hyperparameters.terms, LARGE.hyperparameters.terms);
    let expected = forces(&direct, &frames);

    let in_bohr =
        frames.clone().converted(Units::new(LengthUnit::Bohr, EnergyUnit::KcalPerMol)).unwrap();
    let per_bohr = forces(&fitted(&in_bohr, &options).model, &in_bohr);
    let per_angstrom: Vec<f64> = per_bohr.iter().map(|force| force / 0.529_177_210_9).collect();
    assert!(largest_difference(&per_angstrom, &expected) < 1e-3);

    options.solver.inducing = Some(40);
    let iterative = fitted(&frames, &options).model;
    assert!(iterative.solver.iterations > Some(0));
    assert!(largest_difference(&forces(&iterative, &frames), &expected) < 1e-3);
    let task = task_from_model(&iterative, &frames).unwrap();
    let again = fit(&task, &options.solver, Some(&iterative), &mut ()).unwrap();
    assert_eq!(again.solver.iterations, iterative.solver.iterations, "its solution is one at once");
}

#[test]
fn noisy_energies_get_less_weight() {
    let frames = formaldehyde(40);
    let noisy = frames.clone().with_energies(jittered(frames.energies().unwrap(), 0.1)).unwrap();
    let [clean, noisy] =
        [frames, noisy].map(|frames| fitted(&frames, &LocalOptions::default()).model);
    let [high, low] = [&clean, &noisy].map(|model| model.hyperparameters.energy_weight);
    assert!(low < high / 10.0, "{low} against {high}");
    let [sound, spoilt] = [clean, noisy].map(|model| model.errors.forces.unwrap().mae);
    assert!(spoilt < 1.5 * sound, "{spoilt} against {sound}");
}

#[test]
fn exact_energies_are_not_fitted_below_their_round_off() {
    let mut greedy = LARGE.clone();
    greedy.hyperparameters.energy_weight = 1e6;
    let mut options = quick(100);
    (options.like, options.solver.inducing) = (Some(&greedy), Some(30));
    options.tolerance = Some(1e-3);
    assert!(fitted(&formaldehyde(200), &options).model.solver.converged);
}

#[test]
fn the_smallest_datasets_fit() {
    let diatomic =
        toy::springs(&[1, 1], &[0.0, 0.0, 0.0, 0.74, 0.0, 0.0], &[(0, 1, 100.0, 0.74)], 30)
            .unwrap();
    let forces_only = diatomic.clone().with_energies(None).unwrap();
    for frames in [diatomic, forces_only] {
        assert!(fitted(&frames, &quick(20)).test.unwrap().forces.mae < 0.1);
    }
    let Fitted { model, test, .. } = fitted(&formaldehyde(1), &LocalOptions::default());
    assert_eq!((model.n_train(), test), (1, None));
}

#[test]
fn impossible_requests_are_refused_before_learning() {
    let (frames, water) = (formaldehyde(30), toy::water(5).unwrap());
    let plain = fit(
        &create_task(&frames, &frames, &TaskOptions::new(5, 0)).unwrap(),
        &FitOptions::default(),
        None,
        &mut (),
    )
    .unwrap();
    let message = |frames: &Dataset, options: LocalOptions| {
        let mut monitor = Interrupter { last_step: 1, checkpoint: None, steps: Vec::new() };
        fit_local(frames, &options, &mut monitor).unwrap_err().to_string()
    };
    let mut options = [(); 6].map(|()| quick(20));
    options[0].holdout = 1.0;
    options[1].n_train = Some(28);
    options[2].test = Some(&water);
    options[3].like = Some(&plain);
    options[4].solver.max_memory = Some(1000);
    options[5].energy_use = Some(EnergyUse::Constrained);
    let causes =
        ["hold out", "only 27", "cannot test", "no local kernel", "does not fit in", "no energies"];
    let frames = frames.with_energies(None).unwrap();
    for (options, cause) in options.into_iter().zip(causes) {
        let message = message(&frames, options);
        assert!(message.contains(cause), "{message}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 16, rng_seed: RngSeed::Fixed(0), ..Default::default() })]

    #[test]
    fn a_model_conserves_energy_and_has_the_molecules_invariances(
        frame in 0..20usize,
        axis in prop::array::uniform3(-2.0..2.0f64),
        coordinate in 0..12usize,
    ) {
        let predictor = Predictor::from_model(&LARGE).unwrap();
        let positions = formaldehyde(20).frame(frame).to_vec();
        let at = predictor.predict(&positions).unwrap();

        // Turned, mirrored and moved, with the hydrogens exchanged.
        let turn = Rotation3::new(Vector3::from(axis));
        let image = |values: &[f64], shift: f64| -> Vec<f64> {
            let turned = [0, 1, 3, 2].map(|atom| turn * Vector3::from_row_slice(&values[3 * atom..][..3]));
            turned.iter().flatten().map(|x| shift - x).collect()
        };
        let other = predictor.predict(&image(&positions, 5.0)).unwrap();
        prop_assert!((other.energies[0] - at.energies[0]).abs() < 1e-4);
        prop_assert!(largest_difference(&other.forces, &image(&at.forces, 0.0)) < 1e-4);

        let behind = |by: f64| predictor.predict(&nudged(&positions, coordinate, -by)).unwrap();
        prop_assert!((slope(1e-3, |by| behind(by).energies[0]) - at.forces[coordinate]).abs() < 0.02);
        let stiffness = slopes(1e-3, |by| behind(by).forces);
        let hessian = predictor.hessian(&positions, None).unwrap();
        prop_assert!(largest_difference(&hessian[12 * coordinate..][..12], &stiffness) < 0.1);
    }
}
