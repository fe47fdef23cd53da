//! The standard output of FHI-aims, in eV and Å.
//!
//! Each evaluation prints an energy and forces. Its geometry stands before them in the input and
//! in a relaxation, but after them in molecular dynamics.

use std::sync::Arc;

use super::source::Lines;
use crate::dataset::periodic_cell;
use crate::printable::quote;
use crate::reading::words::{element, number, words};
use crate::reading::{Format, Frame, Metadata, StatedUnits, keys};
use crate::{EnergyUnit, Error, LengthUnit, ReadOptions, limits};

/// The keys that choose an energy, and the lines that they stand for.
const ENERGIES: [(&str, &str); 3] = [
    ("energy", "| Total energy uncorrected"),
    ("corrected_energy", "| Total energy corrected"),
    ("free_energy", "| Electronic free energy"),
];

pub(super) struct Output<'a> {
    lines: Lines<'a>,
    /// How the line of the chosen energy starts, or `None` if labels are skipped.
    energy_line: Option<&'static str>,
    cell: [f64; 9],
    /// The geometry of the next evaluation, if it was printed beforehand.
    upcoming: Option<Frame>,
    n_atoms: usize,
    energy: Option<f64>,
    /// The last evaluation, with its geometry if that is known yet.
    pending: Option<Frame>,
    has_finished: bool,
    has_forces: bool,
    has_constraints: bool,
    metadata: Arc<Metadata>,
}

/// Whether a text that starts so is this format, with or without the program's banner.
pub(super) fn is_output(start: &str) -> bool {
    start.contains("FHI-aims")
        || start.contains("Reading geometry description geometry.in")
        || (start.contains("Input geometry:") && start.contains("| Atomic structure:"))
}

impl<'a> Output<'a> {
    pub(super) fn new(lines: Lines<'a>, options: &ReadOptions) -> Result<Self, Error> {
        let keys = keys::choose(
            &ENERGIES.map(|(key, _)| key.to_owned()),
            &["forces".to_owned()],
            options,
        )?;
        let energy = ENERGIES.iter().find(|(key, _)| Some(*key) == keys.energy.as_deref());
        Ok(Self {
            lines,
            energy_line: energy.map(|(_, line)| *line),
            cell: [0.0; 9],
            upcoming: None,
            n_atoms: 0,
            energy: None,
            pending: None,
            has_finished: false,
            has_forces: false,
            has_constraints: false,
            metadata: Arc::new(
                StatedUnits::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt).into(),
            ),
        })
    }

    fn next_frame(&mut self) -> Result<Option<Frame>, Error> {
        while let Some(line) = self.lines.next()? {
            let line = line.trim();
            let mut complete = None;
            if self.energy_line.is_some_and(|start| line.starts_with(start)) {
                // The last of these lines before the forces is the converged one.
                let value = line.split_once(" eV").and_then(|(start, _)| words(start).last());
                self.energy = value.map(|word| number(word, "energy")).transpose()?;
            } else if line.starts_with("Total atomic forces") {
                let is_constrained =
                    line.contains("constraints were applied") && self.energy_line.is_some();
                if is_constrained && !std::mem::replace(&mut self.has_constraints, true) {
                    tracing::warn!(
                        "FHI-aims applied relaxation constraints to these forces: those on fixed \
                         coordinates are zero, and not the energy's derivative"
                    );
                }
                let evaluation = self.evaluation()?;
                complete = self.pending.replace(evaluation);
            } else if line.contains("only restart of scf mixer") {
                // The block before was preliminary. Its geometry is that of the next.
                let geometry = |frame| Frame { forces: Vec::new(), energy: None, ..frame };
                self.upcoming = self.pending.take().map(geometry).or(self.upcoming.take());
            } else if line.starts_with("Atomic structure") && line.contains("preceding time step") {
                let geometry = self.geometry()?;
                complete = self.pending.take().map(|labels| Frame {
                    forces: labels.forces,
                    energy: labels.energy,
                    ..geometry
                });
            } else if line.starts_with("Updated atomic structure") {
                self.upcoming = Some(self.geometry()?);
            } else if line.starts_with("Input geometry:") {
                self.has_finished = false;
                self.upcoming = Some(self.input_geometry()?);
            } else if line.starts_with("Have a nice day") {
                self.has_finished = true;
            }
            match complete {
                Some(frame) if frame.positions.is_empty() => {
                    tracing::warn!(
                        "FHI-aims printed some forces without their geometry; they are left out"
                    );
                }
                Some(frame) => return Ok(Some(frame)),
                None => {}
            }
        }
        self.last_frame()
    }

    fn last_frame(&mut self) -> Result<Option<Frame>, Error> {
        match self.pending.take() {
            Some(frame) if !frame.positions.is_empty() => return Ok(Some(frame)),
            Some(_) if !self.has_finished => {
                return Err(cut_off("the last forces have no geometry"));
            }
            _ => {}
        }
        // A single point may have been run without forces.
        if self.has_finished
            && !self.has_forces
            && let Some(frame) = self.upcoming.take()
        {
            return Ok(Some(Frame { energy: self.energy.take(), ..frame })
                .filter(|frame| !frame.positions.is_empty()));
        }
        if !std::mem::replace(&mut self.has_finished, true) {
            tracing::warn!("the FHI-aims run did not finish; its complete steps are read");
        }
        Ok(None)
    }

    fn evaluation(&mut self) -> Result<Frame, Error> {
        if self.n_atoms == 0 {
            return Err(Error::Missing(
                "there are forces, but no `Input geometry` before them".into(),
            ));
        }
        self.has_forces = true;
        let mut frame = self.upcoming.take().unwrap_or_default();
        for _ in 0..self.n_atoms {
            match self.block_line()?.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["|", _, x, y, z] => frame.forces.extend(vector([x, y, z], "force")?),
                ref other => return Err(unexpected(other, "an atom's force")),
            }
        }
        frame.energy = self.energy.take();
        if self.energy_line.is_none() {
            frame.forces.clear();
        }
        Ok(frame)
    }

    /// The table after `Input geometry:`.
    fn input_geometry(&mut self) -> Result<Frame, Error> {
        let mut frame = Frame { line: self.lines.number(), ..Frame::default() };
        let mut cell = Vec::new();
        loop {
            match self.block_line()?.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["|", .., "Species", species, x, y, z] => add_atom(&mut frame, species, [x, y, z])?,
                ["|", x, y, z] if cell.len() < 9 && x.contains('.') => {
                    cell.extend(vector([x, y, z], "cell entry")?)
                }
                ["|", ..] => {}
                _ => break,
            }
        }
        self.n_atoms = frame.atomic_numbers.len();
        self.cell = [0.0; 9];
        self.in_cell(frame, &cell)
    }

    /// A geometry in the syntax of `geometry.in`.
    fn geometry(&mut self) -> Result<Frame, Error> {
        let mut frame = Frame { line: self.lines.number(), ..Frame::default() };
        let mut cell = Vec::new();
        loop {
            match self.block_line()?.iter().map(String::as_str).collect::<Vec<_>>()[..] {
                ["atom", x, y, z, species, ..] => add_atom(&mut frame, species, [x, y, z])?,
                ["lattice_vector", x, y, z] if cell.len() < 9 => {
                    cell.extend(vector([x, y, z], "cell entry")?)
                }
                [rule] if rule.starts_with("---") => break,
                _ => {}
            }
        }
        if frame.atomic_numbers.len() != self.n_atoms {
            let (found, declared) = (frame.atomic_numbers.len(), self.n_atoms);
            return Err(Error::Mismatch(format!(
                "{declared} atoms in the input, {found} found here"
            )));
        }
        self.in_cell(frame, &cell)
    }

    /// The frame in the cell that was printed with it, or else in the last one.
    fn in_cell(&mut self, frame: Frame, cell: &[f64]) -> Result<Frame, Error> {
        if !cell.is_empty() {
            Error::check_length("the cell", cell.len(), 9)?;
            self.cell.copy_from_slice(cell);
        }
        Ok(Frame { lattice: periodic_cell(self.cell, None)?, ..frame })
    }

    /// The words of a line within a table, where the file must not end.
    fn block_line(&mut self) -> Result<Vec<String>, Error> {
        let line =
            self.lines.next()?.map(|line| words(&line).map(str::to_owned).collect::<Vec<_>>());
        let is_rule =
            |words: &Vec<String>| words.first().is_some_and(|word| word.starts_with("---"));
        line.filter(|words| is_rule(words) || !self.lines.ended_abruptly())
            .ok_or_else(|| cut_off("the file ends within a table"))
    }
}

impl Format for Output<'_> {
    fn read_frame(&mut self, frame: &mut Frame) -> Result<bool, Error> {
        let next = self.next_frame().map_err(|error| error.at_line(self.lines.number()))?;
        Ok(next
            .map(|next| *frame = Frame { metadata: Arc::clone(&self.metadata), ..next })
            .is_some())
    }
}

fn add_atom(frame: &mut Frame, species: &str, position: [&str; 3]) -> Result<(), Error> {
    Error::check_limit(
        "the number of atoms",
        frame.atomic_numbers.len() as u64 + 1,
        limits::ATOMS,
    )?;
    frame.atomic_numbers.push(element(species)?);
    frame.positions.extend(vector(position, "coordinate")?);
    Ok(())
}

fn vector([x, y, z]: [&str; 3], what: &str) -> Result<[f64; 3], Error> {
    Ok([number(x, what)?, number(y, what)?, number(z, what)?])
}

fn unexpected(words: &[&str], expected: &str) -> Error {
    Error::Malformed(format!("{} stands where {expected} should", quote(&words.join(" "))))
}

fn cut_off(symptom: &str) -> Error {
    Error::Malformed(format!("{symptom}. Is it cut off?"))
}
