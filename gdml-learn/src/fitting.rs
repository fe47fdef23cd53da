//! The models of the rounds, and the last one.

use gdml_io::{Dataset, Model};
use gdml_train::{LocalOptions, fit_local};

use crate::folder::Folder;
use crate::observer::Reporter;
use crate::{Error, Options};

/// The member that marks the last model, and names the options of its fit.
const RECIPE: &str = "gdml_learn_recipe";
/// Learning a kernel is most of a fit, so it waits until the labels have grown by this factor.
const RELEARN_AT: usize = 2;

/// A model to explore with.
pub(crate) fn interim(
    labels: &Dataset,
    folder: &Folder,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<Model, Error> {
    let path = folder.kernel_path();
    let learned = path.exists().then(|| Model::read(&path)).transpose()?;
    match learned.filter(|model| labels.n_frames() < RELEARN_AT * model.n_train()) {
        Some(model) if model.n_train() == labels.n_frames() => Ok(model),
        Some(model) => fit(labels, true, Some(&model), options, reporter),
        None => {
            let model = fit(labels, true, None, options, reporter)?;
            model.write(path)?;
            Ok(model)
        }
    }
}

pub(crate) fn last(
    labels: &Dataset,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<Model, Error> {
    let mut model = fit(labels, options.quick, None, options, reporter)?;
    model.extras.set_text(RECIPE, &recipe(options));
    Ok(model)
}

/// Whether [`last`] made this model, of any labels.
pub(crate) fn is_learned(model: &Model) -> bool {
    model.extras.text(RECIPE).is_some()
}

/// Whether [`last`] would make this very model again.
pub(crate) fn is_last(model: &Model, labels: &Dataset, options: &Options) -> bool {
    model.extras.text(RECIPE) == Some(recipe(options))
        && model.origin.training.fingerprint.as_deref() == Some(labels.fingerprint())
}

fn recipe(options: &Options) -> String {
    format!("{}, seed {}", if options.quick { "learned briefly" } else { "learned" }, options.seed)
}

fn fit(
    labels: &Dataset,
    quick: bool,
    like: Option<&Model>,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<Model, Error> {
    let mut settings = LocalOptions::default();
    (settings.holdout, settings.n_train) = (0.0, Some(labels.n_frames()));
    (settings.quick, settings.like, settings.seed) = (quick, like, options.seed);
    settings.solver.max_memory = options.max_memory;
    let fitted = fit_local(labels, &settings, reporter)?;
    match fitted.diagnosis {
        Some(fault) if fault.is_error() => {
            Err(Error::Calculator(format!("the calculator's labels cannot be right: {fault}")))?;
        }
        Some(doubt) => tracing::warn!("{doubt}"),
        None => {}
    }
    Ok(fitted.model)
}
