//! Labels in files of their own.

use gdml_io::Dataset;

use super::{BOHR, HARTREE, assert_reads, convert, folder, gdml, output, plain, truth};
use crate::support::Scratch;

const WATER: [&str; 3] = ["O", "H", "H"];

/// A line for each energy.
fn table(frames: &Dataset, row: impl Fn(usize, f64) -> String) -> String {
    frames
        .energies()
        .unwrap()
        .iter()
        .enumerate()
        .map(|(k, &energy)| row(k, energy) + "\n")
        .collect()
}

/// MLatom's three files, in hartree and Å.
fn mlatom(scratch: &Scratch, frames: &Dataset) {
    scratch.write("xyz.dat", plain(frames.positions(), 1.0, WATER, |_| String::new()));
    scratch.write(
        "grad.dat",
        plain(frames.forces().unwrap(), -1.0 / HARTREE, [""; 3], |_| String::new()),
    );
    scratch.write("en.dat", table(frames, |_, energy| (energy / HARTREE).to_string()));
}

#[test]
fn mlatoms_files_are_joined() {
    let (scratch, frames) = (Scratch::new(), truth(40));
    mlatom(&scratch, &frames);
    for inputs in [
        "xyz.dat grad.dat en.dat",
        "en.dat grad.dat xyz.dat",
        "xyz.dat --forces-file grad.dat --energies-file en.dat",
    ] {
        assert_reads(&scratch, &format!("{inputs} --e-unit Ha"), &frames)
            .remarks(&["named for gradients"]);
    }
    convert(&scratch, "xyz.dat grad.dat en.dat").remarks(&["LOOK WRONG", "--e-unit hartree"]);
    scratch.write("y.dat", scratch.bytes("grad.dat"));
    convert(&scratch, "xyz.dat y.dat").remarks(&["MLatom", "wrong sign", "--gradients"]);
    assert_reads(&scratch, "xyz.dat y.dat en.dat --gradients --e-unit Ha", &frames);
}

#[test]
fn labels_come_in_tables_too() {
    let (scratch, frames) = (Scratch::new(), truth(5));
    mlatom(&scratch, &frames);
    let row = |row: &[f64]| {
        Vec::from_iter(row.iter().map(|x| (x * BOHR / HARTREE).to_string())).join(" ") + "\n"
    };
    for (width, energies) in [
        (3, "# energy (eV)\n".to_owned() + &table(&frames, |_, e| e.to_string())),
        (
            9,
            "step,time,energy_meV\n".to_owned()
                + &table(&frames, |k, e| format!("{k},0.5,{}", 1e3 * e)),
        ),
    ] {
        scratch.write("f.txt", String::from_iter(frames.forces().unwrap().chunks(width).map(row)));
        scratch.write("e.txt", energies);
        assert_reads(
            &scratch,
            "xyz.dat --forces-file f.txt --energies-file e.txt --force-unit a.u.",
            &frames,
        );
    }
    scratch.write(
        "e.txt",
        ",note,energy\n".to_owned() + &table(&frames, |k, e| format!("{k},ok,{e}")),
    );
    assert_reads(
        &scratch,
        "xyz.dat --energies-file e.txt",
        &frames.clone().with_forces(None).unwrap(),
    );
    scratch.write(
        "e.txt",
        "step,time,energy\n".to_owned() + &table(&frames, |k, _| format!("{k},0.5,")),
    );
    convert(&scratch, "xyz.dat --energies-file e.txt").fails(1, &["e.txt:2", "not a number"]);
    scratch.write("e.txt", table(&frames, |_, e| e.to_string().replace('.', ",")));
    convert(&scratch, "xyz.dat --energies-file e.txt").fails(1, &["e.txt:1", "not a number"]);
}

#[test]
fn an_extended_file_of_forces_has_its_own_keys_and_units() {
    let (scratch, frames) = (Scratch::new(), truth(3));
    mlatom(&scratch, &frames);
    let comment = |_| "Properties=species:S:1:gradient:R:3 e_unit=meV".to_owned();
    scratch.write("f.xyz", plain(frames.forces().unwrap(), -1e3, WATER, comment));
    assert_reads(&scratch, "xyz.dat en.dat --forces-file f.xyz --e-unit Ha", &frames)
        .remarks(&["taking Ang"]);
}

#[test]
fn labels_of_other_frames_are_refused() {
    let scratch = folder();
    mlatom(&scratch, &truth(5));
    for (n_frames, phrase) in [(4, "more frames than the 4"), (6, "ends before the positions")] {
        scratch
            .write("other.xyz", plain(truth(n_frames).positions(), 1.0, WATER, |_| String::new()));
        for labels in ["grad.dat", "en.dat"] {
            convert(&scratch, &format!("other.xyz {labels}")).fails(1, &[labels, phrase]);
        }
    }
    convert(&scratch, "xyz.dat xyz.dat --forces-file grad.dat").fails(1, &["2 files of positions"]);
    gdml(&scratch, "create xyz.dat 2 2 -v other.xyz --forces-file grad.dat")
        .fails(1, &["for both"]);
    scratch
        .write("cp2k-frc-1.xyz", scratch.read("cp2k-frc-1.xyz").replace("-76.4377028916", "-76.4"));
    convert(&scratch, "cp2k-pos-1.xyz").fails(1, &["cp2k-frc-1.xyz (frame 1)", "one run"]);
}

#[test]
fn forces_are_never_joined_as_frames() {
    let (scratch, frames) = (folder(), truth(40));
    mlatom(&scratch, &frames);
    for factor in [1.0 / HARTREE, 23.06] {
        scratch.write("b.xyz", plain(frames.forces().unwrap(), factor, WATER, |_| String::new()));
        for inputs in ["xyz.dat b.xyz", "b.xyz xyz.dat"] {
            convert(&scratch, inputs).fails(1, &["seems to hold forces", "--forces-file"]);
        }
    }
    convert(&scratch, "xyz.dat xyz.dat").succeeds().prints(&["80 frames"]);
    for name in ["b.xyz", "cp2k-vel-1.xyz"] {
        scratch.write(name, scratch.bytes("cp2k-frc-1.xyz"));
        convert(&scratch, &format!("cp2k-pos-1.xyz {name}")).fails(1, &[name, "position"]);
    }
    assert_reads(&scratch, "cp2k-pos-1.xyz --forces-file b.xyz", &frames);
    convert(&scratch, "orca_forces.xyz").fails(1, &["only forces"]);
}

#[test]
fn cp2k_runs_are_matched_by_step_and_get_their_cell() {
    let (scratch, all) = (Scratch::new(), truth(12));
    let write = |name: &str, steps: &[usize]| {
        let frames = all.subset(steps).unwrap();
        let comment = |k: usize| {
            format!(
                " i = {}, time = 0.0, E = {}",
                steps[k],
                frames.energies().unwrap()[k] / HARTREE
            )
        };
        let (vectors, factor) = if name.contains("pos") {
            (frames.positions(), 1.0)
        } else {
            (frames.forces().unwrap(), BOHR / HARTREE)
        };
        scratch.write(name, plain(vectors, factor, WATER, comment));
    };
    write("a-pos-1.xyz", &[0, 1, 2, 3, 4]);
    write("a-frc-1.xyz", &[0, 2, 4]);
    write("b-pos-1.xyz", &[8, 10]);
    write("b-frc-1.xyz", &[7, 8, 9, 10, 11]);
    let inputs = "a-frc-1.xyz a-pos-1.xyz b-frc-1.xyz b-pos-1.xyz";
    assert_reads(&scratch, inputs, &all.subset(&[0, 2, 4, 8, 10]).unwrap())
        .remarks(&["different steps"]);

    let heading =
        "#  Step Nr.  Time[fs]  Kin.[a.u.]  Temp[K]  Pot.[a.u.]  Cons Qty[a.u.]  UsedTime[s]\n";
    scratch.write(
        "b-1.ener",
        heading.to_owned() + &table(&all, |k, e| format!("{k} 0 0 0 {} 0 0", e / HARTREE)),
    );
    scratch.write("b-1.cell", "# Step Time [fs] Ax [Angstrom]\n8 0.0 5 0 0 1 6 0 0 0 7 210\n");
    assert_reads(&scratch, "b-pos-1.xyz b-1.ener", &all.subset(&[8, 10]).unwrap());
    assert_eq!(output(&scratch).lattice().unwrap().vectors()[1], [1.0, 6.0, 0.0]);
}

#[test]
fn engrad_files_and_xtb_dynamics_are_read() {
    let (scratch, frames) = (Scratch::new(), truth(2));
    let engrad = |k: usize| {
        let frame = frames.subset(&[k]).unwrap();
        let gradient = String::from_iter(
            frame.forces().unwrap().iter().map(|f| format!(" {}\n", -f * BOHR / HARTREE)),
        );
        let atoms = plain(frame.positions(), 1.0 / BOHR, ["8", "1", "1"], |_| String::new());
        format!(
            "#\n# Number of atoms\n#\n 3\n#\n# The current total energy in Eh\n#\n {}\n#\n\
             # The current gradient in Eh/bohr\n#\n{gradient}#\n\
             # The atomic numbers and current coordinates in Bohr\n#\n{}",
            frame.energies().unwrap()[0] / HARTREE,
            &atoms[3..]
        )
    };
    scratch.write("a.engrad", engrad(0));
    scratch.write("b.engrad", engrad(1).replace('\n', "\r\n"));
    scratch.write("both.engrad", engrad(0) + &engrad(1));
    assert_reads(&scratch, "a.engrad b.engrad", &frames);
    assert_reads(&scratch, "both.engrad", &frames);
    scratch.write("a.engrad", engrad(0).rsplit_once("\n1 ").unwrap().0.to_owned() + "\n");
    convert(&scratch, "a.engrad").fails(1, &["a.engrad:25 (frame 0)", "cut off"]);

    let comment = |k: usize| {
        format!(" energy: {} gnorm: 0.1 xtb: 6.6.1", frames.energies().unwrap()[k] / HARTREE)
    };
    let text = plain(frames.positions(), 1.0, WATER, comment);
    let velocities = " 1E-4 2E-4 3E-4\n".repeat(3);
    scratch.write("xtb.trj", text.replace("\n3\n", &format!("\n{velocities}3\n")) + &velocities);
    assert_reads(&scratch, "xtb.trj", &frames.with_forces(None).unwrap());
}
