//! Local kernels, and the format 2 that holds them.

use gdml_desc::Term;
use gdml_io::{Hyperparameters, KernelKind, Model, Task, read_npz_floats};

use crate::records::{model, npy, task, with_member};
use crate::refused;

/// Water's two bonds, and the whole molecule with a metric of rank 2.
fn local() -> Hyperparameters {
    let mut bond = Term::new("pair", vec![vec![0, 1], vec![0, 2]], vec![vec![0, 1]]);
    (bond.powers, bond.amplitude, bond.share) = (vec![-0.3], 0.1, 0.25);
    let mut whole = Term::new("whole", vec![vec![0, 1, 2]], vec![vec![0, 1, 2], vec![0, 2, 1]]);
    whole.scales = vec![0.7, 0.7, 1.0 / 3.0];
    whole.mixing = vec![1.0, 0.5, 1.0, -0.5, 0.2, 0.0];
    let mut choices = Hyperparameters::default();
    (choices.kernel, choices.terms) = (KernelKind::Local, vec![bond, whole]);
    (choices.length_scale, choices.energy_weight) = (1.0, 0.3);
    choices
}

fn local_model() -> Model {
    let mut model = model();
    model.hyperparameters = local();
    model
}

#[test]
fn local_tasks_and_models_come_back_as_they_were() {
    let (mut task, model) = (task(), local_model());
    task.hyperparameters = local();
    assert_eq!(Task::from_bytes(&task.to_bytes().unwrap()).unwrap(), task);
    assert_eq!(Model::from_bytes(&model.to_bytes().unwrap()).unwrap(), model);
    assert_eq!(task.file_name(), "task-train2-sym2-local.npz");
    assert_eq!(model.selected_file_name(), "water-PBE.TS-train2-sym2-local.npz");
}

#[test]
fn only_a_local_kernel_raises_the_format() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let member = |model: Model, name| {
        model.write(&file).unwrap();
        read_npz_floats(&file, name).map(|(_, values)| values)
    };
    assert_eq!(member(model(), "gdml_format").unwrap(), [1.0]);
    refused(member(model(), "gdml_energy_weight"), &["no member"]);
    assert_eq!(member(local_model(), "gdml_format").unwrap(), [2.0]);
    refused(member(local_model(), "R_d_desc_alpha"), &["no member"]);
    let sizes = member(local_model(), "gdml_term_sizes").unwrap();
    assert_eq!(sizes, [2.0, 2.0, 1.0, 0.0, 3.0, 1.0, 2.0, 2.0]);
}

#[test]
fn terms_and_the_local_kernel_go_together() {
    let checked = |change: fn(&mut Hyperparameters)| {
        let mut model = local_model();
        change(&mut model.hyperparameters);
        model.check()
    };
    refused(checked(|it| it.kernel = KernelKind::Matern52), &["only a local kernel"]);
    refused(checked(|it| it.terms.clear()), &["at least one term"]);
    refused(checked(|it| it.energy_weight = 0.0), &["energy weight", "0"]);
    refused(checked(|it| it.power = 2.0), &["plain 1/r"]);
    refused(checked(|it| it.terms[0].sites[1][1] = 3), &["term 0 (`pair`)", "does not exist"]);
    refused(checked(|it| it.terms[1].scales[0] = 2.0), &["term 1", "changes its metric"]);
    crate::advised("local".parse::<KernelKind>(), &["learned"], gdml_io::Remedy::LocalFit);
}

#[test]
fn sizes_that_do_not_match_the_arrays_are_refused() {
    let bytes = local_model().to_bytes().unwrap();
    let with_sizes = |shape, sizes: &[u64]| {
        let data: Vec<_> = sizes.iter().flat_map(|size| size.to_le_bytes()).collect();
        Model::from_bytes(&with_member(&bytes, "gdml_term_sizes", &npy("<u8", shape, &data)))
    };
    let huge = 1 << 63;
    for (second, phrases) in [
        ([0, huge, 2, 2], ["term 1", "0 atoms"]),
        ([huge, 1, 2, 2], ["term 1", "molecule's 3"]),
        ([3, huge, 2, 2], ["gdml_term_sites", "fewer"]),
        ([3, 1, 2, huge], ["gdml_term_mixing", "fewer"]),
        ([3, 1, 1, 2], ["gdml_term_symmetries", "more"]),
    ] {
        refused(with_sizes("(2, 4)", &[[2, 2, 1, 0], second].concat()), &phrases);
    }
    refused(with_sizes("(1, 4)", &[2, 2, 1, 0]), &["gdml_term_families", "more"]);
    refused(with_sizes("(4,)", &[2, 2, 1, 0]), &["terms × 4"]);
}
