//! The processes that an MPI launcher started for one command. Usually there is only this one.

mod launch;
#[cfg(feature = "mpi")]
mod world;

use std::sync::Arc;

use gdml_solve::{Alone, Collective};

use self::launch::{INDEPENDENT, Launch};
use crate::exit::{self, Usage};
use crate::terminal::Terminal;

/// What a command does when it is started on several ranks.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Sharing {
    /// The ranks do one job together.
    Together,
    /// Each rank does a job of its own, and makes no new file.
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
        let Some(launch) = Launch::find().filter(|_| sharing != Sharing::Apart) else {
            return Ok(Self::default());
        };
        let reason = match sharing {
            _ if launch.is_interactive => "under `srun --pty` only the first works",
            #[cfg(feature = "mpi")]
            Sharing::Together => match world::World::join(launch.size) {
                Ok(world) => return Ok(Self { world: Some(Arc::new(world)) }),
                Err(reason) => reason,
            },
            #[cfg(not(feature = "mpi"))]
            Sharing::Together => "this gdml was built without MPI. Build it with `--features mpi`",
            _ => "only fit, all, train and resume can share their work",
        };
        let message = format!(
            "{} says that this is one of {} ranks, but {reason}. Otherwise start one copy, or set \
             {INDEPENDENT}=1 if each has files of its own",
            launch.variable, launch.size
        );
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
    match Launch::find() {
        // A launcher ends all ranks when one fails, which must not be before the first has spoken.
        Some(Launch { rank: 1.., .. }) => std::thread::sleep(std::time::Duration::from_secs(1)),
        _ => say(),
    }
}
