//! The training points, in the order in which a sweep reads them.

use super::{TILE, dot, padded};
use crate::aligned::Aligned;
use crate::matmul::place;

/// Up to [`TILE`] training points, centred. A short tile repeats its last point with no weight.
#[derive(Debug, Clone)]
pub(crate) struct Tile {
    /// The right operand of pairs × 2 TILE whose columns are each y and then each w.
    pub(super) by_pair: Aligned,
    /// Its transpose, likewise, unless the points are summed lane by lane.
    pub(super) by_point: Aligned,
    /// |y|², y · w and β, each TILE.
    pub(super) scalars: Aligned,
    pub(super) has_betas: bool,
}

impl Tile {
    /// The tiles of all these points, which are centred already.
    pub(crate) fn cover(points: &[f64], n_pairs: usize, with_transpose: bool) -> Vec<Self> {
        let tiles = points.chunks(TILE * n_pairs);
        tiles.map(|points| Self::new(points, n_pairs, with_transpose)).collect()
    }

    fn new(points: &[f64], n_pairs: usize, with_transpose: bool) -> Self {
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
            tile.store(b, point);
            tile.scalars[b] = dot(point, point);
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

    /// y · w of each point.
    pub(crate) fn offsets(&mut self) -> &mut [f64] {
        &mut self.scalars[TILE..2 * TILE]
    }

    /// A copy that only [strips](super::strip) will read.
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
