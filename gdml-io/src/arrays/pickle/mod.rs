//! The pickled members of npz files.

mod decode;

pub(crate) use decode::decode;

/// A Python value. Tuples and arrays are lists, and every number is a float.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Value {
    None,
    Number(f64),
    Text(String),
    List(Vec<Value>),
    Dict(Vec<(Value, Value)>),
}

impl Value {
    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::List(items) if items.len() == 1 => items[0].number(),
            _ => None,
        }
    }

    pub(crate) fn text(&self) -> Option<String> {
        if let Self::Text(text) = self { Some(text.clone()) } else { None }
    }

    /// The values that are no lists, in order.
    pub(crate) fn into_leaves(self) -> Vec<Self> {
        match self {
            Self::List(items) => items.into_iter().flat_map(Self::into_leaves).collect(),
            leaf => vec![leaf],
        }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        let Self::Dict(entries) = self else { return None };
        entries
            .iter()
            .find(|(name, _)| name.text().is_some_and(|name| name == key))
            .map(|entry| &entry.1)
    }
}

/// Pickles a value as a NumPy object array without axes, which is how `np.savez` stores it.
pub(crate) fn encode(value: &Value) -> Vec<u8> {
    const START: &[u8] = b"\x80\x03cnumpy.core.multiarray\n_reconstruct\ncnumpy\nndarray\n\
        K\0\x85C\x01b\x87R(K\x01)cnumpy\ndtype\nX\x02\0\0\0O8\x89\x88\x87R\
        (K\x03X\x01\0\0\0|NNNJ\xff\xff\xff\xffJ\xff\xff\xff\xffK?tb\x89]";
    fn bytes(value: &Value) -> Vec<u8> {
        match value {
            Value::None => b"N".to_vec(),
            Value::Number(number) => [&b"G"[..], &number.to_be_bytes()].concat(),
            Value::Text(text) => {
                [&b"X"[..], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
            }
            Value::List(items) => {
                [&b"]("[..], &items.iter().flat_map(bytes).collect::<Vec<_>>(), b"e"].concat()
            }
            Value::Dict(entries) => {
                let items = entries.iter().flat_map(|(key, value)| [key, value]).flat_map(bytes);
                [&b"}("[..], &items.collect::<Vec<_>>(), b"u"].concat()
            }
        }
    }
    [START, &bytes(value), b"atb."].concat()
}
