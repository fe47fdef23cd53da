//! Finds bad frames and atoms without a fit.
//!
//! Every rule compares labels with those of the same dataset, so none depends on the units or on
//! the molecule.

mod balance;
mod outliers;

use std::fmt;

use gdml_io::Dataset;

use self::balance::Balance;
use crate::Error;
use crate::evaluation::complement;

/// Frames are outliers only while they are no more than one in this many.
const RARE: usize = 10;

/// Something in a dataset that will harm a fit. It prints as a sentence for the user. Frames and
/// atoms count from 0, and ascend.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Flaw {
    /// Some frames have a force far above those of all others.
    #[non_exhaustive]
    OutlyingForces {
        /// Those frames.
        frames: Vec<usize>,
        /// The frame and the atom of the largest force.
        worst: (usize, usize),
        /// That force, over the largest in the other frames.
        ratio: f64,
    },
    /// Some energies lie far from all others, and neither forces nor geometries account for it.
    #[non_exhaustive]
    OutlyingEnergies {
        /// Their frames.
        frames: Vec<usize>,
    },
    /// Some frames have no force on any atom, though they are not the lowest in energy.
    #[non_exhaustive]
    ZeroForces {
        /// Those frames.
        frames: Vec<usize>,
    },
    /// Some atoms' forces are exactly zero in many frames, and the others' do not add up to zero.
    #[non_exhaustive]
    FrozenAtoms {
        /// Those atoms.
        atoms: Vec<usize>,
    },
    /// The forces of some frames push the atoms along as a whole, or turn them.
    #[non_exhaustive]
    Unbalanced {
        /// Those frames.
        frames: Vec<usize>,
        /// Whether they turn them, and do not push.
        is_torque: bool,
        /// Whether these frames are few enough to be outliers.
        is_rare: bool,
    },
    /// The atoms, three or more, lie on a line in every frame.
    Collinear,
}

impl Flaw {
    /// The frames whose removal mends it. There are none if it runs through the dataset.
    pub fn outliers(&self) -> &[usize] {
        match self {
            Self::OutlyingForces { frames, .. }
            | Self::OutlyingEnergies { frames }
            | Self::ZeroForces { frames }
            | Self::Unbalanced { frames, is_rare: true, .. } => frames,
            _ => &[],
        }
    }
}

/// Looks through a dataset for what would harm a fit. Without forces, only the geometries count.
pub fn screen(dataset: &Dataset) -> Vec<Flaw> {
    let mut flaws = Vec::new();
    if let Some(forces) = dataset.forces() {
        let balance = Balance::of(dataset, forces);
        flaws.extend(outliers::of_forces(forces, dataset.n_atoms()));
        flaws.extend(balance.zero_forces(dataset.energies()));
        let frozen = balance.frozen_atoms();
        // A wrong force upsets the balance too, which is not worth saying twice.
        let named = outlying_frames(&flaws);
        flaws.extend(balance.unbalanced(&named, &frozen));
        flaws.extend((!frozen.is_empty()).then_some(Flaw::FrozenAtoms { atoms: frozen }));
        flaws.extend(outliers::of_energies(dataset, &balance.sizes()));
    }
    flaws.extend(balance::is_collinear(dataset).then_some(Flaw::Collinear));
    flaws
}

/// The dataset without the [outliers](Flaw::outliers) that [`screen`] finds, with a note in the log
/// on which they are. If there are any, the result has a fingerprint of its own.
pub fn without_outliers(dataset: Dataset) -> Result<Dataset, Error> {
    let outliers = outlying_frames(&screen(&dataset));
    if outliers.is_empty() {
        return Ok(dataset);
    }
    let name = gdml_io::sanitize(dataset.name());
    tracing::info!("leaving the outliers out of {name}: {}", Listed("frame", &outliers));
    Ok(dataset.subset(&complement(&outliers, dataset.n_frames()))?)
}

/// Those of all the flaws, ascending.
pub(crate) fn outlying_frames(flaws: &[Flaw]) -> Vec<usize> {
    let mut frames: Vec<usize> = flaws.iter().flat_map(Flaw::outliers).copied().collect();
    frames.sort_unstable();
    frames.dedup();
    frames
}

/// A noun and some indices, which print as `frames 3, 8 (counted from 0)`.
pub(crate) struct Listed<'a>(pub(crate) &'static str, pub(crate) &'a [usize]);

impl fmt::Display for Listed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self(noun, indices) = self;
        let shown: Vec<_> = indices.iter().take(8).map(usize::to_string).collect();
        write!(f, "{noun}{} {}", if indices.len() == 1 { "" } else { "s" }, shown.join(", "))?;
        if indices.len() > shown.len() {
            write!(f, " and {} more", indices.len() - shown.len())?;
        }
        f.write_str(" (counted from 0)")
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OutlyingForces { frames, worst: (frame, atom), ratio } => write!(
                f,
                "outlying forces in {}: that on atom {atom} of frame {frame} is {ratio:.1} times \
                 the largest in the other frames. One such frame can spoil a whole fit",
                Listed("frame", frames)
            ),
            Self::OutlyingEnergies { frames } => write!(
                f,
                "outlying energies in {}: they lie further from those of like geometries than \
                 the forces allow",
                Listed("frame", frames)
            ),
            Self::ZeroForces { frames } => write!(
                f,
                "all forces are exactly zero in {}, as after a failed calculation",
                Listed("frame", frames)
            ),
            Self::FrozenAtoms { atoms } => write!(
                f,
                "forces are exactly zero on {} in many frames, as under a constraint. A fit needs \
                 the true force on every atom: write the forces out with no constraint applied",
                Listed("atom", atoms)
            ),
            Self::Unbalanced { frames, is_torque, .. } => {
                let (what, cause) = match is_torque {
                    true => ("torque", "a field or a cell that the file does not state"),
                    false => ("force", "a field, a constraint or a missing atom"),
                };
                write!(
                    f,
                    "a large net {what} in {}, which no model of distances can fit. It points to \
                     an unconverged calculation, or {cause}",
                    Listed("frame", frames)
                )
            }
            Self::Collinear => f.write_str(
                "the atoms are collinear in every frame, so a model learns nothing of bending. \
                 Add bent geometries",
            ),
        }
    }
}
