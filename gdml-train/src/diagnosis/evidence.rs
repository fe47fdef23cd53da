//! How well energies integrated from the forces agree with the energy labels.

use super::groups::{Groups, Link};
use crate::statistics::root_mean_square;

/// Fewer independent differences in energy than this can agree or disagree by chance.
const FEWEST_DIFFERENCES: usize = 4;
/// Where a fit misses more than this share of the forces, its energy is no witness against a label.
const TRUSTY: f64 = 0.15;

/// What a forces-only fit makes of one frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Witness {
    /// Its index in the training dataset.
    pub(super) frame: usize,
    /// Its label and its integrated energy.
    pub(super) energies: [f64; 2],
    /// The fit's force RMSE there, over the root mean square of all forces.
    pub(super) force_misfit: f64,
}

/// The comparison for one forces-only fit. Each group of frames may have an offset of its own.
#[derive(Debug, Clone)]
pub(super) struct Evidence {
    n_differences: usize,
    /// Whether it covers all training frames, and not only those of a probe.
    pub(super) is_broad: bool,
    /// That of all frames together.
    pub(super) force_misfit: f64,
    /// Pearson's coefficient; 0 if either side is constant.
    correlation: f64,
    /// The labels' standard deviation over that of the integrated energies.
    pub(super) factor: f64,
    /// The same ratio, with its sign, from nearest frames alone.
    slope: f64,
    /// The groups of frames that the forces do not connect, if all else agrees.
    pub(super) wells: Vec<Vec<usize>>,
    /// The frames whose labels are far off while those around them agree.
    pub(super) strays: Vec<usize>,
}

impl Evidence {
    /// There must be a witness. The `links` join them all.
    pub(super) fn new(witnesses: &[Witness], links: Vec<Link>, is_broad: bool) -> Self {
        let energies: Vec<[f64; 2]> = witnesses.iter().map(|it| it.energies).collect();
        let misfits: Vec<f64> = witnesses.iter().map(|it| it.force_misfit).collect();
        let groups = Groups::new(&energies, links);
        let centered: Vec<[f64; 2]> =
            groups.members.iter().flat_map(|group| centered(&energies, group)).collect();
        let moment = |j: usize, k: usize| {
            centered.iter().map(|e| e[j] * e[k]).sum::<f64>() / centered.len() as f64
        };
        let (label_spread, integrated_spread) = (moment(0, 0).sqrt(), moment(1, 1).sqrt());
        let correlation = moment(0, 1) / (label_spread * integrated_spread);
        let mut evidence = Self {
            n_differences: witnesses.len() - groups.members.len(),
            is_broad,
            force_misfit: root_mean_square(&misfits),
            correlation: if correlation.is_finite() { correlation.clamp(-1.0, 1.0) } else { 0.0 },
            factor: label_spread / integrated_spread,
            slope: groups.slope,
            wells: Vec::new(),
            strays: Vec::new(),
        };
        if evidence.is_correlated() && evidence.agrees() {
            let mut offsets = groups.offsets(&energies, integrated_spread);
            offsets.strays.retain(|&place| misfits[place] < TRUSTY);
            let frames = |places: &Vec<usize>| places.iter().map(|&k| witnesses[k].frame).collect();
            evidence.wells = offsets.wells.iter().map(frames).collect();
            evidence.strays = frames(&offsets.strays);
        }
        evidence
    }

    /// The share of the labels' spread that no scaling of the integrated energies explains.
    pub(super) fn scatter(&self) -> f64 {
        (1.0 - self.correlation.powi(2)).sqrt()
    }

    /// Roughly the relative error that the fit itself puts on [`factor`](Self::factor).
    pub(super) fn doubt(&self) -> f64 {
        self.scatter() + self.force_misfit
    }

    /// Whether there are enough frames to say anything.
    pub(super) fn is_ample(&self) -> bool {
        self.n_differences >= FEWEST_DIFFERENCES
    }

    /// Whether the correlation is strong, and by Student's t no accident.
    pub(super) fn is_correlated(&self) -> bool {
        let t = self.correlation.abs() * (self.n_differences as f64 - 1.0).sqrt() / self.scatter();
        self.is_ample() && self.correlation.abs() > 0.5 && t > 5.0
    }

    /// Whether the energies fall where the forces say that they rise.
    pub(super) fn is_reversed(&self) -> bool {
        self.is_correlated() && self.correlation < 0.0 && self.slope < 0.0
    }

    /// Whether the factor is further from 1 than a fit this good can be wrong, and nearest frames
    /// bear out at least half of that.
    pub(super) fn is_misscaled(&self) -> bool {
        self.is_correlated()
            && self.factor.ln().abs() > 0.1 + 2.0 * self.doubt()
            && self.slope.ln() / self.factor.ln() > 0.5
    }

    /// Whether the two sides agree as they do for a usable model of sound labels.
    pub(super) fn agrees(&self) -> bool {
        self.correlation > 0.9 && self.factor.ln().abs() < 0.25 && !self.is_misscaled()
    }

    /// Whether a better fit would not change the verdict.
    pub(super) fn is_decisive(&self) -> bool {
        self.is_correlated() && ((self.is_broad && self.agrees()) || self.doubt() < 0.1)
    }
}

/// The energies of a group, less their means.
fn centered(energies: &[[f64; 2]], group: &[usize]) -> Vec<[f64; 2]> {
    let mean = |k: usize| group.iter().map(|&it| energies[it][k]).sum::<f64>() / group.len() as f64;
    let means = [mean(0), mean(1)];
    group.iter().map(|&it| [0, 1].map(|k| energies[it][k] - means[k])).collect()
}
