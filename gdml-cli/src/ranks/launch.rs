//! Tells from the environment whether a launcher started several copies of this command.

use std::env;
use std::io::{self, IsTerminal};

/// With this variable set to 1, the process takes itself to be the only one.
pub(super) const INDEPENDENT: &str = "GDML_INDEPENDENT";

const SLURM: [&str; 2] = ["SLURM_STEP_NUM_TASKS", "SLURM_PROCID"];
const PMI: [&str; 2] = ["PMI_SIZE", "PMI_RANK"];

/// Where launchers state the number of ranks and the rank: Open MPI, MPICH and its kin, and Slurm.
const LAUNCHERS: [[&str; 2]; 3] = [["OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"], PMI, SLURM];

pub(super) struct Launch {
    /// The variable that gave the size.
    pub(super) variable: &'static str,
    pub(super) size: usize,
    pub(super) rank: usize,
    /// Whether it is `srun --pty`, whose first task is a user's shell.
    pub(super) is_interactive: bool,
}

impl Launch {
    /// `None` if this is the only copy.
    pub(super) fn find() -> Option<Self> {
        let number = |name| env::var(name).ok()?.parse::<usize>().ok();
        let is_set = |name| env::var_os(name).is_some();
        let names @ [variable, rank] = LAUNCHERS.into_iter().find(|it| number(it[0]).is_some())?;
        let (size, rank) = (number(variable)?, number(rank).unwrap_or(0));
        // Slurm can set PMI's variables too. MPICH's own launcher adds one that Slurm does not.
        let is_slurms = names == SLURM
            || (names == PMI && number(SLURM[0]) == Some(size) && !is_set("MPI_LOCALNRANKS"));
        let is_interactive = is_slurms && (is_set("SLURM_PTY_PORT") || io::stdin().is_terminal());
        // What is typed into that shell inherits its variables, but runs once.
        let is_alone = size <= 1 || (is_interactive && rank == 0) || number(INDEPENDENT) == Some(1);
        (!is_alone).then_some(Self { variable, size, rank, is_interactive })
    }
}
