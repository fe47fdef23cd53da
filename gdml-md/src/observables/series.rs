//! Energies, temperature and novelty over time. Bins are joined in pairs whenever they run out.

use crate::Dynamics;

const MOST_BINS: u64 = 512;

/// A bin: its steps, the sums of the four means of a [`Sample`], and the largest novelty.
type Bin = [f64; BIN_SIZE];
const BIN_SIZE: usize = 6;

/// Means over some steps and over all frames.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    /// In fs.
    pub(crate) time: f64,
    pub(crate) potential: f64,
    pub(crate) kinetic: f64,
    pub(crate) temperature: f64,
    /// The largest, and no mean.
    pub(crate) novelty: f64,
}

pub(crate) struct Series {
    pub(super) bins: Vec<f64>,
}

impl Series {
    pub(super) fn before(step: u64) -> Self {
        let n_bins = step.checked_sub(1).map_or(0, |last| last / steps_per_bin(last) + 1);
        Self { bins: vec![0.0; BIN_SIZE * n_bins as usize] }
    }

    pub(super) fn observe(&mut self, dynamics: &Dynamics<'_>) {
        let (step, prediction) = (dynamics.n_steps(), dynamics.prediction());
        if steps_per_bin(step) > steps_per_bin(step.saturating_sub(1)) {
            self.bins = self.bins().chunks(2).flat_map(joined).collect();
        }
        let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
        let bin = [
            1.0,
            dynamics.time(),
            mean(&prediction.energies),
            mean(&dynamics.kinetic_energies()),
            dynamics.temperature(),
            prediction.novelty.iter().copied().fold(0.0, f64::max),
        ];
        match self.bins.as_chunks_mut().0.get_mut((step / steps_per_bin(step)) as usize) {
            Some(open) => *open = joined(&[*open, bin]),
            None => self.bins.extend(bin),
        }
    }

    /// One sample for each bin that is full.
    pub(crate) fn samples(&self) -> Vec<Sample> {
        let bins = self.bins();
        bins.iter().filter(|bin| bin[0] == bins[0][0]).map(sample).collect()
    }

    /// Of the whole run.
    pub(crate) fn mean(&self) -> Sample {
        sample(&joined(self.bins()))
    }

    fn bins(&self) -> &[Bin] {
        self.bins.as_chunks().0
    }
}

/// Once this step has been observed.
fn steps_per_bin(step: u64) -> u64 {
    (step / MOST_BINS + 1).next_power_of_two()
}

fn joined(bins: &[Bin]) -> Bin {
    std::array::from_fn(|k| {
        let values = bins.iter().map(|bin| bin[k]);
        if k == BIN_SIZE - 1 { values.fold(0.0, f64::max) } else { values.sum() }
    })
}

fn sample(&[n_steps, time, potential, kinetic, temperature, novelty]: &Bin) -> Sample {
    let [time, potential, kinetic, temperature] =
        [time, potential, kinetic, temperature].map(|sum| sum / n_steps);
    Sample { time, potential, kinetic, temperature, novelty }
}
