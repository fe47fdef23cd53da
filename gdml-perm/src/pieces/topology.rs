//! Which atoms are neighbours at any time in a trajectory, and the maps that keep them so.

use gdml_desc::{bonding, pairs};

use crate::Frames;
use crate::bond_graph::refine_colors;

/// A close-packed solid has this many. In a melt, every atom would in time be bonded to all.
const MOST_PARTNERS: usize = 12;
/// An atom without bonds is linked to those within this multiple of its shortest mean distance.
const FIRST_SHELL: f64 = 1.25;
/// A search for maps gives up after this many steps for each atom.
const STEPS_PER_ATOM: usize = 2000;

pub(super) struct Topology<'a> {
    pub(super) atomic_numbers: &'a [u8],
    pub(super) partners: Vec<Vec<usize>>,
    /// The bonds on the shortest path between two atoms, or `usize::MAX` if there is none.
    pub(super) hops: Vec<Vec<usize>>,
    /// One per pair, in ångström.
    pub(super) mean_distances: Vec<f64>,
}

impl<'a> Topology<'a> {
    /// A bond of any one frame counts, so an atom that changes partners has both.
    pub(super) fn new(frames: &Frames<'a>, angstroms: f64) -> Self {
        let atomic_numbers = frames.atomic_numbers();
        let n_atoms = atomic_numbers.len();
        let mut mean_distances = vec![0.0; pairs::count(n_atoms)];
        let mut bonded = vec![false; mean_distances.len()];
        for positions in frames.iter() {
            let distances = pairs::distances(positions, frames.lattice());
            for (pair, (i, j)) in pairs::iter(n_atoms).enumerate() {
                let distance = distances[pair] * angstroms;
                mean_distances[pair] += distance / frames.iter().len() as f64;
                bonded[pair] |= bonding::is_bond(atomic_numbers[i], atomic_numbers[j], distance);
            }
        }
        let mut links = bonded.clone();
        for atom in 0..n_atoms {
            let own = || (0..n_atoms).filter(|&j| j != atom).map(|j| pairs::index(atom, j));
            if !own().any(|pair| bonded[pair]) {
                let nearest = own().map(|pair| mean_distances[pair]).fold(f64::INFINITY, f64::min);
                own().for_each(|pair| links[pair] |= mean_distances[pair] < FIRST_SHELL * nearest);
            }
        }

        let mut links: Vec<_> =
            pairs::iter(n_atoms).filter(|&(i, j)| links[pairs::index(i, j)]).collect();
        let length = |&(i, j): &(usize, usize)| mean_distances[pairs::index(i, j)];
        links.sort_by(|a, b| length(a).total_cmp(&length(b)));
        let mut partners = vec![Vec::new(); n_atoms];
        for (i, j) in links {
            if partners[i].len().max(partners[j].len()) < MOST_PARTNERS {
                partners[i].push(j);
                partners[j].push(i);
            }
        }
        let hops = (0..n_atoms).map(|atom| hops_from(atom, &partners)).collect();
        Self { atomic_numbers, partners, hops, mean_distances }
    }

    pub(super) fn n_atoms(&self) -> usize {
        self.partners.len()
    }

    pub(super) fn is_heavy(&self, atom: usize) -> bool {
        self.atomic_numbers[atom] > 1
    }

    /// The atoms within `reach` bonds of one of the `centers`, nearest first.
    pub(super) fn around(&self, centers: &[usize], reach: usize) -> Vec<usize> {
        let hops = |atom: &usize| centers.iter().map(|&center| self.hops[center][*atom]).min();
        let mut atoms: Vec<_> = (0..self.n_atoms()).filter(|a| hops(a) <= Some(reach)).collect();
        atoms.sort_by_key(hops);
        atoms
    }

    /// Up to `limit` ways to lay `atoms` onto `others` that keep the elements and the bonds among them.
    pub(super) fn embeddings(
        &self,
        atoms: &[usize],
        others: &[usize],
        limit: usize,
    ) -> Vec<Vec<usize>> {
        if atoms.len() != others.len() {
            return Vec::new();
        }
        let kind = |atom: usize, set: &[usize]| {
            (self.atomic_numbers[atom], set.iter().filter(|&&j| self.hops[atom][j] == 1).count())
        };
        let alike = |&atom: &usize| {
            others
                .iter()
                .copied()
                .filter(|&other| kind(other, others) == kind(atom, atoms))
                .collect()
        };
        self.maps(atoms, &atoms.iter().map(alike).collect::<Vec<_>>(), 2, limit)
    }

    /// Generators of the permutations that keep the elements and the bonds. Those that move only
    /// the molecule's tips come first.
    ///
    /// Atom by atom from the last, it looks for one permutation to each place that the atom can
    /// take while all earlier atoms stay (Sims 1970), so the group itself is never listed.
    pub(super) fn generators(&self) -> Vec<Vec<usize>> {
        let colors = refine_colors(self.atomic_numbers, &self.partners);
        let mut order: Vec<usize> = Vec::new();
        for atom in 0..self.n_atoms() {
            if !order.contains(&atom) {
                order.extend(self.around(&[atom], usize::MAX - 1));
            }
        }
        // An atom that can stay where it is tries that first.
        let alike = |&atom: &usize| -> Vec<usize> {
            let others = order.iter().filter(|&&j| j != atom && colors[j] == colors[atom]);
            std::iter::once(atom).chain(others.copied()).collect()
        };
        let free: Vec<Vec<usize>> = order.iter().map(alike).collect();
        let mut choices: Vec<Vec<usize>> = order.iter().map(|&atom| vec![atom]).collect();
        let mut generators = Vec::new();
        for (level, &atom) in order.iter().enumerate().rev() {
            for &image in free[level].iter().filter(|image| !order[..level].contains(image)) {
                if orbit_of(atom, &generators).contains(&image) {
                    continue;
                }
                choices[level] = vec![image];
                for images in self.maps(&order, &choices, usize::MAX, 1) {
                    let mut generator = vec![0; order.len()];
                    order.iter().zip(images).for_each(|(&atom, image)| generator[atom] = image);
                    generators.push(generator);
                }
            }
            choices[level].clone_from(&free[level]);
        }
        generators
    }

    /// Up to `limit` ways to give each of `atoms` one of its `choices`, such that the hops between
    /// them stay the same. All hops from `horizon` on count as equal.
    fn maps(
        &self,
        atoms: &[usize],
        choices: &[Vec<usize>],
        horizon: usize,
        limit: usize,
    ) -> Vec<Vec<usize>> {
        let hops = |i: usize, j: usize| self.hops[i][j].min(horizon);
        let (mut found, mut images) = (Vec::new(), Vec::new());
        let mut untried = vec![choices[0].iter()];
        for _ in 0..STEPS_PER_ATOM * atoms.len() {
            let (Some(candidates), true) = (untried.last_mut(), found.len() < limit) else { break };
            let atom = atoms[images.len()];
            let fits = |&&image: &&usize| {
                atoms.iter().zip(&images).all(|(&a, &b)| hops(atom, a) == hops(image, b))
            };
            match candidates.find(fits) {
                Some(&image) if images.len() + 1 == atoms.len() => {
                    found.push([&images[..], &[image]].concat());
                }
                Some(&image) => {
                    images.push(image);
                    untried.push(choices[images.len()].iter());
                }
                None => {
                    untried.pop();
                    images.pop();
                }
            }
        }
        found
    }
}

/// The places that the generators' group takes an atom to.
pub(super) fn orbit_of(atom: usize, generators: &[Vec<usize>]) -> Vec<usize> {
    let (mut orbit, mut visited) = (vec![atom], 0);
    while let Some(&atom) = orbit.get(visited) {
        for generator in generators {
            if !orbit.contains(&generator[atom]) {
                orbit.push(generator[atom]);
            }
        }
        visited += 1;
    }
    orbit
}

fn hops_from(start: usize, partners: &[Vec<usize>]) -> Vec<usize> {
    let mut hops = vec![usize::MAX; partners.len()];
    hops[start] = 0;
    let mut pending = std::collections::VecDeque::from([start]);
    while let Some(atom) = pending.pop_front() {
        for &partner in &partners[atom] {
            if hops[partner] == usize::MAX {
                hops[partner] = hops[atom] + 1;
                pending.push_back(partner);
            }
        }
    }
    hops
}
