//! Tasks, evaluation and diagnosis, on a toy molecule.

#[path = "../examples/water/toy.rs"]
mod toy;

use std::ops::ControlFlow;
use std::sync::Arc;

use gdml_io::{Dataset, EnergyUnit, EnergyUse, LengthUnit, Model, Task, Units};
use gdml_predict::{ForceField, Predictor};
use gdml_train::*;

const N_FRAMES: usize = 120;

fn water() -> Dataset {
    toy::water(N_FRAMES).unwrap()
}

fn options() -> TaskOptions {
    let mut options = TaskOptions::new(40, 30);
    options.hyperparameters.length_scale = 5.0;
    options
}

fn trained(frames: &Dataset, options: &TaskOptions) -> (Task, Model) {
    let task = create_task(frames, frames, options).unwrap();
    let mut model = fit(&task, &FitOptions::default(), None, &mut ()).unwrap();
    validate(&mut model, frames).unwrap();
    (task, model)
}

/// The same frames backwards, turned, moved and rounded as a text file would.
fn disguised(frames: &Dataset) -> Dataset {
    let backwards = frames.subset(&(0..N_FRAMES).rev().collect::<Vec<_>>()).unwrap();
    let turn = |values: &[f64], shift: f64| -> Vec<f64> {
        let turned = values.chunks(3).flat_map(|v| [v[1] + shift, -v[0], v[2]]);
        turned.map(|x| (x * 1e6).round() / 1e6).collect()
    };
    Dataset::new(vec![8, 1, 1], turn(backwards.positions(), 3.0))
        .and_then(|copy| copy.with_forces(turn(backwards.forces().unwrap(), 0.0)))
        .unwrap()
}

#[test]
fn the_three_sets_divide_the_dataset() {
    let frames = water();
    let (task, model) = trained(&frames, &options());
    let unseen = unseen_frames(&model, &frames).unwrap();
    let sets = [task.origin.training.indices, task.origin.validation.indices, unseen.clone()];
    let mut all = sets.concat();
    all.sort_unstable();
    assert_eq!(all, (0..N_FRAMES).collect::<Vec<_>>());

    let sample = test_frames(&model, &frames, Some(20), 0).unwrap();
    assert!(sample.len() == 20 && sample.iter().all(|frame| unseen.contains(frame)));
    assert_eq!(test_frames(&model, &frames, Some(999), 0).unwrap(), unseen);
}

#[test]
fn frames_are_recognised_in_a_disguised_copy() {
    let (frames, original) = (water(), |frame: &usize| N_FRAMES - 1 - frame);
    let copy = disguised(&frames);
    let (_, model) = trained(&frames, &options());
    let unseen: Vec<_> = unseen_frames(&model, &copy).unwrap().iter().rev().map(original).collect();
    assert_eq!(unseen, unseen_frames(&model, &frames).unwrap());

    let origin = create_task(&frames, &copy, &TaskOptions::new(40, 80)).unwrap().origin;
    let mut validated = origin.validation.indices.iter().map(original);
    assert!(validated.all(|frame| !origin.training.indices.contains(&frame)));
    let refusal = create_task(&frames, &copy, &TaskOptions::new(40, 81)).unwrap_err();
    assert!(refusal.to_string().contains("only 80 of"), "{refusal}");
}

#[test]
fn a_model_with_its_own_descriptor_recognises_its_frames_too() {
    let frames = water();
    let task = create_task(&frames, &frames, &options()).unwrap();
    let descriptor = Arc::new(gdml_desc::InverseDistance::new(2.0, None).unwrap());
    let kernel = Arc::new(gdml_kernel::Matern::five_halves(5.0).unwrap());
    let model = fit_custom(&task, descriptor, kernel, &Default::default(), None, &mut ()).unwrap();
    let model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();

    let found = training_frames(&model, &disguised(&frames)).unwrap();
    let found = Vec::from_iter(found.iter().rev().map(|frame| N_FRAMES - 1 - frame));
    assert_eq!(found, task.origin.training.indices);
    let twice = water().joined(water()).unwrap();
    assert_eq!(unseen_frames(&model, &twice).unwrap().len(), 2 * (N_FRAMES - 40 - 30));
}

#[test]
fn a_frame_that_stands_twice_is_in_one_set_only() {
    let twice = water().joined(water()).unwrap();
    let (task, model) = trained(&twice, &options());
    let unseen = unseen_frames(&model, &twice).unwrap();
    let sets = [&task.origin.training.indices, &task.origin.validation.indices, &unseen];
    for frame in 0..N_FRAMES {
        let holds = |set: &&&Vec<usize>| set.contains(&frame) || set.contains(&(frame + N_FRAMES));
        assert_eq!(sets.iter().filter(holds).count(), 1);
    }
}

#[test]
fn errors_are_those_of_the_predictions_in_the_models_units() {
    let frames = water().with_units(Units::new(LengthUnit::Angstrom, EnergyUnit::KcalPerMol));
    let (_, mut model) = trained(&frames, &options());
    assert!(model.novelty_scale.is_some() && model.errors.n_test == 0);

    // More than one batch.
    let picks: Vec<usize> = (0..5000).map(|k| k * k % N_FRAMES).collect();
    let picked = frames.subset(&picks).unwrap();
    let predicted = Predictor::from_model(&model).unwrap().predict(picked.positions()).unwrap();
    let gaps = || predicted.forces.iter().zip(picked.forces().unwrap()).map(|(a, b)| (a - b).abs());
    let n = predicted.forces.len() as f64;
    let expected = [gaps().sum::<f64>() / n, (gaps().map(|gap| gap * gap).sum::<f64>() / n).sqrt()];

    let atomic = frames.converted(Units::new(LengthUnit::Bohr, EnergyUnit::Hartree)).unwrap();
    let found = test(&mut model, &atomic, &picks, &mut |_, _| ControlFlow::Continue(())).unwrap();
    for (found, expected) in [found.forces.mae, found.forces.rmse].into_iter().zip(expected) {
        assert!((found / expected - 1.0).abs() < 1e-3, "{found} is not {expected}");
    }
    assert_eq!((model.errors.n_test, model.errors.forces), (5000, Some(found.forces)));
}

#[test]
fn a_model_gives_its_task_back_from_the_right_dataset_only() {
    let frames = water();
    let (mut task, mut model) = trained(&frames, &options());
    assert_eq!(task_from_model(&model, &frames).unwrap(), task);
    let other = disguised(&frames);
    assert!(matches!(task_from_model(&model, &other), Err(Error::OtherDataset { .. })));
    assert!(matches!(validate(&mut model, &other), Err(Error::OtherDataset { .. })));

    assert!(is_fit_of(&model, &task));
    let mut relabelled = task.clone();
    relabelled.origin.units.energy = Some(EnergyUnit::ElectronVolt);
    assert!(!is_fit_of(&model, &relabelled));
    task.positions.iter_mut().for_each(|x| *x *= 1.89);
    assert!(!is_fit_of(&model, &task));
}

#[test]
fn a_given_group_is_checked() {
    let mut task = create_task(&water(), &water(), &options()).unwrap();
    let mut give = |permutations: &[Vec<usize>]| {
        let quietly = &mut |_, _| ControlFlow::Continue(());
        set_symmetries(&mut task, Symmetries::Given(permutations), quietly)
    };
    assert!(give(&[vec![0, 2, 1]]).is_err());
    assert!(give(&[vec![0, 1, 2], vec![1, 0, 2]]).is_err());
    give(&[vec![0, 2, 1], vec![0, 1, 2]]).unwrap();
    assert_eq!(task.permutations, [[0, 1, 2], [0, 2, 1]]);
}

/// The diagnosis, which must be the same with and without energy constraints.
fn diagnosis(spoil: impl Fn(&mut Vec<f64>, &mut Vec<f64>)) -> Option<Diagnosis> {
    let frames = water();
    let (mut energies, mut forces) =
        (frames.energies().unwrap().to_vec(), frames.forces().unwrap().to_vec());
    spoil(&mut energies, &mut forces);
    let frames = frames.with_energies(energies).unwrap().with_forces(forces).unwrap();
    let [plain, constrained] = [EnergyUse::Offset, EnergyUse::Constrained].map(|energy_use| {
        let mut options = options();
        options.energy_use = energy_use;
        let (task, model) = trained(&frames, &options);
        diagnose(&task, &model, None).unwrap()
    });
    let kind = |finding: &Option<Diagnosis>| finding.as_ref().map(std::mem::discriminant);
    assert_eq!(kind(&plain), kind(&constrained), "{plain:?}, but constrained {constrained:?}");
    plain
}

#[test]
fn bad_labels_are_told_apart() {
    assert_eq!(diagnosis(|_, _| ()), None);
    let gradients = diagnosis(|_, forces| forces.iter_mut().for_each(|f| *f = -*f));
    assert_eq!(gradients, Some(Diagnosis::Gradients));

    let scale = diagnosis(|_, forces| forces.iter_mut().for_each(|f| *f /= 23.0605)).unwrap();
    assert!(scale.is_error() && scale.to_string().contains("kcal/mol but the forces in eV/Å"));

    let unrelated = Some(Diagnosis::UnrelatedEnergies { frames: Vec::new() });
    assert_eq!(diagnosis(|energies, _| energies.rotate_left(1)), unrelated);
    assert_eq!(diagnosis(|energies, _| energies.fill(0.0)), unrelated);
    // Stratified sampling is sure to pick a frame so far out.
    let stray = Some(Diagnosis::UnrelatedEnergies { frames: vec![17] });
    assert_eq!(diagnosis(|energies, _| energies[17] = 1e4), stray);
}

#[test]
fn a_poor_fit_does_not_put_the_blame_on_sound_labels() {
    for (length_scale, regularization) in [(1e-3, 1e-10), (5.0, 10.0), (1e4, 1e-2)] {
        let mut options = options();
        options.hyperparameters.length_scale = length_scale;
        options.hyperparameters.regularization = regularization;
        let (task, model) = trained(&water(), &options);
        assert_eq!(diagnose(&task, &model, None).unwrap(), Some(Diagnosis::PoorFit));
    }
}

#[test]
fn a_custom_model_is_searched_validated_and_tested_like_the_same_built_in_one() {
    let frames = water();
    let task = create_task(&frames, &frames, &options()).unwrap();
    // The task names 1/r, and the parts are those of a built-in 1/r².
    let mut squared = task.clone();
    squared.hyperparameters.power = 2.0;
    let parts = |settings: &gdml_io::Hyperparameters| {
        let descriptor = Arc::new(gdml_desc::InverseDistance::new(2.0, None)?);
        let kernel = Arc::new(gdml_kernel::Matern::five_halves(settings.length_scale)?);
        Ok((descriptor as _, kernel as _))
    };
    let (space, options) = Default::default();
    let mut expected = search(&squared, &frames, &space, &options, &mut ()).unwrap();
    let mut custom = search_custom(&task, parts, &frames, &space, &options, &mut ()).unwrap();
    let train = |task: &Task| Ok(Predictor::from_model(&fit(task, &options, None, &mut ())?)?);
    let any = search_force_field(&squared, train, &frames, &space).unwrap();
    let errors = |trials: &[Trial]| Vec::from_iter(trials.iter().map(|trial| trial.accuracy));
    assert_eq!(errors(&custom.trials), errors(&expected.trials));
    assert_eq!(errors(&any.trials), errors(&expected.trials));
    assert_eq!(custom.model.novelty_scale, expected.model.novelty_scale);
    assert!(validate(&mut custom.model, &frames).is_err());

    let copy = disguised(&frames);
    let unseen = unseen_frames(&custom.model, &copy).unwrap();
    assert_eq!(unseen, unseen_frames(&expected.model, &copy).unwrap());
    let quietly = &mut |_, _| ControlFlow::Continue(());
    test(&mut expected.model, &copy, &unseen, quietly).unwrap();
    test_custom(&mut custom.model, &any.model, &copy, &unseen, quietly).unwrap();
    assert_eq!(custom.model.errors, expected.model.errors);
}

#[test]
fn a_custom_solver_is_held_to_the_tolerance_and_the_memory_of_the_fit() {
    let frames = water();
    let mut task = create_task(&frames, &frames, &options()).unwrap();
    let with = |solver| FitOptions::default().with_solver(solver);
    let fitted = |tolerance| {
        let options = with(gdml_solve::ConjugateGradient::new(tolerance, 1));
        fit(&task, &options, None, &mut ()).unwrap().solver
    };
    assert!(fitted(1e-4).converged && !fitted(0.5).converged);

    let mut options = FitOptions::default().with_solver(gdml_solve::Cholesky::new(1e-4));
    let mut analytic = FitOptions::default();
    analytic.solver = Some(SolverKind::Analytic);
    let needed = plan(&task, &analytic).unwrap().memory;
    options.max_memory = Some(needed);
    assert_eq!(plan(&task, &options).unwrap().solver, SolverKind::Custom);
    options.max_memory = Some(needed - 1);
    assert!(matches!(plan(&task, &options), Err(Error::Memory { .. })));

    analytic.solver = Some(SolverKind::Custom);
    assert!(matches!(plan(&task, &analytic), Err(Error::NoSolver)));
    (task.use_compression, task.permutations) = (true, vec![vec![0, 1, 2], vec![0, 2, 1]]);
    assert!(matches!(plan(&task, &options), Err(Error::CompressedCustom)));
}

#[test]
fn uneven_batches_of_a_reader_have_the_errors_of_the_whole() {
    struct Growing(Dataset, usize);

    impl gdml_io::Reader for Growing {
        fn next_batch(&mut self, _: usize) -> Result<Option<Dataset>, gdml_io::Error> {
            let frames = Vec::from_iter(self.1..N_FRAMES.min(2 * self.1 + 1));
            self.1 += frames.len();
            (!frames.is_empty()).then(|| self.0.subset(&frames)).transpose()
        }
    }
    let frames = water();
    let predictor = Predictor::from_model(&trained(&frames, &options()).1).unwrap();
    let forces = predictor.predict(frames.positions()).unwrap().forces;
    let whole = gdml_analysis::Residuals::between(&forces, frames.forces().unwrap()).unwrap();
    let mut reader = Growing(frames, 0);
    let found = evaluate_reader(&predictor, &mut reader).unwrap().forces;
    assert!((found.mae / whole.mae - 1.0).abs() + (found.rmse / whole.rmse - 1.0).abs() < 1e-12);
    assert!(evaluate_reader(&predictor, &mut reader).is_err());
}
