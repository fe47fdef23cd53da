//! The gradient of a batch's marginal likelihood.
//!
//! With A = K + lam I = L Lᵀ, α = A⁻¹ y and the overall scale profiled out, minus the log likelihood
//! of n labels is
//!
//! ```text
//! loss  = n/2 ln(y · α) + 1/2 ln det A
//! dloss = 1/2 tr(A⁻¹ dA) − n / (2 y · α) αᵀ dA α
//! ```
//!
//! The trace is the mean of uᵀ dA u for u = L⁻ᵀ z, where z holds random signs (Hutchinson 1989). A few
//! such probes add little to the noise that the batch has anyway, and no inverse is formed.

use gdml_io::EnergyUse;
use gdml_solve::{CholeskyFactor, Collective};

use super::parameters::Parameters;
use crate::Error;
use crate::fit::{KernelOperator, Problem};

/// A batch's factor L, and its labels as L⁻¹ y.
pub(super) struct Whitened<'a> {
    matrix: KernelOperator<'a>,
    factor: CholeskyFactor,
    labels: Vec<f64>,
    /// Their mean square, y · α / n.
    pub(super) variance: f64,
    /// What the labels were divided by.
    scale: f64,
}

impl<'a> Whitened<'a> {
    pub(super) fn new(batch: &Problem<'a>) -> Result<Self, Error> {
        let (matrix, (forces, energies, scale)) =
            (KernelOperator(batch.internal_matrix()?), batch.labels()?);
        let factor = CholeskyFactor::new(&matrix, batch.task.hyperparameters.regularization)?;
        let mut labels = matrix.0.layout().reduce(&forces, &energies)?;
        factor.forward(&mut labels);
        let variance = labels.iter().map(|t| t * t).sum::<f64>() / labels.len() as f64;
        Ok(Self { matrix, factor, labels, variance, scale })
    }
}

pub(super) struct Evidence {
    /// The derivatives of the loss by the offsets.
    pub(super) gradient: Vec<f64>,
    /// For each term t, tr(A⁻¹ K_t) / n. What they lack of 1 is left to the noise.
    pub(super) shares: Vec<f64>,
    /// The standard deviation of the force noise, relative to that of the labels.
    pub(super) noise: f64,
    /// The Cartesian and the energy part of α.
    pub(super) solution: (Vec<f64>, Vec<f64>),
    /// What the labels were divided by.
    pub(super) scale: f64,
}

impl Evidence {
    /// Of a batch whose kernel `parameters` made.
    ///
    /// `probes` gives vectors z of the length that it is told, whose mean z zᵀ is about the
    /// identity. The processes share them, and all get the same bits.
    pub(super) fn new(
        batch: &Problem<'_>,
        parameters: &Parameters,
        probes: impl FnOnce(usize) -> Vec<Vec<f64>>,
        collective: &dyn Collective,
    ) -> Result<Self, Error> {
        let Whitened { matrix, factor, labels: whitened, variance, scale } = Whitened::new(batch)?;
        let (kernel, layout, n) = (&batch.task.hyperparameters, matrix.0.layout(), whitened.len());

        // The probes, and last α.
        let probes = probes(n);
        let mut vectors = [probes.concat(), whitened].concat();
        factor.backward(&mut vectors);

        let has_energies = batch.task.energy_use == EnergyUse::Constrained;
        let mut gradient = vec![0.0; parameters.len];
        let mut shares = vec![0.0; kernel.terms.len()];
        let own = collective.share(probes.len() + 1);
        let middle = probes.len().clamp(own.start, own.end);
        for (range, is_probe) in [(own.start..middle, true), (middle..own.end, false)] {
            let vectors = &vectors[range.start * n..range.end * n];
            let weight = if is_probe { 1.0 / probes.len() as f64 } else { -1.0 / variance };
            let (slopes, mut by_noise) = (matrix.0.slopes(vectors), [0.0; 2]);
            for (row, entry) in (1_usize..).zip(vectors) {
                let is_energy = has_energies && row.is_multiple_of(layout.block_size());
                by_noise[usize::from(is_energy)] += factor.shift() * entry * entry;
            }
            for (share, slope) in shares.iter_mut().zip(&slopes).filter(|_| is_probe) {
                *share += weight * slope.amplitude / n as f64;
            }
            parameters.pull_back(kernel, slopes, by_noise, weight / 2.0, &mut gradient);
        }
        parameters.symmetrize(&mut gradient);
        let mut noise = [(factor.shift() * variance).sqrt() / collective.size() as f64];
        for sums in [&mut gradient[..], &mut shares, &mut noise] {
            collective.sum(sums);
        }
        if !gradient.iter().sum::<f64>().is_finite() {
            return Err(gdml_solve::Error::NotFinite.into());
        }
        let solution = layout.expand(&vectors[probes.len() * n..]);
        Ok(Self { gradient, shares, noise: noise[0], solution, scale })
    }
}
