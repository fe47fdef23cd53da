//! Labels that a wide gap parts from all others. A long tail without a gap is sound.

use gdml_desc::pairs;
use gdml_io::Dataset;
use rayon::prelude::*;

use super::{Flaw, RARE};
use crate::statistics::{distance, spaced};

/// An outlying force is this many times the next smaller of any frame,
const FORCE_GAP: f64 = 2.0;
/// and this many times the largest of the usual frames, which are all but the rare ones.
const FORCE_EXCESS: f64 = 4.0;
/// A gap among the energies counts from this many times the range of the usual ones.
const ENERGY_GAP: f64 = 3.0;
/// The frames of a cluster of energies that are compared with their neighbours.
const WITNESSES: usize = 5;
/// The most pairs of frames to compare. Beyond that, neighbours come from a sample.
const MOST_COMPARISONS: usize = 1 << 22;

pub(super) fn of_forces(forces: &[f64], n_atoms: usize) -> Option<Flaw> {
    let strongest = |forces: &[f64]| {
        let sizes = forces.chunks(3).map(|force| distance(force, &[0.0; 3])).enumerate();
        sizes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let (atoms, sizes): (Vec<usize>, Vec<f64>) = forces.chunks(3 * n_atoms).map(strongest).unzip();
    let mut order = ascending(&sizes);
    order.retain(|&frame| sizes[frame] > 0.0);
    order.reverse();

    let size = |rank: usize| sizes[order[rank]];
    let n_rare = order.len() / RARE;
    let n_outliers = (1..=n_rare)
        .rfind(|&n| size(n - 1) > (FORCE_GAP * size(n)).max(FORCE_EXCESS * size(n_rare)))?;
    let mut frames = order[..n_outliers].to_vec();
    frames.sort_unstable();
    let (worst, ratio) = ((order[0], atoms[order[0]]), size(0) / size(n_outliers));
    Some(Flaw::OutlyingForces { frames, worst, ratio })
}

/// `force_sizes` holds the norm of all forces of each frame.
///
/// Another well, the minimum itself or a few hot frames lie beyond a gap too. But theirs are the
/// energies that their nearest frames and the forces lead one to expect.
pub(super) fn of_energies(dataset: &Dataset, force_sizes: &[f64]) -> Option<Flaw> {
    let energies = dataset.energies()?;
    let (order, n_rare) = (ascending(energies), energies.len() / RARE);
    let usual_range = energies[order[order.len() - 1 - n_rare]] - energies[order[n_rare]];
    let clusters = order.chunk_by(|&a, &b| energies[b] - energies[a] <= ENERGY_GAP * usual_range);
    let suspects: Vec<&[usize]> = clusters.filter(|cluster| cluster.len() <= n_rare).collect();

    let stride = (WITNESSES * suspects.len() * energies.len()).div_ceil(MOST_COMPARISONS);
    let is_unexplained = |&frame: &usize| {
        nearest(dataset, frame, stride).is_some_and(|(other, displacement)| {
            let most_work = displacement * (force_sizes[frame] + force_sizes[other]) / 2.0;
            (energies[frame] - energies[other]).abs() > most_work
        })
    };
    let is_outlying = |cluster: &&[usize]| {
        let witnesses = spaced(cluster, WITNESSES);
        2 * witnesses.iter().filter(|frame| is_unexplained(frame)).count() > witnesses.len()
    };
    let mut frames = suspects.into_iter().filter(is_outlying).collect::<Vec<_>>().concat();
    frames.sort_unstable();
    (!frames.is_empty()).then_some(Flaw::OutlyingEnergies { frames })
}

/// The frame most like this one that is no copy of it, and the norm of the displacement to it.
fn nearest(dataset: &Dataset, frame: usize, stride: usize) -> Option<(usize, f64)> {
    let distances = |frame| pairs::distances(dataset.frame(frame), dataset.lattice());
    let own = distances(frame);
    let others = (0..dataset.n_frames()).into_par_iter().step_by(stride);
    let gaps = others.map(|other| (distance(&own, &distances(other)), other));
    let (gap, other) = gaps
        .filter(|(gap, _)| *gap > 0.0)
        .min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)))?;
    // An atom's displacement shows in N − 1 distances, in each with a third of its square.
    Some((other, gap * (3.0 / (dataset.n_atoms() - 1) as f64).sqrt()))
}

/// The indices of the values, from that of the least.
fn ascending(values: &[f64]) -> Vec<usize> {
    let mut order = Vec::from_iter(0..values.len());
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]).then(a.cmp(&b)));
    order
}
