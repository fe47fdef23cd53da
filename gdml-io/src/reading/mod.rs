//! From files of any format to datasets.
//!
//! A format gives [runs](Run) of alike frames, with their numbers as written. Label files are
//! added to them, then frames are selected, and only then are units applied and frames compared.

mod gather;
mod inputs;
mod naming;
mod range;
mod runs;
mod sieve;
mod sniff;

use std::path::{Path, PathBuf};

pub(crate) use naming::{elements_of, warn_of_elements};
pub use range::FrameRange;
pub(crate) use runs::{About, Arrays, Run, Runs, Stored};

use crate::{Dataset, Error, ForceUnit, Units};
use gather::Gathered;
use inputs::Inputs;

/// How to read a dataset.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The key of the energies, where the plain name is missing or not wanted.
    pub energy_key: Option<String>,
    /// The key of the forces, likewise.
    pub force_key: Option<String>,
    /// The units of the result: what a silent file is in, and what any other is converted to.
    pub units: Units,
    /// Takes the numbers to be in [`units`](Self::units), whatever the file states.
    pub override_units: bool,
    /// The unit of the file's forces, where that is not its energy per its length.
    pub force_unit: Option<ForceUnit>,
    /// Takes the file's forces for gradients, and negates them.
    pub gradients: bool,
    /// The elements, where a file has types or names in their place: a symbol for each type or for
    /// each atom, or entries such as `HO=H`.
    pub elements: Vec<String>,
    /// Reads only the frames with this formula, such as `H2O`.
    pub formula: Option<String>,
    /// Reads only these frames, counted through all files and before any is left out.
    pub frames: Option<FrameRange>,
    /// Reads the geometries only, so that missing, ambiguous or broken labels do not matter.
    pub skip_labels: bool,
    /// The file of the forces, if it is not the positions' own or the one beside it.
    pub forces_file: Option<PathBuf>,
    /// The file of the energies, likewise.
    pub energies_file: Option<PathBuf>,
    /// The same as [`forces_file`](Self::forces_file).
    pub ipi_forces: Option<PathBuf>,
    /// The same as [`energies_file`](Self::energies_file).
    pub ipi_energies: Option<PathBuf>,
}

impl ReadOptions {
    pub(crate) fn given_forces(&self) -> Option<&Path> {
        self.forces_file.as_deref().or(self.ipi_forces.as_deref()).filter(|_| !self.skip_labels)
    }

    pub(crate) fn given_energies(&self) -> Option<&Path> {
        self.energies_file.as_deref().or(self.ipi_energies.as_deref()).filter(|_| !self.skip_labels)
    }
}

/// A source of frames. All its batches have the same atoms, cell, units and kinds of label.
pub trait Reader: Send {
    /// The next frames, or `None` after the last.
    ///
    /// A text format or an ASE trajectory gives at most `max_frames` of them, and holds no others
    /// in memory. NumPy's arrays, and a [range](ReadOptions::frames) of frames, come at once.
    fn next_batch(&mut self, max_frames: usize) -> Result<Option<Dataset>, Error>;

    /// All frames that are left, of which there must be one.
    fn read_all(&mut self) -> Result<Dataset, Error> {
        self.next_batch(usize::MAX)?.ok_or_else(no_frames)
    }
}

/// Opens a dataset in any known format, which it tells from the contents.
pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Box<dyn Reader>, Error> {
    let inputs = Inputs::open(vec![(path.as_ref().to_owned(), options.clone())])?;
    Ok(Box::new(Gathered::new(Box::new(inputs), Some(path.as_ref()), options)?))
}

/// As [`open`], for a file in memory.
pub(crate) fn open_bytes<'a>(
    bytes: &'a [u8],
    options: &ReadOptions,
) -> Result<impl Reader + 'a, Error> {
    Gathered::new(sniff::open_bytes(bytes, options)?, None, options)
}

/// Reads several files as one dataset. Those that hold only labels go with their positions.
pub(crate) fn read_joined(paths: &[&Path], options: &ReadOptions) -> Result<Dataset, Error> {
    let files = inputs::paired(paths, options)?;
    let only = Some(files[0].0.clone()).filter(|_| files.len() == 1);
    Gathered::new(Box::new(Inputs::open(files)?), only.as_deref(), options)?.read_joined()
}

/// A dataset's name where its file states none: the file's, without the extensions.
pub(crate) fn name_of(path: &Path) -> String {
    let path = unpacked(path);
    path.file_stem().map_or("unnamed".into(), |stem| stem.to_string_lossy().into_owned())
}

/// A path without the extension of its compression.
pub(crate) fn unpacked(path: &Path) -> PathBuf {
    let is_packed = path.extension().is_some_and(|end| end == "gz" || end == "xz" || end == "bz2");
    if is_packed { path.with_extension("") } else { path.to_owned() }
}

fn no_frames() -> Error {
    Error::Missing("there are no frames".into())
}
