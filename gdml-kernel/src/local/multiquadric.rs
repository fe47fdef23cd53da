use pulp::bytemuck::cast;
use pulp::{Scalar, Simd};

use crate::{Kernel, Profile};

/// The inverse multiquadric k = 1 / √(1 + ρ²), for which c1 = k³, c2 = 3 k⁵ and c3 = 15 k⁷.
#[derive(Clone, Copy)]
pub(super) struct InverseMultiquadric<S>(pub(super) S);

impl<S: Simd> Kernel for InverseMultiquadric<S> {
    #[inline(always)]
    fn profile(&self, squared_distances: &[f64], Profile { k, c1, c2 }: Profile<'_>) {
        let (squared, odd) = S::as_simd_f64s(squared_distances);
        let [k, c1, c2] =
            [S::as_mut_simd_f64s(k), S::as_mut_simd_f64s(c1), S::as_mut_simd_f64s(c2)];
        profile(self.0, squared, [k.0, c1.0, c2.0]);
        profile(Scalar, odd, [k.1, c1.1, c2.1]);
    }

    fn c3(&self, squared_distance: f64) -> f64 {
        15.0 * (1.0 + squared_distance).powf(-3.5)
    }
}

#[inline(always)]
fn profile<S: Simd>(simd: S, squared: &[S::f64s], [k, c1, c2]: [&mut [S::f64s]; 3]) {
    inverse_roots(simd, squared, k);
    for ((&k, c1), c2) in k.iter().zip(c1).zip(c2) {
        let square = simd.mul_f64s(k, k);
        *c1 = simd.mul_f64s(k, square);
        *c2 = simd.mul_f64s(simd.mul_f64s(simd.splat_f64s(3.0), square), *c1);
    }
}

/// Writes 1 / √x for each x = 1 + ρ², to the last two bits.
///
/// A root and a quotient cost as much as all the products of a small term. But halving and negating
/// the bits of x does so to its exponent, which gives a y that is right to 3.5% (Lomont 2003). With
/// x y² = 1 − e, it is then multiplied by (1 − e)^(−1/2) = 1 + e/2 + 3e²/8 + 5e³/16 + …, twice.
#[inline(always)]
pub(super) fn inverse_roots<S: Simd>(simd: S, squared: &[S::f64s], out: &mut [S::f64s]) {
    let one = simd.splat_f64s(1.0);
    for (y, &squared) in out.iter_mut().zip(squared) {
        let x = simd.add_f64s(one, squared);
        *y = refine(simd, x, guess(simd, x));
    }
    // In a pass of its own, the processor overlaps more of these long chains.
    for (y, &squared) in out.iter_mut().zip(squared) {
        *y = refine(simd, simd.add_f64s(one, squared), *y);
    }
}

#[inline(always)]
fn guess<S: Simd>(simd: S, x: S::f64s) -> S::f64s {
    // pulp shifts vectors only by halves of 32 bits. That loses a bit which is too low to matter.
    let halved = match S::F64_LANES {
        1 => cast(cast::<_, u64>(x) >> 1),
        _ => cast(simd.wrapping_dyn_shr_u32s(cast(x), simd.splat_u32s(1))),
    };
    cast(simd.sub_u64s(simd.splat_u64s(0x5FE6_EB50_C7B5_37A9), halved))
}

#[inline(always)]
fn refine<S: Simd>(simd: S, x: S::f64s, y: S::f64s) -> S::f64s {
    let e = simd.negate_mul_add_e_f64s(simd.mul_f64s(x, y), y, simd.splat_f64s(1.0));
    let series = simd.mul_add_e_f64s(e, simd.splat_f64s(5.0 / 16.0), simd.splat_f64s(3.0 / 8.0));
    let series = simd.mul_add_e_f64s(e, series, simd.splat_f64s(0.5));
    simd.mul_add_e_f64s(simd.mul_f64s(y, e), series, y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn inverse_roots_are_right_to_the_last_two_bits() {
        let squared = Vec::from_iter((-4000..4000).map(|k| 1.013_f64.powi(k)).chain([0.0, 1e300]));
        let mut roots = vec![0.0; squared.len()];
        inverse_roots(Scalar, &squared, &mut roots);
        for (squared, root) in squared.iter().zip(roots) {
            assert!((root * (1.0 + squared).sqrt() - 1.0).abs() <= 2.0 * f64::EPSILON, "{squared}");
        }
    }
}
