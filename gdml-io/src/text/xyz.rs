//! Plain and extended xyz.

use std::path::Path;
use std::sync::Arc;

use gdml_desc::Lattice;

use super::Role;
use super::blocks::Blocks;
use super::columns::{Columns, Properties};
use super::comment::{Comment, items};
use super::header::{BARE, CommentLine, Header, scalar};
use super::program_comment::{Program, ProgramComment};
use super::source::Lines;
use crate::dataset::periodic_cell;
use crate::printable::quote;
use crate::quantity::Quantity;
use crate::reading::words::{label, number};
use crate::reading::{Format, Frame, warn_of_elements};
use crate::{Error, LengthUnit, ReadOptions, Remedy};

pub(super) struct Xyz<'a> {
    blocks: Blocks<'a>,
    role_by_name: Option<Role>,
    options: ReadOptions,
    comment: String,
    header: Option<Header>,
    // These rarely change from frame to frame, so each is parsed again only if its text does.
    columns: Cached<Columns>,
    lattice: Cached<Option<Lattice>>,
}

impl<'a> Xyz<'a> {
    pub(super) fn new(lines: Lines<'a>, path: &Path, options: &ReadOptions) -> Self {
        Self {
            blocks: Blocks::new(lines, options),
            role_by_name: Role::by_name(path),
            options: options.clone(),
            comment: String::new(),
            header: None,
            columns: Cached(None),
            lattice: Cached(None),
        }
    }

    fn read(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        if !self.blocks.read_head(&mut self.comment)? {
            return Ok(false);
        }
        let comment = Comment::parse(&self.comment)?;
        let is_plain = comment.get(&["Properties"])?.is_none();
        let width = if is_plain { self.blocks.next_width()? } else { 0 };
        // With more columns, the file is no longer as its program wrote it.
        let program_comment = (width == 4).then(|| ProgramComment::of(&self.comment)).flatten();
        let line = CommentLine::new(&self.comment, &comment, width, program_comment)?;

        let role = program_comment
            .and_then(|program_comment| program_comment.role().or(self.role_by_name));
        if let Some(role) = role.filter(|&role| role != Role::Positions) {
            return Err(role.is_no_dataset());
        }

        // Isolated atoms that lead a file often have other keys than the frames that follow.
        let is_atom = self.blocks.n_atoms() == 1;
        let is_first = self.header.as_ref().is_none_or(|header| header.is_of_atom && !is_atom);
        let header = match &mut self.header {
            Some(header) if !is_first => header,
            slot => {
                self.columns = Cached(None);
                slot.insert(Header::new(&line, is_atom, &self.options)?)
            }
        };
        let keys = Arc::clone(&header.keys);
        let lookup = |quantity, key| spellings_of(quantity, key, self.options.skip_labels);
        let energy_keys = lookup(Quantity::Energy, &keys.energy);
        let force_keys = lookup(Quantity::Force, &keys.forces);
        let energy = line.energy(&energy_keys)?;
        frame.energy = energy
            .map(|(text, _)| label(scalar(text), "energy"))
            .transpose()?
            .filter(|energy| !energy.is_nan());
        frame.step = program_comment.and_then(|program_comment| program_comment.step);
        let cell = [line.comment.list("Lattice")?, line.comment.list("pbc")?];
        let cell = [cell[0].as_deref(), cell[1].as_deref()];
        frame.lattice = self.lattice.get(cell, || lattice(cell[0], cell[1]))?;
        let columns = match line.properties {
            Some(text) => {
                self.columns.get([Some(text)], || Properties::parse(text)?.columns(&force_keys))?
            }
            None if width >= 7 && force_keys.contains(&BARE.1) => {
                Columns { force: Some(4), count: Some(width), ..Columns::PLAIN }
            }
            None => Columns::PLAIN,
        };
        let energy_unit = energy.and_then(|(_, unit)| unit);
        frame.metadata = Arc::clone(header.metadata(&line, energy_unit, &self.options));
        self.blocks.read_atoms(columns, frame)?;

        match program_comment.map(|program_comment| (program_comment.program, role)) {
            // xtb's dynamics can follow the positions with velocities.
            Some((Program::Xtb, _)) => self.blocks.skip_vectors()?,
            Some((_, None))
                if is_first && !is_atom && frame.positions.iter().all(|x| x.abs() < 0.3) =>
            {
                return Err(Error::Unsupported(
                    "these numbers of CP2K are too small for positions. If they are forces, give \
                     the positions, and this file as their forces"
                        .into(),
                )
                .with_remedy(Remedy::LabelFiles));
            }
            _ => {}
        }
        if is_first && self.options.elements.is_empty() {
            let unit = frame.metadata.stated.units().or(self.options.units).assumed().0;
            let angstroms = unit.factor_to(LengthUnit::Angstrom);
            let positions: Vec<_> = frame.positions.iter().map(|x| x * angstroms).collect();
            let is_lammps = self.comment.contains("Timestep:");
            warn_of_elements(
                self.blocks.labels(),
                &frame.atomic_numbers,
                &positions,
                None,
                is_lammps,
            );
        }
        Ok(true)
    }
}

impl Format for Xyz<'_> {
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        self.read(frame).map_err(|error| error.at_line(self.blocks.line()))
    }
}

/// The keys under which any frame may hold the label that frame 0 had under `chosen`. If it had
/// none, they are the plain ones, so that a label that turns up later is noticed.
fn spellings_of(quantity: Quantity, chosen: &Option<String>, skip_labels: bool) -> Vec<&str> {
    let plain = &quantity.plain_names()[1..];
    match chosen.as_deref() {
        Some(key) if quantity.is_plain(key) => [&[key], plain].concat(),
        Some(key) => vec![key],
        None if skip_labels => Vec::new(),
        None => plain.to_vec(),
    }
}

fn lattice(vectors: Option<&str>, flags: Option<&str>) -> Result<Option<Lattice>, Error> {
    let Some(vectors) = vectors else { return Ok(None) };
    let values: Vec<_> =
        items(vectors).map(|item| number(item, "Lattice entry")).collect::<Result<_, _>>()?;
    Error::check_length("Lattice", values.len(), 9)?;
    periodic_cell(std::array::from_fn(|k| values[k]), flags.map(periodic_axes).transpose()?)
}

fn periodic_axes(text: &str) -> Result<[bool; 3], Error> {
    let flag = |item: &str| match item.trim_matches('.').to_ascii_lowercase().as_str() {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    match items(text).map(flag).collect::<Option<Vec<_>>>().as_deref() {
        Some(&[all]) => Ok([all; 3]),
        Some(&[a, b, c]) => Ok([a, b, c]),
        _ => Err(Error::Malformed(format!("pbc={} is not three of T and F", quote(text)))),
    }
}

/// A value, with the texts that it was parsed from.
struct Cached<T>(Option<(Vec<Option<String>>, T)>);

impl<T: Copy> Cached<T> {
    fn get<const N: usize>(
        &mut self,
        texts: [Option<&str>; N],
        parse: impl FnOnce() -> Result<T, Error>,
    ) -> Result<T, Error> {
        match &self.0 {
            Some((known, value)) if known.iter().map(Option::as_deref).eq(texts) => Ok(*value),
            _ => Ok(self.0.insert((texts.map(|text| text.map(str::to_owned)).into(), parse()?)).1),
        }
    }
}
