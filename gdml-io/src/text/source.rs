//! From bytes in any usual encoding to numbered lines.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;
use lzma_rust2::XzReader;

use crate::encoding::decode;
use crate::{Error, limits};

pub(crate) type Source<'a> = Box<dyn Read + Send + 'a>;

/// Up to `count` bytes from the start of a source, which will still give them.
pub(crate) fn peek(source: &mut Source<'_>, count: u64) -> Result<Vec<u8>, Error> {
    let mut start = Vec::new();
    source.take(count).read_to_end(&mut start)?;
    let rest = std::mem::replace(source, Box::new(io::empty()));
    *source = Box::new(Cursor::new(start.clone()).chain(rest));
    Ok(start)
}

/// The source itself, or its contents if it is a gzip, xz or bzip2 file.
pub(crate) fn decompressed(mut source: Source<'_>) -> Result<Source<'_>, Error> {
    /// In KiB, four times what `xz -9` needs. A header can ask for 4 GiB.
    const XZ_MEMORY: u32 = 1 << 18;
    let (name, decoder): (_, Source<'_>) = match peek(&mut source, 6)?[..] {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(MultiGzDecoder::new(source))),
        [0xfd, b'7', b'z', b'X', b'Z', 0] => {
            ("xz", Box::new(XzReader::new_mem_limit(BufReader::new(source), true, XZ_MEMORY)))
        }
        [b'B', b'Z', b'h', b'1'..=b'9', ..] => ("bzip2", Box::new(MultiBzDecoder::new(source))),
        _ => return Ok(source),
    };
    Ok(Box::new(Unpacked { name, decoder, total: 0 }))
}

struct Unpacked<'a> {
    name: &'static str,
    decoder: Source<'a>,
    total: u64,
}

impl Read for Unpacked<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.decoder.read(buffer).map_err(|error| {
            io::Error::other(format!(
                "the {} data is damaged ({error}). Is the file cut off?",
                self.name
            ))
        })?;
        self.total += count as u64;
        Error::check_limit(
            "the decompressed size in bytes",
            self.total,
            limits::DECOMPRESSED_BYTES,
        )
        .map_err(io::Error::other)?;
        Ok(count)
    }
}

/// The source without a byte order mark, and recoded to UTF-8 if it is UTF-16.
fn recoded(mut source: Source<'_>) -> Result<Source<'_>, Error> {
    let (mark, big_endian) = match peek(&mut source, 4)?[..] {
        [0xef, 0xbb, 0xbf, ..] => (3, None),
        [0xff, 0xfe, ..] => (2, Some(false)),
        [0xfe, 0xff, ..] => (2, Some(true)),
        [1..128, 0, 1..128, 0] => (0, Some(false)),
        [0, 1..128, 0, 1..128] => (0, Some(true)),
        _ => (0, None),
    };
    source.read_exact(&mut [0; 3][..mark])?;
    Ok(match big_endian {
        Some(big_endian) => Box::new(Utf16 { source, big_endian, recoded: Cursor::default() }),
        None => source,
    })
}

struct Utf16<'a> {
    source: Source<'a>,
    big_endian: bool,
    recoded: Cursor<String>,
}

impl Read for Utf16<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.recoded.position() == self.recoded.get_ref().len() as u64 {
            let unit = if self.big_endian { u16::from_be_bytes } else { u16::from_le_bytes };
            let mut bytes = Vec::new();
            self.source.by_ref().take(1 << 16).read_to_end(&mut bytes)?;
            if bytes.last_chunk().is_some_and(|&last| (0xd800..0xdc00).contains(&unit(last))) {
                self.source.by_ref().take(2).read_to_end(&mut bytes)?;
            }
            let (pairs, []) = bytes.as_chunks() else {
                return Err(io::Error::other(
                    "the UTF-16 text ends within a letter. Is it cut off?",
                ));
            };
            let units: Vec<_> = pairs.iter().copied().map(unit).collect();
            self.recoded = Cursor::new(String::from_utf16_lossy(&units));
        }
        self.recoded.read(buffer)
    }
}

/// The lines of a source. They end in LF, CRLF or CR.
pub(super) struct Lines<'a> {
    source: Source<'a>,
    buffer: Vec<u8>,
    /// Where the next line starts in the buffer.
    start: usize,
    /// Where the last one did.
    previous: usize,
    exhausted: bool,
    number: usize,
}

impl<'a> Lines<'a> {
    pub(super) fn new(source: Source<'a>) -> Self {
        Self { source, buffer: Vec::new(), start: 0, previous: 0, exhausted: false, number: 0 }
    }

    /// The number of the last line given, counted from 1.
    pub(super) fn number(&self) -> usize {
        self.number
    }

    /// Whether the last line given was ended by the end of the file, so that it may be cut short.
    pub(super) fn ended_abruptly(&self) -> bool {
        self.exhausted
            && self.start == self.buffer.len()
            && !matches!(self.buffer.last(), Some(b'\n' | b'\r'))
    }

    /// Makes the line that was just given the next one again.
    pub(super) fn step_back(&mut self) {
        self.start = self.previous;
        self.number -= 1;
    }

    /// The next line, without its ending, and with only ASCII spaces.
    pub(super) fn next(&mut self) -> Result<Option<Cow<'_, str>>, Error> {
        // Byte order marks turn up within files that were joined with `cat`.
        let is_odd_space = |c: char| c == '\u{feff}' || (c.is_whitespace() && !c.is_ascii());
        Ok(self.next_bytes()?.map(|bytes| match decode(bytes) {
            line if line.is_ascii() => line,
            line => line.replace(is_odd_space, " ").into(),
        }))
    }

    fn next_bytes(&mut self) -> Result<Option<&[u8]>, Error> {
        loop {
            let rest = &self.buffer[self.start..];
            let end = memchr::memchr2(b'\n', b'\r', rest);
            let length = end.unwrap_or(rest.len());
            if length as u64 > limits::LINE_BYTES {
                let limit =
                    Error::Limit { what: "the line's length in bytes", limit: limits::LINE_BYTES };
                return Err(limit.at_line(self.number + 1));
            }
            // The ending is known once three of its bytes are.
            if rest.len() < length + 3 && !self.exhausted {
                self.refill().map_err(|error| Error::Io(error).at_line(self.number + 1))?;
                continue;
            }
            let ending = match rest[length..] {
                [] if length == 0 => return Ok(None),
                [] => 0,
                // CRLF that was converted once more, on its way through Windows.
                [b'\r', b'\r', b'\n', ..] => 3,
                [b'\r', b'\n', ..] => 2,
                _ => 1,
            };
            let line = self.start..self.start + length;
            (self.previous, self.start) = (line.start, line.end + ending);
            self.number += 1;
            return Ok(Some(&self.buffer[line]));
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        self.buffer.drain(..self.start);
        self.start = 0;
        self.exhausted = self.source.by_ref().take(1 << 17).read_to_end(&mut self.buffer)? == 0;
        Ok(())
    }
}

/// The start of a text, and all of its lines.
pub(super) fn begin(source: Source<'_>) -> Result<(String, Lines<'_>), Error> {
    let mut source = recoded(source)?;
    let start = String::from_utf8_lossy(&peek(&mut source, 1 << 15)?).replace("\r\n", "\n");
    Ok((start.replace("\r\n", "\n").replace('\r', "\n"), Lines::new(source)))
}

/// As [`begin`], for a file that may be compressed.
pub(super) fn begin_file(path: &Path) -> Result<(String, Lines<'static>), Error> {
    let open = || begin(decompressed(Box::new(File::open(path)?))?);
    open().map_err(|error: Error| error.in_file(path))
}
