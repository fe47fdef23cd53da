//! Units and labels in the spellings that files have for them.

use gdml_io::{Dataset, EnergyUnit, LengthUnit, Model, ReadOptions, Task, Units};

use crate::{read, refused};

const BOHR: f64 = 0.529_177_210_903;
const HARTREE: f64 = 27.211_386_245_988;
const ASE: Units = Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt);

/// A frame whose energy, second position and first force are written as 1.
fn frame(comment: &str, force_key: &str) -> String {
    format!(
        "2\nProperties=species:S:1:pos:R:3:{force_key}:R:3 {comment}\nH 0 0 0 1 0 0\nF 1 0 0 -1 0 0\n"
    )
}

/// Asserts those three values in Å and eV.
#[track_caller]
fn assert_gives(dataset: Dataset, expected: [f64; 3], case: &str) {
    assert!(dataset.units().energy.is_some(), "{case}");
    let dataset = dataset.converted(ASE).unwrap();
    let found =
        [dataset.energies().unwrap()[0], dataset.positions()[3], dataset.forces().unwrap()[0]];
    assert!(
        found.iter().zip(expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-7),
        "{case}: {found:?}"
    );
}

#[test]
fn a_stated_unit_is_read_wherever_it_stands() {
    let (atomic, mixed) = ([HARTREE, BOHR, HARTREE / BOHR], [HARTREE, 1.0, HARTREE / BOHR]);
    for (comment, force_key, expected) in [
        ("energy=1 Units=a.u.", "forces", atomic),
        ("energy=1 units=\"atomic units\"", "forces", atomic),
        ("energy=1 units=\"Hartree, Bohr\"", "forces", atomic),
        ("energy=1 units=Ha/bohr", "forces", atomic),
        (
            "energy=1 units={\"energy\":\"Ha\",\"positions\":\"bohr\",\"dipole\":\"D\"}",
            "forces",
            atomic,
        ),
        ("energy=1 energyUnit=Eh unit_of_length=a0", "forces", atomic),
        ("energy=1 Ha pos-units=bohr", "forces", atomic),
        ("energy=\"1 hartree\" gradient_unit=\"Eh bohr^-1\"", "forces", mixed),
        ("energy_Ha=1", "forces_Ha_per_bohr", mixed),
        (
            "REF_energy=1 REF_energy_unit=Ha energy_xtb_unit=eV REF_forces_unit=au",
            "REF_forces",
            mixed,
        ),
        ("energy=1 units=metal", "forces", [1.0; 3]),
        ("energy=1 units=real", "forces", [0.043_364_104, 1.0, 0.043_364_104]),
        ("energy=1 e_unit=meV r_unit=pm", "forces", [1e-3, 1e-2, 0.1]),
        ("energy=1 e_unit=Ry f_unit=piconewton", "forces", [HARTREE / 2.0, 1.0, 6.241_509_1e-4]),
        (
            "energy=1 e_unit=cm⁻¹ f_unit=kcal/(mol*Å)",
            "forces",
            [1.239_841_98e-4, 1.0, 0.043_364_104],
        ),
        ("energy=1 e_unit=kelvin f_unit=nN", "forces", [8.617_333_3e-5, 1.0, 0.624_150_91]),
        (
            "energy=1 e_unit=j/mol r_unit=micrometer",
            "forces",
            [1.036_426_97e-5, 1e4, 1.036_426_97e-9],
        ),
        ("energy=1 e_unit=eV", "energy_gradient", [1.0, 1.0, -1.0]),
        ("energy=1 Au cluster e_unit=eV", "forces_nn", [1.0; 3]),
        ("energy=1 e_unit=eV", "negative_gradients", [1.0; 3]),
    ] {
        assert_gives(read(frame(comment, force_key)).unwrap(), expected, comment);
    }
}

#[test]
fn options_say_what_a_file_is() {
    let with = |comment, force_key, change: &dyn Fn(&mut ReadOptions)| {
        let mut options = ReadOptions::default();
        options.units.energy = Some(EnergyUnit::ElectronVolt);
        change(&mut options);
        Dataset::from_bytes_with(frame(comment, force_key).as_bytes(), &options)
    };
    let copied = "energy=1 e_unit=kcal/mol force_unit=kcal/mol/Ang";
    assert_gives(
        with(copied, "forces", &|o| o.override_units = true).unwrap(),
        [1.0; 3],
        "override",
    );
    for key in ["forces", "grads"] {
        assert_gives(
            with("energy=1", key, &|o| o.gradients = true).unwrap(),
            [1.0, 1.0, -1.0],
            key,
        );
    }
    let unknown = "energy=1 force_unit=dyne";
    crate::advised(with(unknown, "forces", &|_| ()), &["dyne"], gdml_io::Remedy::ForceUnit);
    let per_bohr = with(unknown, "forces", &|o| o.force_unit = "eV/bohr".parse().ok());
    assert_gives(per_bohr.unwrap(), [1.0, 1.0, 1.0 / BOHR], "force unit");
}

#[test]
fn an_unknown_unit_survives_into_the_model() {
    let dataset = read(frame("energy=1 e_unit=erg", "forces")).unwrap();
    let dataset = read(dataset.to_bytes().unwrap()).unwrap();
    let task =
        Task::from_bytes(&Task::new(&dataset, &[0], &dataset, &[]).unwrap().to_bytes().unwrap());
    let model = Model::new(&task.unwrap(), vec![1.0], vec![1.0], vec![0.0; 6]);
    let model = Model::from_bytes(&model.to_bytes().unwrap()).unwrap();
    assert_eq!(
        (model.origin.units.energy, model.extras.text("e_unit")),
        (None, Some("erg".into()))
    );
}

#[test]
fn labels_that_are_all_nan_are_absent() {
    let text = frame("energy=nan", "forces");
    let none = read(text.replace(" 1 0 0\nF", " nan nan nan\nF").replace("-1 0 0", "NaN NaN NaN"))
        .unwrap();
    assert_eq!((none.energies(), none.forces()), (None, None));
    refused(read(text.replace("-1 0 0", "nan 0 0")), &["line 4", "not a finite"]);
    refused(read(frame("energy=1", "forces") + &text), &["frame 1", "NaN"]);
}
