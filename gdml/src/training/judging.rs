//! What every fit goes through: a look at the data and the memory before, and a verdict after.

use gdml_io::{Dataset, Model, Task};
use gdml_train::{Accuracy, Diagnosis, FitOptions, Monitor, Trial};

use crate::{Error, memory};

/// A model, and what is known of it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trained {
    /// The model, which holds its latest errors.
    pub model: Model,
    /// Every fit of a search, in order. A single fit has none.
    pub trials: Vec<Trial>,
    /// The errors on the test frames, if there were any.
    pub test: Option<Accuracy>,
    /// What is wrong with the labels or the fit, if anything.
    pub diagnosis: Option<Diagnosis>,
}

impl Trained {
    /// Diagnoses a task's model. If that is cut short, the monitor gets the model to keep.
    pub(super) fn diagnosed(
        task: &Task,
        model: Model,
        options: &FitOptions,
        monitor: &mut dyn Monitor,
    ) -> Result<Self, Error> {
        let diagnosis = gdml_train::diagnose_with(task, &model, options.max_memory, monitor);
        if diagnosis.is_err() && options.collective.rank() == 0 {
            monitor.checkpoint(&model).map_err(gdml_train::Error::Monitor)?;
        }
        Ok(Self { model, trials: Vec::new(), test: None, diagnosis: diagnosis? })
    }

    /// Fails if the labels are wrong for certain, and warns of lesser doubts.
    pub(super) fn judged(self) -> Result<Self, Error> {
        match &self.diagnosis {
            Some(diagnosis) if diagnosis.is_error() => {
                return Err(Error::Labels { fault: diagnosis.to_string(), fit: Box::new(self) });
            }
            Some(doubt) => tracing::warn!("{doubt}"),
            None => {}
        }
        Ok(self)
    }
}

/// Warns of what would harm a fit to `training`, or its errors on `other`.
pub(super) fn warn_of_data(training: &Dataset, other: Option<&Dataset>) {
    training.warn_of_skew();
    training.warn_of_units();
    for dataset in [training].into_iter().chain(other) {
        for flaw in gdml_train::screen(dataset) {
            tracing::warn!("{}: {flaw}", gdml_io::sanitize(dataset.name()));
        }
    }
    other.iter().for_each(|frames| frames.warn_of_scale_against(training));
}

/// The options, with the memory that the process can have unless they set a limit.
pub(super) fn within_memory(options: &FitOptions) -> FitOptions {
    let mut options = options.clone();
    options.max_memory = options.max_memory.or_else(|| memory::for_fit(None, 1));
    options
}
