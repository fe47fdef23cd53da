//! The client's side of i-PI's socket protocol.
//!
//! A message is a word padded to 12 bytes, then its numbers as 32-bit integers and doubles in the
//! machine's byte order. Everything is in atomic units.

use std::io::{self, ErrorKind, Read};

use anyhow::{Context as _, Result, anyhow, bail, ensure};
use gdml_predict::Prediction;

use super::connection::Stream;

const WORD: usize = 12;

/// Limits on what the server may announce, far above real use.
const MAX_PARAMETER_BYTES: usize = 1 << 20;
const MAX_BATCH: usize = 1 << 16;

/// One structure that the server wants evaluated.
pub(super) struct Request {
    /// `[row][column]`, with the cell vectors as columns.
    pub(super) cell: [[f64; 3]; 3],
    pub(super) positions: Vec<f64>,
}

pub(super) struct Client {
    stream: Box<dyn Stream>,
    n_atoms: usize,
    /// Structures in a request. The server sets it with its first parameters.
    batch_size: Option<usize>,
    /// The answer that the server has yet to fetch.
    answer: Option<Vec<u8>>,
}

impl Client {
    pub(super) fn new(stream: Box<dyn Stream>, n_atoms: usize) -> Self {
        Self { stream, n_atoms, batch_size: None, answer: None }
    }

    /// Converses until the server sends structures, or says that the run is over.
    pub(super) fn next_requests(&mut self) -> Result<Option<Vec<Request>>> {
        loop {
            match self.bytes(WORD)?.trim_ascii_end() {
                b"STATUS" if self.answer.is_some() => self.send(&word("HAVEDATA"))?,
                b"STATUS" if self.batch_size.is_none() => self.send(&word("NEEDINIT"))?,
                b"STATUS" => self.send(&word("READY"))?,
                b"INIT" => self.batch_size = Some(self.parameters()?),
                b"POSDATA" => return self.requests().map(Some),
                b"GETFORCE" => {
                    let answer = self.answer.take();
                    self.send(
                        &answer.context("the server asked for forces before it sent atoms")?,
                    )?;
                }
                b"EXIT" => return Ok(None),
                other => bail!("\"{}\" is no message of i-PI's protocol", other.escape_ascii()),
            }
        }
    }

    /// Holds the results of the last requests ready, in their order, with virials and novelty.
    pub(super) fn answer(&mut self, results: &[Prediction]) {
        let doubles = |values: fn(&Prediction) -> &[f64]| {
            results.iter().flat_map(values).flat_map(|value| value.to_ne_bytes())
        };
        let mut answer = word("FORCEREADY");
        answer.extend(doubles(|result| &result.energies));
        answer.extend((self.n_atoms as i32).to_ne_bytes());
        answer.extend(doubles(|result| &result.forces));
        answer.extend(doubles(|result| result.virials.as_flattened().as_flattened()));
        for novelty in results.iter().flat_map(|result| &result.novelty) {
            let extras = serde_json::json!({ "novelty": novelty }).to_string();
            answer.extend((extras.len() as i32).to_ne_bytes());
            answer.extend(extras.bytes());
        }
        self.answer = Some(answer);
    }

    /// The batch size among the `key: value` pairs of an INIT. The others are not for us.
    fn parameters(&mut self) -> Result<usize> {
        let (_bead, length) = (self.integer()?, self.integer()?);
        let size = usize::try_from(length).ok().filter(|&size| size <= MAX_PARAMETER_BYTES);
        let text = self.bytes(size.with_context(|| format!("{length} bytes of parameters"))?)?;
        let text = String::from_utf8_lossy(&text);
        let mut pairs = text.split(',').filter_map(|pair| pair.split_once(':'));
        let Some((_, value)) = pairs.find(|(key, _)| key.trim() == "batch_size") else {
            return Ok(1);
        };
        let size = value.trim().parse().ok().filter(|size| (1..=MAX_BATCH).contains(size));
        size.with_context(|| format!("batch_size must be 1 to {MAX_BATCH}, not {value:?}"))
    }

    fn requests(&mut self) -> Result<Vec<Request>> {
        let batch_size = self.batch_size.unwrap_or(1);
        // A batch has its atom count before the cells, and a single structure after.
        if batch_size > 1 {
            self.check_atom_count()?;
        }
        // Each cell is followed by its inverse.
        let cells = self.doubles(18 * batch_size)?;
        if batch_size == 1 {
            self.check_atom_count()?;
        }
        let request = |cell: &[f64]| {
            let cell = std::array::from_fn(|row| std::array::from_fn(|k| cell[3 * row + k]));
            Ok(Request { cell, positions: self.doubles(3 * self.n_atoms)? })
        };
        cells.chunks(18).map(request).collect()
    }

    fn check_atom_count(&mut self) -> Result<()> {
        let (sent, own) = (self.integer()?, self.n_atoms);
        ensure!(
            usize::try_from(sent) == Ok(own),
            "the server sent {sent} atoms, but the force field is for {own}. Check the structure \
             under <initialize> in i-PI's input"
        );
        Ok(())
    }

    fn integer(&mut self) -> Result<i32> {
        Ok(i32::from_ne_bytes(self.bytes(4)?.as_chunks().0[0]))
    }

    fn doubles(&mut self, count: usize) -> Result<Vec<f64>> {
        Ok(self.bytes(8 * count)?.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect())
    }

    fn bytes(&mut self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = vec![0; count];
        match self.stream.read_exact(&mut bytes) {
            Err(error) if is_hangup(&error) => Err(anyhow!(
                "the server dropped the connection before the end of its run. Its log may say why"
            )),
            read => Ok(read.map(|()| bytes)?),
        }
    }

    fn send(&mut self, message: &[u8]) -> Result<()> {
        match self.stream.write_all(message) {
            // The server may have said EXIT before it left. The next read will tell.
            Err(error) if is_hangup(&error) => Ok(()),
            written => Ok(written?),
        }
    }
}

fn word(text: &str) -> Vec<u8> {
    format!("{text:WORD$}").into_bytes()
}

fn is_hangup(error: &io::Error) -> bool {
    use ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, UnexpectedEof};
    matches!(error.kind(), UnexpectedEof | BrokenPipe | ConnectionReset | ConnectionAborted)
}
