//! Ctrl-C, SIGTERM and SIGHUP. A command with something to save is asked to stop. Any other just
//! ends, once its unfinished files are removed.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use crate::exit;

/// `timeout` and some launchers send each signal twice. A person presses twice more slowly.
const ECHO: Duration = Duration::from_millis(200);

// Signals belong to the process, so this has to as well.
static STATE: Mutex<State> =
    Mutex::new(State { is_watched: false, requested: None, litter: Vec::new() });

struct State {
    is_watched: bool,
    requested: Option<Instant>,
    litter: Vec<PathBuf>,
}

/// Tells whether the user, or a batch system's SIGTERM, has asked the command to stop.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Interrupt(());

impl Interrupt {
    /// From now on a signal only raises the flag. Only a second Ctrl-C ends the process.
    pub(crate) fn watch() -> Self {
        listen();
        state().is_watched = true;
        Self(())
    }

    pub(crate) fn requested(self) -> bool {
        state().requested.is_some()
    }
}

/// Clears what an earlier command in this process has left.
pub(crate) fn forget() {
    let mut state = state();
    (state.is_watched, state.requested) = (false, None);
}

/// While this lives, a signal that ends the process removes a file first.
pub(crate) struct Litter(PathBuf);

impl Litter {
    pub(crate) fn new(path: &Path) -> Self {
        listen();
        state().litter.push(path.to_owned());
        Self(path.to_owned())
    }

    /// Makes a file, whose name `path_of` tells. No signal comes between its making and its listing.
    pub(crate) fn track<T, E>(
        make: impl FnOnce() -> Result<T, E>,
        path_of: impl FnOnce(&T) -> &Path,
    ) -> Result<(T, Self), E> {
        listen();
        let mut state = state();
        let made = make()?;
        let path = path_of(&made).to_owned();
        state.litter.push(path.clone());
        Ok((made, Self(path)))
    }
}

impl Drop for Litter {
    fn drop(&mut self) {
        state().litter.retain(|path| *path != self.0);
    }
}

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `end` is what the signal would have done without us, if that is to end the process.
fn hear(is_ctrl_c: bool, end: Option<impl FnOnce()>) {
    // Held to the last, so that the command starts no other file.
    let mut state = state();
    let sweep = |state: &State| state.litter.iter().for_each(|path| _ = std::fs::remove_file(path));
    if state.is_watched {
        let first = *state.requested.get_or_insert_with(Instant::now);
        if is_ctrl_c && first.elapsed() > ECHO {
            sweep(&state);
            std::process::exit(exit::INTERRUPTED.into());
        }
    } else if let Some(end) = end {
        sweep(&state);
        end();
    }
}

fn listen() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        if let Err(error) = install() {
            tracing::warn!("Ctrl-C will stop this run without saving: {error}");
        }
    });
}

/// A signal that `nohup` or a shell has set to be ignored stays so.
#[cfg(unix)]
fn install() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
    use signal_hook::low_level::emulate_default_handler;

    use crate::system::{Disposition, disposition};

    let before = [SIGINT, SIGTERM, SIGHUP].map(|signal| (signal, disposition(signal)));
    let heeded = before.iter().filter(|(_, before)| *before != Disposition::Ignored);
    let mut signals = signal_hook::iterator::Signals::new(heeded.map(|(signal, _)| signal))?;
    let relay = move || {
        for signal in signals.forever() {
            let is_fatal = before.contains(&(signal, Disposition::Default));
            hear(signal == SIGINT, is_fatal.then_some(|| _ = emulate_default_handler(signal)));
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(relay).map(drop)
}

#[cfg(not(unix))]
fn install() -> Result<(), ctrlc::Error> {
    ctrlc::set_handler(|| hear(true, Some(|| std::process::exit(exit::INTERRUPTED.into()))))
}
