//! The one place that prints. Results go to standard output; notes, warnings, errors and progress
//! go to standard error. Commands use `tracing::info!` for notes and `tracing::warn!` for warnings.

use std::collections::HashSet;
use std::error::Error;
use std::fmt::{self, Display, Write as _};
use std::io::{self, IsTerminal, Write as _};
use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

use anyhow::Context as _;
use gdml_io::Remedy;
use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressFinish, ProgressStyle};
use serde::Serialize;
use tracing::field::{Field, Visit};
use tracing::{Dispatch, Event, Level, Metadata, Subscriber};
use tracing_subscriber::layer::{self, Layer, SubscriberExt};

use crate::advice::advised;
use crate::ascii;

#[derive(Clone)]
pub(crate) struct Terminal {
    json: bool,
    errors_only: bool,
    bars: MultiProgress,
}

impl Terminal {
    pub(crate) fn new(json: bool) -> Self {
        // indicatif draws on standard error, and only if that is a terminal.
        Self { json, errors_only: false, bars: MultiProgress::new() }
    }

    /// The terminal of an MPI rank that leaves the talking to the first.
    pub(crate) fn errors_only(self) -> Self {
        self.bars.set_draw_target(ProgressDrawTarget::hidden());
        Self { errors_only: true, ..self }
    }

    /// Prints a command's result, once: as JSON with `--json`, else as text.
    pub(crate) fn report(&self, report: &(impl Serialize + Display)) -> anyhow::Result<()> {
        if self.json {
            self.print(&ascii::json(&serde_json::to_string_pretty(report)?))
        } else {
            self.print(&report.to_string())
        }
    }

    /// Prints a line of running commentary, which `--json` leaves out.
    pub(crate) fn say(&self, line: impl Display) -> anyhow::Result<()> {
        if self.json { Ok(()) } else { self.print(&line.to_string()) }
    }

    /// Prints text in either mode. A reader that has left, like `head`, does not stop the work.
    pub(crate) fn print(&self, text: &str) -> anyhow::Result<()> {
        if self.errors_only {
            return Ok(());
        }
        let text = fit_for(&io::stdout(), text.trim_end_matches('\n'));
        match self.bars.suspend(|| writeln!(io::stdout(), "{text}")) {
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => written.context("cannot write to standard output"),
        }
    }

    pub(crate) fn error(&self, error: &anyhow::Error) {
        let mut message = String::new();
        for cause in error.chain().filter(|cause| !cause.is::<Remedy>()).map(ToString::to_string) {
            // Some errors already quote their source.
            if !message.contains(&cause) {
                message += if message.is_empty() { "" } else { ": " };
                message += &cause;
            }
        }
        self.remark("error", &advised(message, Remedy::of(error.as_ref())));
    }

    /// A bar with the time left, for `length` steps. It disappears when dropped.
    pub(crate) fn progress(&self, label: &str, length: u64) -> ProgressBar {
        self.bar(ProgressBar::new(length), "{prefix} [{bar:24}] {percent}%, {eta} left {wide_msg}")
            .with_prefix(printable(label))
    }

    /// The same, for work whose message tells the time left.
    pub(crate) fn untimed_progress(&self, label: &str, length: u64) -> ProgressBar {
        self.bar(ProgressBar::new(length), "{prefix} [{bar:24}] {percent}% {wide_msg}")
            .with_prefix(printable(label))
    }

    /// [`progress`](Self::progress) as a library's callback, which hears `(done, total)` and never cancels.
    pub(crate) fn steps(&self, label: &str) -> impl FnMut(usize, usize) -> ControlFlow<()> + use<> {
        let bar = self.progress(label, 1);
        move |done, total| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            ControlFlow::Continue(())
        }
    }

    /// A running count, for work of unknown length. It disappears when dropped.
    pub(crate) fn counter(&self, label: &str) -> ProgressBar {
        self.bar(ProgressBar::no_length(), "{prefix} {human_pos} in {elapsed} {wide_msg}")
            .with_prefix(printable(label))
    }

    /// The subscriber that shows the notes and warnings of the commands and the libraries.
    pub(crate) fn log(&self) -> Dispatch {
        let log = Log { terminal: self.clone(), warned: Mutex::default() };
        tracing_subscriber::registry().with(log).into()
    }

    fn bar(&self, bar: ProgressBar, template: &str) -> ProgressBar {
        let style = ProgressStyle::with_template(template).expect("the templates are constant");
        self.bars
            .add(bar)
            .with_style(style.progress_chars("=> "))
            .with_finish(ProgressFinish::AndClear)
    }

    fn remark(&self, kind: &str, message: &str) {
        let line = format!("{kind}: {}\n", fit_for(&io::stderr(), message));
        // With standard error closed there is nowhere left to complain.
        let _ = self.bars.suspend(|| io::stderr().write_all(line.as_bytes()));
    }
}

fn fit_for(stream: &impl IsTerminal, text: &str) -> String {
    let text = printable(text);
    if stream.is_terminal() { text } else { ascii::text(&text) }
}

/// Names come from files, and must not reach the terminal as control codes.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n' && c != '\t', "\u{fffd}")
}

struct Log {
    terminal: Terminal,
    /// A search fits the same data many times; its warnings are worth reading once.
    warned: Mutex<HashSet<String>>,
}

impl<S: Subscriber> Layer<S> for Log {
    fn enabled(&self, metadata: &Metadata<'_>, _: layer::Context<'_, S>) -> bool {
        !self.terminal.errors_only && *metadata.level() <= Level::INFO
    }

    fn on_event(&self, event: &Event<'_>, _: layer::Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let message = advised(fields.message, fields.remedy.as_ref());
        if *event.metadata().level() == Level::INFO {
            self.terminal.remark("note", &message);
        } else if self.warned.lock().unwrap_or_else(PoisonError::into_inner).insert(message.clone())
        {
            self.terminal.remark("warning", &message);
        }
    }
}

/// What an event says.
#[derive(Default)]
struct Fields {
    message: String,
    remedy: Option<Remedy>,
}

impl Visit for Fields {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let _ = match field.name() {
            "message" => write!(self.message, "{value:?}"),
            name => write!(self.message, " ({name} {value:?})"),
        };
    }

    fn record_error(&mut self, field: &Field, value: &(dyn Error + 'static)) {
        match value.downcast_ref::<Remedy>() {
            Some(remedy) => self.remedy = Some(remedy.clone()),
            None => self.record_debug(field, &format_args!("{value}")),
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn control_codes_are_replaced() {
        assert_eq!(super::printable("a\x1b[2J\r\u{9b}b\nÅ"), "a\u{fffd}[2J\u{fffd}\u{fffd}b\nÅ");
    }
}
