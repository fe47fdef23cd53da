//! The likelihood against dense algebra, and its gradient against finite differences.

#[path = "../../examples/water/toy.rs"]
mod toy;

use finite_difference::{moved, slope};
use gdml_desc::InverseDistance;
use gdml_io::{EnergyUse, Task};
use gdml_kernel::KernelMatrix;
use gdml_perm::{Frames, Pieces};
use gdml_solve::Alone;
use nalgebra::{DMatrix, DVector};

use super::evidence::Evidence;
use super::parameters::Parameters;
use super::pruning::needed_terms;
use crate::fit::{Problem, describe};

const N_FRAMES: usize = 7;

fn water(energy_use: EnergyUse) -> (Task, Parameters, Vec<f64>) {
    let frames = toy::water(N_FRAMES).unwrap();
    let mut task = Task::new(&frames, &Vec::from_iter(0..N_FRAMES), &frames, &[]).unwrap();
    task.energy_use = energy_use;
    let pieces =
        Pieces::new(&Frames::new(&[8, 1, 1], &task.positions, None).unwrap(), 1.0).unwrap();
    let features = describe(&task, &InverseDistance::default()).unwrap();
    let parameters = Parameters::new(&pieces, &[8, 1, 1], &features, 1.0).unwrap();
    let mut offsets = pattern(&parameters, 0.7);
    offsets[..2].copy_from_slice(&[1.5, 2.0]);
    task.hyperparameters = parameters.kernel(&offsets);
    (task, parameters, offsets)
}

/// Offsets without order that keep the symmetries.
fn pattern(parameters: &Parameters, seed: f64) -> Vec<f64> {
    let mut offsets: Vec<f64> =
        (0..parameters.len).map(|k| 0.5 * ((k * k) as f64 * seed + 1.0).sin()).collect();
    parameters.symmetrize(&mut offsets);
    offsets
}

/// With one probe for each label, which makes the gradient exact.
fn exact(task: &Task, parameters: &Parameters, offsets: &[f64]) -> Evidence {
    let mut task = task.clone();
    task.hyperparameters = parameters.kernel(offsets);
    let features = describe(&task, &InverseDistance::default()).unwrap();
    let axis = |n: usize, k| (0..n).map(|i| f64::from(i == k) * (n as f64).sqrt()).collect();
    let axes = |n| (0..n).map(|k| axis(n, k)).collect();
    Evidence::new(&Problem::local(&task, &features), parameters, axes, &Alone).unwrap()
}

/// Minus the log likelihood with its scale profiled out, from unweighted labels and dense algebra.
fn loss(task: &Task, parameters: &Parameters, offsets: &[f64]) -> f64 {
    let (settings, features) =
        (parameters.kernel(offsets), describe(task, &InverseDistance::default()).unwrap());
    let mut matrix = KernelMatrix::local(&settings.terms, &features).unwrap();
    let mut energies = Vec::new();
    if let (EnergyUse::Constrained, Some(labels)) = (task.energy_use, &task.energies) {
        matrix = matrix.with_energies();
        energies.extend(labels.iter().map(|e| labels.iter().sum::<f64>() / N_FRAMES as f64 - e));
    }
    let matrix = matrix.without_rigid_motions(&task.positions, false).unwrap();
    let labels = DVector::from_vec(matrix.layout().reduce(&task.forces, &energies).unwrap());
    let (n, frames) = (labels.len(), Vec::from_iter(0..N_FRAMES));
    let mut dense = DMatrix::zeros(n, n);
    matrix.fill(&frames, &frames, dense.as_mut_slice());
    for row in 0..n {
        let is_energy = row % (n / N_FRAMES) == 3;
        let weight = if is_energy { settings.energy_weight } else { 1.0 };
        dense[(row, row)] += settings.regularization / (weight * weight);
    }
    let lu = dense.lu();
    (n as f64 * labels.dot(&lu.solve(&labels).unwrap()).ln() + lu.determinant().ln()) / 2.0
}

#[test]
fn the_gradient_is_that_of_the_likelihood() {
    for energy_use in [EnergyUse::Constrained, EnergyUse::Offset] {
        let (task, mut parameters, offsets) = water(energy_use);
        // High enough to matter, where finite differences still work.
        parameters.floors = [1e-5, 2e-6];
        let gradient = exact(&task, &parameters, &offsets).gradient;
        let axes = (0..parameters.n_single)
            .map(|k| (0..parameters.len).map(|i| f64::from(i == k)).collect());
        for direction in axes.chain([0.3, 1.1, 2.9].map(|seed| pattern(&parameters, seed))) {
            let expected =
                slope(1e-4, |by| loss(&task, &parameters, &moved(&offsets, &direction, by)));
            let found: f64 = gradient.iter().zip(&direction).map(|(g, d)| g * d).sum();
            assert!(
                (found - expected).abs() < 1e-4 * (1.0 + expected.abs()),
                "{found} against {expected}"
            );
        }
    }
}

#[test]
fn the_noise_stays_above_the_round_off() {
    let (_, parameters, mut offsets) = water(EnergyUse::Constrained);
    offsets[..2].fill(-100.0);
    let kernel = parameters.kernel(&offsets);
    let least = kernel.regularization * kernel.energy_weight.powi(-2).min(1.0);
    assert!(least > 10.0 * f64::EPSILON * super::parameters::peak(&kernel.terms));
}

#[test]
fn the_shares_divide_all_that_is_not_noise() {
    let (task, parameters, mut offsets) = water(EnergyUse::Constrained);
    let total = |offsets: &[f64]| exact(&task, &parameters, offsets).shares.iter().sum::<f64>();
    offsets[..2].fill(-5.0);
    assert!((total(&offsets) - 1.0).abs() < 0.1, "{}", total(&offsets));
    offsets[..2].fill(9.0);
    assert!(total(&offsets) < 0.01);
}

#[test]
fn a_small_share_costs_a_term_its_place_only_if_the_fit_does_as_well_without() {
    let (mut task, ..) = water(EnergyUse::Constrained);
    let mut needed = task.hyperparameters.terms[0].clone();
    let mut faint = needed.clone();
    faint.amplitude *= 1e-9;
    [faint.share, needed.share] = [1e-5, 1e-4];
    task.hyperparameters.terms = vec![faint.clone(), needed.clone(), faint.clone()];
    assert_eq!(needed_terms(task, &Alone).unwrap(), [faint, needed]);
}
