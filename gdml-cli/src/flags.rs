//! The flags that every command takes, and parsers for flag values.

use std::num::NonZeroUsize;
use std::time::Duration;

/// Flags that may stand anywhere on the command line.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Common options")]
pub(crate) struct GlobalFlags {
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub(crate) json: bool,

    /// Overwrite existing files
    #[arg(short, long, global = true)]
    pub(crate) overwrite: bool,

    /// Seed of every random choice; the same seed gives the same result
    #[arg(long, global = true, default_value_t = 0, value_name = "N")]
    pub(crate) seed: u64,

    /// Number of threads [default: all cores]
    #[arg(short = 'p', long, alias = "max_processes", global = true, value_name = "N")]
    max_processes: Option<NonZeroUsize>,

    /// Memory that the process may use for training, in GB [default: what is available]
    #[arg(short, long, alias = "max_memory", global = true, value_name = "GB")]
    #[arg(value_parser = positive)]
    pub(crate) max_memory: Option<f64>,

    /// Accepted for sGDML's sake; gdml always runs on the CPU
    #[arg(long, global = true, hide_short_help = true)]
    cpu: bool,

    /// Accepted for sGDML's sake; gdml always runs on the CPU
    #[arg(long, global = true, hide_short_help = true)]
    pub(crate) torch: bool,
}

impl GlobalFlags {
    /// The size of the thread pool, where 0 leaves the choice to rayon.
    pub(crate) fn n_threads(&self) -> usize {
        self.max_processes.map_or(0, NonZeroUsize::get)
    }
}

/// Parses a finite number above zero.
pub(crate) fn positive(text: &str) -> Result<f64, String> {
    match text.parse::<f64>() {
        Ok(value) if value.is_finite() && value > 0.0 => Ok(value),
        _ => Err("expected a number above zero".into()),
    }
}

/// Parses a duration, which may be zero.
pub(crate) fn seconds(text: &str) -> Result<Duration, String> {
    let duration = text.parse().ok().and_then(|value| Duration::try_from_secs_f64(value).ok());
    duration.ok_or_else(|| "expected a number of seconds".into())
}
