//! Learning a toy model of water.

#[path = "../examples/on_the_fly/toy.rs"]
mod toy;

use std::collections::HashSet;
use std::fs;
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::Mutex;

use gdml_io::Dataset;
use gdml_learn::{Calculator, Error, Failure, Learned, Observer, Options, Progress, learn};
use gdml_predict::{ForceField, Predictor};

use self::toy::{Water, start};

fn options(folder: &Path, budget: usize) -> Options {
    let mut options = Options::new(folder.join("water.npz"), 500.0, budget);
    options.quick = true;
    options
}

/// The toy, with its forces multiplied by `sign`. It remembers what it was asked.
struct Watched {
    sign: f64,
    asked: Mutex<Vec<String>>,
}

impl Watched {
    fn new(sign: f64) -> Self {
        Self { sign, asked: Mutex::default() }
    }

    fn n_calls(&self) -> usize {
        let asked = self.asked.lock().unwrap();
        assert_eq!(HashSet::<_>::from_iter(asked.iter()).len(), asked.len(), "one was asked twice");
        asked.len()
    }
}

impl Calculator for Watched {
    fn name(&self) -> String {
        Water.name()
    }

    fn label(&self, geometry: &Dataset, scratch: &Path) -> Result<Dataset, Failure> {
        self.asked.lock().unwrap().push(geometry.fingerprint().to_owned());
        let label = Water.label(geometry, scratch)?;
        let forces = Vec::from_iter(label.forces().unwrap().iter().map(|force| self.sign * force));
        Ok(label.with_forces(forces)?)
    }
}

#[test]
fn a_target_ends_the_run_and_the_model_keeps_that_promise() {
    let folder = tempfile::tempdir().unwrap();
    let mut options = options(folder.path(), 200);
    options.target_error = Some(2e-3);
    let learned = learn(&start(), &Water, &options, &mut ()).unwrap();
    assert!(learned.met_target && learned.n_labels < 100, "{:?}", learned.rounds);

    let model = Predictor::from_model(&learned.model).unwrap();
    for turn in 1..20 {
        let shift = |(k, x): (usize, &f64)| x + 0.03 * ((turn * (k * k + 1)) as f64).sin();
        let positions = Vec::from_iter(start().positions().iter().enumerate().map(shift));
        let found = model.predict(&positions).unwrap().forces;
        let label =
            Water.label(&Dataset::new(vec![8, 1, 1], positions).unwrap(), folder.path()).unwrap();
        let errors = found.iter().zip(label.forces().unwrap()).map(|(a, b)| (a - b).abs());
        assert!(errors.sum::<f64>() / 9.0 < 2e-3);
    }
}

#[test]
fn a_rounds_error_is_that_of_the_model_before_it() {
    let folder = tempfile::tempdir().unwrap();
    let learned = learn(&start(), &Water, &options(folder.path(), 12), &mut ()).unwrap();
    let first = gdml_io::Model::read(folder.path().join("water.learn/kernel.npz")).unwrap();
    let later = Dataset::read(learned.labels).unwrap().subset(&[8, 9, 10, 11]).unwrap();
    let found = Predictor::from_model(&first).unwrap().predict(later.positions()).unwrap().forces;
    let mae =
        found.iter().zip(later.forces().unwrap()).map(|(a, b)| (a - b).abs() / 36.0).sum::<f64>();
    assert_eq!((first.n_train(), learned.rounds[0].force_mae), (8, None));
    assert!(mae > 0.0 && (learned.rounds[1].force_mae.unwrap() / mae - 1.0).abs() < 1e-9);
}

/// Stops a run at its nth report.
struct Impatient(usize);

impl Observer for Impatient {
    fn progress(&mut self, _: &Progress) -> ControlFlow<()> {
        self.0 = self.0.saturating_sub(1);
        if self.0 == 0 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

#[test]
fn a_run_that_is_stopped_again_and_again_equals_an_unbroken_one() {
    let [broken, whole] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let (calculator, mut in_pieces) = (Watched::new(1.0), options(broken.path(), 26));
    in_pieces.jobs = 3.try_into().unwrap();
    let attempt =
        |patience| match learn(&start(), &calculator, &in_pieces, &mut Impatient(patience)) {
            Err(Error::Cancelled) => None,
            outcome => Some((patience, outcome.unwrap())),
        };
    let (patience, resumed) = (1..).find_map(attempt).unwrap();
    let unbroken = learn(&start(), &Water, &options(whole.path(), 26), &mut ()).unwrap();
    assert!(patience > 10);
    assert_eq!((calculator.n_calls(), resumed.rounds), (26, unbroken.rounds));
    assert_eq!(resumed.model.weights, unbroken.model.weights);
}

#[test]
fn gradients_in_place_of_forces_do_not_use_up_the_budget() {
    let (folder, calculator) = (tempfile::tempdir().unwrap(), Watched::new(-1.0));
    let error = learn(&start(), &calculator, &options(folder.path(), 200), &mut ()).unwrap_err();
    assert!(error.to_string().contains("labels cannot be right"), "{error}");
    assert!(calculator.n_calls() < 40, "{}", calculator.n_calls());
}

/// The folder is that of a run of 12 calculations, from when the format was new.
#[test]
fn a_stored_folder_of_format_1_carries_on() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/format-1/water.learn");
    let (folder, calculator) = (tempfile::tempdir().unwrap(), Watched::new(1.0));
    for part in ["", "labels"] {
        let copy = folder.path().join("water.learn").join(part);
        fs::create_dir_all(&copy).unwrap();
        for file in stored.join(part).read_dir().unwrap().flatten().filter(|it| it.path().is_file())
        {
            fs::copy(file.path(), copy.join(file.file_name())).unwrap();
        }
    }
    let Learned { n_labels, rounds, .. } =
        learn(&start(), &calculator, &options(folder.path(), 16), &mut ()).unwrap();
    assert_eq!((calculator.n_calls(), n_labels, rounds.len()), (4, 16, 3));
    assert!(rounds[1].force_mae.is_some());
}
