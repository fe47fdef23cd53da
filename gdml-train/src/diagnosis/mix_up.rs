//! Names the mix-up of units that would give a factor between energies and forces.

use gdml_io::{EnergyUnit, LengthUnit, Units};

/// The units in which programs print forces. Others, with two mix-ups at once, explain any factor.
const USUAL_FORCES: [(EnergyUnit, LengthUnit); 4] = [
    (EnergyUnit::KcalPerMol, LengthUnit::Angstrom),
    (EnergyUnit::KilojoulePerMol, LengthUnit::Nanometer),
    (EnergyUnit::ElectronVolt, LengthUnit::Angstrom),
    (EnergyUnit::Hartree, LengthUnit::Bohr),
];

const USUAL_LENGTHS: [LengthUnit; 3] =
    [LengthUnit::Angstrom, LengthUnit::Bohr, LengthUnit::Nanometer];

/// The likeliest reason why energy labels are `factor` times what the forces integrate to, if any
/// comes within the relative `tolerance`. Of two that fit, the simpler wins, and then the one that
/// keeps the `stated` units.
pub(super) fn likely_cause(
    factor: f64,
    tolerance: f64,
    stated: Units,
    n_atoms: usize,
) -> Option<String> {
    let (usual_length, usual_energy) = stated.assumed();
    let mut causes = vec![(1.0 / n_atoms as f64, 0.04, "the energies are per atom".to_owned())];
    for (energy, force_energy) in ordered_pairs(&USUAL_FORCES.map(|(energy, _)| energy)) {
        for (length, force_length) in ordered_pairs(&USUAL_LENGTHS) {
            let (cause, complexity) = match (energy == force_energy, length == force_length) {
                (true, true) => continue,
                (true, false) => (
                    format!("the positions are in {length} but the forces per {force_length}"),
                    0.0,
                ),
                (false, true) => (
                    format!(
                        "the energies are in {energy} but the forces in {force_energy}/{length}"
                    ),
                    0.0,
                ),
                (false, false) if !USUAL_FORCES.contains(&(force_energy, force_length)) => continue,
                (false, false) => (
                    format!(
                        "the energies and positions are in {energy} and {length} but the forces \
                         in {force_energy}/{force_length}"
                    ),
                    0.1,
                ),
            };
            let foreign =
                [energy != usual_energy && force_energy != usual_energy, length != usual_length];
            let penalty = complexity + 0.03 * foreign.iter().filter(|&&is| is).count() as f64;
            causes.push((
                force_energy.factor_to(energy) * length.factor_to(force_length),
                penalty,
                cause,
            ));
        }
    }
    let misfit = |expected: f64| (factor / expected).ln().abs();
    causes.retain(|cause| misfit(cause.0) < tolerance);
    let best =
        causes.into_iter().min_by(|a, b| (misfit(a.0) + a.1).total_cmp(&(misfit(b.0) + b.1)));
    best.map(|cause| cause.2)
}

fn ordered_pairs<T: Copy>(items: &[T]) -> impl Iterator<Item = (T, T)> {
    items.iter().flat_map(move |&a| items.iter().map(move |&b| (a, b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_mix_ups_are_named() {
        let cause = |factor| likely_cause(factor, 0.06, Units::default(), 9).unwrap_or_default();
        assert_eq!(cause(23.5), "the energies are in kcal/mol but the forces in eV/Å");
        assert_eq!(cause(1.0 / 23.06), "the energies are in eV but the forces in kcal/mol/Å");
        assert_eq!(cause(4.184), "the energies are in kJ/mol but the forces in kcal/mol/Å");
        assert_eq!(cause(1.0 / 27.2), "the energies are in hartree but the forces in eV/Å");
        assert_eq!(cause(1.89), "the positions are in Å but the forces per bohr");
        assert!(cause(51.42).ends_with("in eV and Å but the forces in hartree/bohr"));
        assert_eq!(cause(0.111), "the energies are per atom");
        assert_eq!(cause(1.4), "");
    }
}
