//! Combinations of entities that may form a term's fragments.

use gdml_desc::{Lattice, neighbors};

use crate::slots::SlotMatches;
use crate::{Error, Measure, Term, Vector, separation};

/// Round-off must not lose a fragment here that the exact test would accept.
const MARGIN: f64 = 1.0 + 1e-9;

/// The combinations of entities to evaluate with a term. Its criterion and the minimum-image rule
/// apply to all of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Combinations<'a> {
    /// Those that count, found with a neighbour list.
    Nearby,
    /// Every combination of the term's components.
    All,
    /// These, in each frame: as many entities for each as the term's order.
    Listed(&'a [usize]),
}

/// Takes the entities of one combination, in the order of the term's slots.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(&[usize]) -> Result<(), Error>;

/// The entities of one frame as points, and how far apart a fragment's may lie.
pub(crate) struct Neighborhood<'a> {
    pub(crate) centers: Vec<[f64; 3]>,
    pub(crate) lattice: Option<&'a Lattice>,
    /// A bound on each distance between two centres.
    pub(crate) reach: f64,
}

pub(crate) fn visit_listed(
    term: &Term,
    matches: &SlotMatches,
    list: &[usize],
    visit: Visit,
) -> Result<(), Error> {
    list.chunks(matches.order()).try_for_each(|entities| {
        visit(&matches.arrange(entities).ok_or_else(|| Error::NotAFragment {
            entities: entities.to_vec(),
            components: format!("{:?}", term.partition().components()),
        })?)
    })
}

/// Visits the combinations in lexical order: all of them, or those that are close enough in a
/// neighbourhood to be worth the exact test.
pub(crate) fn visit_combinations(
    term: &Term,
    matches: &SlotMatches,
    neighborhood: Option<&Neighborhood>,
    visit: Visit,
) -> Result<(), Error> {
    let members = matches.members();
    let neighborhood = neighborhood.filter(|near| near.reach.is_finite() && matches.order() > 1);
    let criterion = term.criterion();
    let sums = criterion.measure == Measure::CenterDistanceSum;
    let mut walk = Walk {
        matches,
        neighborhood,
        sum_limit: if sums { criterion.upper } else { f64::INFINITY },
        placed: vec![None; matches.order()],
        entities: Vec::new(),
        visit,
    };
    let Some(neighborhood) = neighborhood else {
        return (0..members.len()).try_for_each(|k| walk.add(members[k], &members[k + 1..], 0.0));
    };
    let points: Vec<f64> =
        members.iter().flat_map(|&entity| neighborhood.centers[entity]).collect();
    let pairs = neighbors::within(&points, neighborhood.reach * MARGIN, neighborhood.lattice)?;
    let mut later = Vec::new();
    pairs.chunk_by(|a, b| a.0 == b.0).try_for_each(|pairs| {
        later.clear();
        later.extend(pairs.iter().map(|pair| members[pair.1]));
        walk.add(members[pairs[0].0], &later, 0.0)
    })
}

struct Walk<'a, 'v> {
    matches: &'a SlotMatches,
    neighborhood: Option<&'a Neighborhood<'a>>,
    /// The cutoff on the sum of distances to the fragment's centre.
    sum_limit: f64,
    placed: Vec<Option<usize>>,
    /// What is placed, once every slot is filled.
    entities: Vec<usize>,
    visit: Visit<'v>,
}

impl Walk<'_, '_> {
    /// Places `entity`, then fills the remaining slots from `later` in every way.
    fn add(&mut self, entity: usize, later: &[usize], pair_sum: f64) -> Result<(), Error> {
        let Some(pair_sum) = self.pair_sum_with(entity, pair_sum) else { return Ok(()) };
        let Some(slot) = self.matches.place(entity, &mut self.placed) else { return Ok(()) };
        if self.placed.contains(&None) {
            for (k, &next) in later.iter().enumerate() {
                self.add(next, &later[k + 1..], pair_sum)?;
            }
        } else {
            self.entities.clear();
            self.entities.extend(self.placed.iter().flatten());
            (self.visit)(&self.entities)?;
        }
        self.placed[slot] = None;
        Ok(())
    }

    /// The sum of all distances between centres once `entity` joins, unless that rules it out.
    ///
    /// With lᵢ the distance to the fragment's centre, dᵢⱼ ≤ lᵢ + lⱼ. So the distances among any k
    /// of its entities sum to at most (k − 1) Σ lᵢ, whichever images are taken.
    fn pair_sum_with(&self, entity: usize, mut pair_sum: f64) -> Option<f64> {
        let Some(near) = self.neighborhood else { return Some(0.0) };
        let center = |entity: usize| Vector::from(near.centers[entity]);
        let mut limit = 0.0;
        for &other in self.placed.iter().flatten() {
            let distance = separation(center(other), center(entity), near.lattice).norm();
            if distance > near.reach * MARGIN {
                return None;
            }
            pair_sum += distance;
            limit += self.sum_limit * MARGIN;
        }
        (pair_sum <= limit).then_some(pair_sum)
    }
}
