#![doc = include_str!("../README.md")]
#![doc = include_str!("../EXTENDING.md")]

mod active;
mod compress;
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
pub use compress::{CompressOptions, Compressed, compress};
pub use diagnosis::{Diagnosis, diagnose, diagnose_with};
pub use error::Error;
pub use evaluation::{
    Accuracy, check_validation, evaluate, evaluate_reader, test, test_custom, test_frames,
    training_frames, unseen_frames, validate, validate_custom, validation_frames,
};
pub use fit::{
    FitOptions, KernelOperator, LearningPlan, Monitor, MonitorError, Plan, Progress, SolverKind,
    Stage, fit, fit_custom, plan,
};
pub use local::{Fitted, LocalOptions, fit_local};
pub use sampling::stratified_sample;
pub use screening::{Flaw, screen, without_outliers};
pub use search::{Found, SearchSpace, Trial, search, search_custom, search_force_field};
pub use tasks::{Symmetries, TaskOptions, create_task, is_fit_of, set_symmetries, task_from_model};
