//! What the terms add to the explicit blocks of the kernel matrix.
//!
//! Take a site of the row frame and a reordered site of the column frame. Let G and H be their
//! Jacobians du/dR, M = A Aᵀ the metric, d the difference of their u, and e = M d. Then ρ² = d · e,
//! and the block gains
//!
//! ```text
//! c1 (Gᵀ M) H − c2 (Gᵀ e)(Hᵀ e)ᵀ
//! ```
//!
//! M u is tabulated for each frame and Gᵀ M for each row, so nothing here multiplies by M. The
//! factors c1 Gᵀ M of a site's symmetries are summed before they meet H. As in
//! [`blocks`](crate::blocks), each vector lane works for one column frame.

use std::sync::OnceLock;

use gdml_desc::{Features, pairs};
use pulp::Simd;

use super::Local;
use super::coordinates::{Bent, Coordinates, pair_gradients};
use crate::aligned::Aligned;
use crate::blocks::{add_opposed, load};

/// For one pair of one site: u, the entry of M u, and du/dR by the site's earlier atom.
pub(super) type Entry = [f64; 5];

impl Local {
    /// The entries of one frame, term by term and site by site.
    #[inline(always)]
    fn table(&self, features: &Features, frame: usize) -> &[Entry] {
        let tables = self.tables.get_or_init(|| vec![OnceLock::new(); self.n_points()]);
        tables[frame].get_or_init(|| {
            let (descriptor, jacobian) = features.frame(frame);
            let (mut table, mut bent) = (Vec::new(), Bent::default());
            for coordinates in self.terms.iter().map(|term| &*term.coordinates) {
                for (site, atoms) in coordinates.sites.iter().zip(&coordinates.term.sites) {
                    coordinates.bend(descriptor, site, &mut bent);
                    let pulled = coordinates.pulled_back(&coordinates.projected(&bent.values));
                    table.extend(pair_gradients(jacobian, atoms).enumerate().map(|(k, slopes)| {
                        let [x, y, z_slope] = slopes.map(|slope| slope * bent.slopes[k]);
                        [bent.values[k], pulled[k], x, y, z_slope]
                    }));
                }
            }
            table.shrink_to_fit();
            table
        })
    }
}

/// One row frame.
struct Row<'a> {
    table: &'a [Entry],
    /// The amplitude times Gᵀ M, for each site: atoms × 3 × pairs.
    factors: Vec<f64>,
}

pub(crate) struct TermBlocks<'a, S> {
    simd: S,
    local: &'a Local,
    features: &'a Features,
    rows: Vec<Row<'a>>,
    /// The tables of the column frames, one vector per number.
    columns: Aligned,
    scratch: Aligned,
}

impl<'a, S: Simd> TermBlocks<'a, S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, local: &'a Local, features: &'a Features, frames: &[usize]) -> Self {
        let terms = || local.terms.iter().map(|term| &*term.coordinates);
        let n_factors =
            |term: &Coordinates| term.sites.len() * term.term.n_atoms() * term.n_pairs();
        let (n_factors, mut rows) = (3 * terms().map(n_factors).sum::<usize>(), Vec::new());
        for &frame in frames {
            let (table, mut factors) =
                (local.table(features, frame), Vec::with_capacity(n_factors));
            let mut rest = table;
            for coordinates in terms() {
                let n_pairs = coordinates.n_pairs();
                let amplitude = coordinates.term.amplitude;
                for _ in &coordinates.sites {
                    let site;
                    (site, rest) = rest.split_at(n_pairs);
                    let first = factors.len();
                    factors.resize(first + 3 * coordinates.term.n_atoms() * n_pairs, 0.0);
                    for (k, (i, j)) in pairs::iter(coordinates.term.n_atoms()).enumerate() {
                        for (atom, weight) in [(j, amplitude), (i, -amplitude)] {
                            let rows = factors[first + 3 * atom * n_pairs..].chunks_mut(n_pairs);
                            for (row, slope) in rows.zip(&site[k][2..]) {
                                coordinates.add_metric(row, weight * slope, k);
                            }
                        }
                    }
                }
            }
            rows.push(Row { table, factors });
        }
        let n_entries: usize = terms().map(|term| term.sites.len() * term.n_pairs()).sum();
        let scratch = |term: &Coordinates| {
            3 * term.n_pairs() + term.symmetries.len() * (1 + 6 * term.term.n_atoms())
        };
        let columns = Aligned::zeros(5 * n_entries * S::F64_LANES);
        let scratch = Aligned::zeros(terms().map(scratch).max().unwrap_or(0) * S::F64_LANES);
        Self { simd, local, features, rows, columns, scratch }
    }

    #[inline(always)]
    pub(crate) fn load_columns(&mut self, frames: &[usize]) {
        for (lane, &frame) in frames.iter().enumerate() {
            let table = self.local.table(self.features, frame);
            load(&mut self.columns, S::F64_LANES, lane, table.as_flattened());
        }
    }

    /// Adds the Cartesian blocks of one of the rows with the loaded frames. `block` is column-major,
    /// with the energy last.
    #[inline(always)]
    pub(crate) fn add(&mut self, row: usize, block: &mut [f64]) {
        let block = S::as_mut_simd_f64s(block).0;
        let scratch = S::as_mut_simd_f64s(&mut self.scratch).0;
        let mut columns = S::as_simd_f64s(&self.columns).0.as_chunks::<5>().0;
        let (mut table, mut all_factors) = (self.rows[row].table, &self.rows[row].factors[..]);
        let side = 3 * self.features.n_atoms() + 1;
        for coordinates in self.local.terms.iter().map(|term| &*term.coordinates) {
            let (n_pairs, sites) = (coordinates.n_pairs(), &coordinates.term.sites);
            let own_columns;
            (own_columns, columns) = columns.split_at(sites.len() * n_pairs);
            for row_atoms in sites {
                let (row, factors);
                (row, table) = table.split_at(n_pairs);
                (factors, all_factors) = all_factors.split_at(3 * row_atoms.len() * n_pairs);
                for (column_atoms, column) in sites.iter().zip(own_columns.chunks(n_pairs)) {
                    let simd = self.simd;
                    let pair = SitePair { simd, coordinates, row_atoms, row, column_atoms, column };
                    pair.add(factors, scratch, block, side);
                }
            }
        }
    }
}

/// One site of the row frame, and one of the column frames.
struct SitePair<'a, S: Simd> {
    simd: S,
    coordinates: &'a Coordinates,
    row_atoms: &'a [usize],
    row: &'a [Entry],
    column_atoms: &'a [usize],
    column: &'a [[S::f64s; 5]],
}

impl<S: Simd> SitePair<'_, S> {
    #[inline(always)]
    fn add(&self, factors: &[f64], scratch: &mut [S::f64s], block: &mut [S::f64s], side: usize) {
        let Self { simd, coordinates, row_atoms, column_atoms, column, .. } = *self;
        let (symmetries, n_pairs) = (&coordinates.symmetries, coordinates.n_pairs());
        let (zero, m) = (simd.splat_f64s(0.0), 3 * row_atoms.len());
        let (summed, rest) = scratch.split_at_mut(3 * n_pairs);
        let (c1s, rest) = rest.split_at_mut(symmetries.len());
        let (summed, lines) = (summed.as_chunks_mut::<3>().0, &mut rest[..2 * m * c1s.len()]);
        for (index, (c1, lines)) in c1s.iter_mut().zip(lines.chunks_exact_mut(2 * m)).enumerate() {
            *c1 = self.compare(index, lines, block, side);
        }

        let by_atom = row_atoms.iter().zip(factors.chunks(3 * n_pairs));
        for (i, (&row_atom, factors)) in by_atom.enumerate() {
            self.sum_over_symmetries(c1s, factors, summed);
            // The 3 × 3 corner of two atoms stays in registers. It is summed with the wrong sign.
            for (j, &column_atom) in column_atoms.iter().enumerate() {
                let mut corner = [[zero; 3]; 3];
                for index in 0..c1s.len() {
                    let atoms = &lines.as_chunks::<3>().0[2 * index * row_atoms.len()..];
                    add_outer::<S, true>(simd, &mut corner, &atoms[i], &atoms[row_atoms.len() + j]);
                }
                let earlier = pairs::count(j)..pairs::count(j + 1);
                for (left, right) in summed[earlier.clone()].iter().zip(&column[earlier]) {
                    add_outer::<S, true>(simd, &mut corner, left, &right[2..]);
                }
                for later in j + 1..column_atoms.len() {
                    let pair = pairs::count(later) + j;
                    add_outer::<S, false>(simd, &mut corner, &summed[pair], &column[pair][2..]);
                }
                for (axis, sums) in corner.iter().enumerate() {
                    let entries = &mut block[(3 * column_atom + axis) * side + 3 * row_atom..][..3];
                    for (entry, &sum) in entries.iter_mut().zip(sums) {
                        *entry = simd.sub_f64s(*entry, sum);
                    }
                }
            }
        }
    }

    /// For each pair of the column site, Σ c1 times the factors of the pair that comes to it.
    #[inline(always)]
    fn sum_over_symmetries(&self, c1s: &[S::f64s], factors: &[f64], summed: &mut [[S::f64s; 3]]) {
        let (simd, n) = (self.simd, summed.len());
        let by_axis = [&factors[..n], &factors[n..][..n], &factors[2 * n..][..n]];
        if let [c1] = *c1s {
            for (pair, sums) in summed.iter_mut().enumerate() {
                for (sum, factors) in sums.iter_mut().zip(by_axis) {
                    *sum = simd.mul_f64s(c1, simd.splat_f64s(factors[pair]));
                }
            }
            return;
        }
        let mut rest = &self.coordinates.sources[..];
        for sums in summed {
            let (sources, mut totals) = (&rest[..c1s.len()], [simd.splat_f64s(0.0); 3]);
            for (&source, &c1) in sources.iter().zip(c1s) {
                for (total, factors) in totals.iter_mut().zip(by_axis) {
                    *total = simd.mul_add_e_f64s(c1, simd.splat_f64s(factors[source]), *total);
                }
            }
            (*sums, rest) = (totals, &rest[c1s.len()..]);
        }
    }

    /// Under one symmetry: adds the energy's row and column to the block, writes amplitude · c2 Gᵀ e
    /// and Hᵀ e to `lines`, and returns c1.
    #[inline(always)]
    fn compare(
        &self,
        index: usize,
        lines: &mut [S::f64s],
        block: &mut [S::f64s],
        side: usize,
    ) -> S::f64s {
        let Self { simd, coordinates, row_atoms, row, column_atoms, column } = *self;
        let splat = |x| simd.splat_f64s(x);
        let atoms = &coordinates.term.symmetries[index];
        lines.fill(splat(0.0));
        let (left, right) = lines.split_at_mut(lines.len() / 2);
        let mut squared = splat(1.0);
        let mut entries = row.iter().zip(&coordinates.symmetries[index]);
        for i in 1..atoms.len() {
            for (j, (x, &image)) in (0..i).zip(&mut entries) {
                let y = &column[image];
                let (d, e) = (simd.sub_f64s(splat(x[0]), y[0]), simd.sub_f64s(splat(x[1]), y[1]));
                squared = simd.mul_add_e_f64s(d, e, squared);
                add_opposed(simd, left, (j, i), e, [splat(x[2]), splat(x[3]), splat(x[4])]);
                let ends = (atoms[i].min(atoms[j]), atoms[i].max(atoms[j]));
                add_opposed(simd, right, ends, e, [y[2], y[3], y[4]]);
            }
        }
        let inverse = simd.div_f64s(splat(1.0), squared);
        let k = simd.sqrt_f64s(inverse);
        let c1 = simd.mul_f64s(k, inverse);
        let amplitude = splat(coordinates.term.amplitude);
        let weighted = simd.mul_f64s(amplitude, c1);
        let c2 = simd.mul_f64s(weighted, simd.mul_f64s(splat(3.0), inverse));

        let energy = side - 1;
        block[side * side - 1] = simd.mul_add_e_f64s(amplitude, k, block[side * side - 1]);
        for (place, (left, &right)) in left.iter_mut().zip(&*right).enumerate() {
            let by_row = &mut block[energy * side + 3 * row_atoms[place / 3] + place % 3];
            *by_row = simd.negate_mul_add_e_f64s(weighted, *left, *by_row);
            let by_column = &mut block[(3 * column_atoms[place / 3] + place % 3) * side + energy];
            *by_column = simd.mul_add_e_f64s(weighted, right, *by_column);
            *left = simd.mul_f64s(c2, *left);
        }
        c1
    }
}

/// Adds left rightᵀ to a column-major corner, or subtracts it.
#[inline(always)]
fn add_outer<S: Simd, const ADD: bool>(
    simd: S,
    corner: &mut [[S::f64s; 3]; 3],
    left: &[S::f64s; 3],
    right: &[S::f64s],
) {
    for (sums, &right) in corner.iter_mut().zip(right) {
        for (sum, &left) in sums.iter_mut().zip(left) {
            *sum = if ADD {
                simd.mul_add_e_f64s(left, right, *sum)
            } else {
                simd.negate_mul_add_e_f64s(left, right, *sum)
            };
        }
    }
}
