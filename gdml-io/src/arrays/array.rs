//! One array, whatever its type.

use std::fmt;
use std::io::{self, Read};

use super::Dtype;
use super::pickle::{self, Value};
use crate::Error;
use crate::printable::quote;

/// An array in C order, in the type in which it was stored.
#[derive(Clone)]
pub(crate) struct Array {
    /// `None` for what is only ever copied; then the bytes are the whole member.
    pub(crate) dtype: Option<Dtype>,
    pub(crate) shape: Vec<usize>,
    /// The bytes, held as floats so that the usual array needs no second copy.
    words: Vec<f64>,
    n_bytes: usize,
}

impl Array {
    pub(crate) fn new(dtype: Option<Dtype>, shape: Vec<usize>, bytes: &[u8]) -> Self {
        let mut words = vec![0.0; bytes.len().div_ceil(8)];
        bytemuck::cast_slice_mut(&mut words)[..bytes.len()].copy_from_slice(bytes);
        Self { dtype, shape, words, n_bytes: bytes.len() }
    }

    pub(crate) fn of_texts(shape: &[usize], texts: &[impl AsRef<str>]) -> Self {
        let width = texts.iter().map(|text| text.as_ref().chars().count()).fold(1, usize::max);
        let padded = texts
            .iter()
            .flat_map(|text| text.as_ref().chars().chain(std::iter::repeat('\0')).take(width));
        let bytes: Vec<u8> = padded.flat_map(|letter| u32::from(letter).to_le_bytes()).collect();
        Self::new(
            Some(Dtype { kind: b'U', size: 4 * width, big_endian: false }),
            shape.to_vec(),
            &bytes,
        )
    }

    /// Reads `size` bytes, and touches no more memory than the source has filled.
    pub(crate) fn read_opaque(source: &mut dyn Read, size: u64) -> Result<Self, Error> {
        let no_room = || io::Error::other(format!("there is no memory for its {size} bytes"));
        let n_bytes = usize::try_from(size).map_err(|_| no_room())?;
        let mut words = Vec::new();
        words.try_reserve_exact(n_bytes.div_ceil(8)).map_err(|_| no_room())?;
        while 8 * words.len() < n_bytes {
            let start = 8 * words.len();
            let end = n_bytes.min(start + (1 << 18));
            words.resize(end.div_ceil(8), 0.0);
            source
                .read_exact(&mut bytemuck::cast_slice_mut(&mut words)[start..end])
                .map_err(damaged)?;
        }
        // Reading past the end is what makes an archive compare its checksum.
        match source.read(&mut [0]).map_err(damaged)? {
            0 => Ok(Self { dtype: None, shape: Vec::new(), words, n_bytes }),
            _ => Err(Error::Malformed("it is longer than the archive says".into())),
        }
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.n_bytes]
    }

    /// The number of elements.
    pub(crate) fn len(&self) -> usize {
        self.shape.iter().product()
    }

    pub(crate) fn is(&self, test: impl FnOnce(Dtype) -> bool) -> bool {
        self.dtype.is_some_and(test)
    }

    /// Whether this is what NumPy makes of Python's `None`.
    pub(crate) fn is_none(&self) -> bool {
        self.shape.is_empty() && self.objects().is_ok_and(|objects| objects == [Value::None])
    }

    pub(crate) fn into_floats(self) -> Result<Vec<f64>, Error> {
        match self.dtype {
            Some(Dtype::FLOAT) if cfg!(target_endian = "little") => Ok(self.words),
            Some(dtype) if dtype.is_number() => {
                Ok(self.bytes().chunks_exact(dtype.size).map(|bytes| dtype.number(bytes)).collect())
            }
            _ => self.convert_objects("real numbers", Value::number),
        }
    }

    /// Whole numbers from 0, of any type.
    pub(crate) fn into_indices(self) -> Result<Vec<usize>, Error> {
        let index = |value: f64| match value as usize {
            whole if whole as f64 == value => Ok(whole),
            _ => Err(Error::Malformed(format!("{value} is not a whole number from 0"))),
        };
        self.into_floats()?.into_iter().map(index).collect()
    }

    pub(crate) fn into_texts(self) -> Result<Vec<String>, Error> {
        match self.dtype {
            Some(dtype) if dtype.is_text() && dtype.size == 0 => Ok(vec![String::new()]),
            Some(dtype) if dtype.is_text() => {
                Ok(self.bytes().chunks_exact(dtype.size).map(|bytes| dtype.text(bytes)).collect())
            }
            Some(dtype) if dtype.is_number() => {
                Ok(self.into_floats()?.iter().map(f64::to_string).collect())
            }
            _ => self.convert_objects("text", Value::text),
        }
    }

    pub(crate) fn into_number(self) -> Result<f64, Error> {
        single(self.into_floats()?)
    }

    pub(crate) fn into_count(self) -> Result<usize, Error> {
        single(self.into_indices()?)
    }

    pub(crate) fn into_flag(self) -> Result<bool, Error> {
        Ok(self.into_number()? != 0.0)
    }

    pub(crate) fn into_text(self) -> Result<String, Error> {
        single(self.into_texts()?)
    }

    /// The elements of an array of Python objects.
    pub(crate) fn objects(&self) -> Result<Vec<Value>, Error> {
        if !self.is(|dtype| dtype.kind == b'O') {
            return Err(self.is_not("Python objects"));
        }
        match pickle::decode(self.bytes())? {
            Value::List(objects) if objects.len() == self.len() => Ok(objects),
            _ => Err(Error::Malformed("the pickle is not the array that its header names".into())),
        }
    }

    /// The values of each element, if this is a list of arrays or lists as NumPy stores it.
    pub(crate) fn nested(&self) -> Result<Option<Vec<Vec<Value>>>, Error> {
        if !self.is(|dtype| dtype.kind == b'O') || self.shape.len() != 1 {
            return Ok(None);
        }
        let objects = self.objects()?;
        let is_nested = objects.iter().any(|object| matches!(object, Value::List(_)));
        Ok(is_nested.then(|| objects.into_iter().map(Value::into_leaves).collect()))
    }

    fn convert_objects<T>(
        &self,
        expected: &str,
        convert: fn(&Value) -> Option<T>,
    ) -> Result<Vec<T>, Error> {
        if !self.is(|dtype| dtype.kind == b'O') {
            return Err(self.is_not(expected));
        }
        self.objects()?
            .iter()
            .map(convert)
            .collect::<Option<_>>()
            .ok_or_else(|| Error::Unsupported(format!("holds Python objects, not {expected}")))
    }

    fn is_not(&self, expected: &str) -> Error {
        let found =
            self.dtype.map_or("of an unknown type".to_owned(), |dtype| quote(&dtype.name()));
        Error::Unsupported(format!("its elements are {found}, not {expected}"))
    }

    /// An array that was stored in Fortran order, rearranged.
    pub(crate) fn in_c_order(self, dtype: Dtype) -> Self {
        let mut words = vec![0.0; self.words.len()];
        let target: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
        for (mut rest, element) in self.bytes().chunks_exact(dtype.size).enumerate() {
            let mut place = 0;
            for &length in &self.shape {
                place = place * length + rest % length;
                rest /= length;
            }
            target[place * dtype.size..][..dtype.size].copy_from_slice(element);
        }
        Self { words, ..self }
    }
}

impl PartialEq for Array {
    fn eq(&self, other: &Self) -> bool {
        (self.dtype, &self.shape, self.bytes()) == (other.dtype, &other.shape, other.bytes())
    }
}

impl fmt::Debug for Array {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", self.dtype.map(Dtype::name).unwrap_or_default(), self.shape)
    }
}

fn single<T>(mut values: Vec<T>) -> Result<T, Error> {
    Error::check_length("its length", values.len(), 1)?;
    Ok(values.remove(0))
}

pub(crate) fn damaged(error: io::Error) -> Error {
    Error::Malformed(format!("it is damaged or cut off ({error})"))
}

pub(crate) fn wrong_shape(array: &Array, expected: &str) -> Error {
    Error::Mismatch(format!("its shape is {:?}, not {expected}", array.shape))
}
