//! Gaussian noise that depends only on the seed, the replica and the step.

use std::f64::consts::TAU;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// Fills `out` with standard normal numbers. Those of step 0 make the first velocities.
pub(crate) fn fill(seed: u64, replica: usize, step: u64, out: &mut [f64]) {
    let mut key = [0; 32];
    let words = [seed, replica as u64, step].map(u64::to_le_bytes);
    key[..24].copy_from_slice(words.as_flattened());
    let mut random = ChaCha8Rng::from_seed(key);
    // Box and Muller (1958).
    for pair in out.chunks_mut(2) {
        let radius = (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt();
        let (sine, cosine) = (TAU * random.random::<f64>()).sin_cos();
        pair.iter_mut().zip([sine, cosine]).for_each(|(value, part)| *value = radius * part);
    }
}
