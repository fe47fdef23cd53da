//! Explicit blocks of the kernel matrix.
//!
//! The labels of frame a are the value f(x_a) and the gradient J_aᵀ ∇f(x_a). Their covariances with
//! those of frame b are the same derivatives of k. With y = p(x_b) and d = x_a − y,
//!
//! ```text
//! ∂k/∂x     = −c1 d
//! ∂k/∂y     =  c1 d
//! ∂²k/∂x∂yᵀ = ∂(c1 d)/∂x = c1 I + d (∇c1)ᵀ = c1 I − c2 d dᵀ
//! ```
//!
//! The chain rule puts J_aᵀ on the left and p(J_b) on the right. With u = J_aᵀ d and v = p(J_b)ᵀ d,
//! each permutation adds
//!
//! ```text
//!             forces of b                   energy of b
//! forces a    c1 J_aᵀ p(J_b) − c2 u vᵀ      −c1 u
//! energy a    c1 vᵀ                         k
//! ```
//!
//! A row of J is the gradient g of one pair on one of its atoms, and −g on the other. So that pair's
//! part of J_aᵀ p(J_b) is one 3 × 3 product, in four places and with two signs.
//!
//! A block is sparse, scattered work, so the vector lanes run across column frames: each lane
//! builds the block of one of them.

use gdml_desc::pairs;
use pulp::{Simd, WithSimd};

use crate::aligned::Aligned;
use crate::expansion::Form;
use crate::global::Global;
use crate::local::TermBlocks;
use crate::{KernelMatrix, Profile};

pub(crate) struct Blocks<'a> {
    pub(crate) matrix: &'a KernelMatrix<'a>,
    pub(crate) rows: &'a [usize],
    pub(crate) columns: &'a [usize],
    pub(crate) out: &'a mut [f64],
}

impl WithSimd for Blocks<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { matrix, rows, columns, out } = self;
        let (lanes, size, n_rigid) =
            (S::F64_LANES, matrix.layout.block_size(), matrix.layout.n_rigid());
        let height = rows.len() * size;
        let mut builder = Builder::new(simd, matrix);
        let mut source = match &matrix.expansion.form {
            Form::Global(global) => Source::Global(global),
            Form::Local(local) => {
                Source::Local(TermBlocks::new(simd, local, matrix.features, rows))
            }
        };
        for (group, frames) in columns.chunks(lanes).enumerate() {
            builder.load_columns(frames);
            if let Source::Local(terms) = &mut source {
                terms.load_columns(frames);
            }
            for (r, &row) in rows.iter().enumerate() {
                builder.block.fill(0.0);
                match &mut source {
                    Source::Global(global) => builder.sum_over_permutations(global, row),
                    Source::Local(terms) => terms.add(r, &mut builder.block),
                }
                builder.drop_rigid_motions(row);
                for (c, line) in
                    builder.block.chunks(builder.side * lanes).skip(n_rigid).take(size).enumerate()
                {
                    for lane in 0..frames.len() {
                        let column = (group * lanes + lane) * size + c;
                        let entries = line[n_rigid * lanes..].chunks_exact(lanes);
                        for (out, entry) in
                            out[column * height + r * size..][..size].iter_mut().zip(entries)
                        {
                            *out = entry[lane];
                        }
                    }
                }
            }
        }
    }
}

/// What makes the Cartesian blocks.
enum Source<'a, S> {
    Global(&'a Global),
    Local(TermBlocks<'a, S>),
}

/// Every buffer holds one vector per entry.
struct Builder<'a, S> {
    simd: S,
    matrix: &'a KernelMatrix<'a>,
    pairs: Vec<(usize, usize)>,
    /// 3N forces and the energy.
    side: usize,
    descriptors: Aligned,
    jacobians: Aligned,
    reflectors: Aligned,
    differences: Aligned,
    /// Two lines of the block's length.
    lines: Aligned,
    /// side × side, column by column.
    block: Aligned,
}

impl<'a, S: Simd> Builder<'a, S> {
    fn new(simd: S, matrix: &'a KernelMatrix<'a>) -> Self {
        let pairs: Vec<_> = pairs::iter(matrix.features.n_atoms()).collect();
        let side = 3 * matrix.features.n_atoms() + 1;
        let vectors = |count| Aligned::zeros(count * S::F64_LANES);
        Self {
            descriptors: vectors(pairs.len()),
            jacobians: vectors(3 * pairs.len()),
            reflectors: vectors(matrix.layout.n_rigid() * (side - 1)),
            differences: vectors(pairs.len()),
            lines: vectors(2 * side),
            block: vectors(side * side),
            simd,
            matrix,
            pairs,
            side,
        }
    }

    fn load_columns(&mut self, frames: &[usize]) {
        for (lane, &frame) in frames.iter().enumerate() {
            let (descriptor, jacobian) = self.matrix.features.frame(frame);
            load(&mut self.descriptors, S::F64_LANES, lane, descriptor);
            load(&mut self.jacobians, S::F64_LANES, lane, jacobian);
            if let Some(basis) = self.matrix.layout.bases.get(frame) {
                load(&mut self.reflectors, S::F64_LANES, lane, basis.reflectors().flatten());
            }
        }
    }

    /// Adds the Cartesian blocks of frame `row` with the loaded frames.
    #[inline(always)]
    fn sum_over_permutations(&mut self, global: &Global, row: usize) {
        let (simd, side) = (self.simd, self.side);
        let zero = simd.splat_f64s(0.0);
        let (x, row_jacobian) = self.matrix.features.frame(row);
        let row_jacobian = row_jacobian.as_chunks::<3>().0;
        let y = S::as_simd_f64s(&self.descriptors).0;
        let column_jacobian = S::as_simd_f64s(&self.jacobians).0.as_chunks::<3>().0;
        let d = S::as_mut_simd_f64s(&mut self.differences).0;
        let (u, v) = S::as_mut_simd_f64s(&mut self.lines).0.split_at_mut(side);
        let block = S::as_mut_simd_f64s(&mut self.block).0;

        for permutation in &global.pair_permutations {
            let mut squared = zero;
            for ((d, &x), &pair) in d.iter_mut().zip(x).zip(permutation) {
                *d = simd.sub_f64s(simd.splat_f64s(x), y[pair]);
                squared = simd.mul_add_e_f64s(*d, *d, squared);
            }
            let mut profile = [zero; 3];
            let out = Profile::split(pulp::bytemuck::cast_slice_mut(&mut profile));
            global.kernel.profile(pulp::bytemuck::cast_slice(&[squared]), out);
            let [k, c1, c2] = profile;

            // u = J_aᵀ d, v = p(J_b)ᵀ d, and c1 J_aᵀ p(J_b), to which a pair adds four 3 × 3 corners.
            u.fill(zero);
            v.fill(zero);
            for (pair, &image) in permutation.iter().enumerate() {
                let ((i, j), (m, n)) = (self.pairs[pair], self.pairs[image]);
                let left = row_jacobian[pair].map(|g| simd.splat_f64s(g));
                add_opposed(simd, u, (j, i), d[pair], left);
                add_opposed(simd, v, (n, m), d[pair], column_jacobian[image]);
                for (axis, &right) in column_jacobian[image].iter().enumerate() {
                    let factor = simd.mul_f64s(c1, right);
                    add_opposed(simd, &mut block[(3 * n + axis) * side..], (j, i), factor, left);
                    add_opposed(simd, &mut block[(3 * m + axis) * side..], (i, j), factor, left);
                }
            }

            let (forces, energy) = block.split_at_mut((side - 1) * side);
            for (column, &v) in forces.chunks_exact_mut(side).zip(&*v) {
                subtract_multiple(simd, column, simd.mul_f64s(c2, v), u);
                column[side - 1] = simd.mul_add_e_f64s(c1, v, column[side - 1]);
            }
            subtract_multiple(simd, energy, c1, u);
            energy[side - 1] = simd.add_f64s(energy[side - 1], k);
        }
    }

    /// Reflects the rows into the basis of frame `row`, and the columns into their own frames'.
    #[inline(always)]
    fn drop_rigid_motions(&mut self, row: usize) {
        let (simd, side) = (self.simd, self.side);
        let Some(basis) = self.matrix.layout.bases.get(row) else { return };
        let block = S::as_mut_simd_f64s(&mut self.block).0;
        let (overlaps, splatted) = S::as_mut_simd_f64s(&mut self.lines).0.split_at_mut(side);

        for reflector in S::as_simd_f64s(&self.reflectors).0.chunks(side - 1) {
            overlaps.fill(simd.splat_f64s(0.0));
            for (column, &v) in block.chunks_exact(side).zip(reflector) {
                subtract_multiple(simd, overlaps, simd.neg_f64s(v), column);
            }
            for (column, &v) in block.chunks_exact_mut(side).zip(reflector) {
                subtract_multiple(simd, column, v, overlaps);
            }
        }
        let splatted = &mut splatted[..side - 1];
        for reflector in basis.reflectors() {
            for (vector, &v) in splatted.iter_mut().zip(reflector) {
                *vector = simd.splat_f64s(v);
            }
            for column in block.chunks_exact_mut(side).skip(basis.n_rigid()) {
                // One sum per axis keeps three additions in flight.
                let mut sums = [simd.splat_f64s(0.0); 3];
                for (entries, v) in
                    column.as_chunks::<3>().0.iter().zip(splatted.as_chunks::<3>().0)
                {
                    for axis in 0..3 {
                        sums[axis] = simd.mul_add_e_f64s(entries[axis], v[axis], sums[axis]);
                    }
                }
                subtract_multiple(
                    simd,
                    column,
                    simd.add_f64s(simd.add_f64s(sums[0], sums[1]), sums[2]),
                    splatted,
                );
            }
        }
    }
}

/// Puts `values` into one lane of consecutive vectors.
pub(crate) fn load<'v>(
    buffer: &mut [f64],
    lanes: usize,
    lane: usize,
    values: impl IntoIterator<Item = &'v f64>,
) {
    buffer.chunks_mut(lanes).zip(values).for_each(|(vector, &value)| vector[lane] = value);
}

/// Adds factor · vector to one atom's three entries and subtracts it from another's.
#[inline(always)]
pub(crate) fn add_opposed<S: Simd>(
    simd: S,
    line: &mut [S::f64s],
    (plus, minus): (usize, usize),
    factor: S::f64s,
    vector: [S::f64s; 3],
) {
    let atoms = line.as_chunks_mut::<3>().0;
    for (axis, &component) in vector.iter().enumerate() {
        let term = simd.mul_f64s(factor, component);
        atoms[plus][axis] = simd.add_f64s(atoms[plus][axis], term);
        atoms[minus][axis] = simd.sub_f64s(atoms[minus][axis], term);
    }
}

#[inline(always)]
fn subtract_multiple<S: Simd>(simd: S, line: &mut [S::f64s], factor: S::f64s, other: &[S::f64s]) {
    for (entry, &other) in line.iter_mut().zip(other) {
        *entry = simd.negate_mul_add_e_f64s(factor, other, *entry);
    }
}
