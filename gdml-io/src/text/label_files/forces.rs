//! A file of forces or gradients: frames as in xyz, with or without elements, or a table.

use std::path::{Path, PathBuf};

use crate::quantity::names_gradients;
use crate::reading::keys::{self, Keys};
use crate::reading::words::{any_number, words};
use crate::reading::{Frame, StatedUnits, is_unit_key, name_of};
use crate::text::blocks::{Blocks, is_xyz};
use crate::text::columns::{Columns, Properties};
use crate::text::comment::Comment;
use crate::text::program_comment::ProgramComment;
use crate::text::table::{Contents, Table};
use crate::text::{Role, StepMatch, ipi};
use crate::{Error, ForceUnit, LengthUnit, ReadOptions, Remedy, Units, check_same_atoms, sanitize};

pub(super) struct ForceFile {
    pub(super) path: PathBuf,
    pub(super) stated: StatedUnits,
    layout: Layout,
    /// The last frame read, with the forces as its positions.
    frame: Frame,
}

enum Layout {
    Frames {
        blocks: Box<Blocks<'static>>,
        columns: Columns,
        comment: String,
        /// Whether that comment's atoms are still to be read.
        is_ahead: bool,
    },
    /// With the number of values that are used up.
    Table(Table, usize),
}

impl ForceFile {
    pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Self, Error> {
        let name = name_of(path);
        let mut keys = Keys { are_gradients: names_gradients(&name), ..Keys::default() };
        let mut is_mlatoms = false;
        let (layout, entries, free_text) = match Contents::of(path)? {
            Contents::Text(start, _) if ipi::role_of(&start).is_some() => {
                return Err(Error::Mismatch(
                    "this file is i-PI's, but the positions are not".into(),
                ));
            }
            Contents::Text(start, lines) if is_xyz(&start) => {
                let mut head = start.trim_start().lines().skip(1);
                let (text, width) = (
                    head.next().unwrap_or_default(),
                    words(head.next().unwrap_or_default()).count(),
                );
                let comment = Comment::parse(text)?;
                let columns = columns_of(&comment, width, &mut keys, options)?;
                is_mlatoms = columns.element.is_none();
                let (entries, free_text) = match ProgramComment::of(text).filter(|_| width == 4) {
                    Some(program_comment)
                        if program_comment
                            .role()
                            .or(Role::by_name(path))
                            .is_some_and(|role| role != Role::Forces) =>
                    {
                        return Err(Error::Mismatch(
                            "this file holds positions or velocities, not forces".into(),
                        ));
                    }
                    Some(program_comment) => (
                        vec![("f_unit".to_owned(), program_comment.unit(Role::Forces).to_owned())],
                        String::new(),
                    ),
                    None => {
                        let entries = comment.entries().filter(|(key, _)| is_unit_key(key));
                        (
                            entries
                                .map(|(key, value)| (key.to_owned(), value.to_owned()))
                                .collect(),
                            Vec::from_iter(comment.free_words()).join(" "),
                        )
                    }
                };
                let blocks = Box::new(Blocks::new(lines, options));
                (
                    Layout::Frames { blocks, columns, comment: String::new(), is_ahead: false },
                    entries,
                    free_text,
                )
            }
            contents => {
                let table = contents.into_table()?.all_numbers()?;
                let heading = table.heading.join(" ");
                (Layout::Table(table, 0), Vec::new(), heading)
            }
        };
        let mut stated = StatedUnits::read(&entries, &keys).0;
        if let (None, Some(energy)) = (stated.force, stated.energy) {
            let length =
                stated.length.or(options.units.length.map(Into::into)).unwrap_or_else(|| {
                    if options.force_unit.is_none() {
                        tracing::warn!(
                            remedy = Remedy::ForceUnit.field(),
                            "the forces' file has no unit of length: taking Å"
                        );
                    }
                    LengthUnit::Angstrom.into()
                });
            stated.force = Some(ForceUnit::of(energy, length));
        }
        stated.force_unit(options, Units::default(), false)?;
        stated.warn_of_others(&free_text, options);

        let file = sanitize(&path.to_string_lossy());
        if keys.are_gradients && keys.forces.is_none() {
            tracing::info!("{file} is named for gradients: the forces are their negative");
        } else if is_mlatoms && !options.gradients && Role::by_name(path).is_none() {
            tracing::warn!(
                remedy = Remedy::Gradients.field(),
                "{file} is taken to hold forces, but MLatom's files of this form hold gradients"
            );
        }
        if stated.force.or(options.force_unit).is_none() {
            tracing::info!(
                remedy = Remedy::ForceUnit.field(),
                "{file} states no unit: taking the energies' per the positions'"
            );
        }
        Ok(Self { path: path.to_owned(), stated, layout, frame: Frame::default() })
    }

    /// The vectors of the step that was last found.
    pub(super) fn vectors(&self) -> &[f64] {
        &self.frame.positions
    }

    /// The energy that the program printed with them.
    pub(super) fn energy(&self) -> Option<f64> {
        self.frame.energy
    }

    pub(super) fn has_steps(&self) -> bool {
        self.frame.step.is_some()
    }

    pub(super) fn has_more(&mut self) -> Result<bool, Error> {
        match &mut self.layout {
            Layout::Frames { blocks, comment, .. } => {
                blocks.read_head(comment).map_err(|e| e.at_line(blocks.line()))
            }
            Layout::Table(table, used) => Ok(*used < table.values.len()),
        }
    }

    /// Reads the `wanted` step, or the next frame if either side has no step numbers.
    pub(super) fn read_step(
        &mut self,
        wanted: Option<u64>,
        atomic_numbers: &[u8],
    ) -> Result<StepMatch, Error> {
        let (frame, n_values) = (&mut self.frame, 3 * atomic_numbers.len());
        let (blocks, columns, comment, is_ahead) = match &mut self.layout {
            Layout::Frames { blocks, columns, comment, is_ahead } => {
                (blocks, *columns, comment, is_ahead)
            }
            Layout::Table(Table { width, .. }, _) if ![1, 3, n_values].contains(width) => {
                return Err(Error::Mismatch(format!(
                    "its rows have {width} numbers, not 3 for an atom or {n_values} for a frame"
                )));
            }
            Layout::Table(table, used) => {
                let Some(vectors) = table.values.get(*used..*used + n_values) else {
                    return Ok(StepMatch::End);
                };
                (frame.positions, *used) = (vectors.to_vec(), *used + n_values);
                return Ok(StepMatch::Here);
            }
        };
        loop {
            if !*is_ahead && !blocks.read_head(comment).map_err(|e| e.at_line(blocks.line()))? {
                return Ok(StepMatch::End);
            }
            let program_comment = ProgramComment::of(comment);
            frame.step = program_comment.and_then(|program_comment| program_comment.step);
            frame.energy =
                program_comment.and_then(|program_comment| any_number(program_comment.energy?));
            let found = StepMatch::at(frame.step, wanted);
            *is_ahead = found == Some(StepMatch::Passed);
            if *is_ahead {
                return Ok(StepMatch::Passed);
            }
            blocks.read_atoms(columns, frame).map_err(|e| e.at_line(blocks.line()))?;
            if found.is_some() {
                let alike = match columns.element {
                    Some(_) => {
                        check_same_atoms(&frame.atomic_numbers, atomic_numbers, "the position file")
                    }
                    None => Error::check_length("the forces", frame.positions.len(), n_values),
                };
                return alike.map(|()| StepMatch::Here).map_err(|error| error.at_line(frame.line));
            }
        }
    }
}

/// The columns, with the forces in the place of the positions. `width` is that of an atom's line.
fn columns_of(
    comment: &Comment<'_>,
    width: usize,
    keys: &mut Keys,
    options: &ReadOptions,
) -> Result<Columns, Error> {
    let plain = Columns { count: Some(width), ..Columns::PLAIN };
    if let Some(text) = comment.get(&["Properties"])? {
        let properties = Properties::parse(text)?;
        let options = ReadOptions { energy_key: None, ..options.clone() };
        let chosen = keys::choose(&[], &properties.vectors(), &options)?;
        let Some(key) = chosen.forces.clone() else { return properties.columns(&[]) };
        *keys = chosen;
        return properties.columns_with(&[&key], &[]);
    }
    match width {
        3 => Ok(Columns { element: None, position: 0, ..plain }),
        4 => Ok(plain),
        7 => Ok(Columns { position: 4, ..plain }),
        _ => Err(Error::Malformed(format!(
            "an atom's line has {width} columns, not a force with or without its element"
        ))
        .at_line(3)),
    }
}
