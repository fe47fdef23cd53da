//! The bonds that hold through a trajectory, and the mapping of one fragment onto its twin.

use std::collections::BTreeMap;

use gdml_desc::{Lattice, bonding};

use crate::{Error, Frames};

/// A bond counts if most of these frames have it, so one close encounter joins no fragments.
const FRAMES_POLLED: usize = 15;

pub(crate) struct BondGraph {
    partners: Vec<Vec<usize>>,
    /// Equal for atoms whose bonded surroundings look alike at every depth.
    colors: Vec<usize>,
}

impl BondGraph {
    /// `angstroms` is the length of the frames' unit in ångström.
    pub(crate) fn new(frames: &Frames, angstroms: f64) -> Result<Self, Error> {
        let lattice: Option<Lattice> =
            frames.lattice().map(|cell| cell.scaled(angstroms)).transpose()?;
        let polled = frames.spread(FRAMES_POLLED);
        let mut votes = BTreeMap::new();
        for positions in &polled {
            let positions: Vec<f64> = positions.iter().map(|x| x * angstroms).collect();
            for bond in bonding::bonds(frames.atomic_numbers(), &positions, lattice.as_ref())? {
                *votes.entry(bond).or_insert(0) += 1;
            }
        }
        let mut partners = vec![Vec::new(); frames.atomic_numbers().len()];
        for ((i, j), _) in votes.into_iter().filter(|&(_, count)| 2 * count > polled.len()) {
            partners[i].push(j);
            partners[j].push(i);
        }
        Ok(Self { colors: refine_colors(frames.atomic_numbers(), &partners), partners })
    }

    pub(crate) fn has_bonds(&self) -> bool {
        self.partners.iter().any(|partners| !partners.is_empty())
    }

    /// The connected sets of atoms. In each, every atom but the first is bonded to an earlier one.
    pub(crate) fn fragments(&self) -> Vec<Vec<usize>> {
        let mut seen = vec![false; self.partners.len()];
        let mut is_new = |atom: &usize| !std::mem::replace(&mut seen[*atom], true);
        let mut fragments = Vec::new();
        for first in 0..self.partners.len() {
            let mut fragment = Vec::from_iter(Some(first).filter(&mut is_new));
            let mut visited = 0;
            while let Some(&atom) = fragment.get(visited) {
                fragment.extend(self.partners[atom].iter().copied().filter(&mut is_new));
                visited += 1;
            }
            fragments.extend((visited > 0).then_some(fragment));
        }
        fragments
    }

    /// For each atom of `fragment`, its counterpart in `twin`, if the two are bonded alike. Where
    /// bonds leave a choice, it takes the atom whose `distance`s to those before agree best.
    pub(crate) fn counterparts(
        &self,
        fragment: &[usize],
        twin: &[usize],
        distance: impl Fn(usize, usize) -> f64,
    ) -> Option<Vec<usize>> {
        if sorted_colors(&self.colors, fragment) != sorted_colors(&self.colors, twin) {
            return None;
        }
        let choices = |images: &[usize]| {
            let atom = fragment[images.len()];
            let mapped = || fragment.iter().copied().zip(images.iter().copied());
            let is_bonded = |i: usize, j| self.partners[i].contains(&j);
            let fits = |&image: &usize| {
                self.colors[image] == self.colors[atom]
                    && mapped()
                        .all(|(a, b)| b != image && is_bonded(atom, a) == is_bonded(image, b))
            };
            let strain = |image| -> f64 {
                mapped().map(|(a, b)| (distance(atom, a) - distance(image, b)).powi(2)).sum()
            };
            let mut choices: Vec<usize> = twin.iter().copied().filter(fits).collect();
            choices.sort_by(|&a, &b| strain(a).total_cmp(&strain(b)));
            choices.into_iter()
        };
        // Depth-first search, with the untried choices of each atom on a stack.
        let (mut images, mut untried) = (Vec::new(), vec![choices(&[])]);
        loop {
            match untried.last_mut()?.next() {
                Some(image) => images.push(image),
                None => {
                    untried.pop();
                    images.pop();
                    continue;
                }
            }
            if images.len() == fragment.len() {
                return Some(images);
            }
            untried.push(choices(&images));
        }
    }
}

/// Splits the elements by their neighbors' colors until no color splits (Weisfeiler and Leman 1968).
pub(crate) fn refine_colors(atomic_numbers: &[u8], partners: &[Vec<usize>]) -> Vec<usize> {
    let mut colors: Vec<usize> = atomic_numbers.iter().map(|&z| z.into()).collect();
    let mut n_colors = 0;
    loop {
        let mut palette = BTreeMap::new();
        let recolor = |(&color, partners): (&usize, &Vec<usize>)| {
            let unused = palette.len();
            *palette.entry((color, sorted_colors(&colors, partners))).or_insert(unused)
        };
        colors = colors.iter().zip(partners).map(recolor).collect();
        if std::mem::replace(&mut n_colors, palette.len()) == palette.len() {
            return colors;
        }
    }
}

fn sorted_colors(colors: &[usize], atoms: &[usize]) -> Vec<usize> {
    let mut colors: Vec<usize> = atoms.iter().map(|&atom| colors[atom]).collect();
    colors.sort_unstable();
    colors
}
