#![doc = include_str!("../README.md")]

mod active;
mod diagnosis;
mod error;
mod evaluation;
mod fit;
mod local;
mod sampling;
mod screening;
mod search;
mod signature;
mod statistics;
mod tasks;

pub use active::{ActiveLearning, ActiveOptions, Predictions, Round};
pub use diagnosis::{Diagnosis, diagnose, diagnose_with};
pub use error::Error;
pub use evaluation::{
    Accuracy, check_validation, evaluate, test, test_frames, training_frames, unseen_frames,
    validate, validation_frames,
};
pub use fit::{
    FitOptions, LearningPlan, Monitor, MonitorError, Plan, Progress, SolverKind, Stage, fit,
    fit_custom, plan,
};
pub use local::{Fitted, LocalOptions, fit_local};
pub use sampling::stratified_sample;
pub use screening::{Flaw, screen, without_outliers};
pub use search::{Found, SearchSpace, Trial, search};
pub use tasks::{Symmetries, TaskOptions, create_task, is_fit_of, set_symmetries, task_from_model};
