//! Following a file of labels to the step of the positions.

/// The outcome of looking for a step in a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum StepMatch {
    Here,
    /// The file's next step is a later one.
    Passed,
    End,
}

impl StepMatch {
    /// Where a file that is at step `at` stands to the `wanted` one, or `None` if it is behind.
    pub(super) fn at(at: Option<u64>, wanted: Option<u64>) -> Option<Self> {
        match at.zip(wanted) {
            Some((at, wanted)) if at < wanted => None,
            Some((at, wanted)) if at > wanted => Some(Self::Passed),
            _ => Some(Self::Here),
        }
    }
}
