use std::io::Write;

use gdml_desc::elements;
use rayon::prelude::*;

use crate::{Dataset, Error, sanitize};

/// About as many atoms as one thread formats at a time.
const ATOMS_PER_PIECE: usize = 2048;

/// The pieces that are held in memory at once.
const PIECES: usize = 32;

/// A further value for each frame. Those that are not per atom go into its comment line.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum XyzField<'a> {
    /// A key, and one number per frame.
    Number(&'a str, &'a [f64]),
    /// A key, and one whole number per frame.
    Integer(&'a str, &'a [usize]),
    /// A 3 × 3 stress per frame, with ASE's sign.
    Stress(&'a [f64]),
    /// A key, and one vector per atom of each frame.
    Vectors(&'a str, &'a [f64]),
}

/// Writes extended xyz, with as many digits as give the same numbers back.
#[derive(Debug)]
pub struct XyzWriter<W> {
    target: W,
}

impl<W: Write> XyzWriter<W> {
    /// A writer that appends to `target`.
    pub fn new(target: W) -> Self {
        Self { target }
    }

    /// Appends every frame of a dataset, with its cell, labels, units, name, theory and entities.
    pub fn write(&mut self, frames: &Dataset, fields: &[XyzField<'_>]) -> Result<(), Error> {
        let n_frames = frames.n_frames();
        for field in fields {
            match *field {
                XyzField::Number(key, values) => Error::check_length(key, values.len(), n_frames),
                XyzField::Integer(key, values) => Error::check_length(key, values.len(), n_frames),
                XyzField::Stress(values) => {
                    Error::check_length("stress", values.len(), 9 * n_frames)
                }
                XyzField::Vectors(key, values) => {
                    Error::check_length(key, values.len(), frames.positions().len())
                }
            }?;
        }
        let mut columns = vec![("pos", frames.positions())];
        columns.extend(frames.forces().map(|forces| ("forces", forces)));
        columns.extend(fields.iter().filter_map(|field| match *field {
            XyzField::Vectors(key, values) => Some((key, values)),
            _ => None,
        }));
        let (start, end) = (comment_start(frames, &columns), comment_end(frames));
        let layout = Layout { frames, fields, columns, start, end };
        let per_piece = ATOMS_PER_PIECE.div_ceil(frames.n_atoms());
        let starts: Vec<_> = (0..n_frames).step_by(per_piece).collect();
        for starts in starts.chunks(PIECES) {
            let format = |&start: &usize| {
                let mut text = String::new();
                (start..n_frames.min(start + per_piece))
                    .for_each(|frame| layout.frame(frame, &mut text));
                text
            };
            for text in starts.par_iter().map(format).collect::<Vec<_>>() {
                self.target.write_all(text.as_bytes())?;
            }
        }
        Ok(())
    }

    /// The target, not flushed.
    pub fn into_inner(self) -> W {
        self.target
    }
}

struct Layout<'a> {
    frames: &'a Dataset,
    fields: &'a [XyzField<'a>],
    /// The keys and values of the vectors on the atoms' lines.
    columns: Vec<(&'a str, &'a [f64])>,
    /// What every frame starts with, up to its own values.
    start: String,
    /// The rest of every comment line.
    end: String,
}

impl Layout<'_> {
    fn frame(&self, frame: usize, text: &mut String) {
        *text += &self.start;
        if let Some(energies) = self.frames.energies() {
            *text += " energy=";
            push_number(text, energies[frame], 0);
        }
        for field in self.fields {
            *text += &match *field {
                XyzField::Number(key, values) => {
                    format!(" {}={}", word(key), numbers(&values[frame..=frame]))
                }
                XyzField::Integer(key, values) => format!(" {}={}", word(key), values[frame]),
                XyzField::Stress(values) => {
                    format!(" stress=\"{}\"", numbers(&values[9 * frame..][..9]))
                }
                XyzField::Vectors(..) => continue,
            };
        }
        *text += &self.end;
        for (atom, &z) in self.frames.atomic_numbers().iter().enumerate() {
            let symbol = elements::symbol(z).unwrap_or("X");
            text.extend([symbol, &"  "[symbol.len()..]]);
            let start = 3 * (frame * self.frames.n_atoms() + atom);
            for (_, vectors) in &self.columns {
                for &component in &vectors[start..start + 3] {
                    text.push(' ');
                    push_number(text, component, 20);
                }
            }
            if let Some(entity_ids) = self.frames.entity_ids() {
                *text += &format!(" {}", entity_ids[atom]);
            }
            text.push('\n');
        }
    }
}

fn comment_start(frames: &Dataset, columns: &[(&str, &[f64])]) -> String {
    let lattice = frames
        .lattice()
        .map(|cell| format!("Lattice=\"{}\" ", numbers(cell.vectors().as_flattened())));
    format!(
        "{}\n{}Properties=species:S:1{}{}",
        frames.n_atoms(),
        lattice.unwrap_or_default(),
        String::from_iter(columns.iter().map(|(key, _)| format!(":{}:R:3", word(key)))),
        frames.entity_ids().map_or("", |_| ":entity_ids:I:1"),
    )
}

fn comment_end(frames: &Dataset) -> String {
    let units = frames.units();
    let unknown = |member| frames.extras().text(member).map(|spelling| quoted(&spelling));
    let entries = [
        ("r_unit", units.length.map(|unit| unit.name().to_owned()).or_else(|| unknown("r_unit"))),
        ("e_unit", units.energy.map(|unit| unit.name().to_owned()).or_else(|| unknown("e_unit"))),
        ("name", Some(frames.name()).filter(|name| *name != "unnamed").map(quoted)),
        ("theory", Some(frames.theory()).filter(|theory| *theory != "unknown").map(quoted)),
        (
            "comp_ids",
            frames.comp_ids().map(|ids| {
                quoted(&ids.iter().map(|id| id.replace(' ', "_")).collect::<Vec<_>>().join(" "))
            }),
        ),
        ("fragment_cutoff", frames.fragment_cutoff().map(|cutoff| numbers(&[cutoff]))),
        ("pbc", Some(quoted(if frames.lattice().is_some() { "T T T" } else { "F F F" }))),
    ];
    let stated = entries.into_iter().filter_map(|(key, value)| Some(format!(" {key}={}", value?)));
    stated.collect::<String>() + "\n"
}

/// Text as one value, whatever it holds. An empty one would swallow the next key in ASE.
fn quoted(text: &str) -> String {
    let text = if text.is_empty() { " ".to_owned() } else { sanitize(text) };
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

fn word(key: &str) -> String {
    key.replace(|c: char| !c.is_ascii_alphanumeric(), "_")
}

fn numbers(values: &[f64]) -> String {
    let texts = values.iter().map(|&value| zmij::Buffer::new().format(value).to_owned());
    texts.collect::<Vec<_>>().join(" ")
}

fn push_number(text: &mut String, value: f64, width: usize) {
    let mut buffer = zmij::Buffer::new();
    let digits = buffer.format(value);
    *text += &"                    "[..width.saturating_sub(digits.len())];
    *text += digits;
}
