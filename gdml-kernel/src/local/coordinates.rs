//! From inverse distances x to a term's coordinates: z = Aᵀ (u(x) − centre), where
//! u = (x^p − 1) / p bends each pair by its own power p, and A = diag(scales) · mixing.

use std::sync::OnceLock;

use gdml_desc::{Term, pairs};

use crate::Error;
use crate::global::symmetric_mean;
use crate::matmul::Operand;
use crate::sweep::add_multiple;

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
    /// A, pairs × rank, and its transpose, unless it is diagonal.
    operands: Option<[Operand; 2]>,
    /// M = A Aᵀ, unless it is diagonal. Only blocks need it.
    metric: OnceLock<Vec<f64>>,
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
        let (own_pairs, rank) = (term.scales.len(), term.rank());
        let entry = |pair: usize, k: usize| term.scales[pair] * term.mixing[pair * rank + k];
        let operands = (!term.mixing.is_empty()).then(|| {
            let transposed = Operand::new(rank, own_pairs, |k, pair| entry(pair, k));
            [Operand::new(own_pairs, rank, entry), transposed]
        });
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
            rank,
            sites: term.sites.iter().map(pairs_of).collect(),
            symmetries,
            sources,
            operands,
            metric: OnceLock::new(),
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

    /// Turns each row v of `by_pair` into Aᵀ v.
    pub(super) fn project(&self, by_pair: &[f64], by_coordinate: &mut [f64]) {
        self.multiply(0, by_pair, by_coordinate);
    }

    /// As [`project`](Self::project), into a new vector.
    pub(super) fn projected(&self, by_pair: &[f64]) -> Vec<f64> {
        let mut by_coordinate = vec![0.0; by_pair.len() / self.n_pairs() * self.rank];
        self.project(by_pair, &mut by_coordinate);
        by_coordinate
    }

    /// Turns each row v of `by_coordinate` into A v: a gradient by z into one by u.
    pub(super) fn pull_back(&self, by_coordinate: &[f64], by_pair: &mut [f64]) {
        self.multiply(1, by_coordinate, by_pair);
    }

    /// As [`pull_back`](Self::pull_back), into a new vector.
    pub(super) fn pulled_back(&self, by_coordinate: &[f64]) -> Vec<f64> {
        let mut by_pair = vec![0.0; by_coordinate.len() / self.rank * self.n_pairs()];
        self.pull_back(by_coordinate, &mut by_pair);
        by_pair
    }

    /// Adds `factor` times row `pair` of M = A Aᵀ to `row`.
    #[inline(always)]
    pub(super) fn add_metric(&self, row: &mut [f64], factor: f64, pair: usize) {
        let Term { scales, mixing, .. } = &self.term;
        if mixing.is_empty() {
            return row[pair] += factor * scales[pair] * scales[pair];
        }
        let metric = self.metric.get_or_init(|| {
            let rows = mixing.chunks(self.rank).zip(scales);
            let matrix = rows.flat_map(|(row, scale)| row.iter().map(move |entry| scale * entry));
            self.pulled_back(&Vec::from_iter(matrix))
        });
        add_multiple(row, factor, &metric[pair * row.len()..][..row.len()]);
    }

    fn multiply(&self, operand: usize, rows: &[f64], out: &mut [f64]) {
        if let Some(operands) = &self.operands {
            return operands[operand].multiply(rows, out);
        }
        for (out, row) in out.chunks_mut(self.rank).zip(rows.chunks(self.rank)) {
            for ((out, value), scale) in out.iter_mut().zip(row).zip(&self.term.scales) {
                *out = scale * value;
            }
        }
    }
}

/// dx/dR of each pair of these atoms, by the position of the one that comes earlier in the list.
pub(super) fn pair_gradients(jacobian: &[f64], atoms: &[usize]) -> impl Iterator<Item = [f64; 3]> {
    pairs::iter(atoms.len()).map(move |(i, j)| {
        let gradient = jacobian.as_chunks::<3>().0[pairs::index(atoms[i], atoms[j])];
        if atoms[j] < atoms[i] { gradient } else { gradient.map(|slope| -slope) }
    })
}
