//! From a file's numbers to a dataset's: one pair of units, and forces rather than gradients.

use super::StatedUnits;
use crate::units::{ForceUnit, Scaled};
use crate::{Dataset, EnergyUnit, Error, LengthUnit, ReadOptions, Remedy, Units};

impl StatedUnits {
    /// Applies what the file and the user say to frames as they were read. Only the first frames
    /// of a file come with notes.
    pub(crate) fn apply(
        &self,
        frames: Dataset,
        options: &ReadOptions,
        is_first: bool,
    ) -> Result<Dataset, Error> {
        let forced = if options.override_units { options.units } else { Units::default() };
        let length = forced.length.map(Scaled::from).or(self.length);
        let energy = forced.energy.map(Scaled::from).or(self.energy);
        let mut units = forced.or(self.units()).or(options.units);
        let length_factor = length.map_or(1.0, |length| length.factor);
        let energy_factor = energy.map_or(1.0, |energy| energy.factor);
        let mut force_factor = energy_factor / length_factor;
        if frames.forces().is_some() {
            if let Some(force) = self.force_unit(options, forced, is_first)? {
                units = units_beside_force(units, force, frames.energies().is_some(), is_first);
                force_factor = force.factor_to(units);
            }
            if self.are_gradients || options.gradients {
                force_factor = -force_factor;
            }
        }
        let mut frames = frames.with_units(units);
        if [length_factor, energy_factor, force_factor] != [1.0; 3] {
            frames =
                frames.scaled(length_factor, energy_factor, force_factor)?.with_fresh_fingerprint();
        }
        for (member, is_known, spelling) in [
            ("r_unit", units.length.is_some(), &self.unknown_length),
            ("e_unit", units.energy.is_some(), &self.unknown_energy),
        ] {
            if let (false, Some(spelling)) = (is_known, spelling) {
                frames.extras.set_text(member, spelling);
            }
        }
        if is_first {
            frames.converted_with_note(options.units)
        } else {
            frames.converted(options.units)
        }
    }

    /// The unit of the forces, where it is not simply energy per length.
    pub(crate) fn force_unit(
        &self,
        options: &ReadOptions,
        forced: Units,
        is_first: bool,
    ) -> Result<Option<ForceUnit>, Error> {
        match (options.force_unit, self.force, &self.unknown_force) {
            (Some(given), own, _) => {
                if is_first && !options.override_units && own.is_some_and(|own| own != given) {
                    tracing::warn!(
                        "the given unit of forces replaces the other one that the file states"
                    );
                }
                Ok(Some(given))
            }
            // A file that is wrong about its energies is so about its forces.
            _ if forced.energy.is_some() => Ok(None),
            (None, None, Some(name)) => Err(Error::UnknownUnit {
                name: name.clone(),
                known: "an energy per length, such as eV/Ang",
            }
            .with_remedy(Remedy::ForceUnit)),
            (None, own, _) => Ok(own),
        }
    }
}

/// Forces in a unit of their own can be converted only once both other units are decided.
fn units_beside_force(units: Units, force: ForceUnit, has_energies: bool, is_first: bool) -> Units {
    let fallback = if has_energies { EnergyUnit::KcalPerMol } else { force.energy };
    let energy = units.energy.or(force.named_energy()).unwrap_or(fallback);
    if is_first && units.length.is_none() {
        let doubt = "the forces have a unit, but the positions have none: taking Å";
        if force.length == LengthUnit::Angstrom {
            tracing::info!(remedy = Remedy::LengthUnit.field(), "{doubt}")
        } else {
            tracing::warn!(remedy = Remedy::LengthUnit.field(), "{doubt}")
        }
    }
    if is_first && units.energy.is_none() && has_energies {
        tracing::warn!(
            remedy = Remedy::EnergyUnit.field(),
            "the forces have a unit, but the energies have none: taking {energy}"
        );
    }
    Units::new(units.assumed().0, energy)
}
