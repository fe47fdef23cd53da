//! Reading and writing the three records, as files and as bytes.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};

use super::opening::{open_bytes, read_joined};
use crate::npz::{Archive, is_zip, npz_bytes};
use crate::{
    AtomicFile, Dataset, Error, Extras, Model, ReadOptions, Reader, RecordKind, Remedy, Task,
    XyzWriter, limits, open, write_npz,
};

/// The formats in which frames are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputFormat {
    /// sGDML's npz.
    Npz,
    /// Extended xyz.
    Xyz,
}

impl RecordKind {
    /// Tells the kind without reading the arrays. Whatever is no npz file counts as a dataset.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, Error> {
        let tell = || {
            // A pipe can be read only once.
            if !fs::metadata(&path)?.is_file() {
                return Ok(Self::Dataset);
            }
            let mut file = BufReader::new(File::open(&path)?);
            if is_zip(file.fill_buf()?) { Archive::new(file)?.kind() } else { Ok(Self::Dataset) }
        };
        tell().map_err(|error: Error| error.in_file(&path))
    }
}

impl OutputFormat {
    /// The format that a file's extension asks for: `.npz`, or `.xyz` or `.extxyz`.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, Error> {
        let extension = path.as_ref().extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("npz") => Ok(Self::Npz),
            Some("xyz" | "extxyz") => Ok(Self::Xyz),
            _ => Err(Error::Unsupported("the name must end in .npz, .xyz or .extxyz".into())
                .in_file(path)),
        }
    }
}

impl Dataset {
    /// Reads a file in any known format.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::read_with(path, &ReadOptions::default())
    }

    /// Reads a file in any known format, with the given keys and units.
    pub fn read_with(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, Error> {
        open(path, options)?.read_all()
    }

    /// Reads the bytes of a file in any known format.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_bytes_with(bytes, &ReadOptions::default())
    }

    /// Reads the bytes of a file in any known format, with the given keys and units.
    pub fn from_bytes_with(bytes: &[u8], options: &ReadOptions) -> Result<Self, Error> {
        open_bytes(bytes, options)?.read_all()
    }

    /// Reads several files and [joins](Self::joined) them, under the name of the first.
    ///
    /// A file that holds only forces or energies goes with the positions of its run, or else with
    /// the position file before it, or else with the first.
    pub fn read_joined(paths: &[impl AsRef<Path>], options: &ReadOptions) -> Result<Self, Error> {
        read_joined(&Vec::from_iter(paths.iter().map(AsRef::as_ref)), options)
    }

    /// The first dataset in a folder, by name, that [has](Self::has_fingerprint) the fingerprint.
    pub fn find(
        folder: impl AsRef<Path>,
        fingerprint: &str,
        options: &ReadOptions,
    ) -> Result<(PathBuf, Self), Error> {
        let list = || fs::read_dir(&folder)?.map(|entry| Ok(entry?.path())).collect();
        let mut paths: Vec<PathBuf> =
            Result::map_err(list(), |error: Error| error.in_file(&folder))?;
        paths.retain(|path| path.is_file());
        // An npz file is the quicker to read.
        paths.sort_by_key(|path| {
            (OutputFormat::of(path).ok() != Some(OutputFormat::Npz), path.clone())
        });
        let mut cause =
            format!("no dataset here has the fingerprint {}", crate::sanitize(fingerprint));
        let mut remedy = None;
        for path in paths {
            match Self::read_with(&path, options) {
                Ok(dataset) if dataset.has_fingerprint(fingerprint) => return Ok((path, dataset)),
                Err(error)
                    if OutputFormat::of(&path).is_ok()
                        && !matches!(error.cause(), Error::WrongKind { .. }) =>
                {
                    cause += &format!("\n  skipped {error}");
                    remedy = Remedy::of(&error).cloned().or(remedy);
                }
                _ => {}
            }
        }
        Err(remedy.into_iter().fold(Error::Missing(cause), Error::with_remedy).in_file(folder))
    }

    /// Creates or replaces a file, atomically, in the [format](OutputFormat::of) of its extension.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let format = OutputFormat::of(&path)?;
        let mut file = AtomicFile::create(path)?;
        self.write_to(&mut file, format)?;
        file.commit()
    }

    /// Fills an empty file as [`write`](Self::write) does, and leaves the commit to the caller.
    pub fn write_to(&self, file: &mut AtomicFile, format: OutputFormat) -> Result<(), Error> {
        let written = match format {
            OutputFormat::Npz => file.write_npz(|npz| self.add_members(npz)),
            OutputFormat::Xyz => XyzWriter::new(&mut *file).write(self, &[]),
        };
        written.map_err(|error| error.in_file(file.path()))
    }

    /// The bytes of the npz file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        npz_bytes(|npz| self.add_members(npz))
    }
}

impl Task {
    /// Reads a task of ours or of sGDML's.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        read(path.as_ref(), RecordKind::Task, Self::from_members)
    }

    /// Reads the bytes of an npz file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_members(Archive::new(Cursor::new(bytes))?.load_as(RecordKind::Task)?)
    }

    /// Creates or replaces an npz file, atomically.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        write_npz(path, |npz| self.add_members(npz))
    }

    /// The bytes of the npz file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        npz_bytes(|npz| self.add_members(npz))
    }
}

impl Model {
    /// Reads a model of ours, or of any version of sGDML or mbGDML.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        read(path.as_ref(), RecordKind::Model, Self::from_members)
    }

    /// Reads the bytes of an npz file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        Self::from_members(Archive::new(Cursor::new(bytes))?.load_as(RecordKind::Model)?)
    }

    /// Creates or replaces an npz file, atomically. It never replaces a dataset.
    pub fn write(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        let mut file = AtomicFile::create(path)?;
        self.write_to(&mut file)?;
        file.commit()
    }

    /// Fills an empty file as [`write`](Self::write) does, and leaves the commit to the caller.
    pub fn write_to(&self, file: &mut AtomicFile) -> Result<(), Error> {
        Self::check_destination(file.path())?;
        file.write_npz(|npz| self.add_members(npz))
    }

    /// Refuses a path that holds a dataset, whose labels cost far more than any fit. It is worth
    /// doing before a long one.
    pub fn check_destination(path: impl AsRef<Path>) -> Result<(), Error> {
        let path = path.as_ref();
        let is_npz = || Ok::<_, Error>(is_zip(BufReader::new(File::open(path)?).fill_buf()?));
        if path.is_file()
            && matches!(RecordKind::of(path), Ok(RecordKind::Dataset))
            && (matches!(is_npz(), Ok(true)) || has_frames(path))
        {
            let cause = "already exists, and is no model. A model never replaces a dataset";
            return Err(Error::Mismatch(cause.into()).in_file(path));
        }
        Ok(())
    }

    /// The bytes of the npz file.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        npz_bytes(|npz| self.add_members(npz))
    }
}

fn has_frames(path: &Path) -> bool {
    let options = ReadOptions { skip_labels: true, ..ReadOptions::default() };
    matches!(open(path, &options).and_then(|mut reader| reader.next_batch(1)), Ok(Some(_)))
}

fn read<T>(
    path: &Path,
    expected: RecordKind,
    interpret: fn(Extras) -> Result<T, Error>,
) -> Result<T, Error> {
    let read = || {
        let mut file = BufReader::new(File::open(path)?);
        if is_zip(file.fill_buf()?) && path.is_file() {
            return interpret(Archive::new(file)?.load_as(expected)?);
        } else if is_zip(file.fill_buf()?) {
            // A pipe cannot be read out of order.
            let mut bytes = Vec::new();
            file.take(limits::DECOMPRESSED_BYTES).read_to_end(&mut bytes)?;
            return interpret(Archive::new(Cursor::new(bytes))?.load_as(expected)?);
        }
        Err(if has_frames(path) {
            Error::WrongKind { expected, found: RecordKind::Dataset }
        } else {
            Error::Malformed(format!("this is no npz file, so it cannot be a {expected}"))
        })
    };
    read().map_err(|error| error.in_file(path))
}
