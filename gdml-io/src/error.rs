use std::fmt;
use std::path::{Path, PathBuf};

use crate::printable::list;
use crate::{RecordKind, Remedy, sanitize};

/// Why a file or record was refused. Lines count from 1; frames and atoms count from 0.
///
/// Where an option would help, [`Remedy::of`] tells which.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused to read or write.
    Io(std::io::Error),
    /// A geometry, cell or permutation is impossible.
    Geometry(gdml_desc::Error),
    /// The text or bytes do not follow their format, or end too early.
    Malformed(String),
    /// The file is valid, but holds something that these records cannot express.
    Unsupported(String),
    /// Frames, arrays or files that must agree do not.
    Mismatch(String),
    /// Something that is needed is not there.
    Missing(String),
    /// A number is NaN or infinite.
    NotFinite(String),
    /// One member of an npz file was refused.
    Member {
        /// The member.
        name: String,
        /// What is wrong with it.
        cause: Box<Error>,
    },
    /// One kind of record was given for another.
    WrongKind {
        /// The kind asked for.
        expected: RecordKind,
        /// The kind in the file.
        found: RecordKind,
    },
    /// The file was written by a later release.
    LaterFormat(usize),
    /// The arrays are not the ones that the file's `md5` was made from. Reading only
    /// warns of that, and does not return this.
    Fingerprint {
        /// The file's `md5`.
        stored: String,
        /// The fingerprint of its arrays.
        computed: String,
    },
    /// There are several sets of labels, and none has a plain name.
    AmbiguousLabels {
        /// The keys that could be the energies.
        energies: Vec<String>,
        /// The keys that could be the forces.
        forces: Vec<String>,
    },
    /// A unit's name is not known.
    UnknownUnit {
        /// The name given.
        name: String,
        /// The names that would do.
        known: &'static str,
    },
    /// The file goes past one of the [`limits`](crate::limits).
    Limit {
        /// The quantity, with its unit.
        what: &'static str,
        /// The most that is accepted.
        limit: u64,
    },
    /// Another error, with the place where it arose.
    At {
        /// Where.
        place: Place,
        /// What.
        cause: Box<Error>,
    },
    /// Another error, with the way out of it. It prints as that error.
    Remediable {
        /// What is wrong.
        cause: Box<Error>,
        /// What would mend it.
        remedy: Remedy,
    },
}

/// As much as is known of where an error arose.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The file.
    pub file: Option<PathBuf>,
    /// The line, counted from 1.
    pub line: Option<usize>,
    /// The frame, counted from 0.
    pub frame: Option<usize>,
}

impl Error {
    /// Names the file in which this error arose, unless it names one already.
    pub fn in_file(self, file: impl AsRef<Path>) -> Self {
        self.placed(|place| _ = place.file.get_or_insert_with(|| file.as_ref().to_owned()))
    }

    /// The error without its place or remedy.
    pub fn cause(&self) -> &Self {
        match self {
            Self::At { cause, .. }
            | Self::Member { cause, .. }
            | Self::Remediable { cause, .. } => Self::cause(cause),
            other => other,
        }
    }

    pub(crate) fn in_frame(self, frame: usize) -> Self {
        self.placed(|place| _ = place.frame.get_or_insert(frame))
    }

    /// Counts the frame, if there is one, from `n_frames` earlier.
    pub(crate) fn after_frames(mut self, n_frames: usize) -> Self {
        if let Self::At { place: Place { frame: Some(frame), .. }, .. } = &mut self {
            *frame += n_frames;
        }
        self
    }

    /// Takes from `known` what this error does not say of its place.
    pub(crate) fn at(self, known: &Place) -> Self {
        self.placed(|place| {
            place.file = place.file.take().or_else(|| known.file.clone());
            (place.line, place.frame) = (place.line.or(known.line), place.frame.or(known.frame));
        })
    }

    pub(crate) fn at_line(self, line: usize) -> Self {
        self.placed(|place| _ = place.line.get_or_insert(line))
    }

    pub(crate) fn in_member(self, name: &str) -> Self {
        Self::Member { name: name.to_owned(), cause: Box::new(self) }
    }

    /// To be called before the error is given its place.
    pub(crate) fn with_remedy(self, remedy: Remedy) -> Self {
        Self::Remediable { cause: Box::new(self), remedy }
    }

    pub(crate) fn no_frames() -> Self {
        Self::Missing("there are no frames".into())
    }

    pub(crate) fn check_limit(what: &'static str, found: u64, limit: u64) -> Result<(), Self> {
        if found > limit { Err(Self::Limit { what, limit }) } else { Ok(()) }
    }

    pub(crate) fn check_length(what: &str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected {
            return Ok(());
        }
        Err(Self::Mismatch(format!("{what}: {found} values, where {expected} are needed")))
    }

    /// Checks an array that holds `per_frame` values for each of `n_frames` frames.
    pub(crate) fn check_frames(
        what: &str,
        values: &[f64],
        n_frames: usize,
        per_frame: usize,
    ) -> Result<(), Self> {
        Self::check_length(what, values.len(), n_frames * per_frame)?;
        let Some(index) = values.iter().position(|x| !x.is_finite()) else { return Ok(()) };
        Err(Self::NotFinite(format!("{} among the {what}", values[index]))
            .in_frame(index / per_frame))
    }

    fn placed(self, fill: impl FnOnce(&mut Place)) -> Self {
        let (mut place, cause) = match self {
            Self::At { place, cause } => (place, cause),
            other => (Place::default(), Box::new(other)),
        };
        fill(&mut place);
        Self::At { place, cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(cause) => write!(f, "{cause}"),
            Self::Geometry(cause) => write!(f, "{cause}"),
            Self::Malformed(cause)
            | Self::Unsupported(cause)
            | Self::Mismatch(cause)
            | Self::Missing(cause) => write!(f, "{cause}"),
            Self::NotFinite(what) => write!(f, "{what} is not a finite number"),
            Self::Member { name, cause } => write!(f, "member `{}`: {cause}", sanitize(name)),
            Self::WrongKind { expected, found } => {
                write!(f, "this is a {found} file, but a {expected} is needed here")
            }
            Self::LaterFormat(format) => write!(
                f,
                "gdml_format is {format}, and this release reads formats 1 and 2 only. \
                 Use a newer gdml"
            ),
            Self::Fingerprint { stored, computed } => write!(
                f,
                "the stored fingerprint {stored} does not match the data, whose fingerprint is \
                 {computed}. The file is damaged, or was edited: if on purpose, remove its `md5` \
                 member"
            ),
            Self::AmbiguousLabels { energies, forces } => write!(
                f,
                "there are several sets of labels (energies: {}; forces: {})",
                list(energies),
                list(forces)
            ),
            Self::UnknownUnit { name, known } => {
                write!(f, "`{}` is not a known unit; use {known}", sanitize(name))
            }
            Self::Limit { what, limit } => write!(f, "{what} is over the limit of {limit}"),
            Self::At { place, cause } => write!(f, "{place}: {cause}"),
            Self::Remediable { cause, .. } => write!(f, "{cause}"),
        }
    }
}

impl std::error::Error for Error {
    /// A message holds its causes already, so this passes over them to the remedy.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match self {
            Self::Geometry(cause) => cause.source(),
            Self::At { cause, .. } | Self::Member { cause, .. } => cause.source(),
            Self::AmbiguousLabels { .. } => Some(&Remedy::LabelKeys),
            Self::Remediable { remedy, .. } => Some(remedy),
            _ => None,
        }
    }
}

impl From<gdml_desc::Error> for Error {
    fn from(error: gdml_desc::Error) -> Self {
        Self::Geometry(error)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::Io(error)
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.file.as_ref().map(|file| sanitize(&file.to_string_lossy()));
        let start = match (file, self.line) {
            (Some(file), Some(line)) => Some(format!("{file}:{line}")),
            (None, Some(line)) => Some(format!("line {line}")),
            (file, None) => file,
        };
        match (start, self.frame) {
            (Some(start), Some(frame)) => write!(f, "{start} (frame {frame})"),
            (None, Some(frame)) => write!(f, "frame {frame}"),
            (start, None) => f.write_str(&start.unwrap_or_default()),
        }
    }
}
