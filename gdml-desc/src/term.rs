use crate::{Error, pairs};

/// One term of a local kernel: a few atoms, the places where they stand, and a metric on their
/// pairs.
///
/// At a site, the inverse distances x of the term's pairs (in the [usual order](pairs)) become the
/// coordinates
///
/// ```text
/// z = mixingᵀ (scales ∘ (x^powers − 1) / powers)
/// ```
///
/// where a power of 0 stands for the logarithm. Two geometries are compared by the sum of
/// `amplitude` / √(1 + |z − z′|²) over every site of one, and every site and symmetry of the other.
/// The symmetries must leave |z − z′| unchanged.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Term {
    /// What kind of piece this is, such as `star` or `whole`. It is only for people to read.
    pub family: String,
    /// The atoms of each place where the term acts, in corresponding order.
    pub sites: Vec<Vec<usize>>,
    /// The group of the ways to reorder one site's atoms, the identity included.
    pub symmetries: Vec<Vec<usize>>,
    /// One per pair.
    pub powers: Vec<f64>,
    /// One per pair.
    pub scales: Vec<f64>,
    /// Pairs × [rank](Self::rank), or empty for the identity.
    pub mixing: Vec<f64>,
    /// The weight of the term in the kernel.
    pub amplitude: f64,
    /// The share of the labels that learning spent on this term, from 0 to 1. What all the shares
    /// lack of 1 was taken for noise. It does not enter predictions.
    pub share: f64,
}

impl Term {
    /// The term on the plain logarithms of the distances, with an amplitude of 1.
    pub fn new(family: &str, sites: Vec<Vec<usize>>, symmetries: Vec<Vec<usize>>) -> Self {
        let n_pairs = pairs::count(sites.first().map_or(0, Vec::len));
        Self {
            family: family.to_owned(),
            sites,
            symmetries,
            powers: vec![0.0; n_pairs],
            scales: vec![1.0; n_pairs],
            mixing: Vec::new(),
            amplitude: 1.0,
            share: 0.0,
        }
    }

    /// The atoms of one site.
    pub fn n_atoms(&self) -> usize {
        self.sites.first().map_or(0, Vec::len)
    }

    /// The number of coordinates z.
    pub fn rank(&self) -> usize {
        match self.mixing.len() {
            0 => self.scales.len(),
            entries => entries / self.scales.len().max(1),
        }
    }

    /// Checks that the fields fit each other and a molecule of `n_atoms` atoms.
    pub fn check(&self, n_atoms: usize) -> Result<(), Error> {
        let (size, n_pairs) = (self.n_atoms(), pairs::count(self.n_atoms()));
        if n_pairs == 0 {
            return Err(Error::Term("it needs a site of at least two atoms"));
        }
        for site in &self.sites {
            Error::check_length("a term's site", site.len(), size)?;
            if (0..size).any(|k| site[k] >= n_atoms || site[..k].contains(&site[k])) {
                return Err(Error::Term("a site names an atom twice, or one that does not exist"));
            }
        }
        Error::check_length("a term's powers", self.powers.len(), n_pairs)?;
        Error::check_length("a term's scales", self.scales.len(), n_pairs)?;
        let whole_rows = self.mixing.len().next_multiple_of(n_pairs);
        Error::check_length("a term's mixing", self.mixing.len(), whole_rows)?;
        let mut numbers = self.powers.iter().chain(&self.scales).chain(&self.mixing);
        if !(numbers.all(|number| number.is_finite()) && self.share.is_finite()) {
            return Err(Error::Term("it holds a value that is not a finite number"));
        }
        Error::check_positive("a term's amplitude", self.amplitude)?;
        if !self.symmetries.iter().any(|symmetry| symmetry.iter().copied().eq(0..size)) {
            return Err(Error::Term("its symmetries lack the identity"));
        }
        self.symmetries.iter().try_for_each(|symmetry| self.check_symmetry(symmetry))
    }

    /// Tries the metric on one vector without pattern, which no real change leaves as long.
    fn check_symmetry(&self, symmetry: &[usize]) -> Result<(), Error> {
        Error::check_length("a term's symmetry", symmetry.len(), self.n_atoms())?;
        let images = pairs::permutation(symmetry)?;
        let squared_length = |source: &dyn Fn(usize) -> usize| -> f64 {
            let entry = |k: usize| ((source(k) + 1) as f64).powi(2).sin() * self.scales[k];
            let scaled: Vec<f64> = (0..images.len()).map(entry).collect();
            if self.mixing.is_empty() {
                return scaled.iter().map(|x| x * x).sum();
            }
            let column = |c: usize| self.mixing[c..].iter().step_by(self.rank());
            let coordinate = |c| column(c).zip(&scaled).map(|(a, x)| a * x).sum::<f64>();
            (0..self.rank()).map(|c| coordinate(c).powi(2)).sum()
        };
        let (before, after) = (squared_length(&|k| k), squared_length(&|k| images[k]));
        let keeps_powers = (0..images.len()).all(|k| self.powers[k] == self.powers[images[k]]);
        if keeps_powers && (before - after).abs() <= 1e-6 * before {
            return Ok(());
        }
        Err(Error::Term("one of its symmetries changes its metric"))
    }
}
