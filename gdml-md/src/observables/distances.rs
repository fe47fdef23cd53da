//! How far apart the atoms are, for each pair of elements.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use gdml_desc::{elements, neighbors, pairs};

use crate::{Dynamics, Error};

/// The time between two samples, in fs.
const INTERVAL: f64 = 20.0;
/// The longest distance in Å, unless half the cell is shorter.
const RANGE: f64 = 8.0;
const N_BINS: usize = 320;

pub(crate) struct Distances {
    /// Each element, with the number of its atoms.
    elements: Vec<(u8, usize)>,
    /// The place of each atom's element among those.
    kinds: Vec<usize>,
    /// In Å.
    range: f64,
    /// Of the cell, in Å³.
    volume: Option<f64>,
    /// For each [pair of elements](kind_of_pair) a histogram, and last the number of frames.
    pub(super) counts: Vec<f64>,
}

impl Distances {
    pub(super) fn new(dynamics: &Dynamics<'_>) -> Self {
        let (system, mut census) = (&dynamics.system, BTreeMap::new());
        system.atomic_numbers.iter().for_each(|&z| *census.entry(z).or_default() += 1);
        let kinds = system.atomic_numbers.iter().map(|z| census.range(..z).count()).collect();
        let widths = system.lattice.iter().flat_map(|cell| cell.widths());
        Self {
            counts: vec![0.0; pairs::count(census.len() + 1) * N_BINS + 1],
            elements: census.into_iter().collect(),
            kinds,
            range: widths.map(|width| width / system.angstrom / 2.0).fold(RANGE, f64::min),
            volume: system.lattice.map(|cell| cell.volume() / system.angstrom.powi(3)),
        }
    }

    pub(super) fn observe(&mut self, dynamics: &Dynamics<'_>) -> Result<(), Error> {
        if !dynamics.n_steps().is_multiple_of(dynamics.options.steps_in(INTERVAL)) {
            return Ok(());
        }
        let (system, last) = (&dynamics.system, self.counts.len() - 1);
        let range = self.range * system.angstrom;
        for frame in dynamics.positions().chunks(system.width()) {
            for (i, j, distance) in neighbors::within(frame, range, system.lattice.as_ref())? {
                let bin = ((distance / range * N_BINS as f64) as usize).min(N_BINS - 1);
                self.counts[kind_of_pair(self.kinds[i], self.kinds[j]) * N_BINS + bin] += 1.0;
            }
            self.counts[last] += 1.0;
        }
        Ok(())
    }

    /// For each pair of elements that was seen, its name and its curve over the distance in Å: g(r)
    /// in a cell, and else the pairs per Å up to the longest distance seen.
    pub(crate) fn curves(&self) -> Vec<(String, Vec<(f64, f64)>)> {
        let (histograms, n_frames) = self.counts.as_chunks::<N_BINS>();
        let is_seen = |&bin: &usize| histograms.iter().any(|counts| counts[bin] > 0.0);
        let n_bins = (0..N_BINS).rfind(is_seen).map_or(0, |last| N_BINS.min(last + 2));
        let width = self.range / N_BINS as f64;
        let mut curves = Vec::new();
        for (a, &(first, n_first)) in self.elements.iter().enumerate().rev() {
            for (b, &(second, n_second)) in self.elements[..=a].iter().enumerate().rev() {
                let n_pairs = if a == b { pairs::count(n_first) } else { n_first * n_second };
                let counts = &histograms[kind_of_pair(a, b)];
                let point = |bin: usize| {
                    let ball = |bins: usize| 4.0 / 3.0 * PI * (bins as f64 * width).powi(3);
                    let in_gas = |volume| n_pairs as f64 * (ball(bin + 1) - ball(bin)) / volume;
                    let norm = n_frames[0] * self.volume.map_or(width, in_gas);
                    ((bin as f64 + 0.5) * width, counts[bin] / norm)
                };
                if counts.iter().any(|&count| count > 0.0) {
                    let name = [first, second].map(|z| elements::formula(&[z])).join("–");
                    curves.push((name, (0..n_bins).map(point).collect()));
                }
            }
        }
        curves
    }
}

fn kind_of_pair(a: usize, b: usize) -> usize {
    pairs::index(a.max(b) + 1, a.min(b))
}

#[cfg(test)]
mod tests {
    use gdml_desc::Lattice;
    use gdml_io::Dataset;
    use gdml_predict::{ForceField, Prediction};
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Options;

    struct IdealGas(Vec<u8>);

    impl ForceField for IdealGas {
        fn atomic_numbers(&self) -> &[u8] {
            &self.0
        }

        fn predict_into(
            &self,
            positions: &[f64],
            _: Option<&Lattice>,
            out: &mut Prediction,
        ) -> Result<(), gdml_predict::Error> {
            out.reset(self.0.len(), positions).map(drop)
        }
    }

    #[test]
    fn an_ideal_gas_has_a_radial_distribution_of_1() {
        let (gas, mut random) = (IdealGas([2, 10, 10].repeat(4)), ChaCha8Rng::seed_from_u64(0));
        let cell =
            Lattice::from_vectors([[12.0, 0.0, 0.0], [3.0, 12.0, 0.0], [0.0, 0.0, 14.0]]).unwrap();
        let mut options = Options::new(300.0);
        options.replicas = 2000;
        let atoms = (0..12 * options.replicas).flat_map(|_| cell.to_cartesian(random.random()));
        let start = Dataset::new(gas.0.clone(), atoms.collect()).unwrap().with_lattice(Some(cell));
        let dynamics = Dynamics::new(&gas, &start, &options).unwrap();
        let mut distances = Distances::new(&dynamics);
        distances.observe(&dynamics).unwrap();
        let curves = distances.curves();
        assert_eq!(Vec::from_iter(curves.iter().map(|it| &it.0)), ["Ne–Ne", "Ne–He", "He–He"]);
        for (name, points) in curves {
            let mean =
                points[N_BINS / 2..].iter().map(|it| it.1).sum::<f64>() / (N_BINS / 2) as f64;
            assert!((mean - 1.0).abs() < 0.06, "{name}: {mean}");
        }
    }
}
