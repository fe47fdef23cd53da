//! What the commands do when all goes well.

use std::fs;

use gdml_io::{Dataset, EnergyUse, KernelKind, Task};

use super::{assert_close, force_mae, gdml, json, model};
use crate::support::{self, ETHANOL, Scratch};

#[test]
fn all_leaves_one_tested_model_under_sgdmls_name() {
    let scratch = Scratch::with_example();
    let run = gdml(&scratch, "all md.npz 40 30 -s 20 --cpu").succeeds();
    let run =
        run.prints(&["6 permutations", "Plan: analytic", "1430 frames", "RMSE", "kcal/mol/Ang"]);
    assert_eq!(run.stderr, "");
    assert_eq!(scratch.list("."), ["ethanol-GFN2-xTB-train40-sym6.npz", "md.npz"]);
    let trained = model(&scratch, "ethanol-GFN2-xTB-train40-sym6.npz");
    assert!(trained.errors.n_test == 1430 && trained.errors.forces.unwrap().mae < 2.5);
    assert!(trained.novelty_scale.is_some());
}

#[test]
fn the_four_steps_give_what_all_gives() {
    let scratch = Scratch::with_example();
    let whole = json(&scratch, "all md.npz 20 30 50 -s 2 10:10:20 --model-file whole");

    let created = json(&scratch, "create md.npz 20 30 --sig 10:10:20 2 --task_dir t");
    assert_eq!(created["tasks"][0], scratch_path("t/task-train20-sym6-sig0002.npz"));
    // The dataset is found in the folder by its fingerprint.
    gdml(&scratch, "train t .").succeeds().remarks(&["sigma, 20, lies at the edge", "larger"]);
    let before = scratch.list("t");
    assert_eq!(before.len(), 6);
    let validated = json(&scratch, "validate t md.npz");
    assert_eq!(validated["models"][2]["validation"], whole["validation"]);
    assert_eq!(json(&scratch, "select t --model_file best.npz")["model"]["sig"], 20.0);
    assert_eq!(scratch.list("t"), before);

    let fingerprint = Dataset::read(ETHANOL).unwrap().fingerprint().to_owned();
    assert_eq!(json(&scratch, &format!("test best.npz ./{fingerprint} 50"))["test"], whole["test"]);
    assert_eq!(model(&scratch, "best.npz"), model(&scratch, "whole.npz"));
    // Errors from fewer frames do not replace those that the model holds.
    assert_eq!(json(&scratch, "test best.npz md.npz 10")["stored"], false);
    assert_eq!(json(&scratch, "test best.npz md.npz 10 -o")["stored"], true);
}

fn scratch_path(path: &str) -> String {
    path.replace('/', std::path::MAIN_SEPARATOR_STR)
}

#[test]
fn the_seed_decides_the_model_and_the_threads_do_not() {
    let scratch = Scratch::with_example();
    for (name, flags) in [("a", "-p 1"), ("b", "-p 3"), ("c", "--seed 1")] {
        json(&scratch, &format!("all md.npz 20 20 20 -s 10 --model_file {name} {flags}"));
    }
    assert_eq!(model(&scratch, "a.npz"), model(&scratch, "b.npz"));
    assert_ne!(model(&scratch, "a.npz").origin.training, model(&scratch, "c.npz").origin.training);
}

#[test]
fn without_sigma_there_is_a_search_that_select_agrees_with() {
    let scratch = Scratch::with_example();
    json(&scratch, "create md.npz 20 30 --task_dir t");
    assert_eq!(scratch.list("t"), ["task-train20-sym6-search.npz"]);
    let searched = json(&scratch, "train t md.npz");
    let trials = searched["trials"].as_array().unwrap();
    let error =
        |report: &serde_json::Value| report["validation"]["forces"]["rmse"].as_f64().unwrap();
    assert!(trials.len() >= 3 && trials.iter().all(|trial| error(trial) >= error(&searched)));
    assert_eq!(json(&scratch, "select t")["source"], searched["model"]["file"]);

    let again = json(&scratch, "all md.npz 20 30 10 --task_dir t --model_file m.npz");
    assert!(again["trials"].as_array().unwrap().iter().all(|trial| trial["reused"] == true));
    assert_eq!(again["validation"], searched["validation"]);
}

#[test]
fn a_run_carries_on_from_its_folder_and_keeps_to_its_own_files() {
    let scratch = Scratch::with_example();
    json(&scratch, "create md.npz 20 20 -s 5 10 --lam 1e-8,1e-10 --task_dir t");
    json(&scratch, "train t/task-train20-sym6-sig0005.npz md.npz");
    let line = "all md.npz 20 20 20 -s 5 10 --lam 1e-10 1e-8 --task_dir t --model_file m.npz";
    let trials = json(&scratch, line)["trials"].as_array().unwrap().clone();
    let reused: Vec<_> = trials.iter().map(|trial| trial["reused"] == true).collect();
    assert_eq!(reused, [true, false, false, false]);
    gdml(&scratch, line).succeeds().remarks(&["m.npz holds this model already"]);

    scratch.write("t/notes.txt", "mine");
    fs::copy(scratch.path("m.npz"), scratch.path("t/mine.npz")).unwrap();
    let other = "create md.npz 20 20 -s 7 --seed 1 --task_dir t";
    gdml(&scratch, other).fails(1, &["task-train20", "other data or settings", "-o"]);
    json(&scratch, &format!("{other} -o"));
    assert_eq!(scratch.list("t"), ["mine.npz", "notes.txt", "task-train20-sym6-sig0007.npz"]);
}

#[test]
fn all_steps_aside_from_another_runs_default_folder() {
    let scratch = Scratch::with_example();
    json(&scratch, "create md.npz 20 20 -s 5 --seed 1");
    json(&scratch, "all md.npz 20 20 20 -s 5 --model_file m.npz");
    let folder = "sgdml_cv_ethanol-GFN2-xTB-train20-sym";
    assert_eq!(scratch.list("."), ["m.npz", "md.npz", folder]);
    assert_eq!(scratch.list(folder).len(), 1);
}

#[test]
fn the_flags_reach_the_model() {
    let scratch = Scratch::with_example();
    let train = |flags: &str| {
        let report = json(&scratch, &format!("all md.npz 15 15 15 -s 9.5 --model m -o {flags}"));
        (report, model(&scratch, "m.npz"))
    };
    let (report, plain) = train("--gdml --no-E --solver cg --tol 1e-3 --inducing 4");
    assert_eq!((plain.permutations.len(), plain.energy_use), (1, EnergyUse::Unused));
    assert!(report["test"]["energy"].is_null() && report["plan"]["solver"] == "cg");
    assert!(plain.solver.converged && plain.solver.residual.unwrap() <= 1e-3);

    let (_, other) = train("--E_cstr --power 0.5 --kernel matern72 --cutoff 5 --fragment-cutoff 6");
    let chosen = &other.hyperparameters;
    assert_eq!((chosen.length_scale, chosen.power, chosen.cutoff), (9.5, 0.5, Some(5.0)));
    assert_eq!((chosen.kernel, other.energy_use), (KernelKind::Matern72, EnergyUse::Constrained));
    assert_eq!(other.origin.fragment_cutoff, Some(6.0));

    let found = json(&scratch, "symmetries md.npz --match-frames 40 --out perms.npz");
    let (report, compressed) = train("--perms_from perms.npz --cprsn");
    assert!(compressed.use_compression && report["model"]["n_perms"] == found["n_perms"]);
    assert_eq!(train("--no-matching --rotate 6-8").1.permutations.len() % 3, 0);
}

#[test]
fn a_copy_in_another_format_and_order_does_not_leak_into_the_other_sets() {
    let scratch = Scratch::new();
    let frames = Dataset::read(ETHANOL).unwrap();
    let part = |order: Vec<usize>, name| frames.subset(&order).unwrap().write(scratch.path(name));
    part((0..60).collect(), "md.npz").unwrap();
    part((0..60).rev().collect(), "backwards.xyz").unwrap();
    part((20..60).chain(0..20).collect(), "turned.npz").unwrap();
    let report = json(&scratch, "all md.npz 20 25 -s 10 -v backwards.xyz -t turned.npz");
    assert_eq!(report["test"]["n_frames"], 15);
    gdml(&scratch, "create md.npz 20 41 -v backwards.xyz").fails(1, &["backwards.xyz", "only 40"]);
    gdml(&scratch, "all md.npz 30 30 -s 10").succeeds().remarks(&["no frames left to test on"]);
}

#[test]
fn an_unconverged_fit_is_kept_and_marked_in_every_report() {
    let scratch = Scratch::with_example();
    let line = "all md.npz 8 8 8 -s 10 --solver cg --tol 1e-30 --model_file m.npz";
    gdml(&scratch, line).succeeds().prints(&["m.npz (sigma 10, lam 1e-10), NOT CONVERGED"]);
    let folder = scratch.list(".").pop().unwrap();
    for line in ["validate m.npz md.npz", "test m.npz md.npz 5", &format!("select {folder} -o")] {
        gdml(&scratch, line).succeeds().prints(&["NOT CONVERGED"]);
        assert_eq!(json(&scratch, line)["model"]["converged"], false);
    }
}

#[test]
fn the_demo_leaves_its_files_and_runs_twice() {
    let scratch = Scratch::new();
    let first = json(&scratch, "demo");
    assert!(first["fit"]["model"]["kernel"] == "local" && force_mae(&first["fit"], "test") < 0.6);
    assert!(scratch.read("gdml-demo/report.html").contains("learned local terms"));
    assert!(first["model"]["n_perms"] == 6 && force_mae(&first, "test") < 1.0);
    assert!(first["model"]["sig"].is_number() && force_mae(&first, "validation") < 1.0);
    let models = || ["local", "model"].map(|name| scratch.bytes(&format!("gdml-demo/{name}.npz")));
    let before = models();
    gdml(&scratch, "demo").succeeds().prints(&["trained earlier", "Test errors on 1000 frames"]);
    assert!(models() == before);

    scratch.write("gdml-demo/ethanol.npz", "mine");
    gdml(&scratch, "demo").fails(1, &["ethanol.npz already exists"]);
}

#[test]
fn sgdmls_tasks_give_sgdmls_errors() {
    let Some(data) = support::data() else { return };
    let dataset = data.file("expected/train/ethanol_dataset.npz");
    for case in ["sgdml", "gdml", "no_E", "E_cstr"] {
        let scratch = Scratch::new();
        for name in ["task.npz", "model.npz"] {
            fs::copy(data.file(&format!("expected/train/{case}/{name}")), scratch.path(name))
                .unwrap();
        }
        let task = scratch.bytes("task.npz");
        let ours = scratch.json(&["train", "task.npz", &dataset]);
        let theirs = scratch.json(&["validate", "model.npz", &dataset]);
        assert_close(force_mae(&ours, "validation"), force_mae(&theirs, "validation"), 1e-3);
        let name = Task::read(scratch.path("task.npz")).unwrap().model_file_name();
        assert!(scratch.path(&name).exists() && scratch.bytes("task.npz") == task);
    }
}
