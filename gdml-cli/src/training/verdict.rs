//! What a diagnosis means for a run.

use std::fmt::Display;

use anyhow::ensure;
use gdml_train::Diagnosis;

#[derive(Debug, Clone, Copy, Default, clap::Args)]
pub(crate) struct VerdictFlags {
    /// Only warn where energies and forces seem to differ in sign or scale
    #[arg(long, alias = "trust_labels", help_heading = None)]
    trust_labels: bool,
}

impl VerdictFlags {
    /// Fails if the labels are wrong for certain. `file` holds the fit.
    pub(crate) fn enforce(self, diagnosis: &Diagnosis, file: impl Display) -> anyhow::Result<()> {
        ensure!(
            self.trust_labels || !diagnosis.is_error(),
            "{diagnosis}. The fit is kept in {file}. If the labels are right, --trust-labels \
             makes this a warning"
        );
        Ok(())
    }
}

/// Logs a diagnosis, with the flag that follows its advice.
pub(crate) fn warn_of(diagnosis: &Diagnosis) {
    let flag = match diagnosis {
        Diagnosis::Unconnected { .. } => " (--E_cstr)",
        Diagnosis::BadForces { .. } => " (--drop-outliers)",
        _ => "",
    };
    tracing::warn!("{diagnosis}{flag}");
}
