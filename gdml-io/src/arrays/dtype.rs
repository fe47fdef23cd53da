//! NumPy's element types.

use std::borrow::Cow;

use crate::encoding::decode;

/// The type of an array's elements, such as `<f8`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Dtype {
    /// NumPy's letter: `b`, `i`, `u`, `f`, `S`, `U`, `O` and so on.
    pub(crate) kind: u8,
    /// Bytes per element.
    pub(crate) size: usize,
    pub(crate) big_endian: bool,
}

impl Dtype {
    pub(crate) const INTEGER: Self = Self::integer(8);
    pub(crate) const FLOAT: Self = Self { kind: b'f', size: 8, big_endian: false };

    pub(crate) const fn integer(size: usize) -> Self {
        Self { kind: b'i', size, big_endian: false }
    }

    /// Parses a type string, or gives `None` for one that is only ever copied, such as a date.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (&kind, digits) =
            text.trim_start_matches(['<', '>', '|', '=']).as_bytes().split_first()?;
        let count = || str::from_utf8(digits).ok()?.parse::<usize>().ok();
        let size = match kind {
            b'O' => 0,
            b'U' => count()?.checked_mul(4)?,
            b'b' | b'i' | b'u' | b'f' | b'c' | b'S' => count()?,
            _ => return None,
        };
        Some(Self { kind, size, big_endian: text.starts_with('>') })
    }

    pub(crate) fn name(self) -> String {
        let order = if self.big_endian { '>' } else { '<' };
        match self.kind {
            b'O' => "|O".to_owned(),
            b'U' => format!("{order}U{}", self.size / 4),
            kind => format!("{order}{}{}", char::from(kind), self.size),
        }
    }

    pub(crate) fn is_integer(self) -> bool {
        matches!((self.kind, self.size), (b'i' | b'u', 1 | 2 | 4 | 8))
    }

    pub(crate) fn is_number(self) -> bool {
        self.is_integer() || matches!((self.kind, self.size), (b'b', 1) | (b'f', 2 | 4 | 8 | 16))
    }

    pub(crate) fn is_text(self) -> bool {
        matches!(self.kind, b'S' | b'U')
    }

    /// The value of one element of a type that [`is_number`](Self::is_number).
    pub(crate) fn number(self, element: &[u8]) -> f64 {
        let append = |bits: u128, &byte: &u8| bits << 8 | u128::from(byte);
        let bits = if self.big_endian {
            element.iter().fold(0, append)
        } else {
            element.iter().rfold(0, append)
        };
        let unused = 64 - 8 * self.size.min(8);
        match (self.kind, self.size) {
            (b'f', 2) => half(bits as u16),
            (b'f', 4) => f32::from_bits(bits as u32).into(),
            (b'f', 8) => f64::from_bits(bits as u64),
            (b'f', _) => long_double(bits),
            (b'i', _) => ((bits as i64) << unused >> unused) as f64,
            _ => bits as u64 as f64,
        }
    }

    /// The value of one element of a type that [`is_text`](Self::is_text).
    pub(crate) fn text(self, element: &[u8]) -> String {
        let text: String = if self.kind == b'S' {
            decode(element).into_owned()
        } else {
            let code = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes };
            let letter = |&bytes| char::from_u32(code(bytes)).unwrap_or('\u{fffd}');
            element.as_chunks().0.iter().map(letter).collect()
        };
        text.trim_end_matches('\0').to_owned()
    }

    /// Numbers below 128 as elements of a type that [`is_integer`](Self::is_integer).
    pub(crate) fn encode_small(self, values: &[u8]) -> Vec<u8> {
        let mut bytes = vec![0; values.len() * self.size];
        for (element, &value) in bytes.chunks_exact_mut(self.size).zip(values) {
            element[if self.big_endian { self.size - 1 } else { 0 }] = value;
        }
        bytes
    }
}

/// Numbers as the bytes of a `<f8` array.
pub(crate) fn float_bytes(values: &[f64]) -> Cow<'_, [u8]> {
    if cfg!(target_endian = "little") {
        Cow::Borrowed(bytemuck::cast_slice(values))
    } else {
        values.iter().flat_map(|value| value.to_le_bytes()).collect()
    }
}

fn half(bits: u16) -> f64 {
    let (exponent, fraction) = (i32::from(bits >> 10 & 0x1f), f64::from(bits & 0x3ff));
    let size = match exponent {
        0 => fraction * 2_f64.powi(-24),
        31 => f64::NAN,
        _ => (1024.0 + fraction) * 2_f64.powi(exponent - 25),
    };
    if bits >> 15 == 0 { size } else { -size }
}

/// NumPy's `longdouble`, as on the machine that reads it, since the file does not say which it is:
/// x87's 80 bits and some padding, or on 64-bit ARM IEEE's 128 bits.
fn long_double(bits: u128) -> f64 {
    let (head, mantissa) = if cfg!(target_arch = "aarch64") {
        ((bits >> 112) as u16, 1.0 + (bits << 16 >> 16) as f64 * 2_f64.powi(-112))
    } else {
        ((bits >> 64) as u16, bits as u64 as f64 * 2_f64.powi(-63))
    };
    let size = mantissa * 2_f64.powi(i32::from(head & 0x7fff) - 16383);
    if head >> 15 == 0 { size } else { -size }
}
