//! The frames of an xyz file: a count, a comment, and a line for each atom.

use super::columns::Columns;
use super::source::Lines;
use crate::printable::quote;
use crate::reading::words::{any_number, label, number, words};
use crate::reading::{Frame, elements_of};
use crate::{Error, ReadOptions, Remedy, limits};

/// The count on a frame's first line, which a remark may follow.
fn atom_count(line: &str) -> Option<u64> {
    let mut words = words(line);
    let digits = words.next().filter(|word| word.bytes().all(|byte| byte.is_ascii_digit()))?;
    words.next().and_then(any_number).is_none().then(|| digits.parse().unwrap_or(u64::MAX))
}

/// Whether a text that starts so is in any dialect of xyz.
pub(super) fn is_xyz(start: &str) -> bool {
    start.lines().find(|line| !line.trim().is_empty()).and_then(atom_count).is_some()
}

pub(super) struct Blocks<'a> {
    lines: Lines<'a>,
    /// The current frame's count, and its line.
    declared: (usize, usize),
    /// The atoms' labels as last spelled.
    labels: Vec<Box<str>>,
    /// Their elements, which are looked up again only when a label changes.
    atomic_numbers: Vec<u8>,
    /// The user's word on what the labels mean.
    given_elements: Vec<String>,
    decimals: Decimals,
}

impl<'a> Blocks<'a> {
    pub(super) fn new(lines: Lines<'a>, options: &ReadOptions) -> Self {
        Self {
            lines,
            declared: (0, 0),
            labels: Vec::new(),
            atomic_numbers: Vec::new(),
            given_elements: options.elements.clone(),
            decimals: Decimals::default(),
        }
    }

    /// The number of the line last read.
    pub(super) fn line(&self) -> usize {
        self.lines.number()
    }

    /// The number of atoms that the current frame declares.
    pub(super) fn n_atoms(&self) -> usize {
        self.declared.0
    }

    /// What the current frame calls its atoms.
    pub(super) fn labels(&self) -> &[Box<str>] {
        &self.labels
    }

    /// Passes over a row of three bare numbers for each atom, if such rows follow.
    pub(super) fn skip_vectors(&mut self) -> Result<(), Error> {
        for _ in 0..self.declared.0 {
            if self.next_width()? == 3 {
                self.lines.next()?;
            }
        }
        Ok(())
    }

    /// Reads a frame's count, and its comment into `comment`, or tells that there is no frame.
    pub(super) fn read_head(&mut self, comment: &mut String) -> Result<bool, Error> {
        let count = loop {
            let Some(line) = self.lines.next()? else { return Ok(false) };
            // DOS ends a file with Ctrl-Z.
            let line = line.trim_matches([' ', '\t', '\x0c', '\x1a']);
            match atom_count(line) {
                Some(0) => return Err(Error::Malformed("a frame has no atoms".into())),
                Some(count) => break count,
                None if line.is_empty() => {}
                None => return Err(no_count(line, self.declared)),
            }
        };
        Error::check_limit("the number of atoms", count, limits::ATOMS)?;
        self.declared = (count as usize, self.lines.number());
        let line = self.lines.next()?.ok_or_else(|| too_few(self.declared, 0))?;
        comment.clear();
        comment.push_str(&line);
        Ok(true)
    }

    /// The number of words on the next line, which is left to be read.
    pub(super) fn next_width(&mut self) -> Result<usize, Error> {
        let width = self.lines.next()?.map(|line| words(&line).count());
        Ok(width.inspect(|_| self.lines.step_back()).unwrap_or(0))
    }

    /// Reads the atoms that follow a head into `frame`.
    pub(super) fn read_atoms(&mut self, columns: Columns, frame: &mut Frame) -> Result<(), Error> {
        frame.line = self.declared.1;
        frame.entity_ids.clear();
        frame.positions.clear();
        frame.forces.clear();
        (0..self.declared.0).try_for_each(|atom| self.read_atom(atom, columns, frame))?;
        self.labels.truncate(self.declared.0);
        if self.atomic_numbers.len() != self.labels.len() {
            self.atomic_numbers = elements_of(&self.labels, &self.given_elements, 1)
                .map_err(|(atom, error)| error.at_line(frame.line + 2 + atom))?;
        }
        frame.atomic_numbers.clone_from(&self.atomic_numbers);
        match frame.forces.iter().position(|force| force.is_nan()) {
            Some(_) if frame.forces.iter().all(|force| force.is_nan()) => frame.forces.clear(),
            Some(k) => {
                return Err(
                    Error::NotFinite("the force `nan`".into()).at_line(frame.line + 2 + k / 3)
                );
            }
            None => {}
        }
        if self.lines.ended_abruptly() && self.decimals.last_is_short() {
            return Err(Error::Malformed(
                "the last number has fewer digits than those above it, and no line ending. \
                 Is the file cut off?"
                    .into(),
            ));
        }
        Ok(())
    }

    fn read_atom(&mut self, atom: usize, columns: Columns, frame: &mut Frame) -> Result<(), Error> {
        let line = self.lines.next()?.ok_or_else(|| too_few(self.declared, atom))?;
        let is_among = |start: usize, column: usize| column.wrapping_sub(start) < 3;
        let mut picked = [""; 8];
        let (mut count, mut last) = (0, "");
        for (column, word) in words(&line).enumerate() {
            match columns.force {
                _ if is_among(columns.position, column) => picked[column - columns.position] = word,
                Some(force) if is_among(force, column) => picked[3 + column - force] = word,
                _ if Some(column) == columns.element => picked[6] = word,
                _ if Some(column) == columns.entity => picked[7] = word,
                _ => {}
            }
            (count, last) = (column + 1, word);
        }
        if count == 0 || (count == 1 && atom_count(last).is_some()) {
            return Err(too_few(self.declared, atom));
        }
        if columns.count.map_or(count < 4, |expected| count != expected) {
            let expected = columns.count.unwrap_or(4);
            let hint = if count < expected { ". Is the file cut off?" } else { "" };
            let line = quote(&line);
            return Err(Error::Malformed(format!(
                "{line} has {count} columns, not {expected}{hint}"
            )));
        }
        let [x, y, z, force @ .., symbol, entity] = picked;
        if columns.element.is_some() && self.labels.get(atom).is_none_or(|last| **last != *symbol) {
            self.labels.truncate(atom);
            self.labels.push(symbol.into());
            self.atomic_numbers.clear();
        }
        if columns.entity.is_some() {
            let wrong = || Error::Malformed(format!("{} is not an entity's number", quote(entity)));
            frame.entity_ids.push(entity.parse().map_err(|_| wrong())?);
        }
        for word in [x, y, z] {
            frame.positions.push(number(word, "coordinate")?);
        }
        if columns.force.is_some() {
            for word in force {
                frame.forces.push(label(word, "force")?);
            }
        }
        self.decimals.record(last);
        Ok(())
    }
}

/// Watches the decimals of the last column: where they are fixed, a cut within a number shows.
#[derive(Default)]
struct Decimals {
    /// Those of the first line, and the number of lines in a row that have as many.
    usual: (usize, usize),
    last: usize,
    n_lines: usize,
}

impl Decimals {
    fn record(&mut self, word: &str) {
        let is_regular = self.usual.1 == self.n_lines;
        self.n_lines += 1;
        if is_regular {
            self.last = word.bytes().rev().position(|byte| byte == b'.').unwrap_or(0);
            if self.n_lines == 1 || self.last == self.usual.0 {
                self.usual = (self.last, self.n_lines);
            }
        }
    }

    fn last_is_short(&self) -> bool {
        // Fewer lines or digits than these could be typed by hand.
        let (decimals, n_regular) = self.usual;
        n_regular + 1 == self.n_lines && n_regular >= 5 && decimals >= 4 && self.last < decimals
    }
}

fn too_few((count, line): (usize, usize), found: usize) -> Error {
    Error::Malformed(format!("{count} atoms declared, {found} found. Is the file cut off?"))
        .at_line(line)
}

fn no_count(text: &str, (count, line): (usize, usize)) -> Error {
    let hint = match line {
        0 => format!("{}. A table of labels goes with its positions", super::foreign::FORMATS),
        _ => format!("Are there more atoms than the {count} declared on line {line}?"),
    };
    let error =
        Error::Malformed(format!("{} stands where a number of atoms should. {hint}", quote(text)));
    if line == 0 { error.with_remedy(Remedy::LabelFiles) } else { error }
}
