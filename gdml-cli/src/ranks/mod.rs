//! The processes that an MPI launcher started for one command. Usually there is only this one.

#[cfg(feature = "mpi")]
mod world;

use std::sync::Arc;

use gdml_solve::{Alone, Collective};

use crate::exit::{self, Usage};
use crate::terminal::Terminal;

/// Where launchers state the number of ranks and the rank: Open MPI, MPICH and its kin, and Slurm.
const LAUNCHERS: [[&str; 2]; 3] = [
    ["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"],
    ["PMI_SIZE", "PMI_RANK"],
    ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"],
];

/// What a command does when it is started on several ranks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    /// The ranks do one job together.
    Together,
    /// Each rank does a job of its own, and writes no file.
    Apart,
    /// The copies would overwrite each other's files.
    Never,
}

#[derive(Clone, Default)]
pub(crate) struct Ranks {
    #[cfg(feature = "mpi")]
    world: Option<Arc<world::World>>,
}

impl Ranks {
    /// Joins the other ranks, if there are any. If they cannot work together, this says so and
    /// returns the exit code.
    pub(crate) fn join(sharing: Sharing, terminal: &Terminal) -> Result<Self, u8> {
        let Some((size, _)) = launch().filter(|_| sharing != Sharing::Apart) else {
            return Ok(Self::default());
        };
        let reason = match sharing {
            #[cfg(feature = "mpi")]
            Sharing::Together => match world::World::join(size) {
                Ok(world) => return Ok(Self { world: Some(Arc::new(world)) }),
                Err(reason) => reason,
            },
            #[cfg(not(feature = "mpi"))]
            Sharing::Together => "this gdml was built without MPI. Build it with `--features mpi`",
            _ => "only fit, all, train and resume can share their work",
        };
        let message = format!("started as one of {size} ranks, but {reason}, or start one copy");
        say_once(|| terminal.error(&Usage(message).into()));
        Err(exit::BAD_USAGE)
    }

    pub(crate) fn collective(&self) -> Arc<dyn Collective> {
        #[cfg(feature = "mpi")]
        if let Some(world) = &self.world {
            return world.clone();
        }
        Arc::new(Alone)
    }

    /// Whether this is the rank that writes files and progress.
    pub(crate) fn is_first(&self) -> bool {
        self.collective().rank() == 0
    }

    /// The ranks that share this machine's memory.
    pub(crate) fn n_on_machine(&self) -> u64 {
        #[cfg(feature = "mpi")]
        if let Some(world) = &self.world {
            return world.n_on_machine;
        }
        1
    }

    /// Ends this rank's part and returns the exit code. Of all ranks' errors, one is printed.
    pub(crate) fn finish(&self, outcome: anyhow::Result<()>, terminal: &Terminal) -> u8 {
        #[cfg(feature = "mpi")]
        if let Some(world) = &self.world {
            return world.finish(outcome, terminal);
        }
        outcome
            .inspect_err(|error| terminal.error(error))
            .map_or_else(|error| exit::code_of(&error), |()| exit::SUCCESS)
    }
}

/// Has the first rank say its last words, where the ranks have not joined each other.
pub(crate) fn say_once(say: impl FnOnce()) {
    match launch() {
        // A launcher ends all ranks when one fails, which must not be before the first has spoken.
        Some((_, 1..)) => std::thread::sleep(std::time::Duration::from_secs(1)),
        _ => say(),
    }
}

/// The number of ranks and this one's, if a launcher started several.
fn launch() -> Option<(usize, usize)> {
    let number = |name| std::env::var(name).ok()?.parse().ok();
    let stated = LAUNCHERS
        .into_iter()
        .find_map(|[size, rank]| Some((number(size)?, number(rank).unwrap_or(0))));
    stated.filter(|&(size, _)| size > 1)
}
