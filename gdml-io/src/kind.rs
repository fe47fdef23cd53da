use std::fmt;

/// What a file holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum RecordKind {
    /// Frames, in any format.
    Dataset,
    /// A file with `R_train`.
    Task,
    /// A file with `R_desc` or `Rt_desc`, whatever else it holds or lacks.
    Model,
}

impl fmt::Display for RecordKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Dataset => "dataset",
            Self::Task => "task",
            Self::Model => "model",
        })
    }
}
