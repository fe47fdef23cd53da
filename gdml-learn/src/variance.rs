//! The Gaussian process's own doubt about the forces of a geometry.
//!
//! With A = L Lᵀ the matrix of the labels, and k a geometry's columns beside it, the forces have the
//! covariance K − kᵀ A⁻¹ k. Its trace is estimated along a few random directions.

use gdml_desc::{Features, InverseDistance};
use gdml_io::{Dataset, Model};
use gdml_kernel::KernelMatrix;
use gdml_solve::CholeskyFactor;
use gdml_train::KernelOperator;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::Error;

const N_DIRECTIONS: usize = 8;
/// The most force components in A, which bounds its time and its memory (about 0.2 GB). Beyond them
/// it holds evenly spaced frames, and overrates the doubt near the others.
const MOST_LABELS: usize = 6500;

pub(crate) struct Variance<'a> {
    model: &'a Model,
    /// Those of the frames in A.
    positions: Vec<f64>,
    factor: CholeskyFactor,
}

impl<'a> Variance<'a> {
    pub(crate) fn new(model: &'a Model, labels: &Dataset) -> Result<Self, Error> {
        let n_frames = labels.n_frames();
        let n_kept = n_frames.min(MOST_LABELS.div_ceil(3 * labels.n_atoms()));
        let kept = (1..=n_kept).flat_map(|k| labels.frame(k * n_frames / n_kept - 1));
        let positions = Vec::from_iter(kept.copied());
        let features = describe(model, &positions)?;
        let matrix = KernelOperator(matrix(model, &features, &positions)?);
        let factor = CholeskyFactor::new(&matrix, model.hyperparameters.regularization)
            .map_err(gdml_train::Error::from)?;
        Ok(Self { model, positions, factor })
    }

    /// For each of some frames the summed variance of its forces, in the kernel's own scale.
    pub(crate) fn of(&self, frames: &[f64], seed: u64) -> Result<Vec<f64>, Error> {
        let positions = [&self.positions, frames].concat();
        let features = describe(self.model, &positions)?;
        let matrix = matrix(self.model, &features, &positions)?;
        let n_known = self.positions.len() / (3 * features.n_atoms());
        let (size, all) = (matrix.layout().block_size(), Vec::from_iter(0..features.n_frames()));
        let (new, height) = (&all[n_known..], (all.len() - n_known) * size);
        let mut entries = vec![0.0; height * all.len() * size];
        matrix.fill(new, &all, &mut entries);

        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let (mut covariances, mut priors) = (Vec::new(), Vec::new());
        for (row, frame) in new.iter().enumerate() {
            for _ in 0..N_DIRECTIONS {
                // The last entry of a block is the energy's, and is left out.
                let sign = |_| if random.random() { 1.0 } else { -1.0 };
                let signs = Vec::from_iter((1..size).map(sign));
                let columns = entries.chunks(height);
                let along =
                    Vec::from_iter(columns.map(|column| dot(&signs, &column[row * size..])));
                priors.push(dot(&signs, &along[frame * size..]));
                covariances.extend(&along[..n_known * size]);
            }
        }
        self.factor.forward(&mut covariances);
        let explained = covariances.chunks(n_known * size).map(|part| dot(part, part));
        let left = Vec::from_iter(priors.iter().zip(explained).map(|(prior, known)| prior - known));
        let mean = |parts: &[f64]| parts.iter().sum::<f64>() / N_DIRECTIONS as f64;
        Ok(left.chunks(N_DIRECTIONS).map(mean).collect())
    }
}

/// Over the length of `a`.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn describe(model: &Model, positions: &[f64]) -> Result<Features, Error> {
    Ok(Features::compute(
        &InverseDistance::default(),
        model.n_atoms(),
        positions,
        model.lattice.as_ref(),
    )?)
}

fn matrix<'a>(
    model: &Model,
    features: &'a Features,
    positions: &[f64],
) -> Result<KernelMatrix<'a>, gdml_train::Error> {
    let kernel = &model.hyperparameters;
    let matrix =
        KernelMatrix::local(&kernel.terms, features)?.with_weighted_energies(kernel.energy_weight);
    Ok(matrix.without_rigid_motions(positions, model.lattice.is_some())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_vanishes_at_labels_and_grows_away_from_them() {
        let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/format-1/water.learn");
        let model = Model::read(format!("{folder}/kernel.npz")).unwrap();
        let labels = Dataset::read(format!("{folder}/round-00.npz")).unwrap();
        let stretched = |factor: f64| labels.frame(0).iter().map(move |x| factor * x);
        let frames = Vec::from_iter([1.0, 1.1, 1.3].into_iter().flat_map(stretched));
        let found = Variance::new(&model, &labels).unwrap().of(&frames, 0).unwrap();
        // A label leaves at most its own noise, in each of water's three internal coordinates.
        assert!(found[0].abs() <= 3.1 * model.hyperparameters.regularization, "{found:?}");
        assert!(found[1] > 10.0 * found[0].abs() && found[2] > 10.0 * found[1], "{found:?}");
    }
}
