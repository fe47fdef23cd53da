//! The hot loop: a block of query descriptors against every training descriptor.
//!
//! For a query q and a training point (y, w, β), with d = q − y and s = d · w,
//!
//! ```text
//! value    = Σ c1 s + β k
//! gradient = Σ c1 w − a d,   a = c2 s + c1 β
//! ```
//!
//! That is four matrix products (q·y, q·w, and a and c1 back onto y and w) around the kernel. They
//! run one tile of training points at a time, so that the middle never leaves the first cache.
//! [`FusedSweep`] does the same sums in another order, for where products are not the fastest way.

mod fused;
pub(crate) mod strip;

use pulp::{Simd, WithSimd};

pub(crate) use self::fused::FusedSweep;
use crate::aligned::{Aligned, LINE};
use crate::matmul::{Product, ROWS, place};
use crate::{Kernel, Profile};

/// Training points in a tile.
pub(crate) const TILE: usize = 32;
/// Queries in a block: enough to pay for fetching a tile, few enough to stay in cache.
pub(crate) const QUERIES_PER_BLOCK: usize = 96;
/// Up to this length of a descriptor, the [`FusedSweep`] is the faster for many queries too.
pub(crate) const LONGEST_FUSED: usize = 48;
/// Queries that meet a tile in one step.
const STEP: usize = 2 * ROWS;

/// Up to [`TILE`] training points, centred. A short tile repeats its last point with no weight.
#[derive(Debug, Clone)]
pub(crate) struct Tile {
    /// The right operand of pairs × 2 TILE whose columns are each y and then each w.
    by_pair: Aligned,
    /// Its transpose, likewise, unless only [strips](strip) will read the tile.
    by_point: Aligned,
    /// |y|², y · w and β, each TILE.
    scalars: Aligned,
    has_betas: bool,
}

impl Tile {
    /// The tiles of all these points. The [`Sweep`] needs them `with_transpose`.
    pub(crate) fn cover(points: &[f64], center: &[f64], with_transpose: bool) -> Vec<Self> {
        let tiles = points.chunks(TILE * center.len());
        tiles.map(|points| Self::new(points, center, with_transpose)).collect()
    }

    fn new(points: &[f64], center: &[f64], with_transpose: bool) -> Self {
        let n_pairs = center.len();
        let mut tile = Self {
            by_pair: Aligned::zeros(2 * TILE * n_pairs),
            by_point: Aligned::zeros(usize::from(with_transpose) * 2 * TILE * padded(n_pairs)),
            scalars: Aligned::zeros(3 * TILE),
            has_betas: false,
        };
        let last = &points[points.len() - n_pairs..];
        for (b, point) in
            points.chunks(n_pairs).chain(std::iter::repeat(last)).take(TILE).enumerate()
        {
            let centered: Vec<f64> =
                point.iter().zip(center).map(|(y, center)| y - center).collect();
            tile.store(b, &centered);
            tile.scalars[b] = dot(&centered, &centered);
        }
        tile
    }

    /// Sets w (points × pairs) and β (one per point, or none).
    pub(crate) fn set_all_weights(tiles: &mut [Self], n_pairs: usize, w: &[f64], betas: &[f64]) {
        let mut betas = betas.chunks(TILE);
        for (tile, weights) in tiles.iter_mut().zip(w.chunks(TILE * n_pairs)) {
            tile.set_weights(n_pairs, weights, betas.next().unwrap_or_default());
        }
    }

    fn set_weights(&mut self, n_pairs: usize, weights: &[f64], betas: &[f64]) {
        self.has_betas = !betas.is_empty();
        for (b, w) in weights.chunks(n_pairs).enumerate() {
            self.store(TILE + b, w);
            self.scalars[TILE + b] = self.row(b).zip(w).map(|(y, w)| y * w).sum();
            self.scalars[2 * TILE + b] = betas.get(b).copied().unwrap_or(0.0);
        }
    }

    /// A copy that only [strips](strip) will read.
    pub(crate) fn without_transpose(&self) -> Self {
        let (by_pair, scalars) = (self.by_pair.clone(), self.scalars.clone());
        Self { by_pair, by_point: Aligned::zeros(0), scalars, has_betas: self.has_betas }
    }

    /// y, w and β of one point.
    pub(crate) fn point(&self, b: usize) -> (Vec<f64>, Vec<f64>, f64) {
        (self.row(b).collect(), self.row(TILE + b).collect(), self.scalars[2 * TILE + b])
    }

    fn row(&self, row: usize) -> impl Iterator<Item = f64> {
        let (n_pairs, by_pair) = (self.by_pair.len() / (2 * TILE), &self.by_pair[..]);
        (0..n_pairs).map(move |pair| by_pair[place(n_pairs, pair, row)])
    }

    fn store(&mut self, row: usize, values: &[f64]) {
        let (by_pair, by_point) = (&mut self.by_pair[..], &mut self.by_point[..]);
        for (pair, &value) in values.iter().enumerate() {
            if !by_point.is_empty() {
                by_point[place(2 * TILE, row, pair)] = value;
            }
            by_pair[place(values.len(), pair, row)] = value;
        }
    }
}

/// A block of queries, their results, and the scratch space between.
#[derive(Debug, Default)]
pub(crate) struct Queries {
    n_pairs: usize,
    /// Queries × pairs, centred.
    pub(crate) points: Vec<f64>,
    norms: Vec<f64>,
    /// Queries × padded pairs: Σ a y + c1 w.
    projections: Aligned,
    /// Per query, one line each of partial values, partial Σ a, and least squared distances.
    totals: Aligned,
    scratch: Aligned,
}

impl Queries {
    /// Makes room for `n_queries` points, which the caller then writes.
    pub(crate) fn prepare(&mut self, n_queries: usize, n_pairs: usize) {
        self.n_pairs = n_pairs;
        self.points.resize(n_queries * n_pairs, 0.0);
        self.projections.resize(n_queries * padded(n_pairs));
        self.projections.fill(0.0);
        self.totals.resize(n_queries * 3 * LINE);
        for totals in self.totals.chunks_mut(3 * LINE) {
            totals[..2 * LINE].fill(0.0);
            totals[2 * LINE..].fill(f64::INFINITY);
        }
    }

    /// One query's value, least squared distance, and gradient as a function of the pair.
    #[inline]
    pub(crate) fn result(&self, query: usize) -> (f64, f64, impl Fn(usize) -> f64) {
        let totals = self.totals[query * 3 * LINE..].as_chunks::<LINE>().0;
        let (value, sum_a) = (totals[0].iter().sum(), totals[1].iter().sum::<f64>());
        let nearest = totals[2].into_iter().fold(f64::INFINITY, f64::min);
        let point = &self.points[query * self.n_pairs..];
        let projection = &self.projections[query * padded(self.n_pairs)..];
        (value, nearest, move |pair| projection[pair] - sum_a * point[pair])
    }
}

/// Kernel values kept from one sweep to the next, for queries that do not change.
#[derive(Debug)]
pub(crate) struct Cache {
    values: Aligned,
    keeps_k: bool,
    filled: bool,
}

impl Cache {
    /// k is needed only with energy weights, so it is kept only on request.
    pub(crate) fn new(n_queries: usize, n_tiles: usize, keeps_k: bool) -> Self {
        let values = Aligned::zeros(Self::values_per_pair(keeps_k) * n_queries * n_tiles * TILE);
        Self { values, keeps_k, filled: false }
    }

    pub(crate) fn values_per_pair(keeps_k: bool) -> usize {
        2 + usize::from(keeps_k)
    }
}

pub(crate) struct Sweep<'a, K: ?Sized> {
    pub(crate) kernel: &'a K,
    pub(crate) tiles: &'a [Tile],
    pub(crate) queries: &'a mut Queries,
    pub(crate) cache: Option<&'a mut Cache>,
}

impl<K: Kernel + ?Sized> WithSimd for Sweep<'_, K> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Queries { n_pairs, points, norms, projections, totals, scratch } = self.queries;
        let (n_pairs, width) = (*n_pairs, padded(*n_pairs));
        // STEP × TILE each: ρ², k, c1, c2, and twice that for q·w, which becomes a and c1.
        scratch.resize(6 * STEP * TILE);
        norms.clear();
        norms.extend(points.chunks(n_pairs).map(|q| dot(q, q)));
        let (mut kept, keeps_k, filled) = match self.cache {
            Some(cache) => {
                (&mut cache.values[..], cache.keeps_k, std::mem::replace(&mut cache.filled, true))
            }
            None => (&mut [][..], false, false),
        };

        for tile in self.tiles {
            let (y, w) = tile.by_pair.split_at(TILE * n_pairs);
            for (step, norms) in norms.chunks(STEP).enumerate() {
                let (first, n) = (step * STEP, norms.len() * TILE);
                let left = &points[first * n_pairs..][..norms.len() * n_pairs];
                let totals = &mut totals[first * 3 * LINE..];
                let (squared, rest) = scratch[..6 * n].split_at_mut(n);
                let (profile, factors) = rest.split_at_mut(3 * n);
                let mut profile = Profile::split(profile);
                if let Some(slot) = kept.split_off_mut(..Cache::values_per_pair(keeps_k) * n) {
                    if keeps_k {
                        profile = Profile::split(slot);
                    } else {
                        (profile.c1, profile.c2) = slot.split_at_mut(n);
                    }
                }

                if !filled {
                    Product {
                        left,
                        right: y,
                        depth: n_pairs,
                        width: TILE,
                        out: squared,
                        out_stride: TILE,
                    }
                    .run::<S, false>(simd);
                    square_distances(simd, tile, norms, squared, totals);
                    self.kernel.profile(squared, profile.reborrow());
                }
                Product {
                    left,
                    right: w,
                    depth: n_pairs,
                    width: TILE,
                    out: factors,
                    out_stride: 2 * TILE,
                }
                .run::<S, false>(simd);
                if tile.has_betas {
                    weigh::<S, true>(simd, tile, &profile, factors, totals);
                } else {
                    weigh::<S, false>(simd, tile, &profile, factors, totals);
                }
                let out = &mut projections[first * width..];
                Product {
                    left: factors,
                    right: &tile.by_point,
                    depth: 2 * TILE,
                    width: n_pairs,
                    out,
                    out_stride: width,
                }
                .run::<S, true>(simd);
            }
        }
    }
}

/// Turns each q · y into ρ², and notes the least.
#[inline(always)]
fn square_distances<S: Simd>(
    simd: S,
    tile: &Tile,
    norms: &[f64],
    products: &mut [f64],
    totals: &mut [f64],
) {
    let tile_norms = S::as_simd_f64s(&tile.scalars[..TILE]).0;
    let rows = products.as_chunks_mut::<TILE>().0.iter_mut();
    for ((row, &norm), totals) in rows.zip(norms).zip(totals.as_chunks_mut::<{ 3 * LINE }>().0) {
        let mut least = simd.splat_f64s(f64::INFINITY);
        for (entry, &tile_norm) in S::as_mut_simd_f64s(row).0.iter_mut().zip(tile_norms) {
            let norms = simd.add_f64s(simd.splat_f64s(norm), tile_norm);
            let squared = simd.mul_add_e_f64s(*entry, simd.splat_f64s(-2.0), norms);
            *entry = simd.max_f64s(squared, simd.splat_f64s(0.0));
            least = simd.min_f64s(least, *entry);
        }
        let so_far = &mut S::as_mut_simd_f64s(&mut totals[2 * LINE..]).0[0];
        *so_far = simd.min_f64s(*so_far, least);
    }
}

/// Turns each row's q · w into a, sets c1 beside it, and adds to the row's value and Σ a.
#[inline(always)]
fn weigh<S: Simd, const BETAS: bool>(
    simd: S,
    tile: &Tile,
    profile: &Profile<'_>,
    factors: &mut [f64],
    totals: &mut [f64],
) {
    #[inline(always)]
    fn vectors<S: Simd>(rows: &[f64], row: usize) -> &[S::f64s] {
        S::as_simd_f64s(&rows.as_chunks::<TILE>().0[row]).0
    }
    let (offsets, betas) = (vectors::<S>(&tile.scalars, 1), vectors::<S>(&tile.scalars, 2));
    let rows = factors.as_chunks_mut::<{ 2 * TILE }>().0.iter_mut();
    for (row, (factors, totals)) in rows.zip(totals.as_chunks_mut::<{ 3 * LINE }>().0).enumerate() {
        let (k, c1, c2) = (
            vectors::<S>(profile.k, row),
            vectors::<S>(profile.c1, row),
            vectors::<S>(profile.c2, row),
        );
        let (a, beside) = S::as_mut_simd_f64s(factors).0.split_at_mut(offsets.len());
        let (mut value, mut sum_a) = (simd.splat_f64s(0.0), simd.splat_f64s(0.0));
        for i in 0..offsets.len() {
            let s = simd.sub_f64s(a[i], offsets[i]);
            value = simd.mul_add_e_f64s(c1[i], s, value);
            a[i] = simd.mul_f64s(c2[i], s);
            if BETAS {
                value = simd.mul_add_e_f64s(betas[i], k[i], value);
                a[i] = simd.mul_add_e_f64s(c1[i], betas[i], a[i]);
            }
            sum_a = simd.add_f64s(sum_a, a[i]);
            beside[i] = c1[i];
        }
        let (totals, line) = (S::as_mut_simd_f64s(totals).0, LINE / S::F64_LANES);
        totals[0] = simd.add_f64s(totals[0], value);
        totals[line] = simd.add_f64s(totals[line], sum_a);
    }
}

/// The length of a row of `n_pairs` values, filled up to whole vectors.
pub(crate) fn padded(n_pairs: usize) -> usize {
    n_pairs.next_multiple_of(LINE)
}

#[inline(always)]
pub(crate) fn add_multiple(sum: &mut [f64], factor: f64, other: &[f64]) {
    sum.iter_mut().zip(other).for_each(|(sum, other)| *sum += factor * other);
}

/// A dot product in eight independent sums, which the compiler can vectorise.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<LINE>(), b.as_chunks::<LINE>());
    let mut sums = [0.0; LINE];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..LINE {
            sums[lane] += a[lane] * b[lane];
        }
    }
    sums.iter().sum::<f64>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f64>()
}
