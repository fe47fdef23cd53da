//! What the columns of an atom's line hold.

use crate::Error;
use crate::printable::quote;

const POSITIONS: &[&str] = &["pos", "positions", "position", "coords"];

/// Where an atom's values start, counted in words from 0.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Columns {
    /// Some files of forces have no elements.
    pub(super) element: Option<usize>,
    pub(super) position: usize,
    pub(super) force: Option<usize>,
    pub(super) entity: Option<usize>,
    /// The number of words on each line, where it is fixed.
    pub(super) count: Option<usize>,
}

impl Columns {
    /// An element and a position, and then anything.
    pub(super) const PLAIN: Self =
        Self { element: Some(0), position: 1, force: None, entity: None, count: None };
}

/// Extended xyz's `Properties`, such as `species:S:1:pos:R:3`.
#[derive(Debug, Default)]
pub(super) struct Properties {
    groups: Vec<ColumnGroup>,
    n_columns: usize,
}

#[derive(Debug)]
struct ColumnGroup {
    name: String,
    kind: u8,
    start: usize,
    width: usize,
}

impl Properties {
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let malformed = || {
            Error::Malformed(format!("Properties={} is not a list of NAME:TYPE:COUNT", quote(text)))
        };
        let parts: Vec<_> = text.trim_end_matches([':', ',']).split(':').map(str::trim).collect();
        let (triples, []) = parts.as_chunks() else { return Err(malformed()) };
        let mut properties = Self::default();
        for &[name, kind, width] in triples {
            let (&[kind @ (b'S' | b'R' | b'I' | b'L')], Ok(width @ 1..)) =
                (kind.to_ascii_uppercase().as_bytes(), width.parse::<u16>())
            else {
                return Err(malformed());
            };
            let (start, width) = (properties.n_columns, usize::from(width));
            properties.groups.push(ColumnGroup { name: name.to_owned(), kind, start, width });
            properties.n_columns += width;
        }
        Ok(properties)
    }

    /// The names of the groups that could be forces.
    pub(super) fn vectors(&self) -> Vec<String> {
        let vectors =
            self.groups.iter().filter(|group| group.width == 3 && b"RI".contains(&group.kind));
        let position = self.find(POSITIONS, b"RI", 3);
        vectors
            .filter(|group| Some(group.start) != position)
            .map(|group| group.name.clone())
            .collect()
    }

    /// The columns, with the forces under the first of `force_keys` that is there.
    pub(super) fn columns(&self, force_keys: &[&str]) -> Result<Columns, Error> {
        self.columns_with(POSITIONS, force_keys)
    }

    /// The same, with the vectors under the first of `position_keys` as the positions.
    pub(super) fn columns_with(
        &self,
        position_keys: &[&str],
        force_keys: &[&str],
    ) -> Result<Columns, Error> {
        let missing = |what: &str| Error::Missing(format!("Properties has no {what}"));
        let element = self
            .find(&["Z", "numbers"], b"I", 1)
            .or_else(|| self.find(&["species", "element", "elements", "symbols"], b"SI", 1));
        let position = self.find(position_keys, b"RI", 3);
        Ok(Columns {
            element: Some(element.ok_or_else(|| missing("species:S:1"))?),
            position: position.ok_or_else(|| missing("pos:R:3"))?,
            force: self.find(force_keys, b"RI", 3),
            entity: self.find(&["entity_ids"], b"I", 1),
            count: Some(self.n_columns),
        })
    }

    fn find(&self, names: &[&str], kinds: &[u8], width: usize) -> Option<usize> {
        let fitting = || {
            self.groups.iter().filter(|group| kinds.contains(&group.kind) && group.width == width)
        };
        let group = names.iter().find_map(|name| {
            let exact = fitting().find(|group| group.name == *name);
            exact.or_else(|| fitting().find(|group| group.name.eq_ignore_ascii_case(name)))
        });
        group.map(|group| group.start)
    }
}
