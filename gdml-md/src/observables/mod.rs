//! What is measured during a run, in memory that does not grow with its length.

mod distances;
mod series;
mod spectrum;

pub(crate) use self::distances::Distances;
pub(crate) use self::series::{Sample, Series};
pub(crate) use self::spectrum::Spectrum;
use crate::{Dynamics, Error, State};

pub(crate) struct Observables {
    pub(crate) series: Series,
    pub(crate) distances: Distances,
    pub(crate) spectrum: Spectrum,
}

impl Observables {
    /// Those of a run that has not been observed yet, with arrays of the sizes that they have
    /// before `step` is.
    pub(crate) fn before(step: u64, dynamics: &Dynamics<'_>) -> Self {
        Self {
            series: Series::before(step),
            distances: Distances::new(dynamics),
            spectrum: Spectrum::before(step, dynamics),
        }
    }

    /// Call it once for each step, from 0 on.
    pub(crate) fn observe(&mut self, dynamics: &Dynamics<'_>) -> Result<(), Error> {
        self.series.observe(dynamics);
        self.spectrum.observe(dynamics);
        self.distances.observe(dynamics)
    }

    pub(crate) fn state(&mut self) -> State<'_> {
        vec![
            ("series", &mut self.series.bins),
            ("distance_counts", &mut self.distances.counts),
            ("recent_velocities", &mut self.spectrum.recent),
            ("spectral_power", &mut self.spectrum.power),
        ]
    }
}
