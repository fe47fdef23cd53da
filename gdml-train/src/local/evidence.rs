//! The marginal likelihood of a batch, and its gradient.
//!
//! With A = K + lam I = L Lᵀ and t = L⁻¹ y, each tᵢ is the error of label i when all earlier labels
//! predict it, in units of its expected size. The batch's head only serves to predict its tail,
//! whose n labels are scored. With the overall scale profiled out, minus their log likelihood is
//!
//! ```text
//! loss  = n/2 ln |t_tail|² + Σ_tail ln Lᵢᵢ
//! dloss = 1/2 Σ_tail uᵢᵀ dA uᵢ − n / (2 |t_tail|²) (αᵀ dA α − α_headᵀ dA α_head)
//! ```
//!
//! where uᵢ = L⁻ᵀ eᵢ, α = L⁻ᵀ t and α_head = L⁻ᵀ t_head. A few probes u = L⁻ᵀ z with random signs z
//! stand in for the sum (Hutchinson 1989), so no inverse is formed.

use gdml_io::{EnergyUse, Hyperparameters};
use gdml_solve::{CholeskyFactor, Collective};

use super::parameters::Parameters;
use crate::Error;
use crate::fit::{Matrix, Problem};

pub(super) struct Evidence {
    /// The loss for each scored label.
    pub(super) loss: f64,
    /// The derivatives of the whole loss by the offsets.
    pub(super) gradient: Vec<f64>,
    /// For each kept term, the share of the scored labels' uncertainty that is due to it.
    pub(super) shares: Vec<f64>,
    /// The standard deviation of the force noise, relative to that of the labels.
    pub(super) noise: f64,
    /// The Cartesian and the energy part of the batch's solution.
    pub(super) solution: (Vec<f64>, Vec<f64>),
    /// The kernel that it belongs to.
    pub(super) kernel: Hyperparameters,
    /// What the labels were divided by.
    pub(super) scale: f64,
}

/// A batch whose kernel is that of the `kept` terms of `parameters`.
pub(super) struct Batch<'a> {
    pub(super) problem: Problem<'a>,
    pub(super) parameters: &'a Parameters,
    pub(super) kept: &'a [usize],
    /// The frames that are not scored.
    pub(super) n_head: usize,
}

impl Batch<'_> {
    /// `probes` gives vectors z of a length that it is told, whose mean z zᵀ is about the identity.
    /// The processes share them, and all get the same bits.
    pub(super) fn evidence(
        &self,
        probes: impl FnOnce(usize) -> Vec<Vec<f64>>,
        collective: &dyn Collective,
    ) -> Result<Evidence, Error> {
        let (settings, matrix) =
            (&self.problem.task.hyperparameters, Matrix(self.problem.internal_matrix()?));
        let (layout, (forces, energies, scale)) = (matrix.0.layout(), self.problem.labels()?);
        let factor = CholeskyFactor::new(&matrix, settings.regularization)?;
        let mut errors = layout.reduce(&forces, &energies)?;
        factor.forward(&mut errors);
        let (size, head) = (errors.len(), self.n_head * layout.block_size());
        let n = (size - head) as f64;
        let variance = errors[head..].iter().map(|t| t * t).sum::<f64>() / n;

        // Each vector, with its factor in twice the gradient.
        let probes = probes(size - head);
        let mut factors = vec![1.0 / probes.len() as f64; probes.len()];
        let mut vectors: Vec<f64> =
            probes.iter().flat_map(|z| [&vec![0.0; head][..], z].concat()).collect();
        if head > 0 {
            factors.push(1.0 / variance);
            vectors.extend(errors[..head].iter().copied().chain(std::iter::repeat(0.0)).take(size));
        }
        factors.push(-1.0 / variance);
        vectors.extend(errors);
        factor.backward(&mut vectors);

        let has_energies = self.problem.task.energy_use == EnergyUse::Constrained;
        let mut gradient = vec![0.0; self.parameters.len];
        let mut shares = vec![0.0; self.kept.len()];
        for index in collective.share(factors.len()) {
            let vector = &vectors[index * size..][..size];
            let slopes = matrix.0.slopes(vector);
            let mut noise = [0.0; 2];
            for (row, entry) in (1..).zip(vector) {
                let is_energy = has_energies && row % layout.block_size() == 0;
                noise[usize::from(is_energy)] += factor.shift() * entry * entry;
            }
            self.parameters.pull_back(
                self.kept,
                &slopes,
                noise,
                factors[index] / 2.0,
                &mut gradient,
            );
            if index < probes.len() {
                shares
                    .iter_mut()
                    .zip(&slopes)
                    .for_each(|(share, slope)| *share += factors[index] * slope.amplitude / n);
            }
        }
        self.parameters.symmetrize(&mut gradient);
        let mut noise = [(factor.shift() * variance).sqrt() / collective.size() as f64];
        [&mut gradient[..], &mut shares, &mut noise]
            .into_iter()
            .for_each(|sums| collective.sum(sums));

        let n_energies = usize::from(has_energies) * (layout.n_blocks() - self.n_head);
        let spread = factor.pivots().skip(head).map(f64::ln).sum::<f64>()
            - n_energies as f64 * settings.energy_weight.ln();
        let solution = layout.expand(&vectors[vectors.len() - size..]);
        let loss = variance.ln() / 2.0 + spread / n + scale.ln();
        Ok(Evidence {
            loss,
            gradient,
            shares,
            noise: noise[0],
            solution,
            kernel: settings.clone(),
            scale,
        })
    }
}
