//! The sweep as matrix products, segment by segment.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::factors::{Query, Row};
use super::lanes::LaneSums;
use super::{Queries, TILE, Tile, dot, tiles_per_run};
use crate::aligned::{Aligned, LINE};
use crate::folding::Segments;
use crate::matmul::{Product, ROWS};
use crate::{Kernel, Profile};

/// The images whose kernel values are computed in one call.
const IMAGES: usize = 2 * ROWS;

/// Kernel values kept from one sweep to the next, for queries that do not change.
#[derive(Debug)]
pub(crate) struct Cache {
    values: Aligned,
    keeps_k: bool,
    filled: bool,
}

impl Cache {
    /// k is needed only with energy weights, so it is kept only on request.
    pub(crate) fn new(n_images: usize, n_tiles: usize, keeps_k: bool) -> Self {
        let values = Aligned::zeros(Self::values_per_pair(keeps_k) * n_images * n_tiles * TILE);
        Self { values, keeps_k, filled: false }
    }

    pub(crate) fn values_per_pair(keeps_k: bool) -> usize {
        2 + usize::from(keeps_k)
    }
}

/// Tiles that have a transpose are summed by a product, and the others in vector lanes.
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
        let Self { kernel, tiles, queries, cache } = self;
        let (segments, width) = (queries.segments, queries.width());
        let Queries { points, norms, projections, totals, scratch, .. } = &mut *queries;
        let Segments { n_signs, n_cosets, .. } = segments;
        let (n_pairs, in_lanes) = (segments.n_pairs(), tiles[0].by_point.is_empty());
        norms.clear();
        norms.extend(points.chunks(n_pairs).map(|q| dot(q, q)));

        // Sums in lanes stay in the first cache while the tiles pass. Otherwise the tile stays.
        let (n_frames, run) = match in_lanes {
            true => ((ROWS / n_cosets).max(1), tiles_per_run(n_pairs)),
            false => (if n_cosets == 1 { IMAGES } else { ROWS }, 1),
        };
        let (group, step) = (n_frames * n_cosets, queries_per_step(n_signs));
        let n_sums = usize::from(in_lanes) * group * n_pairs * S::F64_LANES;
        let n_rows = n_signs * step + 2 * n_frames;
        scratch.resize(n_rows * 2 * TILE + 4 * IMAGES * TILE + n_sums);
        let (rows, rest) = scratch.split_at_mut(n_rows * 2 * TILE);
        let (rows, shared) = rows.as_chunks_mut().0.split_at_mut(n_signs * step);
        let (kernel_values, lane_sums) = rest.split_at_mut(4 * IMAGES * TILE);
        let (kept, keeps_k, filled) = match cache {
            Some(Cache { values, keeps_k, filled }) => {
                (&mut values[..], *keeps_k, std::mem::replace(filled, true))
            }
            None => (&mut [][..], false, false),
        };
        let mut middle = Middle { kernel, kernel_values, kept, keeps_k, filled };

        for run in tiles.chunks(run) {
            for first in (0..norms.len()).step_by(group) {
                let own = first..norms.len().min(first + group);
                let projections = &mut projections[first * width..own.end * width];
                lane_sums.fill(0.0);
                let mut group = Group {
                    simd,
                    segments,
                    points: &points[first * n_pairs..],
                    norms: &norms[own.clone()],
                    totals: &mut totals.as_chunks_mut().0[own.clone()],
                    sums: if in_lanes { (lane_sums, n_pairs) } else { (projections, width) },
                    rows,
                    shared: &mut shared[..2 * own.len() / n_cosets],
                };
                for tile in run {
                    group.meet(tile, &mut middle);
                }
                let lanes = S::as_simd_f64s(lane_sums).0.chunks(n_pairs);
                for (projection, lanes) in projections.chunks_mut(width).zip(lanes) {
                    for (sum, &lanes) in projection.iter_mut().zip(lanes) {
                        *sum += simd.reduce_sum_f64s(lanes);
                    }
                }
            }
        }
        if !in_lanes {
            queries.close_gaps();
        }
    }
}

/// The kernel, and where its values go.
struct Middle<'a, K: ?Sized> {
    kernel: &'a K,
    /// ρ², k, c1 and c2.
    kernel_values: &'a mut [f64],
    /// What is left of the cache.
    kept: &'a mut [f64],
    keeps_k: bool,
    filled: bool,
}

/// The queries of a few whole frames.
struct Group<'a, S> {
    simd: S,
    segments: Segments,
    points: &'a [f64],
    norms: &'a [f64],
    totals: &'a mut [[f64; 3 * LINE]],
    /// The projections or their lanes, and the length of a query's row.
    sums: (&'a mut [f64], usize),
    /// Segments × the queries of one step.
    rows: &'a mut [Row],
    /// The products of each frame's shared segment, and then the factors.
    shared: &'a mut [Row],
}

impl<S: Simd> Group<'_, S> {
    #[inline(always)]
    fn meet<K: Kernel + ?Sized>(&mut self, tile: &Tile, middle: &mut Middle<'_, K>) {
        let Segments { n_signs, n_cosets, .. } = self.segments;
        let (n_frames, step) = (self.shared.len() / 2, queries_per_step(n_signs));
        if self.segments.shares() {
            self.multiply(tile, n_signs, 0..n_frames, middle.filled);
            self.shared[n_frames..].as_flattened_mut().fill(0.0);
        }
        for first in (0..n_frames * n_cosets).step_by(step) {
            let queries = first..self.norms.len().min(first + step);
            for segment in 0..n_signs {
                self.multiply(tile, segment, queries.clone(), middle.filled);
            }
            match n_signs {
                1 => self.weigh::<K, 1>(tile, queries.clone(), middle),
                2 => self.weigh::<K, 2>(tile, queries.clone(), middle),
                4 => self.weigh::<K, 4>(tile, queries.clone(), middle),
                _ => self.weigh::<K, 8>(tile, queries.clone(), middle),
            }
            for segment in 0..n_signs {
                self.project(tile, segment, queries.clone());
            }
        }
        self.project(tile, n_signs, 0..n_frames);
    }

    /// The products of one segment of some queries, or for the shared one, of some frames.
    #[inline(always)]
    fn multiply(&mut self, tile: &Tile, segment: usize, which: Range<usize>, only_w: bool) {
        let Segments { n_signs, n_cosets, .. } = self.segments;
        let (n_pairs, pairs) = (self.segments.n_pairs(), self.segments.range(segment));
        let (stride, out) = match segment == n_signs {
            true => (n_cosets * n_pairs, &mut *self.shared),
            false => (n_pairs, &mut self.rows[segment * queries_per_step(n_signs)..]),
        };
        if pairs.is_empty() {
            return out[..which.len()].as_flattened_mut().fill(0.0);
        }
        let skipped = usize::from(only_w) * TILE;
        self.simd.vectorize(Product::<false> {
            left: (&self.points[which.start * stride + pairs.start..], stride),
            right: (&tile.by_pair[skipped * n_pairs + pairs.start * LINE..], n_pairs),
            out: (&mut out.as_flattened_mut()[skipped..], 2 * TILE),
            shape: [which.len(), pairs.len(), 2 * TILE - skipped],
        });
    }

    /// Adds a y + c1 w to one segment of some queries, or to the shared one of some frames.
    #[inline(always)]
    fn project(&mut self, tile: &Tile, segment: usize, which: Range<usize>) {
        let (Segments { n_signs, n_cosets, .. }, pairs) =
            (self.segments, self.segments.range(segment));
        if pairs.is_empty() {
            return;
        }
        let (stride, factors) = match segment == n_signs {
            true => (n_cosets * self.sums.1, &self.shared[self.shared.len() / 2..]),
            false => (self.sums.1, &self.rows[segment * queries_per_step(n_signs)..]),
        };
        let (factors, first) = (factors[..which.len()].as_flattened(), which.start * stride);
        if tile.by_point.is_empty() {
            let sums = (&mut self.sums.0[(first + pairs.start) * S::F64_LANES..], stride);
            return self.simd.vectorize(LaneSums { factors, tile, pairs, sums });
        }
        let start = pairs.start / LINE * LINE;
        self.simd.vectorize(Product::<true> {
            left: (factors, 2 * TILE),
            right: (&tile.by_point[start * 2 * TILE..], 2 * TILE),
            out: (&mut self.sums.0[first + start + segment * LINE..], stride),
            shape: [which.len(), 2 * TILE, pairs.end - start],
        });
    }

    /// Turns the products of one step's queries into their factors.
    #[inline(always)]
    fn weigh<K: Kernel + ?Sized, const N: usize>(
        &mut self,
        tile: &Tile,
        queries: Range<usize>,
        Middle { kernel, kernel_values, kept, keeps_k, filled }: &mut Middle<'_, K>,
    ) {
        let simd = self.simd;
        for first in queries.clone().step_by(IMAGES / N) {
            let some = first..queries.end.min(first + IMAGES / N);
            let n = some.len() * N * TILE;
            let (squared, profile) = kernel_values[..4 * n].split_at_mut(n);
            let mut profile = Profile::split(profile);
            if let Some(slot) = kept.split_off_mut(..Cache::values_per_pair(*keeps_k) * n) {
                if *keeps_k {
                    profile = Profile::split(slot);
                } else {
                    (profile.c1, profile.c2) = slot.split_at_mut(n);
                }
            }
            if !*filled {
                for (index, out) in some.clone().zip(squared.chunks_exact_mut(N * TILE)) {
                    let norm = self.norms[index];
                    self.query::<N>(tile, index, queries.start)
                        .square_distances::<S, N>(simd, norm, out);
                }
                kernel.profile(squared, profile.reborrow());
            }
            for (k, index) in some.enumerate() {
                let query = self.query::<N>(tile, index, queries.start);
                match tile.has_betas {
                    true => query.weigh::<S, N, true>(simd, &profile, k * N * TILE),
                    false => query.weigh::<S, N, false>(simd, &profile, k * N * TILE),
                }
            }
        }
    }

    /// One query of the step that begins at `first`.
    #[inline(always)]
    fn query<'q, const N: usize>(
        &'q mut self,
        tile: &'q Tile,
        index: usize,
        first: usize,
    ) -> Query<'q> {
        let (products, factors) = self.shared.split_at_mut(self.shared.len() / 2);
        let shared = self.segments.shares().then(|| {
            let frame = index / self.segments.n_cosets;
            (&products[frame], &mut factors[frame])
        });
        let stride = queries_per_step(N);
        let rows = &mut self.rows[index - first..][..(N - 1) * stride + 1];
        Query { tile, rows, stride, shared, totals: &mut self.totals[index] }
    }
}

/// The queries that meet a tile in one product.
const fn queries_per_step(n_signs: usize) -> usize {
    if n_signs == 1 { 2 * ROWS } else { ROWS }
}
