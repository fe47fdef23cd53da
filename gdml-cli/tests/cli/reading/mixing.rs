//! Files that hold several systems, and files that do not belong together.

use gdml_io::{Dataset, Task, write_npz};

use super::{assert_no_warning, assert_reads, convert, folder, gdml, truth};

#[test]
fn one_system_is_picked_from_several() {
    let scratch = folder();
    let (water, other) = (scratch.read("json_energy.xyz"), "2\nenergy=1\nH 0 0 0\nF 1 0 0\n");
    scratch.write("mixed.xyz", format!("{water}{other}{other}{other}"));
    scratch.write("atom.xyz", "1\nenergy=-13.6\nH 0 0 0\n");
    convert(&scratch, "mixed.xyz")
        .fails(1, &["mixed.xyz:11 (frame 2)", "FH (3 frames), H2O (2 frames)", "--formula"]);
    for flags in [
        "--formula OH2",
        "--frames :2",
        "--frames=:-3",
        "atom.xyz --formula H2O",
        "atom.xyz --frames :2",
    ] {
        assert_reads(&scratch, &format!("mixed.xyz {flags}"), &truth(2));
    }
    assert_reads(&scratch, "atom.xyz json_energy.xyz", &truth(2)).remarks(&["isolated atoms"]);
    convert(&scratch, "mixed.xyz --formula CH4")
        .fails(1, &["mixed.xyz", "no frame is CH4", "H2O (2"]);
    gdml(&scratch, "show mixed.xyz --formula HF")
        .succeeds()
        .remarks(&["leaving out H2O (2 frames)"]);

    // Isolated atoms need not have the keys of the frames after them.
    scratch.write("led.xyz", scratch.read("atom.xyz") + &scratch.read("half_plain.xyz"));
    assert_reads(&scratch, "led.xyz --force-key REF_forces", &truth(2));
}

#[test]
fn other_molecules_are_refused_and_another_theory_or_cutoff_is_a_warning() {
    let scratch = folder();
    let water = |ids: [usize; 3], names: &[&str]| {
        truth(3)
            .with_entities(ids.to_vec(), names.iter().map(|&name| name.to_owned()).collect())
            .unwrap()
            .with_theory("MP2")
    };
    let join = |second: Dataset| {
        water([0; 3], &["h2o"]).write(scratch.path("a.npz")).unwrap();
        second.write(scratch.path("b.xyz")).unwrap();
        convert(&scratch, "a.npz b.xyz")
    };
    assert_no_warning(join(water([0; 3], &["h2o"])).succeeds());
    join(water([0, 0, 1], &["oh", "h"])).fails(1, &["b.xyz", "entity_ids"]);
    join(water([0; 3], &["d2o"])).fails(1, &["b.xyz", "comp_ids"]);
    join(water([0; 3], &["h2o"]).with_theory("PBE"))
        .succeeds()
        .remarks(&["warning", "`PBE`, but `MP2`"]);
    join(water([0; 3], &["h2o"]).with_fragment_cutoff(Some(6.0)))
        .succeeds()
        .remarks(&["warning", "6, but none"]);
}

#[test]
fn a_datasets_own_permutations_are_used() {
    let scratch = folder();
    write_npz(scratch.path("own.npz"), |npz| {
        npz.dataset(&truth(40))?;
        npz.permutations(&[vec![0, 1, 2]])
    })
    .unwrap();
    for (folder, arguments, expected) in
        [("a", "own.npz", 1), ("b", "truth.npz", 2), ("c", "own.npz --match-frames 20", 2)]
    {
        gdml(&scratch, &format!("create {arguments} 20 5 -s 10 --task_dir {folder}")).succeeds();
        let task = Task::read(scratch.path(folder).join(&scratch.list(folder)[0])).unwrap();
        assert_eq!(task.permutations.len(), expected, "{arguments}");
    }
}
