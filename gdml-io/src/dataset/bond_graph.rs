//! Which atoms are bonded, and the ways in which two such graphs are one.

use gdml_desc::{bonding, pairs};

#[derive(Debug, PartialEq, Eq)]
pub(super) struct BondGraph {
    atomic_numbers: Vec<u8>,
    /// Each atom's partners, ascending.
    partners: Vec<Vec<usize>>,
}

/// A search that was given up, since there are too many ways to try.
pub(super) struct TooMany;

impl BondGraph {
    /// `distances` are those of all pairs, in units of `angstroms`.
    pub(super) fn new(atomic_numbers: &[u8], distances: &[f64], angstroms: f64) -> Self {
        let mut partners = vec![Vec::new(); atomic_numbers.len()];
        for ((i, j), distance) in pairs::iter(atomic_numbers.len()).zip(distances) {
            if bonding::is_bond(atomic_numbers[i], atomic_numbers[j], distance * angstroms) {
                partners[i].push(j);
                partners[j].push(i);
            }
        }
        Self { atomic_numbers: atomic_numbers.to_vec(), partners }
    }

    /// Every map from these atoms to those of `other` that keeps elements and bonds, if there are
    /// no more than `most`.
    pub(super) fn maps_onto(&self, other: &Self, most: usize) -> Result<Vec<Vec<usize>>, TooMany> {
        const MOST_STEPS: usize = 2_000_000;
        let (ours, theirs) = (self.colours(), other.colours());
        let sorted = |mut colours: Vec<u64>| {
            colours.sort_unstable();
            colours
        };
        if sorted(ours.clone()) != sorted(theirs.clone()) {
            return Ok(Vec::new());
        }
        let (n_atoms, sequence) = (ours.len(), self.along_bonds());
        let (mut map, mut is_taken) = (vec![None; n_atoms], vec![false; n_atoms]);
        let (mut maps, mut depth) = (Vec::new(), 0);
        // Each step moves one atom on to its next possible image, or takes it back.
        for _ in 0..MOST_STEPS {
            let atom = sequence[depth];
            let last = map[atom].take().inspect(|&image: &usize| is_taken[image] = false);
            let keeps_bonds = |image: usize| {
                let mut placed = self.partners[atom].iter().filter_map(|&partner| map[partner]);
                placed.all(|partner| other.partners[image].contains(&partner))
            };
            let next = (last.map_or(0, |image| image + 1)..n_atoms).find(|&image| {
                theirs[image] == ours[atom] && !is_taken[image] && keeps_bonds(image)
            });
            match next {
                None if depth == 0 => return Ok(maps),
                None => depth -= 1,
                Some(image) => {
                    (map[atom], is_taken[image]) = (Some(image), true);
                    if depth + 1 < n_atoms {
                        depth += 1;
                    } else if maps.len() < most {
                        maps.push(map.iter().flatten().copied().collect());
                    } else {
                        break;
                    }
                }
            }
        }
        Err(TooMany)
    }

    /// A number for each atom that sums up its surroundings. Atoms that can be matched share it.
    fn colours(&self) -> Vec<u64> {
        let mix = |x: u64| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(31);
        let mut colours: Vec<u64> = self.atomic_numbers.iter().map(|&z| mix(z.into())).collect();
        for _ in 0..8 {
            let around = |partners: &Vec<usize>| {
                partners.iter().map(|&k| mix(colours[k])).fold(0, u64::wrapping_add)
            };
            colours = self
                .partners
                .iter()
                .zip(&colours)
                .map(|(partners, own)| mix(own ^ mix(around(partners))))
                .collect();
        }
        colours
    }

    /// The atoms in an order in which each but a molecule's first is bonded to an earlier one.
    fn along_bonds(&self) -> Vec<usize> {
        let (mut sequence, mut is_listed) = (Vec::new(), vec![false; self.partners.len()]);
        let mut pending: Vec<usize> = (0..self.partners.len()).rev().collect();
        while let Some(atom) = pending.pop() {
            if !std::mem::replace(&mut is_listed[atom], true) {
                sequence.push(atom);
                pending.extend(&self.partners[atom]);
            }
        }
        sequence
    }
}
