//! Rows of numbers, as text or as a NumPy array.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::source::{Lines, Source, begin, begin_file, decompressed, peek};
use crate::printable::quote;
use crate::reading::words::{any_number, label, words};
use crate::{Error, limits, npz};

pub(crate) struct Table {
    /// The lines of text above the numbers, without their `#`.
    pub(crate) heading: Vec<String>,
    /// The number of values in a row, at least 1.
    pub(crate) width: usize,
    /// Finite or NaN.
    pub(crate) values: Vec<f64>,
    /// For each column that holds something other than numbers, the first such cell's error.
    faults: BTreeMap<usize, Error>,
}

/// A file that is a NumPy array, or else text with its start.
pub(super) enum Contents {
    Array(Table),
    Text(String, Lines<'static>),
}

impl Contents {
    pub(super) fn of(path: &Path) -> Result<Self, Error> {
        let mut source: Source<'static> = decompressed(Box::new(File::open(path)?))?;
        if !npz::is_npy(&peek(&mut source, 6)?) {
            return begin(source).map(|(start, lines)| Self::Text(start, lines));
        }
        let mut bytes = Vec::new();
        source.take(limits::DECOMPRESSED_BYTES).read_to_end(&mut bytes)?;
        let (shape, values) = npz::npy_floats(&bytes)?;
        let width = shape.iter().skip(1).product::<usize>().max(1);
        Ok(Self::Array(Table { heading: Vec::new(), width, values, faults: BTreeMap::new() }))
    }

    pub(super) fn into_table(self) -> Result<Table, Error> {
        match self {
            Self::Array(table) => Ok(table),
            Self::Text(_, mut lines) => match Table::parse(&mut lines) {
                Ok(table) if table.width == 0 => {
                    Err(Error::Missing("there are no rows of numbers".into()))
                }
                table => table.map_err(|error| error.at_line(lines.number())),
            },
        }
    }
}

impl Table {
    pub(crate) fn read(path: &Path) -> Result<Self, Error> {
        Contents::of(path)
            .and_then(|contents| contents.into_table()?.all_numbers())
            .map_err(|error| error.in_file(path))
    }

    /// The table, unless one of its cells is no number.
    pub(super) fn all_numbers(mut self) -> Result<Self, Error> {
        self.faults.pop_first().map_or(Ok(self), |(_, fault)| Err(fault))
    }

    /// One column, which must hold numbers only.
    pub(super) fn column(&mut self, index: usize) -> Result<Vec<f64>, Error> {
        match self.faults.remove(&index) {
            Some(fault) => Err(fault),
            None => Ok(self.values.iter().skip(index).step_by(self.width).copied().collect()),
        }
    }

    fn parse(lines: &mut Lines<'_>) -> Result<Self, Error> {
        let mut table =
            Self { heading: Vec::new(), width: 0, values: Vec::new(), faults: BTreeMap::new() };
        while let (number, Some(line)) = (lines.number() + 1, lines.next()?) {
            let line = line.trim_matches([' ', '\t', '\x0c', '\x1a']);
            let row = cells(line);
            let Some(first) = row.iter().find(|cell| !cell.is_empty()) else { continue };
            let is_number = |cell: &&str| any_number(&cell.replace(',', ".")).is_some();
            if table.width == 0 && (line.starts_with('#') || !is_number(first)) {
                Error::check_limit(
                    "the number of lines above a table",
                    table.heading.len() as u64,
                    1000,
                )?;
                table.heading.push(line.trim_start_matches(['#', ' ', '\t']).to_owned());
            } else if !line.starts_with('#') {
                if table.width > 0 && row.len() != table.width {
                    let (line, found, expected) = (quote(line), row.len(), table.width);
                    return Err(Error::Malformed(format!(
                        "{line} has {found} columns, not {expected}"
                    )));
                }
                table.width = row.len();
                for (column, cell) in row.into_iter().enumerate() {
                    table.values.push(label(cell, "value").unwrap_or_else(|fault| {
                        table.faults.entry(column).or_insert(fault.at_line(number));
                        f64::NAN
                    }));
                }
            }
        }
        Ok(table)
    }
}

/// The cells of a row. A comma parts them only where it cannot be a decimal one.
pub(super) fn cells(line: &str) -> Vec<&str> {
    let is_decimal = |word: &str| {
        word.matches(',').count() == 1
            && !word.ends_with(',')
            && any_number(&word.replace(',', ".")).is_some()
    };
    let has_commas = line.contains(',') && !line.split([' ', '\t', ';']).any(is_decimal);
    let parts: &[char] = match (line.contains(';'), has_commas) {
        (true, _) => &[';'],
        (false, true) => &[','],
        (false, false) => &[' ', '\t'],
    };
    let cells = line.split(parts).map(|cell| cell.trim_matches([' ', '\t', '"']));
    cells.filter(|cell| !cell.is_empty() || parts.len() == 1).collect()
}

/// All words of a short text file.
pub(crate) fn read_words(path: &Path) -> Result<Vec<String>, Error> {
    let (mut lines, mut found) = (begin_file(path)?.1, Vec::new());
    let mut read = || {
        while let Some(line) = lines.next()? {
            found.extend(words(&line).map(str::to_owned));
            Error::check_limit("the number of atoms", found.len() as u64, limits::ATOMS)?;
        }
        Ok(())
    };
    read().map_err(|error: Error| error.in_file(path))?;
    Ok(found)
}
