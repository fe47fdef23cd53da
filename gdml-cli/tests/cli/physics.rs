//! What every trained model must obey, whatever its descriptor, kernel and kind of fit.

use std::sync::{Arc, LazyLock};

use finite_difference::{jacobian, virial};
use gdml_desc::{Descriptor, Features, InverseDistance, Lattice, Radial};
use gdml_io::{EnergyUse, KernelKind, Task};
use gdml_kernel::Matern;
use gdml_predict::{ForceField, Prediction, Predictor};
use gdml_train::{FitOptions, evaluate, fit, fit_custom};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::example::{ETHANOL, ethanol_task};
use crate::support::largest_difference;

#[allow(dead_code, unreachable_pub)]
#[path = "../../../gdml-desc/examples/morse.rs"]
mod morse;

/// A frame that no task here trains on.
const UNSEEN: usize = 1499;

static MODEL: LazyLock<Predictor> = LazyLock::new(|| trained(&smooth_task(40)));

/// A task whose coefficients are small enough for finite differences to resolve.
fn smooth_task(n_train: usize) -> Task {
    let mut task = ethanol_task(n_train);
    (task.hyperparameters.length_scale, task.hyperparameters.regularization) = (2.0, 1e-6);
    task
}

fn trained(task: &Task) -> Predictor {
    Predictor::from_model(&fit(task, &FitOptions::default(), None, &mut ()).unwrap()).unwrap()
}

/// The step of the differences, and the error allowed, as a share of the largest entry.
type Resolution = (f64, f64);
const FINE: Resolution = (2e-5, 1e-5);
/// For the default σ and λ, whose huge coefficients leave more round-off in an energy.
const COARSE: Resolution = (2e-3, 5e-4);

/// Holds forces, Hessian and virial to central differences.
fn check_derivatives(field: &dyn ForceField, (step, tolerance): Resolution, what: &str) {
    let positions = ETHANOL.frame(UNSEEN);
    let at = |positions: &[f64], cell: Option<[[f64; 3]; 3]>| {
        let lattice = cell.map(|vectors| Lattice::from_vectors(vectors).unwrap());
        let mut prediction = Prediction::default().with_virials();
        field.predict_into(positions, lattice.as_ref(), &mut prediction).unwrap();
        prediction
    };
    let check = |name: &str, exact: &[f64], estimate: &[f64]| {
        let size = exact.iter().fold(0.0_f64, |size, value| size.max(value.abs()));
        let off = largest_difference(exact, estimate);
        assert!(off < tolerance * size, "{what}: {name} off by {off} of {size}");
    };
    let here = at(positions, None);
    let forces = jacobian(step, positions, |moved| [-at(moved, None).energies[0]]);
    check("forces", &here.forces, &forces);
    let gradient = |moved: &[f64]| Vec::from_iter(at(moved, None).forces.iter().map(|f| -f));
    check(
        "Hessian",
        &field.hessian(positions, None).unwrap(),
        &jacobian(step, positions, gradient),
    );
    let cell = field.lattice().map(Lattice::vectors);
    let virial = virial(step, positions, cell, |strained, cell| at(strained, cell).energies[0]);
    check("virial", here.virials[0].as_flattened(), &virial);
}

/// So small that some pairs wrap.
fn small_cell() -> Option<Lattice> {
    Some(Lattice::from_vectors([[5.0, 0.0, 0.0], [0.4, 5.5, 0.0], [0.0, -0.3, 6.0]]).unwrap())
}

type Adjust = fn(&mut Task);
const KINDS: [(&str, Adjust); 6] = [
    ("sGDML", |_| {}),
    ("GDML", |task| task.permutations.truncate(1)),
    ("forces only", |task| task.energy_use = EnergyUse::Unused),
    ("constrained", |task| task.energy_use = EnergyUse::Constrained),
    ("compressed", |task| task.use_compression = true),
    ("periodic", |task| task.lattice = small_cell()),
];

#[test]
fn forces_hessians_and_virials_are_derivatives_of_the_energy() {
    for (kind, adjust) in KINDS {
        for kernel in [KernelKind::Matern52, KernelKind::Matern72] {
            for (power, cutoff) in [(1.0, None), (0.5, None), (2.0, Some(2.5))] {
                let mut task = smooth_task(10);
                let settings = &mut task.hyperparameters;
                (settings.kernel, settings.power, settings.cutoff) = (kernel, power, cutoff);
                adjust(&mut task);
                let (model, what) = (trained(&task), format!("{kind}, {kernel}, power {power}"));
                check_derivatives(&model, FINE, &what);
                // At a training frame the kernel's third derivative is singular.
                assert!(model.hessian(&task.positions[..27], None).is_ok());
            }
        }
    }
}

#[test]
fn they_are_derivatives_at_the_default_sigma_and_lam_too() {
    for (kind, adjust) in KINDS {
        let mut task = ethanol_task(60);
        assert_eq!(task.hyperparameters, Default::default());
        adjust(&mut task);
        check_derivatives(&trained(&task), COARSE, kind);
    }
}

#[test]
fn a_descriptor_that_overrides_describe_into_has_the_hessian_of_its_forces() {
    /// Computes its features as the given descriptor does, whatever its own `radial` says.
    struct Overriding<D>(D);

    impl<D: Descriptor> Descriptor for Overriding<D> {
        fn radial(&self, distance: f64) -> Radial {
            InverseDistance::default().radial(distance)
        }

        fn describe_into(
            &self,
            positions: &[f64],
            lattice: Option<&Lattice>,
            values: &mut [f64],
            jacobian: &mut [f64],
        ) -> Result<(), gdml_desc::Error> {
            self.0.describe_into(positions, lattice, values, jacobian)
        }
    }
    let descriptor = Arc::new(Overriding(morse::Morse { range: 1.5 }));
    let kernel = Arc::new(Matern::five_halves(2.0).unwrap());
    for lattice in [None, small_cell()] {
        let (mut task, options) = (smooth_task(10), FitOptions::default());
        task.lattice = lattice;
        let model = fit_custom(&task, descriptor.clone(), kernel.clone(), &options, None, &mut ());
        let predictor =
            Predictor::from_custom_model(&model.unwrap(), descriptor.clone(), kernel.clone());
        check_derivatives(&predictor.unwrap(), FINE, "overridden");
    }
}

#[test]
fn a_descriptor_from_outside_the_crates_trains_and_predicts() {
    let (descriptor, kernel) =
        (Arc::new(morse::Morse { range: 1.5 }), Arc::new(Matern::five_halves(2.0).unwrap()));
    let options = FitOptions::default();
    let model =
        fit_custom(&smooth_task(80), descriptor.clone(), kernel.clone(), &options, None, &mut ())
            .unwrap();
    let model = gdml_io::Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert!(matches!(Predictor::from_model(&model), Err(gdml_predict::Error::CustomModel(_))));

    let predictor = Predictor::from_custom_model(&model, descriptor, kernel).unwrap();
    check_derivatives(&predictor, FINE, "Morse");
    let errors = evaluate(&predictor, &ETHANOL, &(1400..1500).collect::<Vec<_>>()).unwrap();
    assert!(errors.forces.mae < 2.0, "{errors:?}");
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(1), ..Config::default() })]

    #[test]
    fn moving_turning_and_permuting_a_molecule_carries_its_forces_along(
        frame in 0..ETHANOL.n_frames(),
        angles in prop::array::uniform3(0.0..6.3_f64),
        shift in prop::array::uniform3(-20.0..20.0_f64),
        symmetry in prop::sample::select(ethanol_task(1).permutations),
    ) {
        let carry = |vectors: &[f64], shift: [f64; 3]| -> Vec<f64> {
            let turn = |&atom: &usize| {
                let mut v = vectors.as_chunks::<3>().0[atom];
                for (a, (sin, cos)) in angles.map(f64::sin_cos).into_iter().enumerate() {
                    let b = (a + 1) % 3;
                    (v[a], v[b]) = (cos * v[a] - sin * v[b], sin * v[a] + cos * v[b]);
                }
                [0, 1, 2].map(|axis| v[axis] + shift[axis])
            };
            symmetry.iter().flat_map(turn).collect()
        };
        let before = MODEL.predict(ETHANOL.frame(frame)).unwrap();
        let after = MODEL.predict(&carry(ETHANOL.frame(frame), shift)).unwrap();
        prop_assert!(largest_difference(&before.energies, &after.energies) < 1e-7);
        prop_assert!(largest_difference(&carry(&before.forces, [0.0; 3]), &after.forces) < 1e-7);
    }
}

#[test]
fn fits_and_predictions_have_the_same_bits_on_any_number_of_threads() {
    for inducing in [None, Some(8)] {
        let [one, three] = [1, 3].map(|n_threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(n_threads).build().unwrap();
            pool.install(|| {
                let mut options = FitOptions::default();
                options.inducing = inducing;
                let model = fit(&ethanol_task(50), &options, None, &mut ()).unwrap();
                let prediction =
                    Predictor::from_model(&model).unwrap().predict(ETHANOL.positions()).unwrap();
                (model.alphas_f, prediction)
            })
        });
        assert!(one == three);
    }
}

#[test]
fn a_batch_single_frames_and_ready_descriptors_agree() {
    let positions = &ETHANOL.positions()[..27 * 70];
    let batch = MODEL.predict(positions).unwrap();
    let singly = positions.chunks(27).flat_map(|frame| MODEL.predict(frame).unwrap().forces);
    assert_eq!(singly.collect::<Vec<_>>(), batch.forces);

    let features = Features::compute(MODEL.descriptor(), 9, positions, None).unwrap();
    let mut ready = Prediction::default().without_energies();
    MODEL.predict_features(&features, &mut ready).unwrap();
    assert!(ready.energies.is_empty() && ready.forces == batch.forces);
    assert!(MODEL.predict_features(&features, &mut ready.with_virials()).is_err());

    let mut broken = positions.to_vec();
    for frame in [69, 41] {
        broken.copy_within(27 * frame..27 * frame + 3, 27 * frame + 6);
    }
    assert_eq!(MODEL.predict(&broken).unwrap_err().to_string(), "frame 41: atoms 0 and 2 coincide");
}

#[test]
fn coefficients_can_be_swapped_in_place() {
    let mut task = smooth_task(20);
    let mut predictor = trained(&task);
    task.hyperparameters.regularization = 1e-2;
    let other = fit(&task, &FitOptions::default(), None, &mut ()).unwrap();
    let expected = Predictor::from_model(&other).unwrap().predict(ETHANOL.frame(UNSEEN)).unwrap();
    assert_ne!(predictor.predict(ETHANOL.frame(UNSEEN)).unwrap().forces, expected.forces);
    predictor.set_weights(&other.weights, None).unwrap();
    assert_eq!(predictor.predict(ETHANOL.frame(UNSEEN)).unwrap().forces, expected.forces);
}
