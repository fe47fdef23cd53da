//! Ends a run that has left what the force field can describe.

use std::collections::BTreeSet;
use std::fmt;

use gdml_desc::{bonding, elements, pairs};
use nalgebra::Vector3;
use serde::Serialize;

use crate::system::System;
use crate::{Dynamics, Error, Options};

/// How long a novelty may stay above its limit, in fs: some periods of a bond to hydrogen.
const PATIENCE: f64 = 50.0;
/// An atom that had a bond has flown off once no other is within this multiple of their covalent
/// radii. A proton that hops and a molecule that evaporates stay well within it.
const REACH: f64 = 2.0;
/// No step follows the forces if it moves an atom by this many ångström.
const LONGEST_STEP: f64 = 0.5;

/// When and why a run had to end. It prints as a sentence.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Instability {
    /// The step at which it ended.
    pub step: u64,
    /// The time of that step, in fs.
    pub time: f64,
    /// The last step before the trouble began.
    pub last_sound_step: u64,
    /// What happened.
    pub cause: String,
}

pub(crate) struct Guard {
    /// Each atom that starts with bonds, and its partners in those.
    bonded: Vec<(usize, Vec<usize>)>,
    /// The covalent radii times [`REACH`].
    reaches: Vec<f64>,
    /// For each frame the step since which its novelty is above the limit, or infinity.
    pub(crate) novel_since: Vec<f64>,
    options: Options,
}

impl Guard {
    pub(crate) fn new(
        system: &System,
        starts: &[&[f64]],
        options: &Options,
    ) -> Result<Self, Error> {
        let lattice =
            system.lattice.map(|cell| cell.scaled(system.angstrom.recip())).transpose()?;
        let n_atoms = system.atomic_numbers.len();
        let (mut partners, mut is_free) = (vec![BTreeSet::new(); n_atoms], vec![false; n_atoms]);
        for same in starts.chunk_by(|a, b| std::ptr::eq(*a, *b)) {
            let positions: Vec<f64> = same[0].iter().map(|x| x / system.angstrom).collect();
            let mut has_bond = vec![false; n_atoms];
            for (i, j) in bonding::bonds(&system.atomic_numbers, &positions, lattice.as_ref())? {
                for (atom, partner) in [(i, j), (j, i)] {
                    partners[atom].insert(partner);
                    has_bond[atom] = true;
                }
            }
            is_free.iter_mut().zip(has_bond).for_each(|(is_free, has_bond)| *is_free |= !has_bond);
        }
        let bonded = (0..n_atoms).filter(|&atom| !is_free[atom]);
        let radii = system.atomic_numbers.iter().filter_map(|&z| elements::covalent_radius(z));
        Ok(Self {
            bonded: bonded.map(|atom| (atom, partners[atom].iter().copied().collect())).collect(),
            reaches: radii.map(|radius| REACH * radius * system.angstrom).collect(),
            novel_since: vec![f64::INFINITY; options.replicas * options.beads],
            options: options.clone(),
        })
    }

    pub(crate) fn note_novelty(&mut self, step: u64, scores: &[f64]) {
        for (since, &score) in self.novel_since.iter_mut().zip(scores) {
            let is_novel = score > self.options.max_novelty;
            *since = if is_novel { since.min(step as f64) } else { f64::INFINITY };
        }
    }

    pub(crate) fn check(&self, dynamics: &Dynamics<'_>) -> Result<(), Instability> {
        let (system, step) = (&dynamics.system, dynamics.n_steps());
        for (frame, positions) in dynamics.positions().chunks(system.width()).enumerate() {
            let too_fast = || {
                let is_first_bead = frame.is_multiple_of(self.options.beads);
                let replica = is_first_bead.then_some(frame / self.options.beads)?;
                self.too_fast(system, dynamics.centroid_mode(replica).1)
            };
            let cause = too_fast()
                .or_else(|| self.flown_off(system, positions))
                .or_else(|| self.too_novel(frame, step, dynamics.prediction().novelty[frame]));
            if let Some(cause) = cause {
                return Err(self.ending(step, self.place(frame) + &cause));
            }
        }
        Ok(())
    }

    /// The end of a run whose geometry the force field refused.
    pub(crate) fn breakdown(&self, step: u64, cause: &gdml_predict::Error) -> Instability {
        self.ending(step, format!("the force field failed: {cause}"))
    }

    fn ending(&self, step: u64, cause: String) -> Instability {
        let began = self.novel_since.iter().copied().fold(step as f64, f64::min) as u64;
        let time = step as f64 * self.options.time_step;
        Instability { step, time, last_sound_step: began.saturating_sub(1), cause }
    }

    fn too_fast(&self, system: &System, centroid_mode: &[f64]) -> Option<String> {
        let scale = self.options.time_step / (self.options.beads as f64).sqrt() / system.angstrom;
        let strides = centroid_mode.chunks(3).map(|v| Vector3::from_column_slice(v).norm() * scale);
        let (atom, stride) =
            strides.enumerate().find(|(_, stride)| !(0.0..LONGEST_STEP).contains(stride))?;
        Some(format!(
            "{} flew off, at {stride:.2} Å a step. Is the time step too long?",
            name(system, atom)
        ))
    }

    fn flown_off(&self, system: &System, positions: &[f64]) -> Option<String> {
        let distance = |i, j| {
            let separation = pairs::separation(positions, i, j, None);
            let cell = system.lattice.as_ref();
            Vector3::from(cell.map_or(separation, |cell| cell.nearest_image(separation))).norm()
        };
        let others = |atom| (0..self.reaches.len()).filter(move |&other| other != atom);
        let &(atom, _) = self.bonded.iter().find(|&&(atom, ref partners)| {
            // The first partners nearly always answer it.
            let mut candidates = partners.iter().copied().chain(others(atom));
            !candidates
                .any(|other| distance(atom, other) < self.reaches[atom] + self.reaches[other])
        })?;
        let gap = others(atom).map(|other| distance(atom, other)).fold(f64::INFINITY, f64::min);
        Some(format!(
            "{} flew off, and the nearest atom is {:.2} Å away",
            name(system, atom),
            gap / system.angstrom
        ))
    }

    fn too_novel(&self, frame: usize, step: u64, score: f64) -> Option<String> {
        let since = self.novel_since[frame];
        (step as f64 - since >= self.options.steps_in(PATIENCE) as f64).then(|| {
            let advice = match since == 0.0 {
                true => "It was so from the start: are the atoms' order and units the model's?",
                false => "The model needs training frames like these",
            };
            format!(
                "the novelty has stayed above {} for {PATIENCE} fs, and is {score:.1}. {advice}",
                self.options.max_novelty
            )
        })
    }

    fn place(&self, frame: usize) -> String {
        let Options { replicas, beads, .. } = self.options;
        match (replicas, beads) {
            (1, 1) => String::new(),
            (_, 1) => format!("in replica {frame}, "),
            (1, _) => format!("in bead {frame}, "),
            _ => format!("in bead {} of replica {}, ", frame % beads, frame / beads),
        }
    }
}

fn name(system: &System, atom: usize) -> String {
    format!("atom {atom} ({})", elements::formula(&system.atomic_numbers[atom..=atom]))
}

impl fmt::Display for Instability {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { step, time, cause, .. } = self;
        write!(f, "the run stopped at {:.4} ps (step {step}): {cause}", time / 1000.0)
    }
}
