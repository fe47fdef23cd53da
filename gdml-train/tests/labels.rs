//! Sound labels pass and spoilt ones are named, on toy molecules whose labels are exact.

#[path = "../examples/water/toy.rs"]
mod toy;

use std::ops::ControlFlow;

use gdml_desc::pairs;
use gdml_io::{Dataset, EnergyUse, Model, Task};
use gdml_train::*;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;

const ATOMS: [u8; 4] = [8, 1, 6, 7];
const REST: [f64; 12] = [0.0, 0.0, 0.0, -0.3, 0.9, 0.0, 1.3, 0.0, 0.0, 0.6, -0.4, 1.1];

/// A dataset's arrays, to be changed at will.
#[derive(Clone, Default)]
struct Arrays {
    n_atoms: usize,
    positions: Vec<f64>,
    energies: Vec<f64>,
    forces: Vec<f64>,
}

impl Arrays {
    /// Adds frames of a well whose hydrogen is moved out by `shift`, at an energy of `offset`.
    fn add_well(&mut self, n_frames: usize, shift: f64, offset: f64, seed: u64) {
        let mut rest = REST[..3 * self.n_atoms].to_vec();
        rest[4] += shift;
        let lengths = pairs::iter(self.n_atoms).zip(pairs::distances(&rest, None));
        let springs: Vec<_> = lengths.map(|((i, j), length)| (i, j, 60.0, length)).collect();
        let pool = toy::springs(&ATOMS[..self.n_atoms], &rest, &springs, 4 * n_frames).unwrap();
        let picks = stratified_sample(&vec![0.0; 4 * n_frames], n_frames, &[], seed).unwrap();
        let well = pool.subset(&picks).unwrap();
        self.positions.extend(well.positions());
        self.energies.extend(well.energies().unwrap().iter().map(|energy| energy + offset));
        self.forces.extend(well.forces().unwrap());
    }

    /// Four atoms in wells of these sizes and energies.
    fn wells(wells: &[(usize, f64)]) -> Self {
        let mut arrays = Self { n_atoms: 4, ..Self::default() };
        for (k, &(n_frames, offset)) in wells.iter().enumerate() {
            arrays.add_well(n_frames, k as f64, offset, 0);
        }
        arrays
    }

    /// One to three wells at any offsets, with up to 3% of noise, in any consistent units.
    fn random(seed: u64) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let mut arrays = Self { n_atoms: random.random_range(3..=4), ..Self::default() };
        let (n_wells, base) = (random.random_range(1..=3), random.random_range(-1e5..0.0));
        let spacing = random.random_range(0.6..1.2);
        for well in 0..n_wells {
            let offset =
                random.random_range(-1.0..1.0) * 10_f64.powf(random.random_range(0.0..3.0));
            let n_frames = random.random_range(30..90) / n_wells;
            arrays.add_well(n_frames, spacing * well as f64, base + offset, random.random());
        }
        let length = [1.0, 1.8897, 0.1, 100.0][random.random_range(0..4)];
        let energy = [1.0, 4.184, 0.04336, 0.001594][random.random_range(0..4)];
        // Uniform noise has a third of its bound's square, and the labels spread by 3 and by 35.
        let noise = 3_f64.sqrt() * random.random_range(0.0..0.03);
        let mut blur = |values: &mut [f64], spread: f64, unit: f64| {
            for value in values {
                *value = unit * (*value + spread * noise * random.random_range(-1.0..1.0));
            }
        };
        blur(&mut arrays.positions, 0.0, length);
        blur(&mut arrays.energies, 3.0, energy);
        blur(&mut arrays.forces, 35.0, energy / length);
        arrays
    }

    fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    fn dataset(&self) -> Dataset {
        let frames = Dataset::new(ATOMS[..self.n_atoms].to_vec(), self.positions.clone()).unwrap();
        let frames = frames.with_energies(self.energies.clone()).unwrap();
        frames.with_forces(self.forces.clone()).unwrap()
    }

    /// A default fit of all frames but each fifth, on which it is validated.
    fn fitted(&self, energy_use: EnergyUse) -> (Task, Model) {
        let frames = self.dataset();
        let (valid, train): (Vec<usize>, Vec<usize>) =
            (0..frames.n_frames()).partition(|frame| frame % 5 == 4);
        let mut task = Task::new(&frames, &train, &frames, &valid).unwrap();
        task.energy_use = energy_use;
        let mut model = fit(&task, &FitOptions::default(), None, &mut ()).unwrap();
        validate(&mut model, &frames).unwrap();
        (task, model)
    }

    fn diagnosis(&self, energy_use: EnergyUse) -> Option<Diagnosis> {
        let (task, model) = self.fitted(energy_use);
        diagnose(&task, &model, None).unwrap()
    }

    /// The one flaw that screening finds.
    #[track_caller]
    fn flaw(&self) -> Flaw {
        let [flaw] = screen(&self.dataset()).try_into().unwrap();
        flaw
    }
}

/// The seeds of the 200 random datasets for which a diagnosis `holds`, once forces are scaled.
fn seeds_where(factor: f64, holds: fn(&Diagnosis) -> bool) -> Vec<u64> {
    let is_found = |&seed: &u64| {
        let factor = if seed % 4 < 2 { factor } else { factor.recip() };
        let arrays =
            Arrays::random(seed).with(|it| it.forces.iter_mut().for_each(|f| *f *= factor));
        let energy_use = [EnergyUse::Offset, EnergyUse::Constrained][seed as usize % 2];
        arrays.diagnosis(energy_use).is_some_and(|diagnosis| holds(&diagnosis))
    };
    (0..200).into_par_iter().filter(is_found).collect()
}

#[test]
fn sound_labels_are_never_blamed() {
    let blames = |it: &Diagnosis| !matches!(it, Diagnosis::Unconnected { .. } | Diagnosis::PoorFit);
    assert_eq!(seeds_where(1.0, blames), [0; 0]);
    for seed in 0..200 {
        assert_eq!(screen(&Arrays::random(seed).dataset()), [], "seed {seed}");
    }
}

#[test]
fn a_wrong_sign_or_scale_is_nearly_always_caught() {
    for factor in [-1.0, 1.89, 4.18, 23.0, 627.0] {
        let n_caught = match factor < 0.0 {
            true => seeds_where(factor, |it| *it == Diagnosis::Gradients).len(),
            false => seeds_where(factor, |it| matches!(it, Diagnosis::Scale { .. })).len(),
        };
        println!("a factor of {factor} is caught in {n_caught} of 200");
        assert!(n_caught >= 190);
    }
}

#[test]
fn unconnected_wells_are_listed_unless_the_energies_are_fitted() {
    let arrays = Arrays::wells(&[(40, 0.0), (25, 80.0), (15, -300.0)]);
    let Some(Diagnosis::Unconnected { groups, .. }) = arrays.diagnosis(EnergyUse::Offset) else {
        panic!("the wells were not found");
    };
    let trained = |well: std::ops::Range<usize>| Vec::from_iter(well.filter(|k| k % 5 != 4));
    assert_eq!(groups, [trained(0..40), trained(40..65), trained(65..80)]);
    assert!(matches!(arrays.diagnosis(EnergyUse::Constrained), None | Some(Diagnosis::PoorFit)));
}

#[test]
fn an_offset_among_like_geometries_is_no_well() {
    let shift = |it: &mut Arrays| it.energies.iter_mut().step_by(5).for_each(|e| *e += 40.0);
    let frames = Vec::from_iter((0..80).step_by(5));
    let found = Arrays::wells(&[(80, 0.0)]).with(shift).diagnosis(EnergyUse::Offset);
    assert_eq!(found, Some(Diagnosis::UnrelatedEnergies { frames }));
}

#[test]
fn a_wrong_force_is_named_and_the_energies_are_not_blamed() {
    for size in [1e3, 1e5] {
        let arrays = Arrays::wells(&[(60, 0.0)]).with(|it| it.forces[12 * 17 + 7] = size);
        assert!(matches!(arrays.flaw(), Flaw::OutlyingForces { worst: (17, 2), .. }));
        let found = arrays.diagnosis(EnergyUse::Offset);
        assert!(matches!(found, Some(Diagnosis::BadForces { frames, .. }) if frames == [17]));

        let kept = Vec::from_iter((0..60).filter(|&frame| frame != 17));
        let (found, expected) =
            (without_outliers(arrays.dataset()), arrays.dataset().subset(&kept));
        assert_eq!(found.unwrap().fingerprint(), expected.unwrap().fingerprint());
    }
}

#[test]
fn each_kind_of_flaw_is_told() {
    let flaw = |change: fn(&mut Arrays)| Arrays::wells(&[(60, -500.0)]).with(change).flaw();
    let energies = flaw(|it| (it.energies[3], it.energies[40]) = (0.0, 0.0));
    assert!(matches!(energies, Flaw::OutlyingEnergies { .. }) && energies.outliers() == [3, 40]);
    let zeros = flaw(|it| it.forces[12 * 9..12 * 10].fill(0.0));
    assert!(matches!(zeros, Flaw::ZeroForces { .. }) && zeros.outliers() == [9]);

    let frozen = flaw(|it| it.forces.chunks_mut(12).for_each(|frame| frame[6..9].fill(0.0)));
    assert!(matches!(frozen, Flaw::FrozenAtoms { atoms, .. } if atoms == [2]));
    let in_plane = flaw(|it| it.forces.chunks_mut(12).for_each(|frame| frame[11] = 0.0));
    assert!(matches!(in_plane, Flaw::FrozenAtoms { atoms, .. } if atoms == [3]));

    let pushed = flaw(|it| it.forces[12 * 5] += 80.0);
    assert!(
        matches!(pushed, Flaw::Unbalanced { is_torque: false, .. }) && pushed.outliers() == [5]
    );
    let field = flaw(|it| {
        it.forces
            .chunks_mut(12)
            .for_each(|frame| (frame[2], frame[8]) = (frame[2] + 40.0, frame[8] - 40.0))
    });
    assert!(
        matches!(field, Flaw::Unbalanced { is_torque: true, .. }) && field.outliers().is_empty()
    );
}

#[test]
fn what_only_looks_like_a_flaw_passes() {
    assert_eq!(screen(&Arrays::wells(&[(96, 0.0), (4, 5000.0)]).dataset()), []);
    let with_minimum = Arrays::wells(&[(60, 0.0)]).with(|it| {
        it.positions.extend(REST);
        it.energies.push(0.0);
        it.forces.extend([0.0; 12]);
    });
    assert_eq!(screen(&with_minimum.dataset()), []);

    // A symmetric stretch leaves the middle atom, and two axes, without any force.
    let lengths = || (0..20).map(|k| 1.0 + 0.01 * f64::from(k));
    let along = |x: f64| [0.0, 0.0, 0.0, x, 0.0, 0.0, -x, 0.0, 0.0];
    let stretch = Arrays {
        n_atoms: 3,
        positions: lengths().flat_map(along).collect(),
        energies: lengths().map(|x| (x - 1.1).powi(2)).collect(),
        forces: lengths().flat_map(|x| along(1.1 - x)).collect(),
    };
    assert_eq!(stretch.flaw(), Flaw::Collinear);
}

/// Notes the extra fits, and cancels them if told to.
#[derive(Default)]
struct Checks {
    cancels: bool,
    n_unknowns: Vec<usize>,
    checkpoints: Vec<Model>,
}

impl Monitor for Checks {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        if progress.stage != Stage::Checking {
            return ControlFlow::Continue(());
        }
        self.n_unknowns.push(progress.plan.n_unknowns);
        if self.cancels { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn checkpoint(&mut self, model: &Model) -> Result<(), MonitorError> {
        self.checkpoints.push(model.clone());
        Ok(())
    }
}

#[test]
fn the_extra_fit_of_many_atoms_takes_few_of_the_frames() {
    let grid = |k: usize| [k % 4, k / 4 % 4, k / 16].map(|step| 1.5 * step as f64);
    let rest: Vec<f64> = (0..48).flat_map(grid).collect();
    let lengths = pairs::iter(48).zip(pairs::distances(&rest, None));
    let springs: Vec<_> =
        lengths.filter(|it| it.1 < 2.2).map(|((i, j), r)| (i, j, 20.0, r)).collect();
    let frames = toy::springs(&[6; 48], &rest, &springs, 60).unwrap();
    let gradients = Vec::from_iter(frames.forces().unwrap().iter().map(|force| -force));
    let frames = frames.with_forces(gradients).unwrap();
    let mut task = Task::new(&frames, &Vec::from_iter(0..60), &frames, &[]).unwrap();
    task.energy_use = EnergyUse::Constrained;
    // A constrained model lends a diagnosis only its descriptors, so it need not be fitted.
    let descriptors = task.positions.chunks(144).flat_map(|frame| pairs::distances(frame, None));
    let model = Model::new(&task, descriptors.map(f64::recip).collect(), Vec::new(), Vec::new());

    let mut checks = Checks::default();
    let found = diagnose_with(&task, &model, None, &mut checks).unwrap();
    assert_eq!(found, Some(Diagnosis::Gradients));
    let real = plan(&task, &FitOptions::default()).unwrap().n_unknowns;
    assert!(3 * checks.n_unknowns.iter().max().unwrap() < real);
}

#[test]
fn cancelling_the_extra_fit_keeps_the_real_one() {
    let mut options = LocalOptions::default();
    options.quick = true;
    let mut checks = Checks { cancels: true, ..Checks::default() };
    let outcome = fit_local(&toy::water(12).unwrap(), &options, &mut checks);
    assert!(matches!(outcome, Err(Error::Cancelled)));
    assert!(checks.n_unknowns.len() == 1 && checks.checkpoints.last().unwrap().solver.converged);
}
