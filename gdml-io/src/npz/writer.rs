use std::collections::HashSet;
use std::io::{self, Cursor, Seek, SeekFrom, Write};
use std::path::Path;

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::npy::MAGIC;
use crate::arrays::pickle::{self, Value};
use crate::arrays::{Array, Dtype, Extras, float_bytes};
use crate::{AtomicFile, Error};

/// Adds members to an npz file; see [`write_npz`]. Arrays are in C order.
///
/// A name that was used already keeps its first value.
pub struct NpzWriter<'a> {
    zip: ZipWriter<Sink<'a>>,
    names: HashSet<String>,
}

/// Creates or replaces an npz file, atomically, with the members that `fill` adds.
///
/// Members are stored uncompressed: measured numbers barely shrink, and deflating them is slow.
pub fn write_npz(
    path: impl AsRef<Path>,
    fill: impl FnOnce(&mut NpzWriter<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut file = AtomicFile::create(path)?;
    file.write_npz(fill)?;
    file.commit()
}

impl AtomicFile {
    /// Fills this empty file as [`write_npz`] does, and leaves the commit to the caller.
    pub fn write_npz(
        &mut self,
        fill: impl FnOnce(&mut NpzWriter<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        write(self, fill).map_err(|error| error.in_file(self.path()))
    }
}

pub(crate) fn npz_bytes(
    fill: impl FnOnce(&mut NpzWriter<'_>) -> Result<(), Error>,
) -> Result<Vec<u8>, Error> {
    let mut bytes = Cursor::new(Vec::new());
    write(&mut bytes, fill)?;
    Ok(bytes.into_inner())
}

fn write(
    target: &mut dyn Target,
    fill: impl FnOnce(&mut NpzWriter<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut failure = None;
    {
        let sink = Sink { target, failure: &mut failure, position: 0, end: 0 };
        let mut npz = NpzWriter { zip: ZipWriter::new(sink), names: HashSet::new() };
        fill(&mut npz)?;
        npz.zip.finish().map_err(io::Error::other)?;
    }
    failure.map_or(Ok(()), |error| Err(Error::Io(error)))
}

impl NpzWriter<'_> {
    /// Adds a `float64` array. An empty shape makes a scalar.
    pub fn floats(&mut self, name: &str, shape: &[usize], values: &[f64]) -> Result<(), Error> {
        self.array(name, Dtype::FLOAT, shape, &float_bytes(values))
    }

    /// Adds an `int64` array. An empty shape makes a scalar.
    pub fn integers(
        &mut self,
        name: &str,
        shape: &[usize],
        values: impl IntoIterator<Item = usize>,
    ) -> Result<(), Error> {
        let bytes: Vec<u8> = values.into_iter().flat_map(|n| (n as u64).to_le_bytes()).collect();
        self.array(name, Dtype::INTEGER, shape, &bytes)
    }

    /// Adds a string.
    pub fn text(&mut self, name: &str, text: &str) -> Result<(), Error> {
        self.texts(name, &[], &[text])
    }

    /// Adds an array of strings.
    pub fn texts(
        &mut self,
        name: &str,
        shape: &[usize],
        texts: &[impl AsRef<str>],
    ) -> Result<(), Error> {
        self.member(name, &Array::of_texts(shape, texts))
    }

    pub(super) fn number(
        &mut self,
        name: &str,
        value: impl Into<Option<f64>>,
    ) -> Result<(), Error> {
        value.into().map_or(Ok(()), |value| self.floats(name, &[], &[value]))
    }

    pub(super) fn count(
        &mut self,
        name: &str,
        value: impl Into<Option<usize>>,
    ) -> Result<(), Error> {
        value.into().map_or(Ok(()), |value| self.integers(name, &[], [value]))
    }

    pub(super) fn flag(&mut self, name: &str, value: bool) -> Result<(), Error> {
        self.array(name, Dtype { kind: b'b', size: 1, big_endian: false }, &[], &[value.into()])
    }

    /// sGDML compares fingerprints as bytes, and has `None` for one that is not known.
    pub(super) fn fingerprint(&mut self, name: &str, digits: Option<&str>) -> Result<(), Error> {
        let Some(digits) = digits else { return self.object(name, &Value::None) };
        let dtype = Dtype { kind: b'S', size: digits.len(), big_endian: false };
        self.array(name, dtype, &[], digits.as_bytes())
    }

    pub(super) fn object(&mut self, name: &str, value: &Value) -> Result<(), Error> {
        self.array(
            name,
            Dtype { kind: b'O', size: 0, big_endian: false },
            &[],
            &pickle::encode(value),
        )
    }

    pub(super) fn extras(&mut self, extras: &Extras) -> Result<(), Error> {
        extras.0.iter().try_for_each(|(name, array)| self.member(name, array))
    }

    fn member(&mut self, name: &str, array: &Array) -> Result<(), Error> {
        match array.dtype {
            Some(dtype) => self.array(name, dtype, &array.shape, array.bytes()),
            None if array.bytes().starts_with(MAGIC) => {
                self.entry(name, ".npy", &[], array.bytes())
            }
            None => self.entry(name, "", &[], array.bytes()),
        }
    }

    pub(super) fn array(
        &mut self,
        name: &str,
        dtype: Dtype,
        shape: &[usize],
        bytes: &[u8],
    ) -> Result<(), Error> {
        if let Some(length) = bytes.len().checked_div(dtype.size) {
            Error::check_length(name, length, shape.iter().product())?;
        }
        self.entry(name, ".npy", &npy_header(dtype, shape)?, bytes)
    }

    fn entry(
        &mut self,
        name: &str,
        suffix: &str,
        header: &[u8],
        bytes: &[u8],
    ) -> Result<(), Error> {
        if let Some(entry) = self.start_entry(name, suffix, header, bytes.len() as u64)? {
            // In pieces, so that the checksum finds each one in the cache.
            bytes.chunks(1 << 18).try_for_each(|piece| entry.write_all(piece))?;
        }
        Ok(())
    }

    /// Where the `n_bytes` after the header go, unless the name is taken.
    pub(super) fn start_entry(
        &mut self,
        name: &str,
        suffix: &str,
        header: &[u8],
        n_bytes: u64,
    ) -> Result<Option<&mut dyn Write>, Error> {
        if !self.names.insert(name.to_owned()) {
            return Ok(None);
        }
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(n_bytes >= 1 << 31);
        self.zip.start_file(format!("{name}{suffix}"), options).map_err(io::Error::other)?;
        self.zip.write_all(header)?;
        Ok(Some(&mut self.zip))
    }
}

pub(super) fn npy_header(dtype: Dtype, shape: &[usize]) -> Result<Vec<u8>, Error> {
    let lengths: String = shape.iter().map(|length| format!("{length},")).collect();
    let mut text =
        format!("{{'descr': '{}', 'fortran_order': False, 'shape': ({lengths})}}", dtype.name());
    text += &" ".repeat(63 - (10 + text.len()) % 64);
    let length = u16::try_from(text.len() + 1).map_err(io::Error::other)?;
    Ok([MAGIC, &[1, 0], &length.to_le_bytes(), text.as_bytes(), b"\n"].concat())
}

trait Target: Write + Seek {}

impl<T: Write + Seek> Target for T {}

/// Keeps the target's first failure from the zip writer, which would print it when dropped.
struct Sink<'a> {
    target: &'a mut dyn Target,
    failure: &'a mut Option<io::Error>,
    position: u64,
    end: u64,
}

impl Sink<'_> {
    fn attempt(&mut self, action: impl FnOnce(&mut dyn Target) -> io::Result<()>) {
        if self.failure.is_none() {
            *self.failure = action(self.target).err();
        }
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|target| target.write_all(bytes));
        self.position += bytes.len() as u64;
        self.end = self.end.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(|target| target.flush());
        Ok(())
    }
}

impl Seek for Sink<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.attempt(|target| target.seek(to).map(drop));
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(offset) => self.end.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        Ok(self.position)
    }
}
