//! Units that are unstated or stated wrongly.

use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};

use super::{assert_no_warning, assert_reads, convert, folder, gdml, truth};
use crate::support::{self, ETHANOL, Scratch};

fn write_silent(scratch: &Scratch, name: &str, frames: Dataset, units: Units) {
    let silent = frames.converted(units).unwrap().with_units(Units::default()).with_name(name);
    silent.write(scratch.path(name)).unwrap();
}

#[test]
fn the_stiffness_of_bonds_names_the_real_units() {
    let scratch = Scratch::new();
    let frames = Dataset::read(ETHANOL).unwrap().subset(&Vec::from_iter(0..100)).unwrap();
    for (length, energy) in [
        (LengthUnit::Angstrom, EnergyUnit::ElectronVolt),
        (LengthUnit::Angstrom, EnergyUnit::Hartree),
        (LengthUnit::Bohr, EnergyUnit::Hartree),
        (LengthUnit::Angstrom, EnergyUnit::KilojoulePerMol),
        (LengthUnit::Nanometer, EnergyUnit::KilojoulePerMol),
    ] {
        write_silent(&scratch, "a.npz", frames.clone(), Units::new(length, energy));
        let flags = format!("--e-unit {} --r-unit {}", energy.name(), length.name());
        gdml(&scratch, "show a.npz").remarks(&["LOOK WRONG", &flags]);
        assert_no_warning(gdml(&scratch, &format!("show a.npz {flags}")));
    }
    write_silent(&scratch, "a.npz", frames, Units::default());
    assert_no_warning(gdml(&scratch, "show a.npz"));
}

#[test]
fn real_data_is_told_right() {
    let Some(data) = support::data() else { return };
    let show = |file| Scratch::new().gdml(&["show", &data.file(file)]).succeeds();
    for file in ["datasets/3bpa_300K.xyz", "datasets/acac_300K.xyz", "datasets/si64.xyz"] {
        show(file).remarks(&["LOOK WRONG", "--e-unit eV"]);
    }
    for file in [
        "rmd17/aspirin_train.npz",
        "datasets/azobenzene.npz",
        "datasets/water_dimer.npz",
        "formats/ethanol_kcal.xyz",
    ] {
        assert_no_warning(show(file));
    }
}

#[test]
fn a_unit_that_is_stated_wrongly_can_be_overridden() {
    let scratch = folder();
    scratch.write(
        "copied.xyz",
        scratch.read("gradients.xyz").replace("energy=", "e_unit=kcal/mol energy="),
    );
    convert(&scratch, "copied.xyz").remarks(&["LOOK WRONG", "--override-units"]);
    assert_no_warning(assert_reads(
        &scratch,
        "copied.xyz --e-unit eV --override-units",
        &truth(40),
    ));
    convert(&scratch, "copied.xyz --override-units").fails(2, &["--e-unit"]);
}

#[test]
fn a_unit_that_is_not_read_is_named() {
    let scratch = folder();
    for (text, named) in [
        ("units=lj", "units=lj"),
        ("cell_unit=bohr", "cell_unit=bohr"),
        ("(in Bohr)", "`Bohr`"),
        ("e_unit=erg", "`erg`"),
    ] {
        scratch.write(
            "a.xyz",
            scratch.read("json_energy.xyz").replace("energy=", &format!("{text} energy=")),
        );
        convert(&scratch, "a.xyz").succeeds().remarks(&["warning", named]);
    }
    scratch.write(
        "a.xyz",
        scratch
            .read("json_energy.xyz")
            .replace("energy=", "time_unit=fs Au at 300 K in Angstrom energy="),
    );
    assert_no_warning(convert(&scratch, "a.xyz").succeeds());
}

#[test]
fn an_assumption_is_warned_of_wherever_it_is_used() {
    let scratch = folder();
    write_silent(&scratch, "ev.npz", truth(40), Units::default());
    write_silent(
        &scratch,
        "kcal.npz",
        truth(40),
        Units { length: None, energy: Some(EnergyUnit::KcalPerMol) },
    );
    let assumed = "does not state its units";
    gdml(&scratch, "all ev.npz 20 5 5 -s 10 --model_file m.npz")
        .succeeds()
        .remarks(&[assumed, "LOOK WRONG"]);
    gdml(&scratch, "hessian m.npz packed.xyz.xz").succeeds().remarks(&[
        "warning: m.npz",
        assumed,
        "that of eV",
    ]);
    gdml(&scratch, "test m.npz kcal.npz")
        .succeeds()
        .remarks(&["another scale than the model's", "23."]);
    assert_no_warning(gdml(&scratch, "test m.npz ev.npz").succeeds());

    let run = gdml(&scratch, "all kcal.npz 20 5 5 -s 10 -t ev.npz --model_file k.npz");
    run.succeeds().remarks(&["the labels of ev.npz are on another scale"]);
    assert!(
        !gdml(&scratch, "hessian k.npz packed.xyz.xz").remarks(&[assumed]).stderr.contains("WRONG")
    );
    for first in ["ev.npz", "json_energy.xyz"] {
        convert(&scratch, &format!("{first} kcal.npz"))
            .succeeds()
            .remarks(&["another scale", "23.06"]);
    }
}
