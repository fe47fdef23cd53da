//! ASE's `.traj`, in eV and Å.
//!
//! After a header comes a table of offsets, one for each frame. There a frame's JSON follows its
//! length. A key that ends in a dot holds a group, or the shape, type and offset of an array.

use std::io::{Read, Seek, SeekFrom};
use std::sync::Arc;

use serde_json::Value;

use crate::dataset::periodic_cell;
use crate::npz::raw_floats;
use crate::printable::quote;
use crate::reading::keys::{self, Keys};
use crate::reading::{Format, Frame, Metadata, StatedUnits, elements_of, is_unit_key};
use crate::{EnergyUnit, Error, LengthUnit, ReadOptions, Remedy, Units, limits};

const UNITS: Units = Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);

/// Whether a file that starts with these bytes is in ASE's binary format.
pub(crate) fn is_trajectory(start: &[u8]) -> bool {
    start.starts_with(b"- of Ulm") || start.starts_with(b"AFFormat")
}

pub(crate) struct Trajectory<R> {
    source: R,
    size: u64,
    /// Where the offsets of the frames that are left stand.
    table: std::iter::StepBy<std::ops::Range<u64>>,
    options: ReadOptions,
    /// The keys of the first frame that has labels and is no single atom.
    keys: Option<Keys>,
    /// The elements and periodic axes of frame 0, which others may leave out.
    first: Option<(Vec<u8>, [bool; 3])>,
    metadata: Arc<Metadata>,
}

impl<R: Read + Seek> Trajectory<R> {
    pub(crate) fn new(mut source: R, options: &ReadOptions) -> Result<Self, Error> {
        let mut file = Self {
            size: source.seek(SeekFrom::End(0))?,
            source,
            table: (0..0).step_by(8),
            options: options.clone(),
            keys: None,
            first: None,
            metadata: Arc::new(
                StatedUnits::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt).into(),
            ),
        };
        let tag = String::from_utf8_lossy(&file.bytes(8, 16)?).trim_end().to_owned();
        if tag != "ASE-Trajectory" {
            return Err(Error::Unsupported(format!(
                "this file of ASE holds {}, not a trajectory",
                quote(&tag)
            )));
        }
        let (n_frames, start) = (file.integer(32)?, file.integer(40)?);
        file.table = (start..start.saturating_add(n_frames.saturating_mul(8))).step_by(8);
        Ok(file)
    }

    fn bytes(&mut self, offset: u64, count: u64) -> Result<Vec<u8>, Error> {
        if offset.checked_add(count).is_none_or(|end| end > self.size) {
            return Err(Error::Malformed(format!(
                "{count} bytes should stand at {offset}, but the file has only {}. Is it cut off?",
                self.size
            )));
        }
        let mut bytes = vec![0; count as usize];
        self.source.seek(SeekFrom::Start(offset))?;
        self.source.read_exact(&mut bytes)?;
        Ok(bytes)
    }

    fn integer(&mut self, offset: u64) -> Result<u64, Error> {
        Ok(self.bytes(offset, 8)?.iter().rfold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    /// The numbers under `key`, in an array or in the JSON itself. NaN stands for a null.
    fn numbers(
        &mut self,
        group: &Value,
        key: &str,
        big_endian: bool,
    ) -> Result<Option<Vec<f64>>, Error> {
        let damaged = || Error::Malformed(format!("{} is not an array of numbers", quote(key)));
        let Some(array) = group.get(format!("{key}.")) else {
            let mut values = Vec::new();
            return group
                .get(key)
                .map(|value| flatten(value, &mut values).map(|()| values).ok_or_else(damaged))
                .transpose();
        };
        let parts = || {
            let [shape, dtype, offset] = &array["ndarray"].as_array()?[..] else { return None };
            let length = shape
                .as_array()?
                .iter()
                .try_fold(1_u64, |n, axis| n.checked_mul(axis.as_u64()?))?;
            let dtype = dtype.as_str()?;
            let bits: u8 = dtype.trim_start_matches(char::is_alphabetic).parse().ok()?;
            let name = format!(
                "{}{}{}",
                if big_endian { '>' } else { '<' },
                dtype.chars().next()?,
                bits / 8
            );
            Some((offset.as_u64()?, length.checked_mul(u64::from(bits / 8))?, name))
        };
        let (offset, count, dtype) = parts().ok_or_else(damaged)?;
        raw_floats(&dtype, &self.bytes(offset, count)?).map(Some).ok_or_else(damaged)
    }

    fn choose_keys(&mut self, item: &Value, n_atoms: usize) -> Result<Keys, Error> {
        if let Some(keys) = &self.keys {
            return Ok(keys.clone());
        }
        let entries = || {
            ["calculator.", "info"]
                .into_iter()
                .filter_map(|group| item[group].as_object())
                .flatten()
        };
        let names = |fits: &dyn Fn(&Value) -> bool| {
            let fitting = entries().filter(|(_, value)| fits(value));
            Vec::from_iter(fitting.map(|(key, _)| key.trim_end_matches('.').to_owned()))
        };
        let energies =
            names(&|value| value.is_number() || value["ndarray"][0] == serde_json::json!([]));
        let forces = names(&|value| value["ndarray"][0] == serde_json::json!([n_atoms, 3]));
        if n_atoms == 1 {
            return Ok(keys::choose_quietly(&energies, &forces, &self.options));
        }
        let keys = keys::choose(&energies, &forces, &self.options)?;
        if keys != Keys::default() {
            self.warn_of_units(item, &keys);
            if keys.are_gradients {
                Arc::make_mut(&mut self.metadata).stated.are_gradients = true;
            }
            self.keys = Some(keys.clone());
        }
        Ok(keys)
    }

    /// ASE carries a file's keys along with its atoms, whatever labels they get.
    fn warn_of_units(&self, item: &Value, keys: &Keys) {
        let entries =
            item["info"].as_object().into_iter().flatten().filter(|(key, _)| is_unit_key(key));
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        let entries: Vec<_> = entries.map(|(key, value)| (key.clone(), text(value))).collect();
        let claimed = StatedUnits::read(&entries, keys).0.units().or(UNITS);
        if claimed != UNITS && !self.options.override_units {
            let remedy = Remedy::ReadAs { units: claimed, overrides: true };
            tracing::warn!(
                remedy = remedy.field(),
                "the frames' info says {claimed}, but ASE works in {UNITS}, and they are read so. \
                 Is the info right?"
            );
        }
    }
}

impl<R: Read + Seek + Send> Format for Trajectory<R> {
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        let Some(entry) = self.table.next() else { return Ok(false) };
        let offset = self.integer(entry)?;
        let length = self.integer(offset)?;
        Error::check_limit("a frame's description in bytes", length, limits::PICKLE_BYTES)?;
        let item: Value = serde_json::from_slice(&without_nan(&self.bytes(offset + 8, length)?))
            .map_err(|error| {
                Error::Malformed(format!("the frame's description is damaged ({error})"))
            })?;
        let big_endian = item["_little_endian"] == false;
        let missing = |key: &str| Error::Missing(format!("the frame has no {key}"));

        let (atomic_numbers, axes) = match self.numbers(&item, "numbers", big_endian)? {
            Some(numbers) => {
                Error::check_limit("the number of atoms", numbers.len() as u64, limits::ATOMS)?;
                let labels: Vec<_> = numbers.iter().map(f64::to_string).collect();
                let axes = self.numbers(&item, "pbc", big_endian)?.ok_or_else(|| missing("pbc"))?;
                Error::check_length("pbc", axes.len(), 3)?;
                let elements =
                    elements_of(&labels, &self.options.elements, 1).map_err(|(_, error)| error)?;
                (elements, std::array::from_fn(|k| axes[k] != 0.0))
            }
            None => self.first.clone().ok_or_else(|| missing("atomic numbers"))?,
        };
        self.first.get_or_insert_with(|| (atomic_numbers.clone(), axes));
        let n_values = 3 * atomic_numbers.len();
        let positions =
            self.numbers(&item, "positions", big_endian)?.ok_or_else(|| missing("positions"))?;
        Error::check_length("positions", positions.len(), n_values)?;
        let cell = self.numbers(&item, "cell", big_endian)?.unwrap_or(vec![0.0; 9]);
        Error::check_length("the cell", cell.len(), 9)?;

        let keys = self.choose_keys(&item, atomic_numbers.len())?;
        let mut labels = |key: Option<String>, length| {
            let Some(key) = key else { return Ok(Vec::new()) };
            let mut values = self.numbers(&item["calculator."], &key, big_endian)?;
            if values.is_none() {
                values = self.numbers(&item["info"], &key, big_endian)?;
            }
            let values = values.filter(|values| !values.iter().all(|x| x.is_nan()));
            values.map_or(Ok(Vec::new()), |values| {
                Error::check_length(&quote(&key), values.len(), length).map(|()| values)
            })
        };
        *frame = Frame {
            energy: labels(keys.energy, 1)?.pop(),
            forces: labels(keys.forces, n_values)?,
            lattice: periodic_cell(std::array::from_fn(|k| cell[k]), Some(axes))?,
            atomic_numbers,
            positions,
            metadata: Arc::clone(&self.metadata),
            ..Frame::default()
        };
        Ok(true)
    }
}

fn flatten(value: &Value, values: &mut Vec<f64>) -> Option<()> {
    match value {
        Value::Array(items) => return items.iter().try_for_each(|item| flatten(item, values)),
        Value::Null => values.push(f64::NAN),
        Value::Bool(flag) => values.push(f64::from(u8::from(*flag))),
        other => values.push(other.as_f64()?),
    }
    Some(())
}

/// Python's JSON with `null` for its `NaN` and `Infinity`, which no other parser takes.
fn without_nan(mut json: &[u8]) -> Vec<u8> {
    let (mut plain, mut is_quoted) = (Vec::with_capacity(json.len()), false);
    while let Some(&byte) = json.first() {
        let words: [&[u8]; 3] = [b"NaN", b"Infinity", b"-Infinity"];
        if let Some(word) = words.iter().find(|word| !is_quoted && json.starts_with(word)) {
            plain.extend(b"null");
            json = &json[word.len()..];
            continue;
        }
        is_quoted ^= byte == b'"';
        let (taken, rest) = json.split_at(json.len().min(if byte == b'\\' { 2 } else { 1 }));
        plain.extend(taken);
        json = rest;
    }
    plain
}
