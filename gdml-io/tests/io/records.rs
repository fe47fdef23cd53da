//! Datasets, tasks and models as npz files.

use std::fs;
use std::io::{Cursor, Write};

use gdml_io::{
    AtomicFile, Dataset, Deviation, EnergyUnit, EnergyUse, KernelKind, LengthUnit, Model,
    ReadOptions, Task, Units, limits,
};
use zip::write::SimpleFileOptions;

use crate::{read, refused};

fn water() -> Dataset {
    let positions = [0.0, 0.0, 0.0, 0.96, 0.0, 0.0, -0.24, 0.93, 0.0];
    let positions = (0..27).map(|k| positions[k % 9] * (1.0 + 0.01 * (k / 9) as f64)).collect();
    let dataset =
        Dataset::new(vec![8, 1, 1], positions).unwrap().with_name("water").with_theory("PBE+TS");
    let dataset = dataset.with_energies(vec![1.0, 2.0, 3.0]).unwrap();
    let dataset = dataset.with_forces((0..27).map(f64::from).collect::<Vec<_>>()).unwrap();
    dataset.with_units(Units::new(LengthUnit::Angstrom, EnergyUnit::ElectronVolt))
}

pub(crate) fn task() -> Task {
    let dataset = water()
        .with_entities(vec![0; 3], vec!["h2o".into()])
        .unwrap()
        .with_fragment_cutoff(Some(6.0));
    let mut task = Task::new(&dataset, &[2, 0], &dataset, &[1]).unwrap();
    task.permutations.push(vec![0, 2, 1]);
    task.use_symmetries = true;
    task.lattice =
        gdml_desc::Lattice::from_vectors([[9.0, 0.0, 0.0], [1.0, 8.0, 0.0], [2.0, 3.0, 7.0]]).ok();
    task.extras.set_text("code_version", "0.5");
    task
}

pub(crate) fn model() -> Model {
    let values = |count: u8| (1..=count).map(f64::from).collect::<Vec<_>>();
    let mut model = Model::new(&task(), values(6), values(6), values(18));
    model.errors.forces = Some(Deviation { mae: 0.25, rmse: 0.5 });
    model.extras.set_text("code_version", "0.5");
    model
}

pub(crate) fn npy(descr: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': {shape}, }}\n");
    [b"\x93NUMPY\x01\0", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data].concat()
}

/// An npz file with one member added or replaced.
pub(crate) fn with_member(npz: &[u8], name: &str, npy: &[u8]) -> Vec<u8> {
    let name = format!("{name}.npy");
    let mut source = zip::ZipArchive::new(Cursor::new(npz)).unwrap();
    let mut target = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..source.len() {
        let entry = source.by_index_raw(index).unwrap();
        if entry.name().unwrap() != name {
            target.raw_copy_file(entry).unwrap();
        }
    }
    target.start_file(name, SimpleFileOptions::default()).unwrap();
    target.write_all(npy).unwrap();
    target.finish().unwrap().into_inner()
}

pub(crate) fn model_with_pickle(pickle: &[u8]) -> Result<Model, gdml_io::Error> {
    Model::from_bytes(&with_member(&model().to_bytes().unwrap(), "f_err", &npy("|O", "()", pickle)))
}

#[test]
fn tasks_and_models_come_back_as_they_were() {
    let (mut task, mut model) = (task(), model());
    for _ in 0..2 {
        assert_eq!(Task::from_bytes(&task.to_bytes().unwrap()).unwrap(), task);
        assert_eq!(Model::from_bytes(&model.to_bytes().unwrap()).unwrap(), model);
        let choices = &mut task.hyperparameters;
        (choices.length_scale, choices.power, choices.cutoff) = (2.5, 0.5, Some(4.0));
        (choices.kernel, choices.custom) = (KernelKind::Matern72, Some("morse".into()));
        (task.energy_use, task.use_compression) = (EnergyUse::Constrained, true);
        (model.hyperparameters, model.energy_use) = (task.hyperparameters.clone(), task.energy_use);
        (model.alphas_e, model.novelty_scale) = (Some(vec![1.0, 2.0]), Some(0.1));
        (model.solver.converged, model.solver.iterations, model.solver.n_inducing) =
            (false, Some(7), Some(1));
    }
}

#[test]
fn the_permutations_are_those_that_sgdml_evaluates() {
    let bytes = model().to_bytes().unwrap();
    let inverse_listed = with_member(&bytes, "perms", &npy("|u1", "(2, 3)", &[0, 1, 2, 1, 0, 2]));
    assert_eq!(Model::from_bytes(&inverse_listed).unwrap().permutations, [[0, 1, 2], [0, 2, 1]]);
    let broken = with_member(&bytes, "tril_perms_lin", &npy("|u1", "(6,)", &[0; 6]));
    refused(Model::from_bytes(&broken), &["tril_perms_lin"]);
}

#[test]
fn an_unconverged_model_of_sgdml_is_known_by_its_residual() {
    let number = |value: f64| npy("<f8", "()", &value.to_le_bytes());
    let mut bytes =
        with_member(&model().to_bytes().unwrap(), "gdml_converged", &npy("|O", "()", b"]Na."));
    for (name, value) in [("solver_tol", 1e-4), ("norm_y_train", 100.0), ("solver_resid", 0.5)] {
        bytes = with_member(&bytes, name, &number(value));
    }
    let solver = Model::from_bytes(&bytes).unwrap().solver;
    assert_eq!((solver.converged, solver.residual), (false, Some(0.005)));
    let bytes = with_member(&bytes, "solver_resid", &number(0.005));
    assert!(Model::from_bytes(&bytes).unwrap().solver.converged);
}

#[test]
fn the_wrong_kind_a_later_format_and_a_cut_file_are_refused() {
    let (dataset, model) = (water().to_bytes().unwrap(), model().to_bytes().unwrap());
    refused(read(&model), &["a model file", "a dataset is needed"]);
    refused(Model::from_bytes(&task().to_bytes().unwrap()), &["a task file"]);
    refused(
        read(with_member(&dataset, "gdml_format", &npy("|u1", "()", &[3]))),
        &["gdml_format is 3"],
    );
    refused(read(&dataset[..dataset.len() / 2]), &["cut off"]);
}

#[test]
fn a_stale_fingerprint_is_recomputed() {
    let energies = [1.0_f64, 2.0, 4.0];
    let member = npy("<f8", "(3,)", energies.map(f64::to_le_bytes).as_flattened());
    let edited = read(with_member(&water().to_bytes().unwrap(), "E", &member)).unwrap();
    assert_eq!(
        edited.fingerprint(),
        water().with_energies(energies.to_vec()).unwrap().fingerprint()
    );
    assert!(!edited.has_fingerprint(water().fingerprint()));
}

#[test]
fn what_a_header_claims_is_not_allocated() {
    let dataset = water().to_bytes().unwrap();
    let with_header = |shape: &str| read(with_member(&dataset, "R", &npy("<f8", shape, &[0; 8])));
    refused(with_header("(100000000, 3, 3)"), &["`R`", "there are 8"]);
    refused(with_header("(4000000000, 4000000000, 3)"), &["`R`", "limit"]);
    refused(with_header(&"(".repeat(1000)), &["nesting"]);
    refused(
        read(with_member(&dataset, "R", b"\x93NUMPY\x02\0\xff\xff\xff\xff")),
        &["header's length"],
    );
}

#[test]
fn pickles_are_only_data() {
    refused(model_with_pickle(b"\x80\x02cos\ngetcwd\n)R."), &["f_err", "os.getcwd", "data only"]);
    let nested = [&b"\x80\x02N"[..], &b"\x85".repeat(100_000), b"."].concat();
    refused(
        model_with_pickle(&nested),
        &[&format!("depth is over the limit of {}", limits::PICKLE_DEPTH)],
    );
    refused(model_with_pickle(b"\x80\x02]q\0h\0a."), &["depth"]);
    let doubling = [&b"\x80\x02N"[..], &b"q\0h\0\x86".repeat(30), b"."].concat();
    refused(model_with_pickle(&doubling), &["repeats"]);
}

#[test]
fn unknown_members_follow_their_frames() {
    let bytes =
        with_member(&water().to_bytes().unwrap(), "step", &npy("|u1", "(3,)", &[10, 20, 30]));
    let bytes = with_member(&bytes, "old_energies", &npy("|u1", "(3,)", &[1, 1, 2]));
    let dataset = read(with_member(&bytes, "note", &npy("|S2", "()", b"hi"))).unwrap();
    let joined = dataset.subset(&[2]).unwrap().joined(dataset.subset(&[0, 1]).unwrap()).unwrap();
    let converted =
        joined.converted(Units { length: None, energy: Some(EnergyUnit::Hartree) }).unwrap();
    let copy = read(converted.to_bytes().unwrap()).unwrap();
    assert_eq!(copy.extras().floats("step").unwrap(), [30.0, 10.0, 20.0]);
    assert_eq!(copy.extras().text("note").unwrap(), "hi");
    assert!(
        (copy.extras().floats("old_energies").unwrap()[0] - 2.0 / 27.211_386_245_988).abs() < 1e-15
    );
}

#[test]
fn a_change_of_units_scales_each_quantity_and_keeps_the_fingerprint() {
    let atomic = water().converted(Units::new(LengthUnit::Bohr, EnergyUnit::Hartree)).unwrap();
    assert!((atomic.positions()[3] - 0.96 * 1.889_726_124_6).abs() < 1e-9);
    assert!((atomic.energies().unwrap()[0] - 0.036_749_322_176).abs() < 1e-12);
    assert!((atomic.forces().unwrap()[1] - 1.0 / 51.422_067_476).abs() < 1e-12);
    assert_eq!(atomic.fingerprint(), water().fingerprint());
    assert!(
        (EnergyUnit::ElectronVolt.factor_to(EnergyUnit::KcalPerMol) - 23.060_547_83).abs() < 1e-8
    );
    refused(water().joined(water().with_units(Units::default())), &["unstated"]);
}

#[test]
fn units_parse_from_their_usual_spellings() {
    for name in ["Ang", "Angstrom", "angstroms", "Å", "\u{212b}", "A", "Ångström"] {
        assert_eq!(name.parse().ok(), Some(LengthUnit::Angstrom), "{name}");
    }
    for name in ["kcal/mol", "KCAL/MOL", "kcal mol^-1", "kcal mol⁻¹", "kcal per mole", "kcal_mol"]
    {
        assert_eq!(name.parse().ok(), Some(EnergyUnit::KcalPerMol), "{name}");
    }
    for name in ["Hartree", "Ha", "Eh", "E_h", "a.u.", "au"] {
        assert_eq!(name.parse().ok(), Some(EnergyUnit::Hartree), "{name}");
    }
    refused("erg".parse::<EnergyUnit>(), &["erg", "kcal/mol"]);
}

#[test]
fn file_names_are_sgdmls_and_stay_in_their_folder() {
    let mut model = model();
    assert_eq!(task().folder_name(), "sgdml_cv_water-PBE.TS-train2-sym");
    assert_eq!(model.file_name(), "model-train2-sym2-sig0020.npz");
    model.hyperparameters.length_scale = 2.5;
    model.hyperparameters.regularization = 1e-13;
    assert_eq!(model.file_name(), "model-train2-sym2-sig0002.5-lam1e-13.npz");
    model.origin.dataset_name = "../../etc/x\\y\n".into();
    assert_eq!(model.selected_file_name(), "etc.x.y.-PBE.TS-train2-sym2.npz");
}

#[test]
fn a_dataset_is_found_by_fingerprint_in_either_format() {
    let folder = tempfile::tempdir().unwrap();
    let find = || Dataset::find(folder.path(), water().fingerprint(), &ReadOptions::default());
    water().subset(&[0]).unwrap().write(folder.path().join("a.npz")).unwrap();
    model().write(folder.path().join("b.npz")).unwrap();
    refused(find(), &[water().fingerprint()]);
    water().write(folder.path().join("c.xyz")).unwrap();
    assert!(find().unwrap().0.ends_with("c.xyz"));
}

#[test]
fn an_unfinished_write_leaves_the_earlier_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.npz");
    model().write(&path).unwrap();
    AtomicFile::create(&path).unwrap().write_all(b"half").unwrap();
    let mut broken = model();
    broken.weights[0] = f64::NAN;
    refused(broken.write(&path), &["model.npz", "NaN"]);
    assert_eq!(Model::read(&path).unwrap(), model());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn all_of_a_reader_is_read_however_small_its_batches() {
    struct Batches(Vec<Dataset>);

    impl gdml_io::Reader for Batches {
        fn next_batch(&mut self, _: usize) -> Result<Option<Dataset>, gdml_io::Error> {
            Ok(self.0.pop())
        }
    }
    let read_all = |batches| gdml_io::Reader::read_all(&mut Batches(batches));
    assert_eq!(read_all(vec![water(); 3]).unwrap().positions(), water().positions().repeat(3));
    refused(read_all(vec![water().with_forces(None).unwrap(), water()]), &["no forces"]);
    refused(read_all(Vec::new()), &["no frames"]);
}
