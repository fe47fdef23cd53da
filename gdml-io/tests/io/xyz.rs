use std::io::Write;

use flate2::write::GzEncoder;
use gdml_io::{Dataset, EnergyUnit, LengthUnit, ReadOptions, Units, XyzWriter, limits};

use crate::{read, refused};

const PROPERTIES: &str = "Properties=species:S:1:pos:R:3:forces:R:3";
const CELL: &str = "Lattice=\"9 0 0 1 8 0 2 3 7\"";
const ATOMS: &str = "Cl 0.0 0.25 -0.5 1.0 2.0 3.0\nH 1.25 0.0 0.0 -1.0 -2.0 -3.0\n";

/// Two equal frames.
fn frames(comment: &str, atoms: &str) -> String {
    format!("2\n{comment}\n{atoms}").repeat(2)
}

pub(crate) fn clean() -> String {
    frames(&format!("{PROPERTIES} energy=-1.5"), ATOMS)
}

#[track_caller]
fn assert_is_clean(bytes: impl AsRef<[u8]>) {
    let text = String::from_utf8_lossy(bytes.as_ref());
    let dataset = read(&bytes).unwrap_or_else(|error| panic!("{error} in\n{text}"));
    assert_eq!(dataset.atomic_numbers(), [17, 1], "{text}");
    assert_eq!(dataset.positions(), [0.0, 0.25, -0.5, 1.25, 0.0, 0.0].repeat(2), "{text}");
    assert_eq!(dataset.forces(), Some(&[1.0, 2.0, 3.0, -1.0, -2.0, -3.0].repeat(2)[..]), "{text}");
    assert_eq!(dataset.energies(), Some(&[-1.5, -1.5][..]), "{text}");
    assert_eq!(dataset.lattice(), None, "{text}");
}

fn with_keys(
    text: &str,
    energy: Option<&str>,
    force: Option<&str>,
) -> Result<Dataset, gdml_io::Error> {
    let mut options = ReadOptions::default();
    options.energy_key = energy.map(Into::into);
    options.force_key = force.map(Into::into);
    Dataset::from_bytes_with(text.as_bytes(), &options)
}

#[test]
fn every_spelling_of_the_comment_gives_the_same() {
    for comment in [
        "energy=-1.5 @",
        "PROPERTIES=Species:s:1:POS:r:3:Forces:R:3 Energy=-1.5",
        "  energy = -1.5\t@ ",
        "energy=\"-1.5\" Properties=\"species:S:1:pos:R:3:forces:R:3\"",
        "\"energy\"='-1.5' @",
        "note=\"not energy=7\" energy=-1.5 @",
        "note=\"a \\\" energy=7 \\\"\" energy=-1.5 @",
        "note='not energy=7' list=[1, energy=7] set={1 energy=7} energy=-1.5 @",
        "path=\"C:\\\\\" energy=-1.5 @",
        "empty=\"\" blank= energy=-1.5 @",
        "Ann's run [2 energy=-1.5 flag @",
        "energy=-0.15D+01 @",
        "free_energy=7 REF_energy=8 E=9 energy=-1.5 @",
        "kinetic_energy=7 energy_weight=1 dft_energy=-1.5 @",
        "REF_energy=-1.5 Properties=species:S:1:pos:R:3:REF_forces:R:3",
        "energy=-1.5 Properties=species:S:1:pos:R:3:force:R:3",
        "energy=-1.5 @ Lattice=\"9 0 0 0 9 0 0 0 9\" pbc=\"F F F\"",
        "energy=-1.5 @ Lattice=\"9 0 0 0 0 0 0 0 0\" pbc=[False, False, False]",
        "energy=-1.5 @ Lattice=\"0 0 0 0 0 0 0 0 0\"",
        "-1.5",
        " -1.5E+00 ",
        "Energy=-1.5",
        " i =  3, time =  1.500, E =  -1.5",
    ] {
        assert_is_clean(frames(&comment.replace('@', PROPERTIES), ATOMS));
    }
}

#[test]
fn columns_come_in_any_order_and_among_others() {
    assert_is_clean(frames(
        "energy=-1.5 Properties=REF_forces:R:3:forces:R:3:fixed:L:1:pos:R:3:tag:S:1:species:S:1",
        "7 7 7 1 2 3 T 0 0.25 -0.5 a Cl\n7 7 7 -1 -2 -3 F 1.25 0 0 b H\n",
    ));
    assert_is_clean(frames(
        "energy=-1.5 Properties=pos:R:3:Z:I:1:forces:R:3",
        "0 0.25 -0.5 17 1 2 3\n1.25 0 0 1 -1 -2 -3\n",
    ));
}

#[test]
fn every_spelling_of_the_atoms_and_lines_gives_the_same() {
    for (from, to) in [
        ("Cl ", "CL "),
        ("Cl ", "cl "),
        ("Cl ", "17 "),
        ("Cl ", "Cl1 "),
        ("H ", "H12 "),
        ("0.25", "2.5D-01"),
        ("1.25", "+.125d1"),
        ("-0.5", "−0.5"),
        (" ", "\t"),
        (" ", "\u{a0}"),
        ("\n", "  \n "),
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("-3.0\n", "-3.0\n\n \n"),
    ] {
        assert_is_clean(clean().replace(from, to));
    }
    assert_is_clean(clean().trim_end());
}

#[test]
fn every_encoding_gives_the_same() {
    let text = clean().replace("energy", "name=Ångström energy");
    let utf16 =
        |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect();
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let marked = format!("\u{feff}{text}");
    let (head, tail) = text.as_bytes().split_at(40);
    let encoded: [Vec<u8>; 8] = [
        marked.clone().into(),
        text.chars().map(|letter| letter as u8).collect(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
        gzip(text.as_bytes()),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(head), gzip(tail)].concat(),
    ];
    for bytes in encoded {
        assert_is_clean(&bytes);
        assert_eq!(read(bytes).unwrap().name(), "Ångström");
    }
    let packed = gzip(text.as_bytes());
    refused(read(&packed[..packed.len() - 5]), &["gzip", "cut off"]);
}

#[test]
fn free_text_and_frame_numbers_are_no_energies() {
    for comment in ["", "made by Ann's script", "Energy (kcal/mol): -1.5", "12", "a 5\" cube"] {
        let dataset = read(frames(comment, "Cl 0 0 0\nH 1 0 0\n")).unwrap();
        assert_eq!((dataset.n_frames(), dataset.energies(), dataset.forces()), (2, None, None));
    }
}

#[test]
fn a_lattice_has_its_vectors_in_rows() {
    for cell in [
        CELL,
        "lattice=[[9,0,0],[1,8,0],[2,3,7]] pbc=\"T T T\"",
        "Lattice={9 0 0 1 8 0 2 3 7} pbc=T",
    ] {
        let dataset = read(frames(&format!("{cell} {PROPERTIES}"), ATOMS)).unwrap();
        assert_eq!(
            dataset.lattice().unwrap().vectors(),
            [[9.0, 0.0, 0.0], [1.0, 8.0, 0.0], [2.0, 3.0, 7.0]]
        );
    }
    refused(read(frames(&format!("{CELL} pbc=\"T T F\""), ATOMS)), &["T T F", "only some axes"]);
}

#[test]
fn several_sets_of_labels_need_a_choice() {
    let text = frames(
        "energy_a=1 energy_b=2 Properties=species:S:1:pos:R:3:forces_a:R:3:force_b:R:3",
        "H 0 0 0 3 3 3 4 4 4\nH 1 0 0 3 3 3 4 4 4\n",
    );
    crate::advised(
        read(&text),
        &["energy_a, energy_b", "forces_a, force_b"],
        gdml_io::Remedy::LabelKeys,
    );
    let first = |dataset: Dataset| (dataset.energies().unwrap()[0], dataset.forces().unwrap()[0]);
    assert_eq!(first(with_keys(&text, Some("energy_a"), Some("force_b")).unwrap()), (1.0, 4.0));
    assert_eq!(first(with_keys(&text, Some("energy_b"), None).unwrap()), (2.0, 4.0));
    refused(with_keys(&text, Some("energy_c"), None), &["energy_c", "energy_a, energy_b"]);
}

#[test]
fn units_are_taken_from_the_comment() {
    let units_of =
        |entries: &str| read(clean().replace("energy", &format!("{entries} energy"))).unwrap();
    assert_eq!(units_of("").units(), Units::default());
    assert_eq!(
        units_of("r_unit=a.u. e_unit=Ha").units(),
        Units::new(LengthUnit::Bohr, EnergyUnit::Hartree)
    );
    let mixed = units_of("length_unit=Å energy_unit=\"kJ mol-1\" force_unit=kcal/mol/nm");
    assert_eq!(mixed.units(), Units::new(LengthUnit::Angstrom, EnergyUnit::KilojoulePerMol));
    assert!((mixed.forces().unwrap()[0] - 0.4184).abs() < 1e-15);
}

#[test]
fn damage_is_named_with_its_line_and_frame() {
    let one = format!("2\n{PROPERTIES} energy=-1.5\n{ATOMS}");
    for (from, to, phrases) in [
        (
            "H 1.25 0.0 0.0 -1.0 -2.0 -3.0\n",
            "",
            &["line 5 (frame 1)", "2 atoms declared, 1 found"][..],
        ),
        (" -2.0 -3.0\n", "", &["line 8 (frame 1)", "5 columns, not 7"]),
        ("2\n", "3\n", &["line 5 (frame 1)", "3 atoms declared, 2 found"]),
        ("2\n", "1\n", &["line 8", "more atoms than the 1 declared on line 5"]),
        ("0.25", "nan", &["line 7 (frame 1)", "`nan` is not a finite"]),
        ("2.0 3.0", "1e999 3.0", &["line 7", "force `1e999`"]),
        ("-1.5", "inf", &["line 6", "energy `inf`"]),
        ("0.25", "0,25", &["line 7", "`0,25` is not a number"]),
        ("Cl", "Qq", &["line 7", "`Qq` is not an element"]),
        ("Cl", "F", &["line 5 (frame 1)", "elements differ"]),
        ("energy=-1.5", "", &["frame 1", "no energy"]),
        ("energy=-1.5", "energy=1 energy=2", &["line 6", "two different values"]),
        ("energy=-1.5", "energy=1 e_unit=eV", &["frame 1", "units"]),
        ("energy=-1.5", "a=\"b energy=1", &["line 6", "not closed"]),
        ("forces", "velocities", &["frame 1", "no forces"]),
        ("energy", "Lattice=\"9 0 0 0 9 0 0 0 9\" energy", &["frame 1", "cell"]),
        ("energy", "Lattice=\"9 0 0\" energy", &["line 6", "Lattice: 3 values"]),
    ] {
        refused(read(one.clone() + &one.replacen(from, to, 1)), phrases);
    }
    refused(
        read("2\n\nH 0 0 0\nF 1 0 0\n2\n\nF 0 0 0\nH 1 0 0\n"),
        &["frame 1", "atom 0 is F, not H"],
    );
    refused(
        read("1\n\nH 0 0 0\n8 1 0 0\n"),
        &["line 4", "more atoms than the 1 declared on line 1"],
    );
    refused(read(" \n"), &["no frames"]);
}

#[test]
fn a_cut_within_the_last_fixed_width_number_shows() {
    let text = "2\n\nH 0.000000 0.000000 0.000000\nH 0.000000 0.000000 0.741234\n".repeat(3);
    assert_eq!(read(text.trim_end()).unwrap().n_frames(), 3);
    refused(read(&text[..text.len() - 4]), &["line 12", "cut off"]);
}

#[test]
fn limits_hold_before_anything_is_allocated() {
    refused(read("99999999999999999999999\n\n"), &["number of atoms", "limit"]);
    refused(read(format!("{}\n\nH 0 0 0\n", limits::ATOMS)), &["1 found"]);
    refused(read(format!("1\n{}", "x".repeat(2 << 20))), &["line 2", "limit"]);
}

#[test]
fn a_hostile_name_stays_one_value() {
    let dataset = read(clean()).unwrap().with_name("a\" energy=7 \\").with_theory("b\n2\n\x1b[2J");
    let mut writer = XyzWriter::new(Vec::new());
    writer.write(&dataset, &[]).unwrap();
    let text = writer.into_inner();
    assert_is_clean(&text);
    assert!(!text.contains(&0x1b));
    assert_eq!(read(text).unwrap().name(), dataset.name());
}

#[test]
fn batches_add_up_to_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("long.xyz");
    // Long enough to cross the reader's buffer at every offset within a line.
    let text: String = (0..20_000).map(|k| format!("1\r\nenergy={k}\r\nH {k} 0 0\r\n")).collect();
    std::fs::write(&path, text).unwrap();
    let mut reader = gdml_io::open(&path, &ReadOptions::default()).unwrap();
    let mut energies = Vec::new();
    while let Some(batch) = reader.next_batch(333).unwrap() {
        assert!(batch.n_frames() <= 333 && batch.name() == "long");
        energies.extend_from_slice(batch.energies().unwrap());
    }
    assert!(energies.into_iter().eq((0..20_000).map(f64::from)));
}
