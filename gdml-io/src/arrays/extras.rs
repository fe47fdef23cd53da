use std::collections::BTreeMap;

use super::array::Array;
use super::{Dtype, float_bytes};
use crate::quantity::Quantity;
use crate::{Error, sanitize};

/// Members of an npz file that gdml does not interpret. They are written back as they came.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Extras(pub(crate) BTreeMap<String, Array>);

impl Extras {
    /// The members' names, sorted.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// A member's values in C order, if it is there and holds numbers.
    pub fn floats(&self, name: &str) -> Option<Vec<f64>> {
        self.get(name)?.clone().into_floats().ok()
    }

    /// A member's value, if it is there and holds one text.
    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name)?.clone().into_text().ok()
    }

    /// Sets a member to a flat array of numbers.
    pub fn set_floats(&mut self, name: &str, values: &[f64]) {
        self.insert(name, Array::new(Some(Dtype::FLOAT), vec![values.len()], &float_bytes(values)));
    }

    /// Sets a member to a text.
    pub fn set_text(&mut self, name: &str, text: &str) {
        self.insert(name, Array::of_texts(&[], &[text]));
    }

    /// The spellings of units that are not known, which pass from a dataset to its models.
    pub(crate) fn unknown_units(&self) -> Self {
        let members =
            self.0.iter().filter(|(name, _)| ["r_unit", "e_unit"].contains(&name.as_str()));
        Self(members.map(|(name, array)| (name.clone(), array.clone())).collect())
    }

    pub(crate) fn insert(&mut self, name: &str, array: Array) {
        self.0.insert(name.to_owned(), array);
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Array> {
        self.0.get(name)
    }

    /// Removes a member and interprets it. Python's `None` counts as no member.
    pub(crate) fn take<T>(
        &mut self,
        name: &str,
        interpret: impl FnOnce(Array) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let array = self.0.remove(name).filter(|array| !array.is_none());
        array.map(interpret).transpose().map_err(|error| error.in_member(name))
    }

    pub(crate) fn require<T>(
        &mut self,
        name: &str,
        interpret: impl FnOnce(Array) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let missing = || Error::Missing(format!("there is no member `{}`", sanitize(name)));
        self.take(name, interpret)?.ok_or_else(missing)
    }

    /// The first of `names` that is a member, or else the first.
    pub(crate) fn spelling<'a>(&self, names: &[&'a str]) -> &'a str {
        names.iter().find(|name| self.0.contains_key(**name)).unwrap_or(&names[0])
    }

    pub(crate) fn discard(&mut self, names: &[&str]) {
        self.0.retain(|name, _| !names.contains(&name.as_str()));
    }

    /// These members, with the given rows of those that have a row per frame.
    pub(crate) fn subset(&self, n_frames: usize, indices: &[usize]) -> Self {
        let pick = |name: &str, array: &Array| {
            if !has_rows(name, array, n_frames) {
                return array.clone();
            }
            let width = array.bytes().len() / n_frames;
            let rows: Vec<_> =
                indices.iter().map(|row| &array.bytes()[row * width..][..width]).collect();
            Array::new(array.dtype, [&[indices.len()], &array.shape[1..]].concat(), &rows.concat())
        };
        Self(self.0.iter().map(|(name, array)| (name.clone(), pick(name, array))).collect())
    }

    /// Appends the rows of `other`. What would no longer have a row per frame is dropped.
    pub(crate) fn join(&mut self, n_frames: usize, other: &Self, n_other: usize) {
        let drop = |name: &str| {
            tracing::warn!("member `{}` is left out: not every input has its rows", sanitize(name));
        };
        let ours = std::mem::take(&mut self.0);
        for (name, theirs) in other.0.iter().filter(|(name, _)| !ours.contains_key(*name)) {
            if has_rows(name, theirs, n_other) {
                drop(name)
            } else {
                self.insert(name, theirs.clone())
            }
        }
        for (name, array) in ours {
            let continuation = other.get(&name).filter(|theirs| {
                has_rows(&name, theirs, n_other)
                    && (theirs.dtype, theirs.shape.get(1..)) == (array.dtype, array.shape.get(1..))
            });
            match continuation {
                _ if !has_rows(&name, &array, n_frames) => self.insert(&name, array),
                Some(theirs) => {
                    let shape = [&[n_frames + n_other], &array.shape[1..]].concat();
                    let bytes = [array.bytes(), theirs.bytes()].concat();
                    self.insert(&name, Array::new(array.dtype, shape, &bytes));
                }
                None => drop(&name),
            }
        }
    }

    /// The members that a key could choose as the labels of `n_frames` frames, which hold `n_values`
    /// coordinates in all.
    pub(crate) fn possible_labels(
        &self,
        quantity: Quantity,
        n_frames: usize,
        n_values: usize,
    ) -> Vec<String> {
        let length = if quantity == Quantity::Energy { n_frames } else { n_values };
        let fits = |name: &str, array: &Array| {
            let has_frames =
                array.is(|dtype| dtype.kind == b'O') && array.shape.first() == Some(&n_frames);
            quantity.is_plain(name)
                || (array.is(Dtype::is_number) && array.len() == length)
                || (has_frames && quantity.is_named_by(name))
        };
        self.0
            .iter()
            .filter(|(name, array)| fits(name, array))
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// Scales the other sets of labels, since the file's units will be taken to hold for them too.
    pub(crate) fn convert_labels(
        &mut self,
        n_frames: usize,
        n_atoms: usize,
        energy: f64,
        force: f64,
    ) {
        for (quantity, factor) in [(Quantity::Energy, energy), (Quantity::Force, force)] {
            let mut names = self.possible_labels(quantity, n_frames, n_frames * n_atoms * 3);
            names.retain(|name| quantity.is_named_by(name));
            for name in names {
                let array = &self.0[&name];
                let Ok(mut values) = array.clone().into_floats() else { continue };
                values.iter_mut().for_each(|value| *value *= factor);
                let scaled =
                    Array::new(Some(Dtype::FLOAT), array.shape.clone(), &float_bytes(&values));
                self.insert(&name, scaled);
            }
        }
    }
}

fn has_rows(name: &str, array: &Array, n_frames: usize) -> bool {
    // There may be as many permutations as frames.
    name != "perms" && array.is(|dtype| dtype.size > 0) && array.shape.first() == Some(&n_frames)
}
