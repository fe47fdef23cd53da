//! How far a descriptor lies from the training data.
//!
//! Two measures catch two kinds of stranger. The distance to the nearest training descriptor finds
//! new conformations. The largest deviation of one pair from its mean, in standard deviations,
//! finds one stretched bond, which in a large molecule drowns among the other pairs. Each is
//! divided by its usual value, and the larger counts.
//!
//! Model files store a scale for this score, so its definition must not change.

use gdml_kernel::{Evaluation, KernelExpansion};

/// One training frame in this many is held out, to see what unseen frames look like.
const HOLD_OUT: usize = 4;
const MOST_HELD_OUT: usize = 256;
/// No pair's deviation counts as smaller than this share of the typical one: a pair that hardly
/// varies, such as one beyond a cutoff, would otherwise raise alarms over nothing.
const LEAST_DEVIATION: f64 = 0.25;
/// Keeps the quotients finite for a training set of one frame.
const TINY: f64 = 1e-12;

pub(crate) struct Novelty {
    means: Vec<f64>,
    inverse_deviations: Vec<f64>,
    usual_distance: f64,
    usual_deviation: f64,
    /// The scale that the held-out training frames give.
    pub(crate) scale: f64,
}

impl Novelty {
    pub(crate) fn new(expansion: &KernelExpansion) -> Self {
        let points: Vec<Vec<f64>> = expansion.points().collect();
        let (means, inverse_deviations) = spread(&points, &expansion.equivalent_pairs());
        let mut novelty = Self {
            means,
            inverse_deviations,
            usual_distance: 1.0,
            usual_deviation: 1.0,
            scale: 1.0,
        };

        let stride = HOLD_OUT.max(points.len().div_ceil(MOST_HELD_OUT));
        let held_out: Vec<&[f64]> = points.iter().step_by(stride).map(Vec::as_slice).collect();
        let rest = expansion.retain(|index| index % stride != 0 || points.len() == 1);
        let mut distances = Vec::new();
        let mut evaluation = Evaluation::default();
        for block in held_out.chunks(rest.frames_per_call()) {
            rest.evaluate(&block.concat(), &mut evaluation).expect("these are whole descriptors");
            distances.extend(&evaluation.nearest);
        }
        let deviations = held_out.iter().map(|point| novelty.deviation(point)).collect();
        novelty.usual_deviation = quantile(deviations, 0.95).max(TINY);
        novelty.usual_distance = quantile(distances.clone(), 0.95).max(TINY);
        let scores = held_out.iter().zip(distances).map(|(point, to)| novelty.score(point, to));
        novelty.scale = scale_of(scores.collect());
        novelty
    }

    /// The unscaled score of a descriptor whose nearest training descriptor is `distance` away.
    pub(crate) fn score(&self, descriptor: &[f64], distance: f64) -> f64 {
        (distance / self.usual_distance).max(self.deviation(descriptor) / self.usual_deviation)
    }

    fn deviation(&self, descriptor: &[f64]) -> f64 {
        let pairs = descriptor.iter().zip(&self.means).zip(&self.inverse_deviations);
        pairs.map(|((x, mean), inverse)| (x - mean).abs() * inverse).fold(0.0, f64::max)
    }
}

/// The scale for the unscaled scores of ordinary frames. It is never below the usual value of 1,
/// which a handful of frames could undercut by chance.
pub(crate) fn scale_of(scores: Vec<f64>) -> f64 {
    1.1 * quantile(scores, 0.99).max(1.0)
}

/// Each pair's mean and inverse standard deviation, over the points and the pairs that are
/// equivalent to it. A pair that has none, since the kernel ignores it, never deviates.
fn spread(points: &[Vec<f64>], equivalents: &[Vec<usize>]) -> (Vec<f64>, Vec<f64>) {
    let n_pairs = points[0].len();
    let average = |term: &dyn Fn(usize, f64) -> f64| -> Vec<f64> {
        let mut sums = vec![0.0; n_pairs];
        for point in points {
            (0..n_pairs).for_each(|pair| sums[pair] += term(pair, point[pair]));
        }
        let pooled = |alike: &Vec<usize>| {
            let count = (points.len() * alike.len().max(1)) as f64;
            alike.iter().map(|&pair| sums[pair]).sum::<f64>() / count
        };
        equivalents.iter().map(pooled).collect()
    };
    let means = average(&|_, x| x);
    let variances = average(&|pair, x| (x - means[pair]).powi(2));
    let n_seen = equivalents.iter().filter(|alike| !alike.is_empty()).count();
    let typical = (variances.iter().sum::<f64>() / n_seen as f64).sqrt();
    let least = (LEAST_DEVIATION * typical).max(TINY);
    let inverse = |(variance, alike): (&f64, &Vec<usize>)| {
        if alike.is_empty() { 0.0 } else { variance.sqrt().max(least).recip() }
    };
    (means, variances.iter().zip(equivalents).map(inverse).collect())
}

/// The least value that at least `share` of the values do not exceed, or 0 if there are none.
fn quantile(mut values: Vec<f64>, share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    let rank = (share * values.len() as f64).ceil() as usize;
    values.get(rank.saturating_sub(1)).copied().unwrap_or(0.0)
}
