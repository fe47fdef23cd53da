//! Coordinates in which permutations share their products.
//!
//! Take up to three swaps that commute, such as those of the hydrogens of each of three waters.
//! They make a group H of 1, 2, 4 or 8 permutations. Sums and differences of the pairs that H mixes
//! are orthonormal coordinates that each swap either keeps or negates. Sorted by that pattern of
//! signs, they fall into |H| segments, and for each h in H
//!
//! ```text
//! h(q) · y = Σ_c ± q_c · y_c
//! ```
//!
//! So one product with each segment and a Hadamard transform give all |H| products, at about the
//! cost of one. A frame then needs one query for each coset of H, and not for each permutation.
//! Coordinates that no permutation changes go into a last segment, which its queries share.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use crate::compensated::Sum;

/// The largest H. The transform of its products still fits in the registers.
const MOST_SIGNS: usize = 8;

#[derive(Debug, Clone)]
pub(crate) struct Folding {
    /// One permutation of each coset, by its place in the list.
    pub(crate) cosets: Vec<usize>,
    pub(crate) segments: Segments,
    /// The entries of the orthogonal matrix: coordinate, pair and value.
    basis: Vec<(u32, u32, f64)>,
}

/// How the coordinates of a query are divided.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Segments {
    /// |H|.
    pub(crate) n_signs: usize,
    /// The queries of one frame.
    pub(crate) n_cosets: usize,
    /// Where the segment of each pattern of signs begins, then the shared one, and the end.
    bounds: [usize; MOST_SIGNS + 2],
}

impl Segments {
    /// One segment, for queries that have nothing to do with each other.
    pub(crate) fn plain(n_pairs: usize) -> Self {
        let mut bounds = [n_pairs; MOST_SIGNS + 2];
        bounds[0] = 0;
        Self { n_signs: 1, n_cosets: 1, bounds }
    }

    #[inline(always)]
    pub(crate) fn n_pairs(&self) -> usize {
        self.bounds[self.n_signs + 1]
    }

    /// The coordinates of one segment. The shared one has the number `n_signs`.
    #[inline(always)]
    pub(crate) fn range(&self, segment: usize) -> Range<usize> {
        self.bounds[segment]..self.bounds[segment + 1]
    }

    #[inline(always)]
    pub(crate) fn shares(&self) -> bool {
        !self.range(self.n_signs).is_empty()
    }

    /// The multiply-adds of one frame's products with one point.
    pub(crate) fn work(&self) -> usize {
        self.n_cosets * self.bounds[self.n_signs] + self.range(self.n_signs).len()
    }
}

impl Folding {
    /// For any list of pair permutations, even one that is no group.
    pub(crate) fn new(permutations: &[Vec<usize>]) -> Self {
        let swaps = commuting_swaps(permutations);
        let mut seen = BTreeSet::new();
        let mut cosets = Vec::from_iter(0..permutations.len());
        if swaps.len() > 1 {
            cosets.retain(|&index| {
                let coset = swaps.iter().map(|swap| after(swap, &permutations[index]));
                seen.insert(coset.min())
            });
        }

        let mut by_segment = vec![Vec::new(); swaps.len() + 1];
        let is_first = |&pair: &usize| swaps.iter().all(|swap| swap[pair] >= pair);
        for first in (0..permutations[0].len()).filter(is_first) {
            let orbit = Vec::from_iter(swaps.iter().map(|swap| swap[first]));
            let keeps_orbit =
                |&coset: &usize| orbit.iter().all(|&k| orbit.contains(&permutations[coset][k]));
            let is_shared = cosets.len() > 1 && cosets.iter().all(keeps_orbit);
            for signs in 0..swaps.len() {
                let segment = if signs == 0 && is_shared { swaps.len() } else { signs };
                by_segment[segment].extend(coordinate(&orbit, signs));
            }
        }

        let mut bounds = [0; MOST_SIGNS + 2];
        for (segment, coordinates) in by_segment.iter().enumerate() {
            bounds[segment + 1] = bounds[segment] + coordinates.len();
        }
        let rows = (0..).zip(by_segment.into_iter().flatten());
        let basis = rows.flat_map(|(coordinate, row)| {
            row.into_iter().map(move |(pair, value)| (coordinate, pair as u32, value))
        });
        let segments = Segments { n_signs: swaps.len(), n_cosets: cosets.len(), bounds };
        Self { cosets, segments, basis: basis.collect() }
    }

    /// The coordinates of a vector of pairs.
    pub(crate) fn fold(&self, by_pair: &[f64], folded: &mut [f64]) {
        folded.fill(0.0);
        for &(coordinate, pair, value) in &self.basis {
            folded[coordinate as usize] += value * by_pair[pair as usize];
        }
    }

    /// Takes the coordinates of a vector of pairs from `folded`, without rounding them.
    pub(crate) fn subtract_folded(&self, by_pair: &[Sum], folded: &mut [Sum]) {
        for &(coordinate, pair, value) in &self.basis {
            folded[coordinate as usize].add_multiple(-value, by_pair[pair as usize]);
        }
    }

    /// The inverse of [`fold`](Self::fold).
    pub(crate) fn unfold(&self, folded: impl Fn(usize) -> f64, by_pair: &mut [f64]) {
        by_pair.fill(0.0);
        for &(coordinate, pair, value) in &self.basis {
            by_pair[pair as usize] += value * folded(coordinate as usize);
        }
    }
}

/// H, such that the list is made of its cosets. The bits of an element's place say of which swaps
/// it is the product. Swaps that move few pairs come first, since they commute with the most.
fn commuting_swaps(permutations: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut group = vec![Vec::from_iter(0..permutations[0].len())];
    let listed: BTreeSet<&Vec<usize>> = permutations.iter().collect();
    if listed.len() < permutations.len() {
        return group;
    }
    let mut swaps = Vec::from_iter(permutations.iter().filter(|p| after(p, p) == group[0]));
    swaps.sort_by_key(|swap| swap.iter().enumerate().filter(|&(k, &image)| k != image).count());
    for swap in swaps {
        if group.len() < MOST_SIGNS
            && group.iter().all(|other| other != swap && after(swap, other) == after(other, swap))
            && permutations.iter().all(|other| listed.contains(&after(swap, other)))
        {
            group.extend(Vec::from_iter(group.iter().map(|other| after(swap, other))));
        }
    }
    group
}

fn after(second: &[usize], first: &[usize]) -> Vec<usize> {
    first.iter().map(|&pair| second[pair]).collect()
}

/// The unit vector that changes sign under the swaps in the bits of `signs`, on the pairs to which
/// H takes one. There is none if such a change would have to come from a pair staying in place.
fn coordinate(orbit: &[usize], signs: usize) -> Option<BTreeMap<usize, f64>> {
    let mut entries = BTreeMap::new();
    for (element, &pair) in orbit.iter().enumerate() {
        let sign = if (element & signs).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
        if entries.insert(pair, sign) == Some(-sign) {
            return None;
        }
    }
    let norm = (entries.len() as f64).sqrt();
    entries.values_mut().for_each(|value| *value /= norm);
    Some(entries)
}
