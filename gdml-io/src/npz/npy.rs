//! The file of one NumPy array, alone or as a member of an archive.

use std::io::Read;

use ndarray_npy::npy::header::Header;

use crate::arrays::{Array, Dtype, damaged};
use crate::{Error, limits};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

/// Whether a file that starts with these bytes is one NumPy array.
pub(crate) fn is_npy(start: &[u8]) -> bool {
    start.starts_with(MAGIC)
}

/// The shape and the values, in C order, of an npy file.
pub(crate) fn npy_floats(mut bytes: &[u8]) -> Result<(Vec<usize>, Vec<f64>), Error> {
    let size = bytes.len() as u64;
    let array = Array::read(&mut bytes, size)?;
    Ok((array.shape.clone(), array.into_floats()?))
}

/// The values of bare elements, if `dtype` is one of NumPy's types of number, such as `<f8`.
pub(crate) fn raw_floats(dtype: &str, bytes: &[u8]) -> Option<Vec<f64>> {
    let dtype = Dtype::parse(dtype).filter(|dtype| dtype.is_number())?;
    Some(bytes.chunks_exact(dtype.size).map(|element| dtype.number(element)).collect())
}

impl Array {
    /// Reads an npy file that is `size` bytes long.
    pub(super) fn read(source: &mut dyn Read, size: u64) -> Result<Self, Error> {
        let raw_header = read_header(source)?;
        let header = parse_header(&raw_header)?;
        let dtype = header.type_descriptor.as_string().and_then(|name| Dtype::parse(name));
        let Some(dtype) = dtype else {
            return Self::read_opaque(&mut raw_header.as_slice().chain(source), size);
        };
        let n_bytes = size.saturating_sub(raw_header.len() as u64);
        // An empty array is bounded too: its other axes are looped over.
        let claimed = header.shape.iter().try_fold(dtype.size.max(1) as u64, |bytes, &length| {
            bytes.checked_mul(length.max(1) as u64)
        });
        let what = "the size that the header claims, in bytes,";
        Error::check_limit(what, claimed.unwrap_or(u64::MAX), limits::DECOMPRESSED_BYTES)?;
        let needed = header.shape.iter().fold(dtype.size as u64, |bytes, &n| bytes * n as u64);
        if dtype.kind != b'O' && needed != n_bytes {
            return Err(Error::Malformed(format!(
                "the shape {:?} needs {needed} bytes, but there are {n_bytes}. Is the file cut off?",
                header.shape
            )));
        }
        let mut array = Self::read_opaque(source, n_bytes)?;
        (array.dtype, array.shape) = (Some(dtype), header.shape);
        Ok(if header.layout.is_fortran() && dtype.size > 0 {
            array.in_c_order(dtype)
        } else {
            array
        })
    }
}

/// Everything before the data. The parser would allocate whatever length a header claims.
pub(super) fn read_header(source: &mut dyn Read) -> Result<Vec<u8>, Error> {
    let mut header = Vec::new();
    let mut more = |header: &mut Vec<u8>, count: usize| {
        let start = header.len();
        header.resize(start + count, 0);
        source.read_exact(&mut header[start..]).map_err(damaged)
    };
    more(&mut header, 8)?;
    if !header.starts_with(MAGIC) {
        return Err(Error::Malformed("it is not a NumPy array".into()));
    }
    let length_bytes = if header[6] == 1 { 2 } else { 4 };
    more(&mut header, length_bytes)?;
    let length = header[8..].iter().rfold(0, |length, &byte| length << 8 | u64::from(byte));
    Error::check_limit("the header's length in bytes", length, limits::HEADER_BYTES)?;
    more(&mut header, length as usize)?;
    Ok(header)
}

pub(super) fn parse_header(raw: &[u8]) -> Result<Header, Error> {
    let mut text = raw.to_vec();
    let (mut depth, mut quote) = (0, None);
    for at in if raw[6] == 1 { 10 } else { 12 }..raw.len() {
        match (raw[at], quote) {
            (b'\\', _) => return Err(Error::Unsupported("the header has a backslash".into())),
            (byte, Some(open)) if byte == open => quote = None,
            (_, Some(_)) => {}
            (b'\'' | b'"', _) => quote = Some(raw[at]),
            (b'(' | b'[' | b'{', _) => depth += 1,
            (b')' | b']' | b'}', _) => depth -= depth.min(1),
            // Python 2 wrote long integers as `1000L`.
            (b'L', _) => text[at] = b' ',
            _ => {}
        }
        // The parser backtracks, so its time is exponential in the depth.
        Error::check_limit("the header's nesting", depth, 6)?;
    }
    Header::from_reader(&mut text.as_slice())
        .map_err(|_| Error::Malformed("its header is damaged".into()))
}
