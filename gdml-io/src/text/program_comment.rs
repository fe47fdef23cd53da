//! The comment lines of programs that write plain xyz, and the units that they imply.

use super::Role;
use crate::reading::words::{any_number, words};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Program {
    /// ` i = 3, time = 1.500, E = -76.4`, the same for positions, forces and velocities.
    Cp2k,
    /// `# ORCA AIMD Force Step 3, t=1.50 fs, E_Pot=-76.4 Hartree, Unit is Hartree/Angstrom`, or
    /// `Coordinates from ORCA-job water E -76.4`.
    Orca,
    /// ` energy: -76.4 gnorm: 0.01 xtb: 6.6.1`, or ` SCF done -76.4`.
    Xtb,
}

/// What a program's comment says of the vectors below it.
#[derive(Debug, Clone, Copy)]
pub(super) struct ProgramComment<'a> {
    pub(super) program: Program,
    /// `None` where only the file's name tells.
    role: Option<Role>,
    pub(super) step: Option<u64>,
    pub(super) energy: Option<&'a str>,
    pub(super) energy_unit: &'a str,
    unit: Option<&'a str>,
}

impl<'a> ProgramComment<'a> {
    pub(super) fn of(comment: &'a str) -> Option<Self> {
        let text = comment.trim_start_matches(['#', ' ', '\t']);
        // The `skipped`th word after a marker.
        let after = |marker: &str, skipped| {
            let parts = text.split_once(marker)?.1.split([' ', '\t', ',', '=']);
            parts.filter(|word| !word.is_empty()).nth(skipped)
        };
        let number = |marker| after(marker, 0).filter(|word| any_number(word).is_some());
        let program_comment = |program, energy| Self {
            program,
            role: Some(Role::Positions),
            step: None,
            energy,
            energy_unit: "hartree",
            unit: None,
        };
        match words(text).next()? {
            "i" if words(text).nth(1)?.starts_with('=') => {
                let (before, energy) = text.rsplit_once('=')?;
                let step = Some(after("=", 0)?.parse().ok()?);
                let program_comment = Self {
                    role: None,
                    step,
                    ..program_comment(Program::Cp2k, Some(energy.trim()))
                };
                before.trim_end().ends_with(" E").then_some(program_comment)
            }
            "ORCA" if words(text).nth(1) == Some("AIMD") => Some(Self {
                role: Some(match words(text).nth(2)? {
                    "Position" => Role::Positions,
                    "Force" => Role::Forces,
                    _ => Role::Other,
                }),
                step: after("Step", 0).and_then(|step| step.parse().ok()),
                energy_unit: after("E_Pot", 1).unwrap_or("hartree"),
                unit: text.split_once("Unit is").map(|(_, unit)| unit.trim()),
                ..program_comment(Program::Orca, after("E_Pot", 0))
            }),
            "Coordinates" if text.contains("ORCA-job") => {
                Some(program_comment(Program::Orca, Some(number(" E ")?)))
            }
            "energy:" if text.contains("gnorm:") || text.contains("xtb:") => {
                Some(program_comment(Program::Xtb, after("energy:", 0)))
            }
            "SCF" => Some(program_comment(Program::Xtb, Some(number("SCF done")?))),
            _ => None,
        }
    }

    /// A program's comments in the start of a file, if its first frame has one.
    pub(super) fn all_in(start: &'a str) -> impl Iterator<Item = Self> {
        let whole = start.rsplit_once('\n').map_or(start, |(lines, _)| lines).trim_start();
        let has_program_comment = whole.lines().nth(1).and_then(Self::of).is_some();
        whole.lines().take(if has_program_comment { usize::MAX } else { 0 }).filter_map(Self::of)
    }

    /// What the file holds, if the comment tells.
    pub(super) fn role(&self) -> Option<Role> {
        self.role
    }

    /// The unit of the vectors, if they are what `role` says.
    pub(super) fn unit(&self, role: Role) -> &'a str {
        match (self.unit, role, self.program) {
            (Some(unit), ..) => unit,
            (None, Role::Positions, _) => "Ang",
            (None, _, Program::Orca) => "hartree/Ang",
            (None, ..) => "hartree/bohr",
        }
    }
}

/// Whether two energies are one, printed twice.
pub(super) fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() < 1e-6
}
