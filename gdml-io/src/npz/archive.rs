//! Opening the zip archive, and telling what it holds.

use std::io::{Read, Seek};

use zip::ZipArchive;
use zip::result::ZipError;

use super::common::LATEST_FORMAT;
use crate::arrays::{Array, Extras};
use crate::{Error, RecordKind, limits};

/// No deflate stream expands by more than this factor.
const MAX_EXPANSION: u64 = 1032;

/// Whether a file that starts with these bytes is a zip archive.
pub(crate) fn is_zip(start: &[u8]) -> bool {
    start.starts_with(b"PK\x03\x04") || start.starts_with(b"PK\x05\x06")
}

/// An npz file whose members are listed but not yet read.
pub(crate) struct Archive<R> {
    zip: ZipArchive<R>,
    /// The members' names; those of arrays lack `.npy`.
    names: Vec<String>,
    size: u64,
}

impl<R: Read + Seek> Archive<R> {
    pub(crate) fn new(mut source: R) -> Result<Self, Error> {
        let size = source.seek(std::io::SeekFrom::End(0))?;
        let zip = ZipArchive::new(source).map_err(refusal)?;
        let names = zip.file_names().map(|name| {
            name.map(|name| name.strip_suffix(".npy").unwrap_or(&name).to_owned()).map_err(refusal)
        });
        Ok(Self { names: names.collect::<Result<_, _>>()?, zip, size })
    }

    /// What the file holds. A later format is refused, since its members may mean anything.
    pub(crate) fn kind(&mut self) -> Result<RecordKind, Error> {
        let format =
            self.load(|name| name == "gdml_format")?.take("gdml_format", Array::into_count)?;
        if let Some(later) = format.filter(|&format| format > LATEST_FORMAT) {
            return Err(Error::LaterFormat(later));
        }
        let has = |wanted: &str| self.names.iter().any(|name| name == wanted);
        Ok(if has("R_desc") || has("Rt_desc") {
            RecordKind::Model
        } else if has("R_train") {
            RecordKind::Task
        } else {
            RecordKind::Dataset
        })
    }

    /// Reads every member of a file that must hold the given kind of record.
    pub(crate) fn load_as(mut self, expected: RecordKind) -> Result<Extras, Error> {
        match self.kind()? {
            found if found == expected => self.load(|_| true),
            found => Err(Error::WrongKind { expected, found }),
        }
    }

    /// The bytes of one array, as a stream.
    pub(super) fn entry(&mut self, name: &str) -> Result<impl Read, Error> {
        let index = self.names.iter().position(|own| own == name);
        self.zip.by_index(index.ok_or(Error::Missing("it is missing".into()))?).map_err(refusal)
    }

    /// Reads the members whose names are `wanted`.
    pub(crate) fn load(&mut self, wanted: impl Fn(&str) -> bool) -> Result<Extras, Error> {
        let indices: Vec<_> = (0..self.names.len()).filter(|&i| wanted(&self.names[i])).collect();
        let mut total = 0_u64;
        for &index in &indices {
            total = total.saturating_add(self.zip.by_index_raw(index).map_err(refusal)?.size());
        }
        Error::check_limit("the decompressed size in bytes", total, limits::DECOMPRESSED_BYTES)?;
        if total / MAX_EXPANSION > self.size {
            return Err(Error::Malformed(format!(
                "the archive claims {total} bytes, which a file of {} cannot hold",
                self.size
            )));
        }
        let mut members = Extras::default();
        for index in indices {
            let name = &self.names[index];
            let mut entry = self.zip.by_index(index).map_err(|e| refusal(e).in_member(name))?;
            let size = entry.size();
            let array = if entry.name().is_ok_and(|full| full != *name) {
                Array::read(&mut entry, size)
            } else {
                Array::read_opaque(&mut entry, size)
            };
            members.insert(name, array.map_err(|error| error.in_member(name))?);
        }
        Ok(members)
    }
}

fn refusal(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) if error.raw_os_error().is_some() => Error::Io(error),
        other => Error::Malformed(format!("not a readable npz file ({other}). Is it cut off?")),
    }
}
