use std::fmt;
use std::ops::ControlFlow;

use crate::{Error, Round};

/// Follows a run, on the thread that started it. `()` ignores everything.
///
/// ```
/// use std::ops::ControlFlow;
///
/// use gdml_learn::{Error, Observer, Options, Progress, Stage, learn};
/// # mod toy { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/on_the_fly/toy.rs")); }
/// # let (start, calculator, folder) = (toy::start(), toy::Water, tempfile::tempdir()?);
///
/// /// Stops a run before its first fit, and keeps count of the calculations.
/// struct LabelsOnly(usize);
///
/// impl Observer for LabelsOnly {
///     fn progress(&mut self, progress: &Progress) -> ControlFlow<()> {
///         self.0 = progress.n_calculations;
///         match progress.stage {
///             Stage::Fitting => ControlFlow::Break(()),
///             _ => ControlFlow::Continue(()),
///         }
///     }
/// }
///
/// let options = Options::new(folder.path().join("water.npz"), 500.0, 100);
/// let mut observer = LabelsOnly(0);
/// let ending = learn(&start, &calculator, &options, &mut observer);
/// assert!(matches!(ending, Err(Error::Cancelled)) && observer.0 == 8);
/// # Ok::<(), std::io::Error>(())
/// ```
pub trait Observer {
    /// Hears how the run is going. To stop it, break: calculations that have begun are finished and
    /// kept, and the run ends with [`Error::Cancelled`].
    fn progress(&mut self, _progress: &Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// Hears of a round whose labels have all arrived.
    fn round(&mut self, _round: &Round) {}
}

impl Observer for () {}

/// The state of a run.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// The calculations that have ended, with those of earlier calls.
    pub n_calculations: usize,
}

/// The parts of a round. Each prints as its name.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// A model is being fitted.
    Fitting,
    /// Dynamics runs on it.
    Exploring,
    /// The calculator runs.
    Labelling,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fitting => "fitting",
            Self::Exploring => "exploring",
            Self::Labelling => "labelling",
        })
    }
}

/// An observer that hears of one stage.
pub(crate) struct Reporter<'a> {
    observer: &'a mut dyn Observer,
    pub(crate) progress: Progress,
}

impl<'a> Reporter<'a> {
    pub(crate) fn new(observer: &'a mut dyn Observer, stage: Stage, n_calculations: usize) -> Self {
        Self { observer, progress: Progress { stage, n_calculations } }
    }

    pub(crate) fn report(&mut self) -> Result<(), Error> {
        self.observer.progress(&self.progress).continue_value().ok_or(Error::Cancelled)
    }
}

impl gdml_train::Monitor for Reporter<'_> {
    fn progress(&mut self, _: &gdml_train::Progress) -> ControlFlow<()> {
        self.observer.progress(&self.progress)
    }
}
