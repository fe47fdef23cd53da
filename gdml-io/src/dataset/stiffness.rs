//! Telling units from the stiffness of bonds.
//!
//! The force along a bond falls with its length, at a rate that Badger's rule predicts to within
//! a few tenths. Units of energy differ by far more.

use gdml_desc::{bonding, pairs};

use crate::{Dataset, EnergyUnit, LengthUnit, Remedy, Units};

/// The frames and bonds that are looked at, at most.
const SAMPLE: usize = 200;

/// Fewer frames than these give no slope that can be trusted.
const FEWEST_FRAMES: usize = 12;

/// A factor in stiffness that chemistry does not explain, but less than that from kcal to kJ.
pub(super) const SUSPICIOUS: f64 = 2.8;

const USUAL_UNITS: [EnergyUnit; 5] = [
    EnergyUnit::ElectronVolt,
    EnergyUnit::KcalPerMol,
    EnergyUnit::KilojoulePerMol,
    EnergyUnit::Hartree,
    EnergyUnit::MilliElectronVolt,
];

impl Dataset {
    /// Logs a warning if the bonds contradict the units, stated or assumed, or the forces' sign.
    pub fn warn_of_units(&self) {
        let name = crate::sanitize(self.name());
        if self.stiffness(self.units.assumed().0).is_some_and(|stiffness| stiffness < 0.0) {
            tracing::warn!(
                remedy = Remedy::Gradients.field(),
                "the forces of {name} push stretched bonds further apart, so they seem to have the \
                 wrong sign"
            );
        }
        let Some(apparent) = self.apparent_units() else { return };
        let (length, energy) = self.units.assumed();
        let remedy =
            Remedy::ReadAs { units: apparent, overrides: self.units.or(apparent) != apparent };
        let claim = if self.units.energy.is_some() {
            "is read as"
        } else {
            "states no unit of energy, so it counts as"
        };
        tracing::warn!(
            remedy = remedy.field(),
            "THE UNITS LOOK WRONG: {name} {claim} {energy} and {length}, but the stiffness of its \
             bonds is that of {apparent}"
        );
    }

    /// The units that a force field seems to work in, if they are not these frames' own, stated or
    /// assumed. `forces` evaluates it at geometries around the first frame, M × N × 3.
    pub fn apparent_units_of(
        &self,
        forces: impl FnOnce(&[f64]) -> Option<Vec<f64>>,
    ) -> Option<Units> {
        const N_FRAMES: usize = 32;
        let amplitude = 0.04 * LengthUnit::Angstrom.factor_to(self.units.assumed().0);
        // A linear congruential sequence: any that is the same every time will do.
        let mut state = 1_u64;
        let mut shaken = |x: &f64| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            x + amplitude * ((state >> 40) as f64 / f64::from(1 << 24) - 0.5)
        };
        let positions: Vec<f64> = self.frame(0).repeat(N_FRAMES).iter().map(&mut shaken).collect();
        let forces = forces(&positions)?;
        let frames =
            Self::new(self.atomic_numbers.clone(), positions).ok()?.with_forces(forces).ok()?;
        frames.with_lattice(self.lattice).with_units(self.units).apparent_units()
    }

    /// The units that the bonds point to, if those are clearly not the stated or assumed ones.
    fn apparent_units(&self) -> Option<Units> {
        let (length, energy) = self.units.assumed();
        let lengths = [length, LengthUnit::Angstrom, LengthUnit::Bohr, LengthUnit::Nanometer];
        let (real_length, stiffness) =
            lengths.into_iter().find_map(|unit| Some((unit, self.stiffness(unit)?.abs())))?;
        let misfit = |unit| (stiffness / EnergyUnit::ElectronVolt.factor_to(unit)).ln().abs();
        if misfit(energy) < SUSPICIOUS.ln() {
            return (real_length != length).then_some(Units::new(real_length, energy));
        }
        let best = USUAL_UNITS.into_iter().min_by(|&a, &b| misfit(a).total_cmp(&misfit(b)))?;
        // Forces per bohr beside positions in Å make hartrees look softer.
        let allowed: f64 = if best == EnergyUnit::Hartree { 3.0 } else { 2.0 };
        (misfit(best) < allowed.ln()).then_some(Units::new(real_length, best))
    }

    /// The bonds' stiffness over that of Badger's rule in eV, which is the number of the labels'
    /// units in an eV, if the positions are in `length`. It is negative for gradients, and `None`
    /// unless most bonds agree on it.
    pub(super) fn stiffness(&self, length: LengthUnit) -> Option<f64> {
        let forces = self.forces().filter(|_| self.n_frames() >= FEWEST_FRAMES)?;
        let angstroms = length.factor_to(LengthUnit::Angstrom);
        // Bonds between light atoms are found in any part of a large structure.
        let z = &self.atomic_numbers[..self.n_atoms().min(2 * SAMPLE)];
        let first: Vec<_> = self.frame(0)[..3 * z.len()].iter().map(|x| x * angstroms).collect();
        let cell = self.lattice.map(|cell| cell.scaled(angstroms)).transpose().ok()?;
        let mut bonds = bonding::bonds(z, &first, cell.as_ref()).ok()?;
        // More than these mean that the unit of length is another.
        if bonds.len() > 3 * z.len() {
            return None;
        }
        bonds.retain(|&(i, j)| badger(z[i], z[j], 10.0).is_some());
        bonds.truncate(SAMPLE);

        let of_bond = |&(i, j): &(usize, usize)| {
            let points =
                (0..self.n_frames()).step_by(self.n_frames().div_ceil(SAMPLE)).map(|frame| {
                    let along = pairs::separation(self.frame(frame), i, j, self.lattice());
                    let distance = along[0].hypot(along[1]).hypot(along[2]);
                    let force =
                        |atom: usize, k: usize| forces[3 * (frame * self.n_atoms() + atom) + k];
                    let pull: f64 = (0..3).map(|k| (force(j, k) - force(i, k)) * along[k]).sum();
                    [distance * angstroms, pull / (2.0 * distance * angstroms)]
                });
            let points: Vec<_> = points.filter(|[r, _]| bonding::is_bond(z[i], z[j], *r)).collect();
            let (mean, slope) = clear_slope(&points)?;
            Some(slope / badger(z[i], z[j], mean)?)
        };
        let mut ratios: Vec<f64> = bonds.iter().filter_map(of_bond).collect();
        ratios.sort_by(f64::total_cmp);
        let median = *ratios.get(ratios.len() / 2)?;
        let n_agreeing =
            ratios.iter().filter(|&&ratio| (0.55..1.8).contains(&(ratio / median))).count();
        (2 * n_agreeing > bonds.len()).then_some(median)
    }
}

/// The mean abscissa and the slope of points that clearly lie along a line.
fn clear_slope(points: &[[f64; 2]]) -> Option<(f64, f64)> {
    let count = points.len() as f64;
    let mean = [0, 1].map(|k| points.iter().map(|point| point[k]).sum::<f64>() / count);
    let moment = |a: usize, b: usize| {
        points.iter().map(|p| (p[a] - mean[a]) * (p[b] - mean[b])).sum::<f64>()
    };
    let (xx, xy, yy) = (moment(0, 0), moment(0, 1), moment(1, 1));
    // A bond that barely moves is constrained, or follows a softer motion.
    let is_clear =
        points.len() >= FEWEST_FRAMES && xx > count * 0.005_f64.powi(2) && xy * xy > 0.4 * xx * yy;
    is_clear.then(|| (mean[0], xy / xx))
}

/// The force constant in eV/Å² of a bond between nonmetals up to chlorine, at a length in Å:
/// k = C / (r − d)³, where d depends on the two rows (Badger 1934).
fn badger(first: u8, second: u8, length: f64) -> Option<f64> {
    const OFFSETS: [[f64; 3]; 3] =
        [[0.025, 0.335, 0.585], [0.335, 0.68, 0.94], [0.585, 0.94, 1.25]];
    let row = |z| match z {
        1 => Some(0),
        5..=9 => Some(1),
        14..=17 => Some(2),
        _ => None,
    };
    let gap = length - OFFSETS[row(first)?][row(second)?];
    (gap > 0.25).then(|| 11.6 / gap.powi(3))
}
