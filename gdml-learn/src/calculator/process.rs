//! Runs a program with a time limit.

use std::io;
use std::process::{Child, Command, ExitStatus};
use std::time::{Duration, Instant};

pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// How the program ended, or `None` if its time ran out.
///
/// On Unix it gets a process group of its own. A Ctrl-C then does not cost the calculation, and a
/// timeout reaches the programs that a script has started.
pub(super) fn run(
    mut command: Command,
    timeout: Option<Duration>,
) -> io::Result<Option<ExitStatus>> {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let (mut child, began) = (command.spawn()?, Instant::now());
    let Some(timeout) = timeout else { return child.wait().map(Some) };
    while began.elapsed() < timeout {
        if let Some(status) = child.try_wait()? {
            return Ok(Some(status));
        }
        std::thread::sleep(POLL_INTERVAL);
    }
    kill(&mut child)?;
    // It may have finished at the last moment.
    Ok(Some(child.wait()?).filter(ExitStatus::success))
}

fn kill(child: &mut Child) -> io::Result<()> {
    #[cfg(unix)]
    {
        use nix::sys::signal::{Signal, killpg};
        // The child is not waited for yet, so its number is still that of its group.
        _ = killpg(nix::unistd::Pid::from_raw(child.id() as i32), Signal::SIGKILL);
    }
    child.kill()
}
