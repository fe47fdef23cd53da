//! Pickles as data. The few NumPy constructors in sGDML's files are recognised by name, and
//! nothing is ever imported or called.

use std::collections::HashMap;

use super::Value;
use crate::arrays::Dtype;
use crate::printable::quote;
use crate::{Error, encoding, limits};

/// Decodes a pickle of protocol 2 to 5.
pub(crate) fn decode(bytes: &[u8]) -> Result<Value, Error> {
    Error::check_limit("the pickle's length in bytes", bytes.len() as u64, limits::PICKLE_BYTES)?;
    let mut machine = Unpickler { rest: bytes, ..Unpickler::default() };
    while machine.step()? {}
    let top = machine.pop()?;
    // Shared parts are copied, so a short pickle could otherwise stand for a huge value.
    let mut budget = (1 << 16) + 2 * bytes.len();
    machine.value(top, 0, &mut budget)
}

/// An object under construction. Parts are indices, so that the memo sees later changes.
enum Node<'a> {
    None,
    Number(f64),
    Bytes(&'a [u8]),
    /// Bytes as Python 3 spells them in protocol 2: text, to be encoded as Latin-1.
    Latin1(&'a [u8]),
    List(Vec<usize>),
    /// Keys and values in turn.
    Dict(Vec<usize>),
    Constructor(Constructor),
    Dtype(Dtype),
    Scalar {
        dtype: usize,
        data: usize,
    },
    Array {
        dtype: usize,
        data: usize,
        /// The shape, if the data is in Fortran's order.
        fortran: Option<usize>,
    },
}

#[derive(Clone, Copy)]
enum Constructor {
    Array,
    Dtype,
    Scalar,
    Latin1,
}

#[derive(Default)]
struct Unpickler<'a> {
    rest: &'a [u8],
    nodes: Vec<Node<'a>>,
    stack: Vec<usize>,
    marks: Vec<usize>,
    memo: HashMap<u64, usize>,
}

fn damaged() -> Error {
    Error::Malformed("the pickle is damaged".into())
}

impl<'a> Unpickler<'a> {
    /// Carries out one instruction, and tells whether more follow.
    fn step(&mut self) -> Result<bool, Error> {
        let opcode = self.bytes(1)?[0];
        let node = match opcode {
            b'.' => return Ok(false),
            b'N' => Node::None,
            0x88 | 0x89 => Node::Number(f64::from(0x89 - opcode)),
            b'K' => Node::Number(self.unsigned(1)? as f64),
            b'M' => Node::Number(self.unsigned(2)? as f64),
            b'J' => Node::Number(f64::from(self.unsigned(4)? as i32)),
            0x8a => {
                let (&high, low) = self.counted(1)?.split_last().unwrap_or((&0, &[]));
                let append = |number: f64, &byte: &u8| 256.0 * number + f64::from(byte);
                Node::Number(low.iter().rfold(f64::from(high as i8), append))
            }
            b'G' => Node::Number(f64::from_bits(self.unsigned(8)?.swap_bytes())),
            b'U' | b'C' | 0x8c => Node::Bytes(self.counted(1)?),
            b'T' | b'B' | b'X' => Node::Bytes(self.counted(4)?),
            b')' | b']' => Node::List(Vec::new()),
            b'}' => Node::Dict(Vec::new()),
            0x85..=0x87 => Node::List(self.pop_many(usize::from(opcode - 0x84))?),
            b't' | b'l' => Node::List(self.pop_to_mark()?),
            b'c' => constructor(self.line()?, self.line()?)?,
            0x93 => {
                let (name, module) = (self.pop()?, self.pop()?);
                constructor(self.text(module)?, self.text(name)?)?
            }
            b'R' => self.construct()?,
            _ => return self.rearrange(opcode).map(|()| true),
        };
        self.stack.push(self.nodes.len());
        self.nodes.push(node);
        Ok(true)
    }

    /// The instructions that make no new object.
    fn rearrange(&mut self, opcode: u8) -> Result<(), Error> {
        match opcode {
            0x80 => _ = self.bytes(1)?,
            0x95 => _ = self.bytes(8)?,
            b'(' => self.marks.push(self.stack.len()),
            b'q' | b'r' | 0x94 => {
                let key = match opcode {
                    0x94 => self.memo.len() as u64,
                    _ => self.unsigned(if opcode == b'q' { 1 } else { 4 })?,
                };
                self.memo.insert(key, self.top()?);
            }
            b'h' | b'j' => {
                let key = self.unsigned(if opcode == b'h' { 1 } else { 4 })?;
                self.stack.push(*self.memo.get(&key).ok_or_else(damaged)?);
            }
            b'a' | b's' | b'e' | b'u' => {
                let added = match opcode {
                    b'a' => self.pop_many(1)?,
                    b's' => self.pop_many(2)?,
                    _ => self.pop_to_mark()?,
                };
                let top = self.top()?;
                let (Node::List(items) | Node::Dict(items)) = &mut self.nodes[top] else {
                    return Err(damaged());
                };
                items.extend(added);
            }
            b'b' => {
                let (state, top) = (self.pop()?, self.top()?);
                self.nodes[top] = match (&self.nodes[top], self.items(state)?) {
                    (&Node::Dtype(dtype), &[_, order, ..]) => {
                        Node::Dtype(Dtype { big_endian: self.text(order)? == b">", ..dtype })
                    }
                    (Node::None, &[_, shape, dtype, order, data]) => {
                        let is_fortran = matches!(self.nodes[order], Node::Number(1.0));
                        Node::Array { dtype, data, fortran: is_fortran.then_some(shape) }
                    }
                    _ => return Err(damaged()),
                };
            }
            _ => {
                return Err(Error::Unsupported(format!(
                    "the pickle has the instruction {opcode:#04x}, which plain data does not need"
                )));
            }
        }
        Ok(())
    }

    fn construct(&mut self) -> Result<Node<'a>, Error> {
        let (arguments, callee) = (self.pop()?, self.pop()?);
        let Node::Constructor(constructor) = self.nodes[callee] else { return Err(damaged()) };
        Ok(match (constructor, self.items(arguments)?) {
            // The array's contents follow as its state.
            (Constructor::Array, _) => Node::None,
            (Constructor::Dtype, &[name, ..]) => {
                let name =
                    Some(self.text(name)?).filter(|name| name.len() < 32).ok_or_else(damaged)?;
                Node::Dtype(Dtype::parse(&encoding::decode(name)).ok_or_else(damaged)?)
            }
            (Constructor::Scalar, &[dtype, data]) => Node::Scalar { dtype, data },
            (Constructor::Latin1, &[text, _]) => Node::Latin1(self.text(text)?),
            _ => return Err(damaged()),
        })
    }

    fn value(&self, node: usize, depth: u64, budget: &mut usize) -> Result<Value, Error> {
        Error::check_limit("the pickle's depth", depth, limits::PICKLE_DEPTH)?;
        spend(budget, 1)?;
        let mut part = |&part: &usize| self.value(part, depth + 1, budget);
        Ok(match &self.nodes[node] {
            Node::None => Value::None,
            Node::Number(number) => Value::Number(*number),
            Node::Bytes(bytes) | Node::Latin1(bytes) => {
                spend(budget, bytes.len())?;
                Value::Text(encoding::decode(bytes).into_owned())
            }
            Node::List(items) => Value::List(items.iter().map(part).collect::<Result<_, _>>()?),
            Node::Dict(items) => {
                let entries =
                    items.as_chunks().0.iter().map(|[key, value]| Ok((part(key)?, part(value)?)));
                Value::Dict(entries.collect::<Result<_, Error>>()?)
            }
            Node::Array { data, .. } if self.items(*data).is_ok() => part(data)?,
            Node::Array { dtype, data, fortran } => {
                let elements = self.elements(*dtype, *data, budget)?;
                Value::List(match fortran {
                    Some(shape) => self.in_c_order(elements, *shape)?,
                    None => elements,
                })
            }
            Node::Scalar { dtype, data } => {
                self.elements(*dtype, *data, budget)?.pop().unwrap_or(Value::Text(String::new()))
            }
            Node::Constructor(_) | Node::Dtype(_) => return Err(damaged()),
        })
    }

    fn elements(&self, dtype: usize, data: usize, budget: &mut usize) -> Result<Vec<Value>, Error> {
        let (&Node::Dtype(dtype), data) = (&self.nodes[dtype], &self.nodes[data]) else {
            return Err(damaged());
        };
        let bytes: Vec<u8> = match data {
            Node::Bytes(bytes) => bytes.to_vec(),
            Node::Latin1(text) => {
                encoding::decode(text).chars().map(|letter| letter as u8).collect()
            }
            _ => return Err(damaged()),
        };
        spend(budget, bytes.len())?;
        let element = |bytes| match dtype {
            _ if dtype.is_number() => Ok(Value::Number(dtype.number(bytes))),
            _ if dtype.is_text() => Ok(Value::Text(dtype.text(bytes))),
            _ => Err(damaged()),
        };
        bytes.chunks_exact(dtype.size.max(1)).map(element).collect()
    }

    fn in_c_order(&self, elements: Vec<Value>, shape: usize) -> Result<Vec<Value>, Error> {
        let length = |&axis: &usize| match self.nodes[axis] {
            Node::Number(length) => Some(length as usize),
            _ => None,
        };
        let shape: Vec<_> =
            self.items(shape)?.iter().map(length).collect::<Option<_>>().ok_or_else(damaged)?;
        if shape.len() > 32
            || shape.iter().try_fold(1_usize, |n, &axis| n.checked_mul(axis))
                != Some(elements.len())
        {
            return Err(damaged());
        }
        let mut ordered = vec![Value::None; elements.len()];
        for (index, element) in elements.into_iter().enumerate() {
            let step = |(place, rest), &length| (place * length + rest % length, rest / length);
            ordered[shape.iter().fold((0, index), step).0] = element;
        }
        Ok(ordered)
    }

    fn items(&self, node: usize) -> Result<&[usize], Error> {
        if let Node::List(items) = &self.nodes[node] { Ok(items) } else { Err(damaged()) }
    }

    fn text(&self, node: usize) -> Result<&'a [u8], Error> {
        if let Node::Bytes(bytes) = self.nodes[node] { Ok(bytes) } else { Err(damaged()) }
    }

    fn top(&self) -> Result<usize, Error> {
        self.stack.last().copied().ok_or_else(damaged)
    }

    fn pop(&mut self) -> Result<usize, Error> {
        self.stack.pop().ok_or_else(damaged)
    }

    fn pop_many(&mut self, count: usize) -> Result<Vec<usize>, Error> {
        Ok(self.stack.split_off(self.stack.len().checked_sub(count).ok_or_else(damaged)?))
    }

    fn pop_to_mark(&mut self) -> Result<Vec<usize>, Error> {
        let count = self.marks.pop().and_then(|mark| self.stack.len().checked_sub(mark));
        self.pop_many(count.ok_or_else(damaged)?)
    }

    fn bytes(&mut self, count: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..count).ok_or_else(damaged)
    }

    fn unsigned(&mut self, size: usize) -> Result<u64, Error> {
        Ok(self.bytes(size)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// Bytes that follow their count, which is itself `size` bytes long.
    fn counted(&mut self, size: usize) -> Result<&'a [u8], Error> {
        let count = self.unsigned(size)?;
        self.bytes(count as usize)
    }

    fn line(&mut self) -> Result<&'a [u8], Error> {
        let length = memchr::memchr(b'\n', self.rest).ok_or_else(damaged)?;
        Ok(&self.bytes(length + 1)?[..length])
    }
}

fn spend(budget: &mut usize, cost: usize) -> Result<(), Error> {
    let refusal = || Error::Unsupported("the pickle repeats its parts too often".into());
    *budget = budget.checked_sub(cost).ok_or_else(refusal)?;
    Ok(())
}

fn constructor(module: &[u8], name: &[u8]) -> Result<Node<'static>, Error> {
    let is_multiarray = matches!(module, b"numpy.core.multiarray" | b"numpy._core.multiarray");
    Ok(Node::Constructor(match (module, name) {
        (b"numpy", b"ndarray") => Constructor::Array,
        (b"numpy", b"dtype") => Constructor::Dtype,
        (_, b"_reconstruct") if is_multiarray => Constructor::Array,
        (_, b"scalar") if is_multiarray => Constructor::Scalar,
        (b"_codecs", b"encode") => Constructor::Latin1,
        _ => {
            let name = format!("{}.{}", encoding::decode(module), encoding::decode(name));
            return Err(Error::Unsupported(format!(
                "the pickle asks to run {}. Pickles are read as data only",
                quote(&name)
            )));
        }
    }))
}
