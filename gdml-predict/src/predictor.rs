use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use gdml_desc::{Descriptor, Features, Lattice, jacobian, pairs};
use gdml_kernel::{Evaluation, Kernel, KernelExpansion};

use crate::force_field::check_one_frame;
use crate::novelty::{self, Novelty};
use crate::prediction::Slots;
use crate::{Error, ForceField, Prediction, curvature};

/// A trained GDML, sGDML or local model, ready to evaluate.
///
/// With f the [`KernelExpansion`] over the training descriptors and J the descriptor's Jacobian,
/// E = offset + scale · f and F = −scale · Jᵀ ∇f.
///
/// A batch is shared among the threads of the caller's rayon pool, and so is one frame of a large
/// model. A frame's result depends neither on their number nor on the other frames, except
/// that a local model rounds a frame on its own differently from one in a batch.
pub struct Predictor {
    atomic_numbers: Vec<u8>,
    descriptor: Arc<dyn Descriptor>,
    expansion: KernelExpansion,
    scale: f64,
    offset: f64,
    lattice: Option<Lattice>,
    /// Worked out when a score is first asked for.
    novelty: OnceLock<Novelty>,
    novelty_scale: Option<f64>,
    /// Idle scratch space, so that calls allocate nothing once they are warm.
    workspaces: Mutex<Vec<Workspace>>,
}

#[derive(Default)]
struct Workspace {
    values: Vec<f64>,
    jacobians: Vec<f64>,
    evaluation: Evaluation,
}

#[derive(Clone, Copy)]
enum Input<'a> {
    Positions(&'a [f64], Option<&'a Lattice>),
    Features(&'a Features),
}

impl Input<'_> {
    fn n_frames(self, n_coordinates: usize) -> usize {
        match self {
            Self::Positions(positions, _) => positions.len() / n_coordinates,
            Self::Features(features) => features.n_frames(),
        }
    }
}

impl Predictor {
    /// A model about these training descriptors (frames × pairs) and atom permutations, with a
    /// scale of 1, an offset of 0 and no cell.
    pub fn new(
        atomic_numbers: &[u8],
        descriptor: Arc<dyn Descriptor>,
        kernel: Arc<dyn Kernel>,
        permutations: &[Vec<usize>],
        training_descriptors: &[f64],
    ) -> Result<Self, Error> {
        let expansion = KernelExpansion::new(kernel, permutations, training_descriptors)?;
        Self::from_expansion(atomic_numbers, descriptor, expansion)
    }

    pub(crate) fn from_expansion(
        atomic_numbers: &[u8],
        descriptor: Arc<dyn Descriptor>,
        expansion: KernelExpansion,
    ) -> Result<Self, Error> {
        Error::check_length("atomic numbers", atomic_numbers.len(), expansion.n_atoms())?;
        Ok(Self {
            atomic_numbers: atomic_numbers.to_vec(),
            descriptor,
            expansion,
            scale: 1.0,
            offset: 0.0,
            lattice: None,
            novelty: OnceLock::new(),
            novelty_scale: None,
            workspaces: Mutex::default(),
        })
    }

    /// Sets the scale and the offset of the energy, which sGDML calls `std` and `c`.
    pub fn with_scale(self, scale: f64, offset: f64) -> Self {
        Self { scale, offset, ..self }
    }

    /// Sets the cell that applies when a call gives none.
    pub fn with_lattice(self, lattice: Option<Lattice>) -> Self {
        Self { lattice, ..self }
    }

    /// Sets what [`novelty_scale`](Self::novelty_scale) found. Without it, the scale comes from
    /// the training frames.
    pub fn with_novelty_scale(self, novelty_scale: Option<f64>) -> Self {
        Self { novelty_scale, ..self }
    }

    /// Replaces the coefficients in place. They start at zero.
    ///
    /// `weights` (training frames × pairs) are the force coefficients as
    /// [`Features::apply_jacobians`] maps them. `energy_weights` holds one per training frame if
    /// the energies were constrained.
    pub fn set_weights(
        &mut self,
        weights: &[f64],
        energy_weights: Option<&[f64]>,
    ) -> Result<(), Error> {
        Ok(self.expansion.set_weights(weights, energy_weights)?)
    }

    /// The descriptor that the model was trained with.
    pub fn descriptor(&self) -> &dyn Descriptor {
        &*self.descriptor
    }

    /// Whether even a single frame may call on the caller's rayon pool.
    pub fn shares_one_frame(&self) -> bool {
        self.expansion.shares_one_frame()
    }

    /// Like [`predict_into`](ForceField::predict_into), from ready descriptors. These do not hold
    /// the distances that a virial needs.
    pub fn predict_features(&self, features: &Features, out: &mut Prediction) -> Result<(), Error> {
        Error::check_length("atoms", features.n_atoms(), self.atomic_numbers.len())?;
        out.resize(features.n_atoms(), features.n_frames());
        if !out.virials.is_empty() {
            return Err(Error::VirialWithoutPositions);
        }
        self.predict_batch(Input::Features(features), out.slots(features.n_atoms()))
    }

    /// The novelty scale under which these frames count as ordinary: a tenth above the 99th
    /// percentile of their scores. Give it frames that were not trained on.
    pub fn novelty_scale(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
    ) -> Result<f64, Error> {
        let mut prediction = Prediction::default().with_novelty();
        self.predict_into(positions, lattice, &mut prediction)?;
        let current = self.novelty_scale.unwrap_or(self.novelty().scale);
        Ok(novelty::scale_of(prediction.novelty.iter().map(|score| score * current).collect()))
    }

    fn novelty(&self) -> &Novelty {
        self.novelty.get_or_init(|| Novelty::new(&self.expansion))
    }

    /// Cuts a batch into calls of the expansion, so that every thread gets the same share.
    fn predict_batch(&self, input: Input<'_>, out: Slots<'_>) -> Result<(), Error> {
        /// Fewer frames than this do not pay for a thread, or for reading the model once more.
        const FEWEST: usize = 4;
        let mut per_call = self.expansion.frames_per_call();
        if out.n_frames >= 2 * FEWEST {
            let n_calls = out.n_frames.div_ceil(per_call);
            let n_calls = n_calls.next_multiple_of(rayon::current_num_threads());
            per_call = per_call.min(out.n_frames.div_ceil(n_calls).max(FEWEST));
        }
        self.predict_frames(input, 0, per_call, out)
    }

    /// Halves the frames from `first` on until they are one call to the expansion.
    fn predict_frames(
        &self,
        input: Input<'_>,
        first: usize,
        per_call: usize,
        out: Slots<'_>,
    ) -> Result<(), Error> {
        if out.n_frames > per_call {
            let half = out.n_frames.div_ceil(per_call) / 2 * per_call;
            let (left, right) = out.split(half);
            let (left, right) = rayon::join(
                || self.predict_frames(input, first, per_call, left),
                || self.predict_frames(input, first + half, per_call, right),
            );
            return left.and(right);
        }
        let idle = || self.workspaces.lock().unwrap_or_else(PoisonError::into_inner);
        let mut workspace = idle().pop().unwrap_or_default();
        let result = self.predict_block(input, first, out, &mut workspace);
        idle().push(workspace);
        result
    }

    fn predict_block(
        &self,
        input: Input<'_>,
        first: usize,
        out: Slots<'_>,
        Workspace { values, jacobians, evaluation }: &mut Workspace,
    ) -> Result<(), Error> {
        let n = 3 * self.atomic_numbers.len();
        let n_pairs = pairs::count(self.atomic_numbers.len());
        let len = out.n_frames * n_pairs;
        let (values, jacobians) = match input {
            Input::Features(features) => (
                &features.values()[first * n_pairs..][..len],
                &features.jacobians()[3 * first * n_pairs..][..3 * len],
            ),
            Input::Positions(positions, lattice) => {
                values.resize(len, 0.0);
                jacobians.resize(3 * len, 0.0);
                let outputs = values.chunks_mut(n_pairs).zip(jacobians.chunks_mut(3 * n_pairs));
                for (frame, (values, jacobian)) in (first..).zip(outputs) {
                    self.descriptor
                        .describe_into(&positions[frame * n..][..n], lattice, values, jacobian)
                        .map_err(|error| error.in_frame(frame))?;
                }
                (&values[..], &jacobians[..])
            }
        };
        if input.n_frames(n) == out.n_frames {
            // No other block keeps the threads busy.
            self.expansion.evaluate_shared(values, evaluation)?;
        } else {
            self.expansion.evaluate(values, evaluation)?;
        }

        evaluation.gradients.iter_mut().for_each(|slope| *slope *= -self.scale);
        for (i, pulls) in evaluation.gradients.chunks(n_pairs).enumerate() {
            let jacobian = &jacobians[3 * i * n_pairs..][..3 * n_pairs];
            let forces = &mut out.forces[i * n..][..n];
            jacobian::apply_transposed(jacobian, pulls, forces);
            let energy = self.offset + self.scale * evaluation.values[i];
            if !(energy + forces.iter().sum::<f64>()).is_finite() {
                return Err(Error::NotFinite { frame: first + i });
            }
            if let Some(slot) = out.energies.get_mut(i) {
                *slot = energy;
            }
            if let (Some(slot), Input::Positions(positions, cell)) = (out.virials.get_mut(i), input)
            {
                *slot = virial(&positions[(first + i) * n..][..n], cell, jacobian, pulls);
            }
            if let Some(slot) = out.novelty.get_mut(i) {
                let novelty = self.novelty();
                *slot = novelty.score(&values[i * n_pairs..][..n_pairs], evaluation.nearest[i])
                    / self.novelty_scale.unwrap_or(novelty.scale);
            }
        }
        Ok(())
    }
}

impl ForceField for Predictor {
    fn atomic_numbers(&self) -> &[u8] {
        &self.atomic_numbers
    }

    fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_ref()
    }

    fn predict_into(
        &self,
        positions: &[f64],
        lattice: Option<&Lattice>,
        out: &mut Prediction,
    ) -> Result<(), Error> {
        let n_atoms = self.atomic_numbers.len();
        out.reset(n_atoms, positions)?;
        let input = Input::Positions(positions, lattice.or(self.lattice()));
        self.predict_batch(input, out.slots(n_atoms))
    }

    /// The analytic Hessian.
    fn hessian(&self, positions: &[f64], lattice: Option<&Lattice>) -> Result<Vec<f64>, Error> {
        let (n_atoms, lattice) = (self.atomic_numbers.len(), lattice.or(self.lattice()));
        check_one_frame(n_atoms, positions)?;
        let features = Features::compute(self.descriptor(), n_atoms, positions, lattice)?;
        let mut evaluation = Evaluation::default();
        self.expansion.evaluate(features.values(), &mut evaluation)?;
        let mut hessian =
            self.expansion.projected_hessian(features.values(), features.jacobians())?;
        curvature::add(self.descriptor(), positions, lattice, &evaluation.gradients, &mut hessian)?;
        hessian.iter_mut().for_each(|entry| *entry *= self.scale);
        if !hessian.iter().sum::<f64>().is_finite() {
            return Err(Error::NotFinite { frame: 0 });
        }
        Ok(hessian)
    }
}

/// Σ r ⊗ F over the pairs, so that it holds in a cell too. `pulls` is −dE/dx.
fn virial(
    positions: &[f64],
    lattice: Option<&Lattice>,
    jacobian: &[f64],
    pulls: &[f64],
) -> [[f64; 3]; 3] {
    let mut virial = [[0.0; 3]; 3];
    let gradients = jacobian.as_chunks::<3>().0.iter().zip(pulls);
    for ((i, j), (gradient, pull)) in pairs::iter(positions.len() / 3).zip(gradients) {
        for (row, offset) in virial.iter_mut().zip(pairs::separation(positions, i, j, lattice)) {
            row.iter_mut().zip(gradient).for_each(|(sum, slope)| *sum -= offset * pull * slope);
        }
    }
    virial
}
