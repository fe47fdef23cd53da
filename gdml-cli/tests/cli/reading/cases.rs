//! Each of the stored cases gives its right values, and says what a user must know.

use std::io::Write;
use std::process::Stdio;

use super::{HARTREE, assert_no_warning, assert_reads, convert, folder, gdml, output, truth};
use crate::support::{Run, words};

#[test]
fn labelled_cases_give_the_right_values() {
    let scratch = folder();
    for (inputs, n_frames, remarks) in [
        ("cp2k-pos-1.xyz cp2k-frc-1.xyz", 40, &[][..]),
        ("cp2k-frc-1.xyz cp2k-pos-1.xyz", 40, &[]),
        ("cp2k-pos-1.xyz", 40, &["forces from cp2k-frc-1.xyz"]),
        ("orca_positions.xyz orca_forces.xyz", 2, &[]),
        ("orca_positions.xyz", 2, &["forces from orca_forces.xyz"]),
        ("force_unit_only.xyz", 40, &["warning", "taking Ang"]),
        ("hyphen_units.xyz", 40, &[]),
        ("json_units.xyz", 40, &[]),
        ("units_au.xyz --force-key momenta", 2, &[]),
        ("plain_beside_ref.xyz --energy-key REF_energy", 40, &["forces from `REF_forces`"]),
        ("half_plain.xyz", 2, &["forces from `REF_forces`"]),
        ("isolated_atoms_first.xyz", 40, &["isolated atoms: H (1 frame), O (1 frame)"]),
        ("isolated_atoms_first.xyz --frames 2:", 40, &[]),
        ("gradients.xyz", 40, &["holds gradients"]),
        ("geometry_grads.npz", 40, &["holds gradients", "reptar"]),
        ("true_suffix.npz", 40, &["`E_true`", "`F_true`"]),
        ("object_arrays.npz", 40, &[]),
        ("json_energy.xyz", 2, &[]),
        ("ase.traj", 2, &[]),
        ("packed.xyz.xz", 2, &[]),
        ("packed.xyz.bz2", 2, &[]),
    ] {
        assert_reads(&scratch, inputs, &truth(n_frames)).remarks(remarks);
    }
    convert(&scratch, "json_units.xyz").prints(&["eV and Ang"]);
    convert(&scratch, "units_au.xyz").remarks(&["--force-key", "momenta"]);
}

#[test]
fn plain_labels_beside_reference_ones_are_read_with_a_warning() {
    let scratch = folder();
    convert(&scratch, "plain_beside_ref.xyz")
        .succeeds()
        .remarks(&["warning: reading `energy`", "`REF_energy` and `REF_forces`"]);
    assert_eq!(output(&scratch).energies().unwrap()[0], -1_663.997_626_8);
}

#[test]
fn cases_with_few_labels_give_the_right_values() {
    let scratch = folder();
    let energies_only = truth(2).with_forces(None).unwrap();
    assert_reads(&scratch, "xtb_style.xyz", &energies_only);
    assert!((output(&scratch).energies().unwrap()[1] / HARTREE + 76.437_702_89).abs() < 1e-8);
    assert_reads(&scratch, "nan_labels.npz", &energies_only.with_energies(None).unwrap());
    convert(&scratch, "mathematica.xyz").succeeds();
    assert_eq!(output(&scratch).positions()[1], 2.5e-6);
}

#[test]
fn types_and_names_get_a_warning_and_a_flag() {
    let scratch = folder();
    for (file, n_frames, formula, lists) in [
        ("lammps_types.xyz", 2, "HHe2", ["O,H", "O,H,H", "2=H,1=O"]),
        ("hydroxyl_label.xyz", 1, "HgHoO", ["HO=H,HG1=H", "O,H,H", "HO=H --elements HG1=H"]),
    ] {
        convert(&scratch, file).succeeds().remarks(&["warning", formula, "--elements"]);
        let geometries = truth(n_frames).with_energies(None).unwrap().with_forces(None).unwrap();
        for list in lists {
            assert_no_warning(assert_reads(
                &scratch,
                &format!("{file} --elements {list}"),
                &geometries,
            ));
        }
        convert(&scratch, &format!("{file} --elements O")).fails(1, &[file, "fit neither"]);
    }
    scratch.write("salt.xyz", "3\n\nCA 0 0 0\nCL 2.5 0 0\nCL -2.5 0 0\n");
    assert_no_warning(convert(&scratch, "salt.xyz").prints(&["CaCl2"]));
    scratch.write("tip3p.xyz", "2\n\nO 0 0 0\nHW1 1 0 0\n");
    convert(&scratch, "tip3p.xyz").fails(1, &["tip3p.xyz:4", "--elements HW1="]);
}

#[test]
fn cells_are_read_whole_and_warned_of_only_where_it_matters() {
    let scratch = folder();
    convert(&scratch, "pbc_unquoted.xyz").fails(1, &["pbc=\"T F T\"", "only some axes"]);
    assert_no_warning(gdml(&scratch, "show fcc_cell.xyz").succeeds());
    scratch.write("sheared.xyz", "2\nLattice=\"10 0 0 25 5 0 0 0 10\"\nAr 0 0 0\nAr 0 3 0\n");
    let run = gdml(&scratch, "show sheared.xyz").succeeds().remarks(&["not the nearest"]);
    assert!(!run.stderr.contains("Niggli"));
}

#[test]
fn cut_files_are_refused_with_their_names() {
    let scratch = folder();
    for name in ["ase.traj", "packed.xyz.xz", "packed.xyz.bz2"] {
        let bytes = scratch.bytes(name);
        scratch.write(name, &bytes[..bytes.len() * 2 / 3]);
        convert(&scratch, name).fails(1, &[name, "cut off"]);
    }
}

#[cfg(unix)]
#[test]
fn binary_files_come_through_a_pipe() {
    let scratch = folder();
    for (name, n_frames) in [("truth.npz", 40), ("ase.traj", 2)] {
        let mut command = scratch.command(&words("show /dev/stdin --json"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        child.stdin.take().unwrap().write_all(&scratch.bytes(name)).unwrap();
        assert_eq!(
            Run::from(child.wait_with_output().unwrap()).succeeds().json()["n_frames"],
            n_frames
        );
    }
}

#[test]
fn other_formats_are_named_with_a_command() {
    let scratch = folder();
    for (start, name, command) in [
        (
            &b" Entering Gaussian System, Link 0=g16\n"[..],
            "Gaussian",
            "ase convert -i gaussian-out run.log",
        ),
        (b"\n   * O   R   C   A *\n", "ORCA", "ase convert -i orca-output run.log"),
        (b"\n  Psi4: An Open-Source Ab Initio\n", "Psi4", "dpdata run.log -i psi4/out"),
        (b"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\n", "LAMMPS", "lammps-dump-text run.log"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5", "h5py.File('run.log')"),
        (b"SQLite format 3\0", "ASE", "ase convert -i db run.log"),
    ] {
        scratch.write("run.log", start);
        convert(&scratch, "run.log").fails(1, &[name, command]);
    }
}
