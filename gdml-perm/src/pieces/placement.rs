//! Where a group puts a few atoms, found from its generators.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use gdml_desc::pairs;

use super::topology::{Topology, orbit_of};
use crate::permutation::{compose, identity};

/// The most that a term's images may cost together, in pairs. The whole of a molecule of 27 atoms
/// can afford 11 images, and a term of five atoms 256.
const BUDGET: usize = 4096;
/// The kernel function of one image costs about as much as this many pairs.
const KERNEL_COST: usize = 6;
/// A term costs the square of its sites, so no atom is equivalent to more than this many.
const LARGEST_ORBIT: usize = 12;

/// The sites of a term, and the ways to reorder one.
pub(super) struct Placement {
    pub(super) sites: Vec<Vec<usize>>,
    pub(super) symmetries: Vec<Vec<usize>>,
}

impl Placement {
    /// From ordered `images` that hold every reordering of the first.
    pub(super) fn from_images(images: Vec<Vec<usize>>) -> Self {
        let first = images[0].clone();
        let reordering = |image: &Vec<usize>| -> Option<Vec<usize>> {
            image.iter().map(|atom| first.iter().position(|own| own == atom)).collect()
        };
        // Swapping two atoms changes nothing about their one distance.
        let symmetries = match first.len() {
            2 => vec![identity(2)],
            _ => images.iter().filter_map(reordering).collect(),
        };
        let mut seen = BTreeSet::new();
        let sites = images.into_iter().filter(|image| seen.insert(as_set(image))).collect();
        Self { sites, symmetries }
    }
}

pub(super) fn as_set(atoms: &[usize]) -> BTreeSet<usize> {
    atoms.iter().copied().collect()
}

/// How many images a term of this many atoms can afford.
pub(super) fn most_images(n_atoms: usize) -> usize {
    BUDGET / (pairs::count(n_atoms) + KERNEL_COST)
}

/// A group of symmetries that may be far too large to list.
pub(super) struct Group {
    pub(super) generators: Vec<Vec<usize>>,
}

impl Group {
    /// The symmetries of the bonds, less those that would make the orbits too large or one of the
    /// `essential` sets of atoms too costly.
    pub(super) fn new(topology: &Topology, essential: &[Vec<usize>]) -> Self {
        let mut group = Self { generators: Vec::new() };
        for generator in topology.generators() {
            group.generators.push(generator);
            let is_small = |atom| orbit_of(atom, &group.generators).len() <= LARGEST_ORBIT;
            if !((0..topology.n_atoms()).all(is_small)
                && essential.iter().all(|atoms| group.images(atoms).is_some()))
            {
                group.generators.pop();
            }
        }
        group
    }

    /// Every relabelling of these ordered atoms, unless a term could not afford them.
    fn images(&self, atoms: &[usize]) -> Option<Vec<Vec<usize>>> {
        let (mut images, mut visited) = (vec![atoms.to_vec()], 0);
        let mut seen = BTreeSet::from([atoms.to_vec()]);
        while visited < images.len() {
            if images.len() > most_images(atoms.len()) {
                return None;
            }
            for generator in &self.generators {
                let image = compose(generator, &images[visited]);
                images.extend(seen.insert(image.clone()).then_some(image));
            }
            visited += 1;
        }
        Some(images)
    }

    /// The sets of atoms that are equivalent to this one, itself first.
    pub(super) fn equivalent_sets(&self, atoms: &[usize]) -> Vec<Vec<usize>> {
        let (mut sets, mut visited) = (vec![atoms.to_vec()], 0);
        let mut seen = BTreeSet::from([as_set(atoms)]);
        while visited < sets.len() && sets.len() <= BUDGET {
            for generator in &self.generators {
                let image = compose(generator, &sets[visited]);
                sets.extend(seen.insert(as_set(&image)).then_some(image));
            }
            visited += 1;
        }
        sets
    }

    /// The placement of these atoms, or else of as many as a term can afford: heavy atoms first,
    /// and of those the ones with the fewest equivalents.
    pub(super) fn place(&self, atoms: &[usize], atomic_numbers: &[u8]) -> Option<Placement> {
        let images = self.images(atoms).or_else(|| {
            let class = |atom: &usize| {
                let orbit = as_set(&orbit_of(*atom, &self.generators));
                (Reverse(atomic_numbers[*atom] > 1), orbit.len(), orbit)
            };
            let mut atoms = atoms.to_vec();
            atoms.sort_by_cached_key(class);
            let mut kept = vec![Vec::new()];
            for alike in atoms.chunk_by(|a, b| class(a) == class(b)) {
                kept = self.images(&[&kept[0], alike].concat()).unwrap_or(kept);
            }
            Some(kept)
        });
        images.filter(|images| images[0].len() > 1).map(Placement::from_images)
    }
}
