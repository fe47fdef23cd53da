//! Chooses a solver, and sizes it to the memory.

use std::fmt;

use gdml_desc::{Term, pairs};
use gdml_io::{EnergyUse, KernelKind, Task};
use gdml_kernel::KernelMatrix;
use gdml_perm::PermGroup;
use gdml_solve::{Cholesky, Collective, ConjugateGradient, LeastSquares, Solver};

use super::custom::CustomSolver;
use super::problem::n_internal;
use crate::{Error, FitOptions, SolverKind};

/// Up to this many unknowns, the exact solve takes about a second.
const ALWAYS_ANALYTIC: usize = 5000;
/// Below this rank a preconditioner is cheap to enlarge, and the iterations climb steeply.
const LEAST_RANK: usize = 1300;
/// Iterations that may pass without halving the residual, before the preconditioner is enlarged.
const PATIENCE: usize = 300;
/// The same, once it cannot grow.
const LAST_PATIENCE: usize = 2000;
/// The bytes for cached kernel values where no limit tells how many there are to spare.
const MODEST_CACHE: u64 = 2_000_000_000;

/// How a task will be solved.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// The solver.
    pub solver: SolverKind,
    /// The size of the linear system.
    pub n_unknowns: usize,
    /// The frames in the preconditioner, if there is one.
    pub inducing: Option<usize>,
    /// The most bytes that the fit is expected to hold in each process.
    pub memory: u64,
    /// What is learned before the solve, if anything.
    pub learning: Option<LearningPlan>,
}

/// How the metrics of a local kernel will be learned.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct LearningPlan {
    /// The terms that it starts with.
    pub n_terms: usize,
    /// The steps that it takes.
    pub steps: usize,
    /// The frames in the largest batch.
    pub batch: usize,
}

/// The plan that [`fit`](crate::fit) would follow, or the error if none fits in memory. It costs
/// next to nothing. Every process of a collective fit must call it.
pub fn plan(task: &Task, options: &FitOptions) -> Result<Plan, Error> {
    Planner::new(task, options)?.first()
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(LearningPlan { n_terms, steps, batch }) = self.learning {
            let [terms, frames] = [(n_terms, "term"), (batch, "frame")]
                .map(|(n, noun)| format!("{n} {noun}{}", if n == 1 { "" } else { "s" }));
            write!(f, "learn {terms} in {steps} steps of up to {frames}, then ")?;
        }
        match self.inducing {
            Some(1) => write!(f, "conjugate gradients with 1 inducing frame")?,
            Some(n) => write!(f, "conjugate gradients with {n} inducing frames")?,
            None => write!(f, "{} solve", self.solver)?,
        }
        write!(f, ", {} unknowns, about {:.2} GB", self.n_unknowns, self.memory as f64 / 1e9)
    }
}

pub(crate) struct Planner<'a> {
    options: &'a FitOptions,
    n_frames: usize,
    pub(crate) block_size: usize,
    /// The columns of each block that compression keeps, if it drops any.
    kept_columns: Option<Vec<usize>>,
    is_local: bool,
    /// The flops of one product with the matrix.
    product_work: f64,
    /// Iterations, as a multiple of the unknowns over the preconditioner's rank.
    difficulty: f64,
    /// The bytes of everything but the solver and the cache.
    pub(crate) base_memory: u64,
    /// The bytes that cache all of this process's kernel values.
    cache_memory: u64,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(task: &Task, options: &'a FitOptions) -> Result<Self, Error> {
        task.check()?;
        if !(options.tolerance > 0.0 && options.tolerance < 1.0) {
            return Err(Error::Tolerance(options.tolerance));
        }
        // Without a group the matrix would not be symmetric.
        let group = PermGroup::new(&task.atomic_numbers, task.permutations.clone())?;
        let (n_atoms, n_frames) = (task.n_atoms(), task.n_train());
        let has_energies = task.energy_use == EnergyUse::Constrained;

        let orbits = group.orbits();
        let kept_columns = (task.use_compression && orbits.len() < n_atoms).then(|| {
            let forces = orbits.iter().flat_map(|orbit| 3 * orbit[0]..3 * orbit[0] + 3);
            forces.chain(has_energies.then_some(3 * n_atoms)).collect()
        });
        let n_forces = if kept_columns.is_some() { 3 * n_atoms } else { n_internal(task)? };

        // The features, and then a model with its predictor or its file, beside two other models:
        // the one to start from, and the best of a search.
        let n_pairs = pairs::count(n_atoms);
        let records = 8 * n_frames as u64 * (14 * n_pairs + 36 * n_atoms) as u64;
        let own_rows = n_frames.div_ceil(options.collective.size());
        let block_size = n_forces + usize::from(has_energies);
        let terms = &task.hyperparameters.terms;
        let (per_pair_of_frames, matrix_memory, cache_memory) = if terms.is_empty() {
            (
                KernelMatrix::work(&task.permutations)?,
                KernelMatrix::memory(n_atoms, n_frames, group.order()),
                KernelMatrix::cache_size(own_rows, n_frames, group.order(), has_energies),
            )
        } else {
            let work = terms.iter().map(work_of).sum();
            (work, KernelMatrix::local_memory(terms, n_atoms, n_frames), 0)
        };
        Ok(Self {
            options,
            n_frames,
            block_size,
            kept_columns,
            is_local: !terms.is_empty(),
            product_work: (n_frames as f64).powi(2) * per_pair_of_frames as f64,
            difficulty: match task.hyperparameters.kernel {
                KernelKind::Local => 9.0,
                KernelKind::Matern72 => 1.5 * block_size as f64,
                _ => 0.5 * block_size as f64,
            },
            base_memory: records + matrix_memory,
            cache_memory,
        })
    }

    pub(super) fn is_compressed(&self) -> bool {
        self.kept_columns.is_some()
    }

    /// The plan to begin with.
    pub(crate) fn first(&self) -> Result<Plan, Error> {
        let iterative = self.options.inducing.map(|_| SolverKind::ConjugateGradient);
        let custom = self.options.custom.as_ref().map(|_| SolverKind::Custom);
        let wanted = match (custom.or(self.options.solver).or(iterative), self.is_compressed()) {
            (Some(SolverKind::Custom), _) if custom.is_none() => return Err(Error::NoSolver),
            (Some(SolverKind::Custom), true) => return Err(Error::CompressedCustom),
            (Some(SolverKind::ConjugateGradient), true) => return Err(Error::CompressedIterative),
            (_, true) => Some(SolverKind::Analytic),
            (wanted, false) => wanted,
        };
        let inducing = match (wanted, self.options.inducing) {
            (Some(SolverKind::Analytic | SolverKind::Custom), _) => None,
            (_, Some(given)) => Some(given.clamp(1, self.n_frames)),
            (None, None) if self.prefers_analytic() && self.fits(None) => None,
            (_, None) => Some(self.most_inducing().clamp(1, self.best_inducing())),
        };
        if !self.fits(inducing) {
            let needed = self.memory(inducing);
            let allowed = self.options.max_memory.unwrap_or(needed);
            return Err(Error::Memory {
                plan: Plan { memory: needed, ..self.describe(inducing) },
                allowed,
            });
        }
        Ok(self.describe(inducing))
    }

    /// The flops that `plan` takes, roughly.
    pub(crate) fn work(&self, plan: &Plan) -> f64 {
        let direct = (plan.n_unknowns as f64).powi(3) / 3.0;
        plan.inducing.map_or(direct, |inducing| self.iterative_work(inducing))
    }

    /// The plan to go on with after `plan` has stalled, if memory allows a clearly better one.
    pub(super) fn enlarged(&self, plan: &Plan) -> Option<Plan> {
        let present = plan.inducing?;
        let larger = (2 * present).max(self.best_inducing()).min(self.most_inducing());
        (4 * larger > 5 * present).then(|| self.describe(Some(larger)))
    }

    /// The solver of `plan`, which gives up sooner if another plan can take over.
    pub(super) fn solver(&self, plan: &Plan, can_grow: bool) -> Box<dyn Solver + 'a> {
        self.build(plan.inducing, if can_grow { PATIENCE } else { LAST_PATIENCE })
    }

    /// The bytes of `plan` that are for cached kernel values.
    pub(super) fn cache_limit(&self, plan: &Plan) -> u64 {
        plan.memory.saturating_sub(self.memory(plan.inducing))
    }

    fn build(&self, inducing: Option<usize>, patience: usize) -> Box<dyn Solver + 'a> {
        let FitOptions { tolerance, collective, custom, .. } = self.options;
        if let Some(custom) = custom {
            let (tolerance, collective) = (*tolerance, &**collective);
            return Box::new(CustomSolver { custom, tolerance, collective });
        }
        match (inducing, &self.kept_columns) {
            (Some(n), _) => {
                let solver = ConjugateGradient::new(*tolerance, n)
                    .with_patience(patience)
                    .with_collective(&**collective);
                Box::new(if self.is_local { solver.with_double_precision() } else { solver })
            }
            (None, Some(kept)) => Box::new(LeastSquares::new(kept.clone())),
            (None, None) => Box::new(Cholesky::new(*tolerance)),
        }
    }

    fn describe(&self, inducing: Option<usize>) -> Plan {
        let needed = self.memory(inducing);
        let spare = self.options.max_memory.map_or(MODEST_CACHE, |cap| cap.saturating_sub(needed));
        let (solver, cache) = match inducing {
            Some(_) => (SolverKind::ConjugateGradient, self.cache_memory.min(spare)),
            None if self.options.custom.is_some() => {
                (SolverKind::Custom, self.cache_memory.min(spare))
            }
            None => (SolverKind::Analytic, 0),
        };
        let n_columns = self.kept_columns.as_ref().map_or(self.block_size, Vec::len);
        let n_unknowns = self.n_frames * n_columns;
        Plan { solver, n_unknowns, inducing, memory: needed + cache, learning: None }
    }

    fn memory(&self, inducing: Option<usize>) -> u64 {
        self.base_memory + self.build(inducing, 0).memory(self.n_frames, self.block_size)
    }

    fn fits_here(&self, inducing: Option<usize>) -> bool {
        self.options.max_memory.is_none_or(|limit| self.memory(inducing) <= limit)
    }

    /// Whether it fits in every process: they must all follow one plan.
    fn fits(&self, inducing: Option<usize>) -> bool {
        !self.options.collective.any(!self.fits_here(inducing))
    }

    /// The largest preconditioner that fits in every process, or 0.
    fn most_inducing(&self) -> usize {
        let here = (1..=self.n_frames).take_while(|&n| self.fits_here(Some(n))).count();
        least(&*self.options.collective, here)
    }

    fn prefers_analytic(&self) -> bool {
        let n = self.n_frames * self.block_size;
        n <= ALWAYS_ANALYTIC || (n as f64).powi(3) / 3.0 < self.iterative_work(self.best_inducing())
    }

    /// The preconditioner that makes the whole solve fastest.
    fn best_inducing(&self) -> usize {
        let least = LEAST_RANK.div_ceil(self.block_size).min(self.n_frames);
        let by_work =
            |&a: &usize, &b: &usize| self.iterative_work(a).total_cmp(&self.iterative_work(b));
        (least..=self.n_frames).min_by(by_work).unwrap_or(least)
    }

    /// The flops of an iterative solve, roughly.
    ///
    /// For molecules of 9 to 21 atoms, with n unknowns in blocks of b and a preconditioner of rank
    /// k, about b n / 2k iterations reach the default tolerance, and 9 n / k that of a local
    /// kernel. Streaming the preconditioner from memory takes as long as 14 flops for each of its
    /// n k numbers.
    fn iterative_work(&self, inducing: usize) -> f64 {
        let [n, k] = [self.n_frames, inducing].map(|frames| (frames * self.block_size) as f64);
        n * k * k + self.difficulty * n / k * (self.product_work + 14.0 * n * k)
    }
}

/// The flops in which a term compares two frames. The kernel function takes as long as 8 coordinates.
fn work_of(term: &Term) -> usize {
    8 * term.sites.len().pow(2) * term.symmetries.len() * (term.rank() + 8)
}

/// The least `value` of any process.
fn least(collective: &dyn Collective, value: usize) -> usize {
    let mut values = vec![0.0; collective.size()];
    values[collective.rank()] = value as f64;
    collective.sum(&mut values);
    values.into_iter().fold(f64::INFINITY, f64::min) as usize
}
