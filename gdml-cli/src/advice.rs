//! The libraries' remedies, in terms of the command's flags.

use gdml_io::{EnergyUnit, LengthUnit, Remedy, Units};

/// A library's message, followed by the flags that answer it.
pub(crate) fn advised(message: String, remedy: Option<&Remedy>) -> String {
    match remedy.and_then(advice) {
        Some(advice) if message.ends_with('?') => format!("{message} {advice}"),
        Some(advice) => format!("{message}. {advice}"),
        None => message,
    }
}

fn advice(remedy: &Remedy) -> Option<String> {
    let sentence = match remedy {
        Remedy::LabelKeys => "Choose with --energy-key and --force-key",
        Remedy::LabelFiles => "--forces-file and --energies-file name the files of labels",
        Remedy::Elements { example } => &format!("Give the elements, as in `--elements {example}`"),
        Remedy::Formula => "Choose one with --formula",
        Remedy::Gradients => "--gradients says that a file holds gradients",
        Remedy::LengthUnit => "--r-unit states the unit of length",
        Remedy::EnergyUnit => "--e-unit states the unit of energy",
        Remedy::ForceUnit => "--force-unit states the unit of the forces",
        Remedy::Units => "--r-unit, --e-unit and --force-unit state units",
        Remedy::ReadAs { units, overrides } => &read_as(*units, *overrides),
        Remedy::Conversion => {
            "`gdml convert` states a file's own units with --e-unit and --r-unit, and converts them"
        }
        Remedy::ForcesOnly => "--no_E trains on the forces alone",
        Remedy::Cutoff => "--cutoff sets it",
        Remedy::LocalFit => "`gdml fit` learns one",
        _ => return None,
    };
    Some(sentence.to_owned())
}

fn read_as(units: Units, overrides: bool) -> String {
    let flags = [
        units.energy.map(|unit| format!(" --e-unit {}", unit.name())),
        units.length.map(|unit| format!(" --r-unit {}", unit.name())),
        overrides.then(|| " --override-units".to_owned()),
        // Many programs print positions in Å beside forces in atomic units.
        (units == Units::new(LengthUnit::Angstrom, EnergyUnit::Hartree))
            .then(|| ", and --force-unit hartree/bohr if the forces are per bohr".to_owned()),
    ];
    format!("If so, pass{}", String::from_iter(flags.into_iter().flatten()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_remedy_is_found_through_the_errors_that_wrap_it() {
        let labels = gdml_io::Error::AmbiguousLabels { energies: vec![], forces: vec![] };
        let error = anyhow::Error::from(gdml_train::Error::from(labels.in_file("a.xyz")));
        let error = error.context("cannot train");
        let message = advised("which?".into(), Remedy::of(error.as_ref()));
        assert_eq!(message, "which? Choose with --energy-key and --force-key");
    }
}
