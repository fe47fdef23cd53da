//! Shows how a fit is going, and stops it on Ctrl-C.

use std::ops::ControlFlow;

use gdml_train::{Monitor, Plan, Progress, Stage};
use indicatif::{HumanDuration, ProgressBar};

use crate::context::Context;
use crate::interrupt::Interrupt;
use crate::terminal::Terminal;

/// The steps of a bar.
const STEPS: f64 = 1000.0;

/// One bar at a time, for the stage that a fit is in.
pub(crate) struct Watcher {
    terminal: Terminal,
    interrupt: Interrupt,
    /// What is being fitted.
    pub(crate) label: String,
    /// The latest plan.
    pub(super) plan: Option<Plan>,
    bar: Option<(Stage, ProgressBar)>,
}

impl Watcher {
    pub(crate) fn new(interrupt: Interrupt, context: &Context) -> Self {
        let (terminal, label) = (context.terminal.clone(), "Training".to_owned());
        Self { terminal, interrupt, label, plan: None, bar: None }
    }

    fn show(&mut self, progress: &Progress) {
        if progress.stage != Stage::Checking {
            self.plan = Some(progress.plan);
        }
        self.bar.take_if(|(stage, _)| *stage != progress.stage);
        let doing = match progress.stage {
            Stage::Planned => return,
            Stage::Learning => "learning the kernel",
            Stage::Factoring => "factoring",
            Stage::Checking => "checking the labels",
            _ => "iterating",
        };
        // The pace of the learning does not tell of the solve that follows it. The fit does.
        let is_learning = progress.stage == Stage::Learning;
        let (_, bar) = self.bar.get_or_insert_with(|| {
            let label = format!("{}: {doing}", self.label);
            let start = if is_learning { Terminal::untimed_progress } else { Terminal::progress };
            (progress.stage, start(&self.terminal, &label, STEPS as u64))
        });
        if let Some(time) = progress.time_left.filter(|_| is_learning) {
            bar.set_message(format!("about {} left in all", HumanDuration(time)));
        }
        if let Some(residual) = progress.residual {
            bar.set_message(format!("iteration {}, residual {residual:.1e}", progress.iterations));
        }
        bar.set_position((progress.done * STEPS) as u64);
    }

    pub(crate) fn clear(&mut self) {
        self.bar = None;
    }
}

impl Monitor for Watcher {
    fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
        self.show(progress);
        if self.interrupt.requested() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
