#![doc = include_str!("../README.md")]

mod advice;
mod ascii;
mod commands;
mod context;
mod count;
mod exit;
mod finder_flags;
mod flags;
mod input;
mod interrupt;
mod lock;
mod matching;
mod models;
mod models_and_frames;
mod output;
mod picking_flags;
mod ranks;
#[cfg(unix)]
mod system;
mod terminal;
mod training;

use std::ffi::OsString;

use anyhow::Context as _;
use clap::Parser;
use gdml::{Threads, memory};
use tracing::dispatcher::with_default;

use crate::context::Context;
use crate::ranks::Ranks;
use crate::terminal::Terminal;

/// Trains and runs gradient-domain machine learning force fields (GDML, sGDML, mbGDML).
#[derive(Debug, Parser)]
#[command(name = "gdml", bin_name = "gdml", version, max_term_width = 100, after_help = EXAMPLES)]
// sGDML takes any unambiguous start of a flag.
#[command(infer_long_args = true)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    #[command(flatten)]
    flags: flags::GlobalFlags,
}

const EXAMPLES: &str = "\
Getting started:
  gdml demo                                   the whole job on a built-in example
  gdml fit md.xyz --out model.npz             train the most accurate model, and test it
  gdml all md.xyz 200 1000                    train sGDML's model on 200 frames, validate on 1000
  gdml predict MODEL new.xyz --out new.npz    energies and forces of new geometries

Exit codes: 0 done, 1 bad data, 2 bad usage, 130 interrupted.";

/// Runs one `gdml` command line, whose first item is the program's name, and returns its exit
/// code: 0 on success, 1 for bad data, 2 for bad usage and 130 after Ctrl-C.
///
/// It prints to standard output and standard error. Commands that write files install handlers for
/// Ctrl-C and its kin, which stay for the life of the process.
pub fn run<I>(args: I) -> u8
where
    I: IntoIterator,
    I::Item: Into<OsString>,
{
    run_line(args.into_iter().map(Into::into).collect())
}

/// The bytes that a fit may hold under `-m`, or by default. `gdml::memory` has its successor.
#[doc(hidden)]
pub fn memory_for_fit(gigabytes: Option<f64>) -> Option<u64> {
    memory::for_fit(gigabytes, 1)
}

fn run_line(args: Vec<OsString>) -> u8 {
    let cli = match Cli::try_parse_from(args) {
        Ok(cli) => cli,
        Err(message) => {
            // Nothing more can be said if the stream is closed.
            ranks::say_once(|| _ = message.print());
            return if message.use_stderr() { exit::BAD_USAGE } else { exit::SUCCESS };
        }
    };
    interrupt::forget();
    #[cfg(target_os = "linux")]
    prepare_for_ulimit();
    let terminal = Terminal::new(cli.flags.json);
    let ranks = match Ranks::join(cli.command.sharing(), &terminal) {
        Ok(ranks) => ranks,
        Err(code) => return code,
    };
    let terminal = if ranks.is_first() { terminal } else { terminal.errors_only() };
    let context = Context { terminal, ranks, flags: cli.flags, idle_memory: memory::resident() };
    context.ranks.finish(run_on_pool(&cli.command, &context), &context.terminal)
}

/// Under `ulimit`, spares addresses, and has what no plan foresees end in an error. Call it before
/// any thread starts.
#[cfg(target_os = "linux")]
fn prepare_for_ulimit() {
    if let Some(room) = memory::room_under_ulimit() {
        system::share_one_heap();
        let message = format!(
            "error: not enough memory: `ulimit` leaves {:.2} GB, which the datasets or the work \
             exceed. Raise it, or use fewer frames\n",
            room as f64 / 1e9
        );
        system::exit_on_abort(message, exit::BAD_DATA);
    }
}

/// The pool and the log subscriber belong to this call, so an embedding program keeps its own.
fn run_on_pool(command: &commands::Command, context: &Context) -> anyhow::Result<()> {
    let log = context.terminal.log();
    rayon::ThreadPoolBuilder::new()
        .num_threads(memory::threads_within_ulimit(context.flags.n_threads()))
        .stack_size(Threads::STACK_SIZE)
        .build_scoped(
            |thread| with_default(&log, || thread.run()),
            |pool| {
                pool.install(|| {
                    if context.flags.torch {
                        tracing::info!("--torch has no effect: gdml runs on the CPU");
                    }
                    command.run(context)
                })
            },
        )
        .context("cannot start the worker threads")?
}
