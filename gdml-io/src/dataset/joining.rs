//! Joining datasets, and noticing those that do not belong together.

use gdml_desc::pairs;

use super::{check_same_cell, stiffness};
use crate::printable::quote;
use crate::{Dataset, EnergyUnit, Error, Remedy, check_same_atoms};

/// A change in the shortest distance that no molecule shows, but less than that from Å to bohr.
const OTHER_LENGTH: f64 = 1.5;

/// What messages call the frames that others are joined to.
const OWNER: &str = "the input before";

impl Dataset {
    /// These frames followed by those of `other`, which is converted if both state units.
    ///
    /// Both must have the same atoms, molecules, cell and kinds of label. A unit that only one of
    /// them states is refused, since the other's numbers could be in any. It logs a warning for
    /// another theory or cutoff, and for labels [on another scale](Self::warn_of_scale_against).
    pub fn joined(self, other: Self) -> Result<Self, Error> {
        let other = self.admit(other)?;
        let name = crate::sanitize(other.name());
        let theories = [other.theory(), self.theory()];
        if !theories[0].eq_ignore_ascii_case(theories[1]) && !theories.contains(&"unknown") {
            let [theirs, ours] = theories.map(quote);
            tracing::warn!("the theory of {name} is {theirs}, but {ours} in {OWNER}");
        }
        let cutoffs = [other.fragment_cutoff, self.fragment_cutoff]
            .map(|cutoff| cutoff.map_or("none".to_owned(), |x| (x as f32).to_string()));
        if let [theirs, ours] = cutoffs
            && theirs != ours
        {
            tracing::warn!(
                "the fragment cutoff of {name} is {theirs}, but {ours} in {OWNER}, whose cutoff is kept"
            );
        }
        other.warn_of_scale_against(&self);
        Ok(self.followed_by(other))
    }

    /// Logs a warning if these frames seem to be in other units than `first`, which has the same
    /// atoms and is meant to have the same units.
    pub fn warn_of_scale_against(&self, first: &Self) {
        let [name, owner] = [self, first].map(|frames| crate::sanitize(frames.name()));
        let question = "Are they in other units?";
        if let Some(ratio) =
            self.length_ratio(first).filter(|ratio| ratio.ln().abs() > OTHER_LENGTH.ln())
        {
            tracing::warn!(
                remedy = Remedy::Conversion.field(),
                "the distances of {name} are {ratio:.3} times those of {owner}. {question}"
            );
        } else if let Some(ratio) = self.label_ratio(first) {
            tracing::warn!(
                remedy = Remedy::Conversion.field(),
                "the labels of {name} are on another scale than those of {owner}, by a factor of {ratio:.3}. {question}"
            );
        }
    }

    /// `other` in these frames' units, if it can follow them.
    pub(crate) fn admit(&self, other: Self) -> Result<Self, Error> {
        check_same_atoms(&other.atomic_numbers, &self.atomic_numbers, OWNER)?;
        self.check_states_units_like(&other)?;
        let other = other.converted_with_note(self.units)?;
        check_same_cell(other.lattice(), self.lattice(), OWNER)?;
        for (what, ours, theirs) in [
            ("energies", self.energies(), other.energies()),
            ("forces", self.forces(), other.forces()),
        ] {
            if ours.is_some() != theirs.is_some() {
                return Err(Error::Mismatch(format!(
                    "{}{what}, unlike {OWNER}",
                    if ours.is_some() { "no " } else { "" }
                )));
            }
        }
        check_same_ids("entity_ids", other.entity_ids(), self.entity_ids())?;
        check_same_ids("comp_ids", other.comp_ids(), self.comp_ids())?;
        Ok(other)
    }

    /// Refuses frames to be joined of which only one set states a unit.
    pub(crate) fn check_states_units_like(&self, other: &Self) -> Result<(), Error> {
        let has_labels = self.energies.is_some() || self.forces.is_some();
        if self.units.length.is_some() != other.units.length.is_some()
            || (has_labels && self.units.energy.is_some() != other.units.energy.is_some())
        {
            let cause = format!("the units are {}, but {} in {OWNER}", other.units, self.units);
            return Err(Error::Mismatch(cause));
        }
        Ok(())
    }

    /// Refuses frames to be joined of which one set holds forces in the place of positions.
    pub(crate) fn check_is_no_force_file(&self, other: &Self) -> Result<(), Error> {
        let is_pair = self.forces.is_none()
            && other.forces.is_none()
            && self.n_atoms() > 2
            && self.n_frames() == other.n_frames();
        let differs = |frame: &usize| {
            (self.shortest_distance(*frame) / other.shortest_distance(*frame)).ln().abs()
                > OTHER_LENGTH.ln()
        };
        let sample = 0..self.n_frames().min(16);
        let is_named = |frames: &Self| {
            ["frc", "force", "grad", "vel"]
                .iter()
                .any(|word| frames.name.to_lowercase().contains(word))
        };
        if is_pair
            && [self, other].into_iter().any(|frames| is_named(frames) || frames.sums_to_zero())
            && 2 * sample.clone().filter(differs).count() > sample.len()
        {
            return Err(Error::Mismatch(
                "these cannot be more frames of the input before: one of the two seems to hold \
                 forces, or is in another unit"
                    .into(),
            )
            .with_remedy(Remedy::LabelFiles));
        }
        Ok(())
    }

    /// The same as [`joined`](Self::joined), for frames that are known to be alike.
    pub(crate) fn followed_by(mut self, other: Self) -> Self {
        self.extras.join(self.n_frames(), &other.extras, other.n_frames());
        self.positions.extend(other.positions);
        for (ours, theirs) in
            [(&mut self.energies, other.energies), (&mut self.forces, other.forces)]
        {
            ours.iter_mut().zip(theirs).for_each(|(ours, theirs)| ours.extend(theirs));
        }
        self.with_fresh_fingerprint()
    }

    /// Whether the vectors of each of the first frames cancel, as forces do.
    fn sums_to_zero(&self) -> bool {
        (0..self.n_frames().min(16)).all(|frame| {
            let along = |axis| self.frame(frame).iter().skip(axis).step_by(3);
            let size: f64 = self.frame(frame).iter().map(|x| x.abs()).sum();
            (0..3).all(|axis| along(axis).sum::<f64>().abs() <= 0.01 * size)
        })
    }

    /// The shortest distance among the first atoms of a frame, which is a bond's.
    fn shortest_distance(&self, frame: usize) -> f64 {
        let atoms = &self.frame(frame)[..3 * self.n_atoms().min(200)];
        pairs::distances(atoms, self.lattice()).into_iter().fold(f64::MAX, f64::min)
    }

    /// How much longer these bonds are than those of `first`, in all of the first frames. A small
    /// system may be in pieces.
    fn length_ratio(&self, first: &Self) -> Option<f64> {
        let shortest = |frames: &Self| {
            (0..frames.n_frames().min(16))
                .map(|frame| frames.shortest_distance(frame))
                .fold(f64::MAX, f64::min)
        };
        (self.n_atoms() > 2)
            .then(|| shortest(self) / shortest(first))
            .filter(|ratio| ratio.is_normal())
    }

    /// The factor between these labels and those of `first`, if it is one between units.
    fn label_ratio(&self, first: &Self) -> Option<f64> {
        // Total energies hardly differ between frames, so that one of each file is enough.
        let total = |frames: &Self| {
            let energies = frames.energies()?;
            energies
                .iter()
                .take(100)
                .all(|energy| (energy / energies[0] - 1.0).abs() < 0.01)
                .then_some(energies[0])
        };
        let is_between_units = |ratio: &f64| {
            let units = &EnergyUnit::ALL[..6];
            units.iter().any(|&a| {
                units.iter().any(|&b| a != b && (ratio / a.factor_to(b) - 1.0).abs() < 0.002)
            })
        };
        let by_stiffness = || {
            let length = first.units.assumed().0;
            let ratio = self.stiffness(length)? / first.stiffness(length)?;
            (ratio < 0.0 || ratio.ln().abs() > stiffness::SUSPICIOUS.ln()).then_some(ratio)
        };
        total(self)
            .zip(total(first))
            .map(|(ours, theirs)| ours / theirs)
            .filter(is_between_units)
            .or_else(by_stiffness)
    }
}

fn check_same_ids<T: PartialEq + std::fmt::Debug>(
    what: &str,
    found: Option<&[T]>,
    expected: Option<&[T]>,
) -> Result<(), Error> {
    match found.zip(expected).filter(|(found, expected)| found != expected) {
        Some((found, expected)) => {
            let [found, expected] = [found, expected].map(|ids| quote(&format!("{ids:?}")));
            Err(Error::Mismatch(format!(
                "the {what} are {found}, but {expected} in the input before"
            )))
        }
        None => Ok(()),
    }
}
