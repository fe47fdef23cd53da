//! The sweep from end to end in registers, one [strip](super::strip) at a time.
//!
//! It needs a vector of sums for each pair of each query, and these should stay in the first cache.
//! So it suits short descriptors, and few queries that would otherwise wait for memory. The queries
//! must be of one [plain](crate::folding::Segments::plain) segment.

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use pulp::{Simd, WithSimd};

use super::strip::{Numbers, Strip, VECTORS};
use super::{Queries, Tile, dot, padded, tiles_per_run};
use crate::aligned::LINE;
use crate::matmul::ROWS;
use crate::{Kernel, Profile};

pub(crate) struct FusedSweep<'a, K: ?Sized> {
    pub(crate) kernel: &'a K,
    pub(crate) tiles: &'a [Tile],
    pub(crate) queries: &'a mut Queries,
}

impl<K: Kernel + ?Sized> WithSimd for FusedSweep<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let n_pairs = self.queries.segments.n_pairs();
        let n_queries = self.queries.points.len() / n_pairs;
        self.queries.scratch.resize(ROWS * n_pairs * S::F64_LANES);
        for run in self.tiles.chunks(tiles_per_run(n_pairs)) {
            let mut first = 0;
            while first < n_queries {
                first += match n_queries - first {
                    ROWS.. if S::REGISTER_COUNT >= 32 => self.group::<S, ROWS>(simd, run, first),
                    3.. => self.group::<S, 3>(simd, run, first),
                    2 => self.group::<S, 2>(simd, run, first),
                    _ => self.group::<S, 1>(simd, run, first),
                };
            }
        }
    }
}

impl<K: Kernel + ?Sized> FusedSweep<'_, K> {
    /// Adds these tiles to the results of R queries. Returns R.
    #[inline(always)]
    fn group<S: Simd, const R: usize>(&mut self, simd: S, tiles: &[Tile], first: usize) -> usize {
        let Queries { segments, points, projections, totals, scratch, .. } = self.queries;
        let (n_pairs, zero) = (segments.n_pairs(), simd.splat_f64s(0.0));
        let sums = &mut S::as_mut_simd_f64s(scratch).0.as_chunks_mut::<R>().0[..n_pairs];
        sums.fill([zero; R]);
        let (mut rows, mut norms) = ([&points[..n_pairs]; R], [0.0; R]);
        for r in 0..R {
            rows[r] = &points[(first + r) * n_pairs..][..n_pairs];
            norms[r] = dot(rows[r], rows[r]);
        }

        let mut own_totals = [[zero, zero, simd.splat_f64s(f64::INFINITY)]; R];
        for index in 0..Strip::<S>::count(tiles) {
            let strip = Strip::new(simd, tiles, index, n_pairs);
            let products = strip.multiply(&rows);
            strip.project(weigh(simd, self.kernel, &strip, norms, products, &mut own_totals), sums);
        }

        for (r, [value, sum_a, least]) in own_totals.into_iter().enumerate() {
            for (sum, lanes) in projections[(first + r) * padded(n_pairs)..].iter_mut().zip(&*sums)
            {
                *sum += simd.reduce_sum_f64s(lanes[r]);
            }
            let totals = &mut totals[(first + r) * 3 * LINE..];
            totals[0] += simd.reduce_sum_f64s(value);
            totals[LINE] += simd.reduce_sum_f64s(sum_a);
            totals[2 * LINE] = totals[2 * LINE].min(simd.reduce_min_f64s(least));
        }
        R
    }
}

/// Turns q · y and q · w into a and c1, and updates each query's value, Σ a and least ρ².
#[inline(always)]
fn weigh<S: Simd, K: Kernel + ?Sized, const R: usize>(
    simd: S,
    kernel: &K,
    strip: &Strip<'_, S>,
    norms: [f64; R],
    [mut squared, mut a]: [Numbers<S, R>; 2],
    totals: &mut [[S::f64s; 3]; R],
) -> [Numbers<S, R>; 2] {
    let zero = simd.splat_f64s(0.0);
    for (r, [.., least]) in totals.iter_mut().enumerate() {
        for (entry, &norm) in squared[r].iter_mut().zip(strip.norms) {
            let norms = simd.add_f64s(simd.splat_f64s(norms[r]), norm);
            *entry = simd.max_f64s(simd.mul_add_e_f64s(*entry, simd.splat_f64s(-2.0), norms), zero);
            *least = simd.min_f64s(*least, *entry);
        }
    }
    let [mut k, mut c1, mut c2] = [[[zero; VECTORS]; R]; 3];
    let profile = Profile {
        k: cast_slice_mut(k.as_flattened_mut()),
        c1: cast_slice_mut(c1.as_flattened_mut()),
        c2: cast_slice_mut(c2.as_flattened_mut()),
    };
    kernel.profile(cast_slice(squared.as_flattened()), profile);
    for (r, [value, sum_a, _]) in totals.iter_mut().enumerate() {
        for v in 0..VECTORS {
            let (s, beta) = (simd.sub_f64s(a[r][v], strip.offsets[v]), strip.betas[v]);
            *value = simd.mul_add_e_f64s(c1[r][v], s, simd.mul_add_e_f64s(beta, k[r][v], *value));
            a[r][v] = simd.mul_add_e_f64s(c2[r][v], s, simd.mul_f64s(c1[r][v], beta));
            *sum_a = simd.add_f64s(*sum_a, a[r][v]);
        }
    }
    [a, c1]
}
