use pulp::Arch;

use crate::{Kernel, Profile};

/// The inverse multiquadric k = 1 / √(1 + ρ²), for which c1 = k³, c2 = 3 k⁵ and c3 = 15 k⁷.
#[derive(Clone, Copy)]
pub(super) struct InverseMultiquadric(pub(super) Arch);

impl Kernel for InverseMultiquadric {
    fn profile(&self, squared_distances: &[f64], Profile { k, c1, c2 }: Profile<'_>) {
        self.0.dispatch(
            #[inline(always)]
            || {
                inverse_roots(squared_distances, k);
                for ((&k, c1), c2) in k.iter().zip(c1).zip(c2) {
                    *c1 = k * k * k;
                    *c2 = 3.0 * (k * k) * *c1;
                }
            },
        );
    }

    fn c3(&self, squared_distance: f64) -> f64 {
        15.0 * (1.0 + squared_distance).powf(-3.5)
    }
}

/// Writes 1 / √(1 + ρ²) for each ρ², to the last two bits.
///
/// A root and a quotient in double precision cost as much as all the products of a small term. So
/// they are taken in single precision, which leaves y² (1 + ρ²) = 1 − e with e near 1e-7, and y is
/// multiplied by (1 − e)^(−1/2) = 1 + e/2 + 3e²/8 + …
#[inline(always)]
pub(super) fn inverse_roots(squared_distances: &[f64], out: &mut [f64]) {
    for (out, squared) in out.iter_mut().zip(squared_distances) {
        let x = 1.0 + squared;
        let y = f64::from((x as f32).sqrt().recip());
        let e = 1.0 - x * (y * y);
        *out = y + (y * e) * (0.5 + 0.375 * e);
    }
}
