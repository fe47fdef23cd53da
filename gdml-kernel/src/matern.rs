use std::f64::consts::LOG2_E;

use pulp::bytemuck::cast;
use pulp::{Arch, Simd, WithSimd};

use crate::{Error, Kernel, Profile};

/// Vectors evaluated side by side, to hide the latency of the square root and the polynomial.
const UNROLL: usize = 4;
/// Beyond this t the kernel is below 1e-200, and its products would only turn subnormal.
const LARGEST_T: f64 = 500.0;
/// Below this t, a little under ln(2)/2, the series gives e⁻ᵗ directly. Most models stay there.
const SMALL_T: f64 = 0.34;

/// The Matérn kernels of smoothness 5/2, which is sGDML's, and 7/2.
#[derive(Debug, Clone, Copy)]
pub struct Matern {
    smoothness: Smoothness,
    /// t / ρ.
    rate: f64,
    pub(crate) arch: Arch,
}

#[derive(Debug, Clone, Copy)]
enum Smoothness {
    FiveHalves,
    SevenHalves,
}

impl Matern {
    /// k = (1 + t + t²/3) e⁻ᵗ, with t = √5 ρ / σ.
    pub fn five_halves(length_scale: f64) -> Result<Self, Error> {
        Self::new(Smoothness::FiveHalves, 5.0, length_scale)
    }

    /// k = (1 + t + 2t²/5 + t³/15) e⁻ᵗ, with t = √7 ρ / σ.
    pub fn seven_halves(length_scale: f64) -> Result<Self, Error> {
        Self::new(Smoothness::SevenHalves, 7.0, length_scale)
    }

    fn new(smoothness: Smoothness, twice_order: f64, length_scale: f64) -> Result<Self, Error> {
        if !(1e-30..=1e30).contains(&length_scale) {
            return Err(Error::LengthScale(length_scale));
        }
        Ok(Self { smoothness, rate: twice_order.sqrt() / length_scale, arch: Arch::new() })
    }

    /// k, c1 and c2 for each lane of each vector. `SMALL` skips steps that change nothing there.
    #[inline(always)]
    fn evaluate<S: Simd, const N: usize, const SMALL: bool>(
        &self,
        simd: S,
        squared: [S::f64s; N],
    ) -> [[S::f64s; N]; 3] {
        let splat = |x| simd.splat_f64s(x);
        let (one, rate2) = (splat(1.0), self.rate * self.rate);
        let mut t = squared;
        for t in &mut t {
            *t = simd.mul_f64s(simd.sqrt_f64s(*t), splat(self.rate));
            if !SMALL {
                *t = simd.min_f64s(*t, splat(LARGEST_T));
            }
        }
        let decay = if SMALL { series_of_negative(simd, t) } else { exp_of_negative(simd, t) };
        let [mut k, mut c1, mut c2] = [t; 3];
        for i in 0..N {
            let (t, decay) = (t[i], decay[i]);
            let linear = simd.mul_add_e_f64s(t, decay, decay);
            let square = simd.mul_f64s(simd.mul_f64s(t, t), decay);
            let quadratic = simd.mul_add_e_f64s(square, splat(1.0 / 3.0), linear);
            match self.smoothness {
                Smoothness::FiveHalves => {
                    k[i] = quadratic;
                    c1[i] = simd.mul_f64s(linear, splat(rate2 / 3.0));
                    c2[i] = simd.mul_f64s(decay, splat(rate2 * rate2 / 3.0));
                }
                Smoothness::SevenHalves => {
                    let cubic = simd.mul_f64s(square, simd.add_f64s(one, t));
                    k[i] = simd.mul_add_e_f64s(cubic, splat(1.0 / 15.0), quadratic);
                    c1[i] = simd.mul_f64s(quadratic, splat(rate2 / 5.0));
                    c2[i] = simd.mul_f64s(linear, splat(rate2 * rate2 / 15.0));
                }
            }
        }
        [k, c1, c2]
    }
}

impl Kernel for Matern {
    fn profile(&self, squared_distances: &[f64], out: Profile<'_>) {
        self.arch.dispatch(Evaluate { kernel: *self, squared_distances, out });
    }

    fn c3(&self, squared_distance: f64) -> f64 {
        let t = self.rate * squared_distance.sqrt();
        let scaled = self.rate.powi(6) * (-t).exp();
        match self.smoothness {
            Smoothness::FiveHalves if t == 0.0 => 0.0,
            Smoothness::FiveHalves => scaled / (3.0 * t),
            Smoothness::SevenHalves => scaled / 15.0,
        }
    }
}

struct Evaluate<'a> {
    kernel: Matern,
    squared_distances: &'a [f64],
    out: Profile<'a>,
}

impl WithSimd for Evaluate<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { kernel, squared_distances, out: Profile { k, c1, c2 } } = self;
        let groups = S::as_simd_f64s(squared_distances).0.as_chunks::<UNROLL>().0;
        let [ks, c1s, c2s] = [&mut *k, &mut *c1, &mut *c2]
            .map(|out| &mut S::as_mut_simd_f64s(out).0.as_chunks_mut::<UNROLL>().0[..groups.len()]);
        if kernel.rate * largest(simd, groups).sqrt() < SMALL_T {
            for (i, &group) in groups.iter().enumerate() {
                [ks[i], c1s[i], c2s[i]] = kernel.evaluate::<S, UNROLL, true>(simd, group);
            }
        } else {
            for (i, &group) in groups.iter().enumerate() {
                [ks[i], c1s[i], c2s[i]] = kernel.evaluate::<S, UNROLL, false>(simd, group);
            }
        }
        let done = groups.len() * UNROLL * S::F64_LANES;
        for start in (done..squared_distances.len()).step_by(S::F64_LANES) {
            let rest = simd.partial_load_f64s(&squared_distances[start..]);
            let values = kernel.evaluate::<S, 1, false>(simd, [rest]);
            for (out, [value]) in [&mut *k, &mut *c1, &mut *c2].into_iter().zip(values) {
                simd.partial_store_f64s(&mut out[start..], value);
            }
        }
    }
}

/// e⁻ᵗ for 0 ≤ t ≤ 700, to about one unit in the last place: 2ⁿ e⁻ʳ with |r| ≤ ln(2)/2.
#[inline(always)]
fn exp_of_negative<S: Simd, const N: usize>(simd: S, t: [S::f64s; N]) -> [S::f64s; N] {
    /// Adding this to a small number rounds it to a whole one.
    const ROUNDER: f64 = 1.5 * (1_u64 << 52) as f64;
    /// ln 2 in two parts, the first so short that its multiples are exact.
    const LN_2: [f64; 2] = [0.693_359_375, -2.121_944_400_546_905_8e-4];

    let splat = |x| simd.splat_f64s(x);
    let (mut n, mut r) = (t, t);
    for i in 0..N {
        n[i] = simd
            .sub_f64s(simd.mul_add_e_f64s(t[i], splat(-LOG2_E), splat(ROUNDER)), splat(ROUNDER));
        let coarse = simd.mul_add_e_f64s(n[i], splat(LN_2[0]), t[i]);
        r[i] = simd.mul_add_e_f64s(n[i], splat(LN_2[1]), coarse);
    }
    let mut decay = series_of_negative(simd, r);
    for i in 0..N {
        decay[i] = simd.mul_f64s(decay[i], power_of_two(simd, n[i]));
    }
    decay
}

/// e⁻ʳ for |r| ≤ ln(2)/2.
#[inline(always)]
fn series_of_negative<S: Simd, const N: usize>(simd: S, r: [S::f64s; N]) -> [S::f64s; N] {
    const TAYLOR: [f64; 13] = {
        let mut terms = [1.0; 13];
        let mut order = 1;
        while order < terms.len() {
            terms[order] = -terms[order - 1] / order as f64;
            order += 1;
        }
        terms
    };

    // The even and the odd terms in two chains, which need not wait for each other. The first two
    // terms come last and alone, for the least round-off.
    let splat = |order: usize| simd.splat_f64s(TAYLOR[order]);
    let (mut sum, mut odd, mut square) = ([splat(12); N], [splat(11); N], r);
    for i in 0..N {
        square[i] = simd.mul_f64s(r[i], r[i]);
        sum[i] = simd.mul_add_e_f64s(sum[i], square[i], splat(10));
    }
    for order in [8, 6, 4, 2] {
        for i in 0..N {
            sum[i] = simd.mul_add_e_f64s(sum[i], square[i], splat(order));
            odd[i] = simd.mul_add_e_f64s(odd[i], square[i], splat(order + 1));
        }
    }
    for i in 0..N {
        sum[i] = simd.mul_add_e_f64s(odd[i], r[i], sum[i]);
        sum[i] = simd.mul_add_e_f64s(sum[i], r[i], splat(1));
        sum[i] = simd.mul_add_e_f64s(sum[i], r[i], splat(0));
    }
    sum
}

#[inline(always)]
fn largest<S: Simd>(simd: S, groups: &[[S::f64s; UNROLL]]) -> f64 {
    let mut most = simd.splat_f64s(0.0);
    for &[a, b, c, d] in groups {
        most = simd.max_f64s(most, simd.max_f64s(simd.max_f64s(a, b), simd.max_f64s(c, d)));
    }
    simd.reduce_max_f64s(most)
}

/// 2ⁿ for a whole n between −1022 and 0.
#[inline(always)]
fn power_of_two<S: Simd>(simd: S, n: S::f64s) -> S::f64s {
    // Added to 2²⁰, the biased exponent lands in the lowest bits of the upper word.
    let biased = simd.add_f64s(n, simd.splat_f64s(f64::from((1 << 20) + 1023)));
    if S::F64_LANES == 1 {
        return cast(cast::<_, u64>(biased) << 20);
    }
    cast(simd.wrapping_dyn_shl_u32s(cast(biased), simd.splat_u32s(20)))
}
