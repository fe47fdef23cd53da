//! The commands that take a model.

use serde_json::Value;

use super::{FITTED, gdml, json, mae, model, with_model};
use crate::example::ETHANOL;
use crate::hessian::check_hessian;
use crate::water::array;

#[test]
fn show_lists_the_terms_and_no_sigma() {
    let scratch = with_model();
    let run = gdml(&scratch, "show model.npz").succeeds().prints(&[
        "symmetries  rank",
        "star",
        "O2 C1 H3",
    ]);
    assert!(!run.stdout.contains("sigma"), "{}", run.stdout);

    let shown = json(&scratch, "show model.npz");
    let (listed, terms) =
        (shown["terms"].as_array().unwrap(), model(&scratch, "model.npz").hyperparameters.terms);
    assert!(shown["sig"].is_null() && listed.len() == terms.len());
    assert_eq!(run.stdout.matches('%').count(), terms.len());
    for (entry, term) in listed.iter().zip(&terms) {
        assert!(entry["rank"] == term.rank() && entry["n_sites"] == term.sites.len(), "{entry}");
    }
    let total: f64 = listed.iter().map(|entry| entry["share"].as_f64().unwrap()).sum();
    assert!((0.5..1.001).contains(&total), "{total}");
}

#[test]
fn test_predict_and_report_agree_with_the_fit() {
    let scratch = with_model();
    let tested = json(&scratch, "test model.npz md.npz");
    assert!((mae(&tested, "forces") / mae(&FITTED.0, "forces") - 1.0).abs() < 0.3, "{tested}");
    assert_eq!(model(&scratch, "model.npz").errors.n_test, 280);

    gdml(&scratch, "predict model.npz md.npz --out out.npz").succeeds();
    let [found, labels] = ["out.npz", "md.npz"].map(|file| array(scratch.path(file), "F"));
    let errors = found.iter().zip(&labels).map(|(a, b)| (a - b).abs());
    assert!(errors.sum::<f64>() < mae(&tested, "forces") * labels.len() as f64);
    let novelty = array(scratch.path("out.npz"), "novelty");
    assert!(novelty.iter().filter(|&&score| score > 1.0).count() < 30, "{novelty:?}");

    gdml(&scratch, "report model.npz md.npz --out page.html").succeeds();
    let page = scratch.read("page.html");
    assert!(page.contains("learned local terms") && !page.contains("Length scale"));
}

#[test]
fn the_hessian_is_that_of_the_forces() {
    check_hessian(&with_model(), &ETHANOL.subset(&[7]).unwrap(), &["model.npz".into()]);
}

#[test]
fn improve_keeps_the_kernel_and_lowers_the_error() {
    let scratch = with_model();
    let report =
        json(&scratch, "improve model.npz md.npz --add 30 --refined-clusters 5 --out better.npz");
    let errors = |round: &Value| mae(round, "forces");
    assert!(errors(&report["rounds"][1]) < errors(&report["rounds"][0]), "{report}");
    let [start, better] = ["model.npz", "better.npz"].map(|name| model(&scratch, name));
    assert_eq!(better.n_train(), 50);
    assert_eq!(better.hyperparameters, start.hyperparameters);
}

#[test]
fn select_takes_the_better_of_two_fits() {
    let scratch = with_model();
    std::fs::create_dir(scratch.path("fits")).unwrap();
    for n_train in [10, 40] {
        json(
            &scratch,
            &format!("fit md.npz --like model.npz --train {n_train} --out fits/{n_train}"),
        );
    }
    let run = gdml(&scratch, "select fits --model-file best.npz").succeeds();
    assert!(
        !run.stderr.contains("sigma") && !run.stderr.contains("gdml validate"),
        "{}",
        run.stderr
    );
    assert_eq!(model(&scratch, "best.npz").n_train(), 40);
    json(&scratch, "fit md.npz --like model.npz --train 5 --holdout 0 --out fits/untested");
    gdml(&scratch, "select fits -o").fails(1, &["untested.npz was not tested on the same frames"]);
}
