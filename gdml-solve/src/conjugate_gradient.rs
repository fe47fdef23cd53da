use crate::nystrom::PartialFactor;
use crate::vector::{add_multiple, approach, dot};
use crate::{Alone, Collective, Error, Event, Nystrom, Observer, Outcome, Solver, Stop, System};

/// A symmetric positive definite approximation M of a system's matrix.
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and fits a model
/// with it.
pub trait Preconditioner {
    /// Replaces `vector` by M⁻¹ `vector`.
    fn apply(&self, vector: &mut [f64]);
}

/// The matrix-free solver: conjugate gradients with a [`Nystrom`] preconditioner.
///
/// The iterates are smoothed (Zhou and Walker, SIAM J. Sci. Comput. 15, 297, 1994), so the residual
/// never rises and the solution is usable whenever the solve is stopped.
#[derive(Clone, Copy)]
pub struct ConjugateGradient<'a> {
    tolerance: f64,
    n_landmarks: usize,
    patience: usize,
    is_precise: bool,
    collective: &'a dyn Collective,
}

impl<'a> ConjugateGradient<'a> {
    /// The solver that iterates to this relative residual, with this many landmark blocks.
    pub fn new(tolerance: f64, n_landmarks: usize) -> Self {
        Self { tolerance, n_landmarks, patience: 1000, is_precise: false, collective: &Alone }
    }

    /// Counts as [stalled](Stop::Stalled) when this many iterations, 1,000 unless set, do not halve
    /// the residual.
    pub fn with_patience(self, patience: usize) -> Self {
        Self { patience, ..self }
    }

    /// Stores the preconditioner in double precision, in twice the memory. With a very small shift
    /// that saves many iterations.
    pub fn with_double_precision(self) -> Self {
        Self { is_precise: true, ..self }
    }

    /// Shares the work with other processes, which must all solve the same system.
    pub fn with_collective(self, collective: &'a dyn Collective) -> Self {
        Self { collective, ..self }
    }

    /// [`Solver::solve`] with a preconditioner of your own.
    pub fn solve_with(
        &self,
        system: &mut System<'_>,
        preconditioner: &dyn Preconditioner,
        solution: &mut [f64],
        observer: &mut Observer<'_>,
    ) -> Result<Outcome, Error> {
        system.check("the solution", solution)?;
        let Self { tolerance, patience, collective, .. } = *self;
        let start = Start::new(system, solution, tolerance, collective);
        iterate(system, preconditioner, tolerance, patience, collective, start, observer)
    }
}

impl Solver for ConjugateGradient<'_> {
    fn memory(&self, n_blocks: usize, block_size: usize) -> u64 {
        let factor = if self.is_precise {
            PartialFactor::<f64>::memory
        } else {
            PartialFactor::<f32>::memory
        };
        factor(n_blocks, block_size, self.n_landmarks, self.collective.size())
            + memory(n_blocks * block_size)
    }

    fn solve(
        &self,
        system: &mut System<'_>,
        solution: &mut [f64],
        observer: &mut Observer<'_>,
    ) -> Result<Outcome, Error> {
        system.check("the solution", solution)?;
        let start = system.outcome(Stop::Converged, solution, self.collective);
        if start.residual <= self.tolerance {
            return Ok(start);
        }
        let Self { tolerance, n_landmarks, patience, is_precise, collective } = *self;
        if is_precise {
            if let Some(factor) = PartialFactor::new(system, n_landmarks, collective, observer)? {
                let mut start = Start::new(system, solution, tolerance, collective);
                start.settle_landmarks(system, &factor, collective);
                return iterate(system, &factor, tolerance, patience, collective, start, observer);
            }
        } else if let Some(nystrom) = Nystrom::new(system, n_landmarks, collective, observer)? {
            return self.solve_with(system, &nystrom, solution, observer);
        }
        Ok(Outcome { stop: Stop::Cancelled, ..start })
    }
}

/// A solution to iterate from, and its residual.
pub(crate) struct Start<'a> {
    solution: &'a mut [f64],
    residual: Vec<f64>,
}

impl<'a> Start<'a> {
    pub(crate) fn new(
        system: &mut System<'_>,
        solution: &'a mut [f64],
        tolerance: f64,
        collective: &dyn Collective,
    ) -> Self {
        let mut residual = system.residual(solution, collective);
        if system.relative(&residual) > tolerance {
            rescale(solution, &mut residual, system.right_side);
        }
        Self { solution, residual }
    }

    /// Solves the landmarks' rows first, if that lowers the residual.
    ///
    /// The preconditioner is exact in those rows, so they then stay solved, and the iterations
    /// begin at the error of a fit to the landmarks alone. In single precision the rounding of
    /// the factor, times the huge solution, would undo that at once.
    fn settle_landmarks(
        &mut self,
        system: &mut System<'_>,
        factor: &PartialFactor<f64>,
        collective: &dyn Collective,
    ) {
        let mut settled = self.residual.clone();
        factor.solve_landmarks(&mut settled);
        add_multiple(&mut settled, 1.0, self.solution);
        let residual = system.residual(&settled, collective);
        if !collective.any(system.relative(&residual) >= system.relative(&self.residual)) {
            self.solution.copy_from_slice(&settled);
            self.residual = residual;
        }
    }
}

/// The bytes of the vectors that [`iterate`] works with.
pub(crate) fn memory(size: usize) -> u64 {
    8 * 8 * size as u64
}

/// Improves a solution until its recomputed residual is within the tolerance.
pub(crate) fn iterate(
    system: &mut System<'_>,
    preconditioner: &dyn Preconditioner,
    tolerance: f64,
    patience: usize,
    collective: &dyn Collective,
    Start { solution, mut residual }: Start<'_>,
    observer: &mut Observer<'_>,
) -> Result<Outcome, Error> {
    let mut iterations = 0;
    let mut stop = None;
    loop {
        let start = system.relative(&residual);
        if !start.is_finite() {
            return Err(Error::NotFinite);
        } else if let Some(stop) = (start <= tolerance).then_some(Stop::Converged).or(stop) {
            return Ok(Outcome { stop, iterations, residual: start });
        }

        let mut run = Run::new(solution, &residual);
        let (mut milestone, mut deadline) = (start, iterations + patience);
        // A little below the tolerance, as the recomputed residual will differ a little.
        while stop.is_none() && system.relative(&residual) > 0.98 * tolerance {
            if !run.step(system, preconditioner, collective) {
                break;
            }
            run.smooth(solution, &mut residual);
            iterations += 1;
            let residual = system.relative(&residual);
            if residual < milestone / 2.0 {
                (milestone, deadline) = (residual, iterations + patience);
            }
            let answer = observer(Event::Iteration { count: iterations, residual, solution });
            if collective.any(answer.is_break()) {
                stop = Some(Stop::Cancelled);
            } else if iterations >= deadline {
                stop = Some(Stop::Stalled);
            } else if residual < start * f64::EPSILON.sqrt() {
                // By now the updated residual may have parted from the true one.
                break;
            }
        }
        let believed = system.relative(&residual);
        residual = system.residual(solution, collective);
        let found = system.relative(&residual);
        let drifted = stop == Some(Stop::Stalled) && found > 2.0 * believed;
        if drifted || (stop.is_none() && found > start / 2.0) {
            stop = Some(Stop::RoundOff);
        }
    }
}

/// Scales a first guess to where it is best in the matrix's norm, so that it cannot do harm even
/// if it solves a system of quite another scale.
fn rescale(solution: &mut [f64], residual: &mut [f64], right_side: &[f64]) {
    let overlap = dot(solution, right_side);
    let factor = overlap / (overlap - dot(solution, residual));
    let factor = if factor.is_finite() { factor } else { 0.0 };
    solution.iter_mut().for_each(|x| *x *= factor);
    approach(residual, 1.0 - factor, right_side);
}

/// The plain recurrence, from one start.
struct Run {
    iterate: Vec<f64>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// r · M⁻¹ r of the last step.
    weight: f64,
}

impl Run {
    fn new(solution: &[f64], residual: &[f64]) -> Self {
        let direction = vec![0.0; solution.len()];
        Self { iterate: solution.to_vec(), residual: residual.to_vec(), direction, weight: 1.0 }
    }

    /// False if round-off has made the matrix or the preconditioner indefinite.
    fn step(
        &mut self,
        system: &mut System<'_>,
        preconditioner: &dyn Preconditioner,
        collective: &dyn Collective,
    ) -> bool {
        let mut direction = self.residual.clone();
        preconditioner.apply(&mut direction);
        let weight = dot(&direction, &self.residual);
        add_multiple(&mut direction, weight / self.weight, &self.direction);
        let product = system.multiply(&direction, collective);
        let length = weight / dot(&direction, &product);
        if !(weight > 0.0 && length > 0.0 && length.is_finite()) {
            return false;
        }
        add_multiple(&mut self.iterate, length, &direction);
        add_multiple(&mut self.residual, -length, &product);
        (self.direction, self.weight) = (direction, weight);
        true
    }

    /// Moves `solution` along the line to the latest iterate, to where the residual is least.
    fn smooth(&self, solution: &mut [f64], residual: &mut [f64]) {
        let mut change = self.residual.clone();
        add_multiple(&mut change, -1.0, residual);
        let share = -dot(residual, &change) / dot(&change, &change).max(f64::MIN_POSITIVE);
        approach(solution, share, &self.iterate);
        add_multiple(residual, share, &change);
    }
}
