use std::error::Error;
use std::fmt;

use crate::Units;

/// What a caller can change to mend an error, or to answer a warning.
///
/// A message says only what is wrong. A program adds the way out in its own terms: the `gdml`
/// command names its flags. Printed, a remedy is in the terms of this crate.
///
/// It is the [`source`](Error::source) of an error, so that it is found through any error that
/// wraps ours. A note or warning has it as the field `remedy`, which a `tracing` visitor can
/// downcast in `record_error`.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Choose the keys of the energies and the forces.
    LabelKeys,
    /// Name the files of the energies and the forces.
    LabelFiles,
    /// Say which elements a file's types or names stand for.
    Elements {
        /// A list that would suit this file, such as `HO=H`.
        example: String,
    },
    /// Choose one of a file's systems.
    Formula,
    /// Say that a file holds gradients.
    Gradients,
    /// State the unit of length.
    LengthUnit,
    /// State the unit of energy.
    EnergyUnit,
    /// State the unit of the forces.
    ForceUnit,
    /// State whichever units are missing.
    Units,
    /// Read the file in the units that it seems to have.
    ReadAs {
        /// Those units.
        units: Units,
        /// Whether the file states others.
        overrides: bool,
    },
    /// Convert one dataset to the units of another, or of a model.
    Conversion,
    /// Train without the energies.
    ForcesOnly,
    /// Train anew with a cutoff.
    Cutoff,
    /// Learn a local kernel, in place of naming it.
    LocalFit,
}

impl Remedy {
    /// The remedy of an error of ours, or of any error that has one among its sources.
    pub fn of<'a>(error: &'a (dyn Error + 'static)) -> Option<&'a Self> {
        error.downcast_ref().or_else(|| Self::of(error.source()?))
    }

    /// The value of an event's field. Of all types, `tracing` lets only errors be downcast.
    pub(crate) fn field(&self) -> &(dyn Error + 'static) {
        self
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::LabelKeys => write!(f, "set `ReadOptions::energy_key` or `force_key`"),
            Self::LabelFiles => write!(f, "set `ReadOptions::energies_file` or `forces_file`"),
            Self::Elements { example } => write!(f, "set `ReadOptions::elements`, as to {example}"),
            Self::Formula => write!(f, "set `ReadOptions::formula`"),
            Self::Gradients => write!(f, "set `ReadOptions::gradients`"),
            Self::LengthUnit | Self::EnergyUnit => write!(f, "set `ReadOptions::units`"),
            Self::ForceUnit => write!(f, "set `ReadOptions::force_unit`"),
            Self::Units => write!(f, "set `ReadOptions::units` or `force_unit`"),
            Self::ReadAs { units, overrides } => {
                let besides = if *overrides { ", with `override_units`" } else { "" };
                write!(f, "set `ReadOptions::units` to {units}{besides}")
            }
            Self::Conversion => write!(f, "use `Dataset::with_units` and `converted`"),
            Self::ForcesOnly => write!(f, "train with `EnergyUse::Unused`"),
            Self::Cutoff => write!(f, "train with `Hyperparameters::cutoff`"),
            Self::LocalFit => write!(f, "use `gdml_train::fit_local`"),
        }
    }
}

impl Error for Remedy {}
