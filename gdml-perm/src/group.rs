use std::collections::BTreeSet;

use crate::Error;
use crate::permutation::{self, compose, identity};

/// A closed group of permutations of like atoms.
///
/// Its elements are in lexicographic order, so the identity comes first and equal groups compare
/// equal.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct PermGroup {
    permutations: Vec<Vec<usize>>,
}

impl PermGroup {
    /// The largest group that a search returns by default; sGDML gives up at 100 elements.
    pub const DEFAULT_MAX_ORDER: usize = 99;

    /// Checks that `permutations`, in any order, are a whole group and swap only like elements.
    pub fn new(atomic_numbers: &[u8], mut permutations: Vec<Vec<usize>>) -> Result<Self, Error> {
        check_all(atomic_numbers, &permutations)?;
        permutations.sort_unstable();
        if let Some(twins) = permutations.windows(2).find(|pair| pair[0] == pair[1]) {
            return Err(Error::Duplicate(twins[0].clone()));
        }
        // A closure that is allowed one element too many must hold a missing one, if there is any.
        let mut closure = Closure::new(atomic_numbers.len());
        let _ = closure.add_all(&permutations, permutations.len());
        match closure.elements.into_iter().find(|p| permutations.binary_search(p).is_err()) {
            Some(missing) => Err(Error::NotClosed { missing }),
            None => Ok(Self { permutations }),
        }
    }

    /// The smallest group that holds `generators`, or [`Error::TooLarge`] if that has more than
    /// `max_order` elements.
    pub fn generate(
        atomic_numbers: &[u8],
        generators: &[Vec<usize>],
        max_order: usize,
    ) -> Result<Self, Error> {
        check_all(atomic_numbers, generators)?;
        let mut closure = Closure::new(atomic_numbers.len());
        closure.add_all(generators, max_order)?;
        Ok(closure.into_group())
    }

    /// As [`generate`](Self::generate), but where the group runs away it warns and returns a
    /// subgroup: that of the [salvaged](permutation::salvage) candidates, taken in order, passing
    /// over any that would still break the limit.
    pub fn generate_or_salvage(
        atomic_numbers: &[u8],
        candidates: &[Vec<usize>],
        max_order: usize,
    ) -> Result<Self, Error> {
        match Self::generate(atomic_numbers, candidates, max_order) {
            Err(Error::TooLarge { .. }) => {}
            result => return result,
        }
        Ok(Self::salvaged(atomic_numbers.len(), &permutation::salvage(candidates)?, max_order))
    }

    /// The group of those checked candidates that keep it within `max_order`, with a warning.
    pub(crate) fn salvaged(n_atoms: usize, candidates: &[Vec<usize>], max_order: usize) -> Self {
        let group = Self::within(n_atoms, candidates, max_order);
        tracing::warn!(
            "the permutations found generate more than {max_order} elements; keeping a subgroup of {}",
            group.order()
        );
        group
    }

    /// The same, without the warning.
    pub(crate) fn within(n_atoms: usize, candidates: &[Vec<usize>], max_order: usize) -> Self {
        let mut closure = Closure::new(n_atoms);
        for candidate in candidates {
            let mut larger = closure.clone();
            if larger.add(candidate, max_order).is_ok() {
                closure = larger;
            }
        }
        closure.into_group()
    }

    /// The number of atoms permuted.
    pub fn n_atoms(&self) -> usize {
        self.permutations[0].len()
    }

    /// The number of elements, at least 1.
    pub fn order(&self) -> usize {
        self.permutations.len()
    }

    /// The elements, identity first.
    pub fn permutations(&self) -> &[Vec<usize>] {
        &self.permutations
    }

    /// Whether this permutation is an element.
    pub fn contains(&self, permutation: &[usize]) -> bool {
        self.permutations.binary_search_by(|p| p.as_slice().cmp(permutation)).is_ok()
    }

    /// A few elements that generate the rest, preferring those that move few atoms. The trivial
    /// group has none.
    pub fn generators(&self) -> Vec<Vec<usize>> {
        self.closure().generators
    }

    /// The sets of atoms that the group exchanges, lone atoms included. Each is ascending, and
    /// they are ordered by their first atoms.
    pub fn orbits(&self) -> Vec<Vec<usize>> {
        let orbit = |atom: usize| self.permutations.iter().map(|p| p[atom]).collect();
        let orbits: BTreeSet<BTreeSet<usize>> = (0..self.n_atoms()).map(orbit).collect();
        orbits.into_iter().map(Vec::from_iter).collect()
    }

    fn closure(&self) -> Closure {
        let mut simplest_first = self.permutations.clone();
        simplest_first.sort_by_cached_key(|p| (0..p.len()).filter(|&i| p[i] != i).count());
        let mut closure = Closure::new(self.n_atoms());
        closure.add_all(&simplest_first, self.order()).expect("a group is closed");
        closure
    }
}

impl From<PermGroup> for Vec<Vec<usize>> {
    fn from(group: PermGroup) -> Self {
        group.permutations
    }
}

/// A group that grows by one generator at a time.
#[derive(Clone)]
struct Closure {
    generators: Vec<Vec<usize>>,
    elements: BTreeSet<Vec<usize>>,
}

impl Closure {
    fn new(n_atoms: usize) -> Self {
        Self { generators: Vec::new(), elements: BTreeSet::from([identity(n_atoms)]) }
    }

    /// On failure the elements are `max_order + 1` of the group's, and are not closed.
    fn add(&mut self, generator: &[usize], max_order: usize) -> Result<(), Error> {
        if self.elements.contains(generator) {
            return Ok(());
        }
        self.generators.push(generator.to_vec());
        let mut pending: Vec<_> = self.elements.iter().cloned().collect();
        while let Some(element) = pending.pop() {
            for generator in &self.generators {
                let product = compose(&element, generator);
                if self.elements.insert(product.clone()) {
                    if self.elements.len() > max_order {
                        return Err(Error::TooLarge { max_order });
                    }
                    pending.push(product);
                }
            }
        }
        Ok(())
    }

    fn add_all(&mut self, generators: &[Vec<usize>], max_order: usize) -> Result<(), Error> {
        generators.iter().try_for_each(|generator| self.add(generator, max_order))
    }

    fn into_group(self) -> PermGroup {
        PermGroup { permutations: self.elements.into_iter().collect() }
    }
}

fn check_all(atomic_numbers: &[u8], permutations: &[Vec<usize>]) -> Result<(), Error> {
    let n_atoms = atomic_numbers.len();
    for (index, p) in permutations.iter().enumerate() {
        if p.len() != n_atoms {
            return Err(Error::WrongSize { index, found: p.len(), n_atoms });
        }
        permutation::check(p)?;
        if let Some(atom) = (0..n_atoms).find(|&i| atomic_numbers[i] != atomic_numbers[p[i]]) {
            let atoms = [atom, p[atom]];
            let atomic_numbers = atoms.map(|atom| atomic_numbers[atom]);
            return Err(Error::UnlikeElements { index, atoms, atomic_numbers });
        }
    }
    Ok(())
}
