//! The time and peak memory of one process, and the figures that it prints.

use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use wait4::Wait4;

use crate::process::Run;

#[derive(Clone, Copy, Debug)]
pub(super) struct Cost {
    pub(super) seconds: f64,
    /// The largest resident size of the process or of any one of its children, in bytes. Linux
    /// starts the count at the peak of the parent, so xtask never holds a large file in memory.
    pub(super) peak: f64,
}

/// A process that ended well.
#[derive(Debug)]
pub(super) struct Measured {
    pub(super) cost: Cost,
    /// The JSON at the end of its standard output, or null.
    pub(super) report: Value,
}

impl Measured {
    pub(super) fn of(command: &mut Command) -> Result<Self> {
        let line = command.line();
        // Unlike pipes, files need no reader to compete with the process.
        let mut streams = [tempfile::tempfile()?, tempfile::tempfile()?];
        command
            .stdin(Stdio::null())
            .stdout(streams[0].try_clone()?)
            .stderr(streams[1].try_clone()?);
        let start = Instant::now();
        let end = command.spawn().with_context(|| format!("cannot start `{line}`"))?.wait4()?;
        let cost = Cost { seconds: start.elapsed().as_secs_f64(), peak: end.rusage.maxrss as f64 };

        let mut texts = [Vec::new(), Vec::new()];
        for (stream, text) in streams.iter_mut().zip(&mut texts) {
            stream.rewind()?;
            stream.read_to_end(text)?;
        }
        let [output, complaint] = texts.each_ref().map(|text| String::from_utf8_lossy(text));
        ensure!(end.status.success(), "`{line}` failed ({})\n{}", end.status, complaint.trim());
        Ok(Self { cost, report: final_json(&output) })
    }

    /// The number at a JSON pointer into the report.
    pub(super) fn number(&self, pointer: &str) -> Result<f64> {
        let number = self.report.pointer(pointer).and_then(Value::as_f64);
        number.with_context(|| format!("no number at {pointer} in {}", self.report))
    }

    /// The cost with the time that the process took on its own clock.
    pub(super) fn self_timed(&self) -> Result<Cost> {
        Ok(Cost { seconds: self.number("/seconds")?, ..self.cost })
    }
}

/// Python packages print their own chatter first.
fn final_json(output: &str) -> Value {
    let last_line = output.lines().last().unwrap_or_default();
    serde_json::from_str(output).or_else(|_| serde_json::from_str(last_line)).unwrap_or_default()
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn shell(script: &str) -> Result<Measured> {
        Measured::of(Command::new("sh").args(["-c", script]))
    }

    #[test]
    fn the_peak_is_that_of_this_process_and_its_children_alone() {
        let large = shell("dd if=/dev/zero of=/dev/null bs=200000000 count=1; true").unwrap();
        assert!((2e8..3e8).contains(&large.cost.peak), "{large:?}");
        assert!(shell("true").unwrap().cost.peak < 1e8);
    }

    #[test]
    fn a_report_may_follow_other_output() {
        let run = shell(r#"echo chatter; echo '{"seconds": 7}'"#).unwrap();
        assert_eq!(run.self_timed().unwrap().seconds, 7.0);
        assert!(run.number("/gflops").is_err());
    }

    #[test]
    fn a_failure_is_not_a_measurement() {
        let error = shell("printf 'no %s' luck >&2; exit 3").unwrap_err().to_string();
        assert!(error.ends_with("no luck"), "{error}");
    }
}

/// The best of three runs, if they are so short that chance would decide.
pub(super) fn fastest(run: impl Fn() -> Result<Measured>) -> Result<Cost> {
    let mut best = run()?.cost;
    for _ in 0..if best.seconds < 1.0 { 2 } else { 0 } {
        let again = run()?.cost;
        best = Cost { seconds: best.seconds.min(again.seconds), peak: best.peak.max(again.peak) };
    }
    Ok(best)
}
