//! The errors of the library `gdml`, in terms of the flags.

use anyhow::anyhow;
use gdml::Error;

use crate::exit::Usage;

/// Adds the flag that mends an error, and gives the errors of the stages back as they were.
pub(crate) fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::InModel { path, cause } => explain(*cause).context(path.display().to_string()),
        Error::NotInAngstrom { .. } => anyhow!("{error}. Train it with --r-unit"),
        Error::UnknownMolecule(_) => anyhow!("{error} in the file. --r-unit states the unit"),
        Error::UnusedCutoff(_) => anyhow!(Usage(format!("--fragment-cutoff: {error}"))),
        Error::UnusedScaling(_) | Error::Scaling(_) => anyhow!(Usage(format!("--scale: {error}"))),
        Error::ManyBody(gdml_mbe::Error::SwitchWidth { .. }) => anyhow!(Usage(error.to_string())),
        Error::Io(cause) => cause.into(),
        Error::Prediction(cause) => cause.into(),
        Error::Training(cause) => cause.into(),
        _ => error.into(),
    }
}
