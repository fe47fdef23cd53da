//! The whole library on toy water, whose exact energies and forces are known.

#[path = "../examples/trimer/toy.rs"]
mod toy;

use std::ops::ControlFlow;
use std::sync::LazyLock;

use gdml::train::{FitOptions, LocalOptions, Symmetries, TaskOptions};
use gdml::{
    Dataset, EnergyUnit, Error, ForceField, Lattice, LengthUnit, ManyBody, ModelFile, Models,
    Potential, Prediction, SearchOptions, Terms, Threads, Units, tasks,
};

/// One kcal/mol in kJ/mol, and one Å in nm.
const KCAL: f64 = 4.184;
const ANGSTROM: f64 = 0.1;
const OPENMM: Units = Units::new(LengthUnit::Nanometer, EnergyUnit::KilojoulePerMol);

static MONOMER: LazyLock<ModelFile> = LazyLock::new(|| searched("one", &water(&[0], 100)));
static DIMER: LazyLock<ModelFile> = LazyLock::new(|| {
    let dimers = [[0, 1], [0, 2], [1, 2]].map(|corners| water(&corners, 40));
    let dimers = dimers.into_iter().reduce(|all, more| all.joined(more).unwrap()).unwrap();
    let pairs = models(&[&MONOMER]).subtract_from(dimers, &mut go_on).unwrap();
    searched("two", &pairs.with_fragment_cutoff(Some(6.0)))
});

fn water(corners: &[usize], n_frames: usize) -> Dataset {
    toy::water(corners, n_frames).unwrap()
}

fn go_on(_: usize, _: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn searched(name: &str, frames: &Dataset) -> ModelFile {
    let trained = gdml::search(frames, &SearchOptions::new(60, 20), &mut ()).unwrap();
    ModelFile::new(name, trained.model).unwrap()
}

fn models(files: &[&ModelFile]) -> Models {
    Models::new(files.iter().map(|&file| file.clone()).collect()).unwrap()
}

fn times(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (a, b) in found.iter().zip(expected) {
        assert!((a - b).abs() <= tolerance, "{a} is not {b}");
    }
}

#[track_caller]
fn assert_predicts(potential: &Potential, frames: &Dataset, tolerance: f64) {
    let found = potential.predict(frames.positions()).unwrap();
    assert_close(&found.energies, frames.energies().unwrap(), tolerance);
    let per_length = Units::new(LengthUnit::Angstrom, EnergyUnit::KcalPerMol)
        .length_factor_to(frames.units())
        .recip();
    assert_close(&found.forces, frames.forces().unwrap(), 3.0 * tolerance * per_length);
}

#[test]
fn a_file_opens_in_any_units() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("water.npz");
    MONOMER.model().write(&path).unwrap();
    let (own, frames) = (gdml::open(&path).unwrap(), water(&[1], 3));
    assert_eq!(own.atomic_numbers(), [8, 1, 1]);
    assert_predicts(&own, &frames, 0.02);

    let other = own.clone().in_units("bohr".parse().unwrap(), "eV".parse().unwrap()).unwrap();
    let other = other.in_units("nm".parse().unwrap(), "kJ/mol".parse().unwrap()).unwrap();
    assert_eq!(other.units(), OPENMM);
    let positions = times(frames.frame(0), ANGSTROM);
    let forces = times(&frames.forces().unwrap()[..9], KCAL / ANGSTROM);
    assert_close(&other.predict(&positions).unwrap().forces, &forces, 2.0);
    let hessian = times(&own.hessian(frames.frame(0), None).unwrap(), KCAL / ANGSTROM.powi(2));
    assert_close(&other.hessian(&positions, None).unwrap(), &hessian, 1.0);

    let error = gdml::open(folder.path().join("absent.npz")).err().unwrap();
    assert!(error.to_string().contains("absent.npz"), "{error}");
}

#[test]
fn a_model_without_units_counts_as_angstrom_and_kcal() {
    let mut model = MONOMER.model().clone();
    model.origin.units = Units::default();
    let bare = models(&[&ModelFile::new("bare", model).unwrap()]);
    let frames = water(&[0], 2).converted(OPENMM).unwrap();
    let potential = bare.potential_for(&frames).unwrap();
    assert_eq!(potential.units(), Units { energy: None, ..OPENMM });
    let potential = potential.in_units(LengthUnit::Nanometer, EnergyUnit::KilojoulePerMol);
    assert_predicts(&potential.unwrap(), &frames, 0.1);
}

#[test]
fn a_structure_sets_the_order_of_the_atoms_and_the_units() {
    let frames = water(&[0], 3).reordered(&[1, 0, 2]).unwrap().converted(OPENMM).unwrap();
    assert_predicts(&models(&[&MONOMER]).potential_for(&frames).unwrap(), &frames, 0.1);

    let order = [4, 8, 0, 6, 2, 3, 7, 1, 5];
    let frames = water(&[0, 1, 2], 3).reordered(&order).unwrap().converted(OPENMM).unwrap();
    let sum = models(&[&MONOMER, &DIMER]);
    let found = sum.potential_for(&frames).unwrap();
    assert_eq!(found.expansion().unwrap().partition().entity_ids(), [0, 1, 2, 1, 2, 0, 1, 2, 0]);
    assert_predicts(&found, &frames, 0.5);
    let given = sum.potential_for_entities(&frames, &order.map(|atom| atom / 3)).unwrap();
    assert_eq!(given.expansion().unwrap().partition().entity_ids(), [1, 2, 0, 2, 0, 1, 2, 0, 1]);
    assert_predicts(&given, &frames, 0.5);
    assert!(matches!(sum.potential(), Err(Error::NeedsStructure)));
}

#[test]
fn a_structures_cell_applies_in_any_units_unless_a_call_gives_one() {
    let cube = |edge| Lattice::from_vectors([[edge, 0., 0.], [0., edge, 0.], [0., 0., edge]]);
    let whole = water(&[0, 1], 1);
    let wrapped = |edge: f64| Vec::from_iter(whole.positions().iter().map(|x| x.rem_euclid(edge)));
    let boxed = Dataset::new(whole.atomic_numbers().to_vec(), wrapped(20.0)).unwrap();
    let boxed = boxed.with_lattice(Some(cube(20.0).unwrap()));
    let potential = models(&[&MONOMER, &DIMER]).potential_for(&boxed).unwrap();
    let potential = potential.in_units(LengthUnit::Nanometer, EnergyUnit::KcalPerMol).unwrap();
    let mut out = potential.predict(&times(&wrapped(20.0), ANGSTROM)).unwrap();
    assert_close(&out.energies, whole.energies().unwrap(), 0.1);
    let (positions, cell) = (times(&wrapped(30.0), ANGSTROM), cube(3.0).unwrap());
    let predict = || potential.predict_into(&positions, Some(&cell), &mut out);
    Threads::at_most(2).run(predict).unwrap().unwrap();
    assert_close(&out.energies, whole.energies().unwrap(), 0.1);
}

#[test]
fn cutoffs_and_scalings_choose_the_fragments() {
    let trimer = water(&[0, 1, 2], 1);
    let energy = |files: &[&ModelFile], options: ManyBody| {
        let potential = models(files).with_many_body(options).potential_for(&trimer)?;
        Ok::<_, Error>(potential.predict(trimer.positions())?.energies[0])
    };
    let (both, plain) = ([&*MONOMER, &*DIMER], ManyBody::default);
    let (monomers, all) = (energy(&[&MONOMER], plain()).unwrap(), energy(&both, plain()).unwrap());
    assert!((all - monomers).abs() > 1.0);
    let short = plain().with_cutoff(Terms::All, 2.0);
    assert_eq!(energy(&both, short.clone()).unwrap(), monomers);
    let outranked = short.with_cutoff(Terms::File("two".into()), f64::INFINITY);
    assert_close(&[energy(&both, outranked).unwrap()], &[all], 1e-4);
    let apart = plain().with_scaling(0, None, 0.0).with_scaling(1, Some(2), 0.0);
    assert_eq!(energy(&both, apart).unwrap(), monomers);

    let unused = energy(&both, plain().with_cutoff(Terms::Order(3), 9.0));
    assert!(matches!(unused, Err(Error::UnusedCutoff(Terms::Order(3)))));
    let unused = energy(&both, plain().with_scaling(0, Some(3), 0.5));
    assert!(matches!(unused, Err(Error::UnusedScaling(Some(3)))));
}

#[test]
fn subtraction_leaves_nothing_of_a_sum_of_pairs() {
    // These are more frames than one call takes.
    let (sum, trimers) = (models(&[&MONOMER, &DIMER]), water(&[0, 1, 2], 500));
    let rest = sum.subtract_from(trimers.clone().converted(OPENMM).unwrap(), &mut go_on).unwrap();
    assert_eq!((rest.units(), rest.comp_ids().unwrap().len()), (sum.units(), 3));
    assert_close(rest.energies().unwrap(), &[0.0; 500], 0.3);
    let largest = |forces: &[f64]| forces.iter().fold(0.0, |most, force| force.abs().max(most));
    assert!(largest(rest.forces().unwrap()) < 0.03 * largest(trimers.forces().unwrap()));

    let refusal = |frames| sum.subtract_from(frames, &mut |_, _| ControlFlow::Break(())).err();
    assert!(matches!(refusal(trimers.clone()), Some(Error::Cancelled)));
    assert!(matches!(refusal(water(&[0, 1], 1)), Some(Error::NotLower { order: 2, own: 2, .. })));
    let bare = trimers.with_forces(None).unwrap();
    assert!(matches!(refusal(bare), Some(Error::NothingToSubtractFrom)));
}

#[test]
fn a_fit_is_tested_and_gradients_are_refused() {
    let (frames, mut options) = (water(&[0], 60), LocalOptions::default());
    options.quick = true;
    let trained = gdml::fit(&frames, &options, &mut ()).unwrap();
    assert_eq!(trained.test.unwrap().n_frames, 6);
    let local = models(&[&ModelFile::new("local", trained.model).unwrap()]).potential().unwrap();
    assert_predicts(&local, &water(&[2], 70).subset(&[65, 69]).unwrap(), 0.05);

    let gradients = times(frames.forces().unwrap(), -1.0);
    let frames = frames.with_forces(gradients).unwrap();
    assert!(matches!(gdml::fit(&frames, &options, &mut ()), Err(Error::Labels { .. })));
    let outcome = gdml::search(&frames, &SearchOptions::new(30, 10), &mut ());
    assert!(matches!(outcome, Err(Error::Labels { fit, .. }) if fit.model.n_train() == 30));
    let factor = gdml::label_mismatch(&frames, MONOMER.model()).unwrap();
    assert_close(&[factor], &[-1.0], 0.01);
}

#[test]
fn a_search_task_is_searched_after_a_trip_through_its_file() {
    let (frames, solver) = (water(&[0], 60), FitOptions::default());
    let identity = [vec![0, 1, 2]];
    let mut options = SearchOptions::new(20, 10);
    options.symmetries = Some(Symmetries::Given(&identity));
    let whole = gdml::search(&frames, &options, &mut ()).unwrap();
    assert_eq!(whole.test.unwrap().n_frames, 30);

    let mut task = tasks::draw(&frames, None, &TaskOptions::new(20, 10)).unwrap();
    assert_eq!(tasks::train(&task, &frames, &solver, &mut ()).unwrap().trials.len(), 1);
    tasks::mark_as_search(&mut task, &[], false);
    let task = gdml::io::Task::from_bytes(&task.to_bytes().unwrap()).unwrap();
    let stepwise = tasks::train(&task, &frames, &solver, &mut ()).unwrap();
    assert!(stepwise.trials.len() >= 3);
    assert_eq!(stepwise.model.hyperparameters, whole.model.hyperparameters);
    assert!(tasks::train(&task, &water(&[1], 60), &solver, &mut ()).is_err());
}

#[test]
fn threads_keep_to_their_limit_and_share_a_potential() {
    assert_eq!(Threads::at_most(1).run(rayon::current_num_threads).unwrap(), 1);
    let worker = || Threads::at_most(1).run(|| std::thread::current().id()).unwrap();
    assert_eq!(worker(), worker());

    let (potential, frames) = (models(&[&MONOMER]).potential().unwrap(), water(&[0], 4));
    std::thread::scope(|scope| {
        for k in 0..4 {
            let (potential, frames, mut out) = (&potential, &frames, Prediction::default());
            scope.spawn(move || {
                let predict = || potential.predict_into(frames.frame(k), None, &mut out);
                Threads::default().run(predict).unwrap().unwrap();
                assert_close(&out.energies, &frames.energies().unwrap()[k..=k], 0.02);
            });
        }
    });
}
