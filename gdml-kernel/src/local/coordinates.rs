//! From inverse distances x to a term's coordinates: z = Aᵀ (u(x) − centre), where
//! u = (x^p − 1) / p bends each pair by its own power p, and A = diag(scales) · mixing.

use gdml_desc::{Term, pairs};

use crate::Error;
use crate::global::symmetric_mean;
use crate::sweep::{add_multiple, dot};

/// A term, with its atoms turned into pairs.
pub(super) struct Coordinates {
    /// The term's place among those that were given.
    pub(super) index: usize,
    pub(super) term: Term,
    pub(super) rank: usize,
    /// The molecule's pairs at each site.
    pub(super) sites: Vec<Vec<usize>>,
    /// The symmetries, as permutations of one site's pairs.
    pub(super) symmetries: Vec<Vec<usize>>,
    /// Pairs × symmetries: the pair that each symmetry takes to this one.
    pub(super) sources: Vec<usize>,
    /// A, pairs × rank, unless it is diagonal.
    matrix: Vec<f64>,
    /// The mean of u over the training frames. Without it, distances would lose digits.
    center: Vec<f64>,
}

/// One site of one frame.
#[derive(Debug, Default)]
pub(super) struct Bent {
    /// u − centre, one per pair.
    pub(super) values: Vec<f64>,
    /// du/dx.
    pub(super) slopes: Vec<f64>,
}

impl Coordinates {
    pub(super) fn new(
        index: usize,
        term: &Term,
        points: &[f64],
        n_pairs: usize,
    ) -> Result<Self, Error> {
        let pairs_of = |site: &Vec<usize>| {
            pairs::iter(site.len()).map(|(i, j)| pairs::index(site[i], site[j])).collect()
        };
        let rows = term.mixing.chunks(term.rank()).zip(&term.scales);
        let symmetries = term.symmetries.iter().map(|symmetry| pairs::permutation(symmetry));
        let symmetries: Vec<Vec<usize>> = symmetries.collect::<Result<_, _>>()?;
        let mut sources = vec![0; term.scales.len() * symmetries.len()];
        for (index, symmetry) in symmetries.iter().enumerate() {
            for (source, image) in symmetry.iter().enumerate() {
                sources[image * symmetries.len() + index] = source;
            }
        }
        let mut coordinates = Self {
            index,
            rank: term.rank(),
            sites: term.sites.iter().map(pairs_of).collect(),
            symmetries,
            sources,
            matrix: rows.flat_map(|(row, scale)| row.iter().map(move |a| a * scale)).collect(),
            center: vec![0.0; term.scales.len()],
            term: term.clone(),
        };
        // A rough centre does as well as the exact one.
        let (mut bent, mut values) = (Bent::default(), Vec::new());
        for point in points.chunks(n_pairs).step_by((points.len() / n_pairs).div_ceil(32)) {
            for site in &coordinates.sites {
                coordinates.bend(point, site, &mut bent);
                values.extend(&bent.values);
            }
        }
        coordinates.center = symmetric_mean(&values, &coordinates.symmetries);
        Ok(coordinates)
    }

    /// The pairs of one site.
    pub(super) fn n_pairs(&self) -> usize {
        self.center.len()
    }

    /// The queries of one frame: each site under each symmetry.
    pub(super) fn n_queries(&self) -> usize {
        self.sites.len() * self.symmetries.len()
    }

    /// A quarter of the multiply-adds that compare two frames, the kernel's own counted as 16.
    pub(super) fn work(&self) -> usize {
        self.n_queries() * self.sites.len() * (self.rank + 4)
    }

    pub(super) fn bend(&self, descriptor: &[f64], site: &[usize], out: &mut Bent) {
        out.values.clear();
        out.slopes.clear();
        for ((&pair, &power), center) in site.iter().zip(&self.term.powers).zip(&self.center) {
            let x = descriptor[pair];
            let excess = (power * x.ln()).exp_m1();
            out.values.push(if power == 0.0 { x.ln() } else { excess / power } - center);
            out.slopes.push((1.0 + excess) / x);
        }
    }

    /// Writes Aᵀ v, where `entry` gives v pair by pair.
    #[inline(always)]
    pub(super) fn project(&self, entry: impl Fn(usize) -> f64, z: &mut [f64]) {
        if self.matrix.is_empty() {
            for (k, (z, scale)) in z.iter_mut().zip(&self.term.scales).enumerate() {
                *z = scale * entry(k);
            }
            return;
        }
        z.fill(0.0);
        // Four rows in each pass over z, which is bound by its loads and stores.
        let (rank, fours) = (self.rank, self.matrix.chunks_exact(4 * self.rank));
        for (k, row) in (4 * fours.len()..).zip(fours.remainder().chunks_exact(rank)) {
            add_multiple(z, entry(k), row);
        }
        let z = &mut z[..rank];
        for (first, rows) in (0..).step_by(4).zip(fours) {
            let [a, b, c, d] = [0, 1, 2, 3].map(|k| (entry(first + k), &rows[k * rank..][..rank]));
            for (i, z) in z.iter_mut().enumerate() {
                *z += (a.0 * a.1[i] + b.0 * b.1[i]) + (c.0 * c.1[i] + d.0 * d.1[i]);
            }
        }
    }

    /// Entry `pair` of A v: a gradient by z as one by u.
    #[inline(always)]
    pub(super) fn pull_back(&self, v: &[f64], pair: usize) -> f64 {
        if self.matrix.is_empty() {
            return self.term.scales[pair] * v[pair];
        }
        dot(&self.matrix[pair * self.rank..][..self.rank], v)
    }

    /// Adds `factor` times row `pair` of A to `z`.
    #[inline(always)]
    pub(super) fn add_row(&self, z: &mut [f64], factor: f64, pair: usize) {
        if self.matrix.is_empty() {
            z[pair] += factor * self.term.scales[pair];
        } else {
            add_multiple(z, factor, &self.matrix[pair * self.rank..][..self.rank]);
        }
    }

    /// dz/dR, as one row of `rank` values for each coordinate of each of a site's atoms.
    /// `gradient` gives du/dR of each pair, by the position of its earlier atom in the site.
    #[inline(always)]
    pub(super) fn jacobian(&self, gradient: impl Fn(usize) -> [f64; 3]) -> Vec<f64> {
        let mut rows = vec![0.0; 3 * self.term.n_atoms() * self.rank];
        for (pair, (i, j)) in pairs::iter(self.term.n_atoms()).enumerate() {
            for (axis, slope) in gradient(pair).into_iter().enumerate() {
                for (atom, factor) in [(j, slope), (i, -slope)] {
                    self.add_row(
                        &mut rows[(3 * atom + axis) * self.rank..][..self.rank],
                        factor,
                        pair,
                    );
                }
            }
        }
        rows
    }
}

/// dx/dR of each pair of these atoms, by the position of the one that comes earlier in the list.
pub(super) fn pair_gradients(jacobian: &[f64], atoms: &[usize]) -> impl Iterator<Item = [f64; 3]> {
    pairs::iter(atoms.len()).map(move |(i, j)| {
        let gradient = jacobian.as_chunks::<3>().0[pairs::index(atoms[i], atoms[j])];
        if atoms[j] < atoms[i] { gradient } else { gradient.map(|slope| -slope) }
    })
}
