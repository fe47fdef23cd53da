//! The numbers that are learned, and the kernel that they make.
//!
//! Each amplitude, scale and power is its starting value moved by a few offsets: one of its own,
//! and one for each wider scope that it belongs to. So what the frames say of one term also moves
//! its kin, of which they may say too little. Entries that a symmetry exchanges share their offsets,
//! and every offset has a unit Gaussian prior.

use std::collections::HashMap;
use std::ops::Range;

use gdml_desc::{Features, Term, pairs};
use gdml_io::{Hyperparameters, KernelKind};
use gdml_kernel::TermSlope;
use gdml_perm::Pieces;

/// The noise variances that learning starts from: of the forces in Å⁻², and of the energies.
const START_NOISE: [f64; 2] = [1e-6, 1e-6 / 9.0];
/// What each holds besides, as a share of the kernel's [`peak`]. Very smooth labels would otherwise
/// drive them below the round-off, where the likelihood is nonsense.
const NOISE_FLOORS: [f64; 2] = [1e-13, 1e-14];
/// What a unit offset adds to the logarithm of a noise variance. The first two offsets are those of
/// the forces and the energies.
const NOISE_WIDTH: f64 = 3.0;
/// What a unit offset adds to an entry of a small mixing.
const MIXING_WIDTH: f64 = 0.3;
/// Terms of more pairs than this keep a diagonal metric.
const MOST_MIXED: usize = 360;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Amplitude,
    Scale,
    Power,
}

impl Role {
    /// What a unit offset adds to a power, or to the logarithm of the others.
    fn width(self) -> f64 {
        match self {
            Self::Amplitude => 1.0,
            Self::Scale => 0.5,
            Self::Power => 0.4,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Scope<'a> {
    /// A term, and the first of some of its pairs that are equivalent.
    Pair(usize, usize),
    Term(usize),
    Family(&'a str),
    /// The pairs of a family that are this many bonds long.
    Hops(&'a str, usize),
    /// The pairs of these elements that are this many bonds long.
    Elements([u8; 2], usize),
}

/// A term, and the places of its offsets.
struct Tied {
    start: Term,
    amplitude: [usize; 2],
    scales: Vec<[usize; 5]>,
    powers: Vec<[usize; 3]>,
    /// The mean of ln x for each pair. Dividing the scale by x^p there keeps a change of the power
    /// from changing the metric as well.
    mean_logs: Vec<f64>,
    mixing: Option<Mixing>,
}

/// A mixing that is the identity plus `width` times a square of offsets.
struct Mixing {
    offsets: Range<usize>,
    width: f64,
    /// The term's symmetries, as permutations of its pairs.
    symmetries: Vec<Vec<usize>>,
}

pub(super) struct Parameters {
    terms: Vec<Tied>,
    start_noise: [f64; 2],
    pub(super) floors: [f64; 2],
    /// The offsets before the first square.
    pub(super) n_single: usize,
    pub(super) len: usize,
}

impl Parameters {
    /// `features` are those of the training frames, in a unit that is `angstroms` long.
    pub(super) fn new(
        pieces: &Pieces,
        atomic_numbers: &[u8],
        features: &Features,
        angstroms: f64,
    ) -> Result<Self, gdml_desc::Error> {
        let mut logs = vec![0.0; features.n_pairs()];
        for frame in features.values().chunks(logs.len()) {
            logs.iter_mut()
                .zip(frame)
                .for_each(|(sum, x)| *sum += x.ln() / features.n_frames() as f64);
        }
        let mut places = HashMap::new();
        let mut place = |role, scope| {
            let next = START_NOISE.len() + places.len();
            *places.entry((role, scope)).or_insert(next)
        };
        let (mut terms, mut all_symmetries) = (Vec::new(), Vec::new());
        for (index, term) in pieces.terms.iter().enumerate() {
            let symmetries = term.symmetries.iter().map(|symmetry| pairs::permutation(symmetry));
            let symmetries: Vec<Vec<usize>> = symmetries.collect::<Result<_, _>>()?;
            let local: Vec<(usize, usize)> = pairs::iter(term.n_atoms()).collect();
            let at = |site: &[usize], k: usize| [site[local[k].0], site[local[k].1]];
            let (own, family) = (Scope::Term(index), Scope::Family(&term.family));
            let mut tied = Tied {
                start: term.clone(),
                amplitude: [own, family].map(|scope| place(Role::Amplitude, scope)),
                scales: Vec::new(),
                powers: Vec::new(),
                mean_logs: Vec::new(),
                mixing: None,
            };
            for k in 0..local.len() {
                let first = symmetries.iter().map(|p| p[k]).min().unwrap_or(k);
                let [i, j] = at(&term.sites[0], first);
                let (hops, a, b) =
                    (pieces.hops[pairs::index(i, j)].min(4), atomic_numbers[i], atomic_numbers[j]);
                let pair = Scope::Pair(index, first);
                let (alike, elements) =
                    (Scope::Hops(&term.family, hops), Scope::Elements([a.min(b), a.max(b)], hops));
                tied.scales.push(
                    [pair, own, family, alike, elements].map(|scope| place(Role::Scale, scope)),
                );
                tied.powers.push([pair, alike, elements].map(|scope| place(Role::Power, scope)));
                let images = term
                    .sites
                    .iter()
                    .flat_map(|site| symmetries.iter().map(|p| at(site, p[first])));
                let total: f64 = images.map(|[i, j]| logs[pairs::index(i, j)]).sum();
                tied.mean_logs.push(total / (term.sites.len() * symmetries.len()) as f64);
            }
            terms.push(tied);
            all_symmetries.push(symmetries);
        }

        let n_single = START_NOISE.len() + places.len();
        let mut len = n_single;
        for (tied, symmetries) in terms.iter_mut().zip(all_symmetries) {
            let n_pairs = tied.scales.len();
            if (2..=MOST_MIXED).contains(&n_pairs) {
                // A row of a large mixing moves as far as one of 15 entries does.
                let width = MIXING_WIDTH * (15.0 / n_pairs as f64).sqrt().min(1.0);
                tied.mixing =
                    Some(Mixing { offsets: len..len + n_pairs * n_pairs, width, symmetries });
                len += n_pairs * n_pairs;
            }
        }
        let [start_noise, floors] = [START_NOISE, NOISE_FLOORS]
            .map(|[forces, energies]| [forces * angstroms * angstroms, energies]);
        Ok(Self { terms, start_noise, floors, n_single, len })
    }

    /// The offsets that form the square of each term that has one.
    pub(super) fn squares(&self) -> impl Iterator<Item = Range<usize>> {
        self.terms.iter().filter_map(|tied| Some(tied.mixing.as_ref()?.offsets.clone()))
    }

    /// The kernel at these offsets.
    pub(super) fn kernel(&self, offsets: &[f64]) -> Hyperparameters {
        let mut settings = Hyperparameters::default();
        (settings.kernel, settings.length_scale) = (KernelKind::Local, 1.0);
        settings.terms = self.terms.iter().map(|tied| tied.term(offsets)).collect();
        let [forces, energies] = [0, 1].map(|k| {
            self.start_noise[k] * (NOISE_WIDTH * offsets[k]).exp()
                + self.floors[k] * peak(&settings.terms)
        });
        (settings.regularization, settings.energy_weight) = (forces, (forces / energies).sqrt());
        settings
    }

    /// Adds `factor` times the derivatives by the offsets, given those by the terms of `kernel` and
    /// by the logarithms of its two noise variances.
    pub(super) fn pull_back(
        &self,
        kernel: &Hyperparameters,
        slopes: Vec<TermSlope>,
        by_noise: [f64; 2],
        factor: f64,
        gradient: &mut [f64],
    ) {
        let variances = [1.0, kernel.energy_weight.powi(-2)].map(|it| it * kernel.regularization);
        let mut by_peak = 0.0;
        for (k, variance) in variances.into_iter().enumerate() {
            let free = 1.0 - self.floors[k] * peak(&kernel.terms) / variance;
            gradient[k] += factor * NOISE_WIDTH * by_noise[k] * free;
            by_peak += by_noise[k] * self.floors[k] / variance;
        }
        for ((tied, term), mut slope) in self.terms.iter().zip(&kernel.terms).zip(slopes) {
            slope.amplitude += by_peak * peak([term]);
            tied.pull_back(&slope, factor, gradient);
        }
    }

    /// Averages each square over its term's symmetries.
    pub(super) fn symmetrize(&self, values: &mut [f64]) {
        for Mixing { offsets, symmetries, .. } in
            self.terms.iter().filter_map(|tied| tied.mixing.as_ref())
        {
            let (square, n) = (values[offsets.clone()].to_vec(), symmetries[0].len());
            for (k, value) in values[offsets.clone()].iter_mut().enumerate() {
                let (row, column) = (k / n, k % n);
                let total: f64 = symmetries.iter().map(|p| square[p[row] * n + p[column]]).sum();
                *value = total / symmetries.len() as f64;
            }
        }
    }
}

/// The largest value that the kernel of these terms can take.
pub(super) fn peak<'a>(terms: impl IntoIterator<Item = &'a Term>) -> f64 {
    let n_images = |term: &Term| term.sites.len().pow(2) * term.symmetries.len();
    terms.into_iter().map(|term| term.amplitude * n_images(term) as f64).sum()
}

impl Tied {
    fn term(&self, offsets: &[f64]) -> Term {
        let [amplitude, scale, power] =
            [Role::Amplitude, Role::Scale, Role::Power].map(Role::width);
        let total = |places: &[usize]| places.iter().map(|&place| offsets[place]).sum::<f64>();
        let mut term = self.start.clone();
        term.amplitude *= (amplitude * total(&self.amplitude)).exp();
        for (k, mean_log) in self.mean_logs.iter().enumerate() {
            term.powers[k] += power * total(&self.powers[k]);
            term.scales[k] *= (scale * total(&self.scales[k]) - term.powers[k] * mean_log).exp();
        }
        if let Some(mixing) = &self.mixing {
            term.mixing =
                offsets[mixing.offsets.clone()].iter().map(|x| mixing.width * x).collect();
            term.mixing.iter_mut().step_by(self.scales.len() + 1).for_each(|entry| *entry += 1.0);
        }
        term
    }

    fn pull_back(&self, slope: &TermSlope, factor: f64, gradient: &mut [f64]) {
        let [amplitude, scale, power] =
            [Role::Amplitude, Role::Scale, Role::Power].map(Role::width);
        let mut add = |places: &[usize], slope: f64| {
            places.iter().for_each(|&place| gradient[place] += factor * slope);
        };
        add(&self.amplitude, amplitude * slope.amplitude);
        for (k, mean_log) in self.mean_logs.iter().enumerate() {
            add(&self.scales[k], scale * slope.scales[k]);
            add(&self.powers[k], power * (slope.powers[k] - mean_log * slope.scales[k]));
        }
        if let Some(mixing) = &self.mixing {
            let sums = gradient[mixing.offsets.clone()].iter_mut();
            sums.zip(&slope.mixing).for_each(|(sum, slope)| *sum += factor * mixing.width * slope);
        }
    }
}
