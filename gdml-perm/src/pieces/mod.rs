//! Cuts a molecule into the terms of a local kernel.

mod placement;
mod topology;

use std::collections::{BTreeMap, BTreeSet};

use gdml_desc::{Term, pairs};

use self::placement::{Group, Placement, as_set, most_images};
use self::topology::Topology;
use crate::{Error, Frames, PermGroup};

/// A neighbourhood of more atoms than this is no longer local. Dense solids have such.
const MOST_ATOMS: usize = 16;
/// A kind of piece that stands at more places is split among several terms, so that the cost grows
/// linearly with the atoms.
const MOST_SITES: usize = 32;
/// Pairs that are more than two bonds apart share a term only if there are this few of their kind.
const MOST_FAR_PAIRS: usize = 12;
/// With more frames than this, terms on single pairs double the cost and add next to nothing.
const FEW_FRAMES: usize = 200;

/// A family of terms, with the squared scale and the amplitude that learning starts from.
#[derive(Clone, Copy)]
struct Family(&'static str, f64, f64);

const WHOLE: Family = Family("whole", 0.017, 0.15);
const STAR: Family = Family("star", 0.25, 0.5);
const BOND: Family = Family("bond", 0.12, 1.0);
const SHELL: Family = Family("shell", 0.15, 0.01);
const BRANCH: Family = Family("branch", 0.06, 0.01);
const SKELETON: Family = Family("skeleton", 0.04, 0.03);
const CONTACT: Family = Family("contact", 0.15, 0.01);
const SHARED_STAR: Family = Family("shared star", 0.25, 0.5);
const SHARED_BOND: Family = Family("shared bond", 0.12, 0.5);
const SHARED_PAIR: Family = Family("shared pair", 1.5, 0.02);

/// A molecule, cluster or crystal, cut along its bonds into the [terms](Term) of a local kernel.
///
/// | Family | Atoms |
/// |---|---|
/// | whole | all, less those whose symmetries would cost too much |
/// | star | an atom and its neighbours |
/// | bond | an inner bond and the neighbours of both ends |
/// | shell | all within two bonds of an atom |
/// | branch | the shell of an atom with three or more heavy neighbours, and the next heavy atoms |
/// | skeleton | all but the hydrogens |
/// | contact | two groups that are near but not bonded, if `whole` lacks some atoms |
/// | shared star, bond, pair | one kind of piece, at places that are not equivalent |
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Pieces {
    /// The terms, with the metrics that learning starts from.
    pub terms: Vec<Term>,
    /// Symmetries that every term has: all, or some if they are more than
    /// [`PermGroup::DEFAULT_MAX_ORDER`].
    pub group: PermGroup,
    /// For each pair, the bonds between its atoms, or `usize::MAX` if none connect them.
    pub hops: Vec<usize>,
}

impl Pieces {
    /// Cuts these frames, whose unit of length is `angstroms` long.
    pub fn new(frames: &Frames, angstroms: f64) -> Result<Self, Error> {
        let n_atoms = frames.atomic_numbers().len();
        if n_atoms < 2 {
            return Err(gdml_desc::Error::TooFewAtoms(n_atoms).into());
        }
        let topology = Topology::new(frames, angstroms);
        let is_inner = |atom: usize| topology.partners[atom].len() > 1;
        let centers = (0..n_atoms).filter(|&i| topology.is_heavy(i) || is_inner(i));
        let centers: Vec<usize> = centers.collect();
        let around = |reach| centers.iter().map(|&atom| topology.around(&[atom], reach)).collect();
        let (stars, shells): (Vec<_>, Vec<_>) = (around(1), around(2));
        let bonds: Vec<_> = pairs::iter(n_atoms)
            .filter(|&(i, j)| topology.hops[i][j] == 1 && is_inner(i) && is_inner(j))
            .map(|(i, j)| topology.around(&[i, j], 1))
            .collect();

        let group = Group::new(&topology, &stars);
        let mut cutter = Cutter { topology: &topology, group, terms: Vec::new() };
        let whole = cutter.group.place(&Vec::from_iter(0..n_atoms), topology.atomic_numbers);
        let is_complete = whole.as_ref().is_some_and(|whole| whole.sites[0].len() == n_atoms);
        cutter.terms.extend(whole.map(|whole| term(WHOLE, whole)));
        for (family, sets) in [(STAR, &stars), (BOND, &bonds), (SHELL, &shells)] {
            cutter.add_own(family, sets);
        }
        cutter.add_own(BRANCH, &branches(&topology, &centers));
        let heavy = Vec::from_iter((0..n_atoms).filter(|&atom| topology.is_heavy(atom)));
        if heavy.len() < n_atoms {
            cutter.add_own(SKELETON, &[heavy]);
        }
        if !is_complete {
            cutter.add_own(CONTACT, &contacts(&topology, &centers));
        }
        cutter.add_shared(SHARED_STAR, &stars);
        cutter.add_shared(SHARED_BOND, &bonds);
        if !is_complete || frames.iter().len() <= FEW_FRAMES {
            cutter.add_pairs();
        }

        let generators = &cutter.group.generators;
        Ok(Self {
            group: PermGroup::within(n_atoms, generators, PermGroup::DEFAULT_MAX_ORDER),
            terms: cutter.terms,
            hops: pairs::iter(n_atoms).map(|(i, j)| topology.hops[i][j]).collect(),
        })
    }
}

struct Cutter<'a> {
    topology: &'a Topology<'a>,
    group: Group,
    terms: Vec<Term>,
}

/// Sets of atoms that the group turns into each other.
type Orbit = Vec<Vec<usize>>;

impl Cutter<'_> {
    /// Each orbit that these sets lie in, once.
    fn orbits(&self, sets: &[Vec<usize>]) -> Vec<Orbit> {
        let (mut seen, mut orbits) = (BTreeSet::new(), Vec::new());
        for atoms in sets.iter().filter(|atoms| (2..=MOST_ATOMS).contains(&atoms.len())) {
            if !seen.contains(&as_set(atoms)) {
                let orbit = self.group.equivalent_sets(atoms);
                seen.extend(orbit.iter().map(|atoms| as_set(atoms)));
                orbits.push(orbit);
            }
        }
        orbits
    }

    /// One term for each orbit.
    fn add_own(&mut self, family: Family, sets: &[Vec<usize>]) {
        for orbit in self.orbits(sets) {
            let placement = self.group.place(&orbit[0], self.topology.atomic_numbers);
            self.terms.extend(placement.map(|placement| term(family, placement)));
        }
    }

    /// One term for each kind of subgraph that stands in more than one orbit.
    fn add_shared(&mut self, family: Family, sets: &[Vec<usize>]) {
        let topology = self.topology;
        let mut kinds: Vec<Vec<Orbit>> = Vec::new();
        for orbit in self.orbits(sets) {
            let laid_like = |kind: &[Orbit]| -> Option<Orbit> {
                orbit.iter().map(|atoms| topology.embeddings(&kind[0][0], atoms, 1).pop()).collect()
            };
            match kinds.iter_mut().find_map(|kind| Some((laid_like(kind)?, kind))) {
                Some((sites, kind)) => kind.push(sites),
                None => kinds.push(vec![orbit]),
            }
        }
        for kind in kinds.into_iter().filter(|kind| kind.len() > 1) {
            let (first, most) = (&kind[0][0], most_images(kind[0][0].len()));
            let reorderings = topology.embeddings(first, first, most);
            // Sharing takes two sites.
            if 2 * reorderings.len() <= most {
                self.add_kind(family, kind, &Placement::from_images(reorderings).symmetries);
            }
        }
    }

    /// One term for each kind of pair, by its elements and the bonds between them.
    fn add_pairs(&mut self) {
        let Topology { atomic_numbers, hops, .. } = self.topology;
        let mut kinds = BTreeMap::<_, Vec<Vec<usize>>>::new();
        for (i, j) in pairs::iter(atomic_numbers.len()) {
            let (a, b) = (atomic_numbers[i], atomic_numbers[j]);
            kinds.entry((hops[i][j].min(4), a.min(b), a.max(b))).or_default().push(vec![i, j]);
        }
        for ((hops, ..), sets) in kinds {
            if hops <= 2 || sets.len() <= MOST_FAR_PAIRS {
                self.add_kind(SHARED_PAIR, self.orbits(&sets), &[vec![0, 1]]);
            }
        }
    }

    /// Deals whole orbits to as few terms as can afford them.
    fn add_kind(&mut self, family: Family, orbits: Vec<Orbit>, symmetries: &[Vec<usize>]) {
        let most = MOST_SITES.min(most_images(symmetries[0].len()) / symmetries.len());
        let n_sites: usize = orbits.iter().map(Vec::len).sum();
        let n_terms = n_sites.div_ceil(most).min(orbits.len());
        let mut shares = vec![Vec::new(); n_terms];
        for orbit in orbits {
            shares
                .iter_mut()
                .min_by_key(|sites| sites.len())
                .expect("there is a term")
                .extend(orbit);
        }
        let placements =
            shares.into_iter().map(|sites| Placement { sites, symmetries: symmetries.to_vec() });
        self.terms.extend(placements.map(|placement| term(family, placement)));
    }
}

fn term(
    Family(name, metric, amplitude): Family,
    Placement { sites, symmetries }: Placement,
) -> Term {
    let mut term = Term::new(name, sites, symmetries);
    term.scales.fill(metric.sqrt());
    term.amplitude = amplitude / term.symmetries.len() as f64;
    term
}

/// Where the skeleton branches, its arms crowd each other, and a shell is too small to see that.
fn branches(topology: &Topology, centers: &[usize]) -> Vec<Vec<usize>> {
    let n_arms =
        |atom: usize| topology.partners[atom].iter().filter(|&&j| topology.is_heavy(j)).count();
    let surroundings = |&center: &usize| {
        let mut atoms = topology.around(&[center], 3);
        atoms.retain(|&atom| topology.is_heavy(atom) || topology.hops[center][atom] <= 2);
        atoms
    };
    centers.iter().filter(|&&atom| n_arms(atom) > 2).map(surroundings).collect()
}

/// The nearest pairs of centres that no bond term joins, each with its hydrogens. There are at most
/// as many as atoms.
fn contacts(topology: &Topology, centers: &[usize]) -> Vec<Vec<usize>> {
    let mut apart: Vec<[usize; 2]> = pairs::iter(centers.len())
        .map(|(i, j)| [centers[i], centers[j]])
        .filter(|&[i, j]| topology.hops[i][j] > 2)
        .collect();
    let distance = |&[i, j]: &[usize; 2]| topology.mean_distances[pairs::index(i, j)];
    apart.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    let with_hydrogens = |ends: &[usize; 2]| {
        let mut atoms = topology.around(ends, 1);
        atoms.retain(|atom| ends.contains(atom) || !topology.is_heavy(*atom));
        atoms
    };
    apart.iter().take(topology.n_atoms()).map(with_hydrogens).collect()
}
