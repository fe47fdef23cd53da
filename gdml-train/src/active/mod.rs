//! Finds the frames that a model predicts worst, and trains on them.

mod held_out;
mod predictions;

use std::borrow::Cow;
use std::collections::HashSet;
use std::ops::ControlFlow;

use gdml_analysis::{Loss, problematic, quantile};
use gdml_io::{Dataset, EnergyUse, Model, Task};
use gdml_predict::Predictor;

use self::held_out::HeldOut;
pub use self::predictions::Predictions;
use crate::evaluation::{comparable_to, complement, inherit_validation};
use crate::{
    Accuracy, Error, FitOptions, Monitor, check_validation, fit, is_fit_of, task_from_model, test,
    validate,
};

/// What [`ActiveLearning`] looks for, and what it keeps out of training.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct ActiveOptions<'a> {
    /// Ranks the frames.
    pub loss: Loss,
    /// How frames are clustered. Its seed draws the test frames too.
    pub clustering: problematic::Options,
    /// The source of the model's validation frames, if that is not the training dataset.
    pub validation: Option<&'a Dataset>,
    /// The dataset to test on. Without one, the test frames are those of the training dataset that
    /// the model was last tested on, or else a fifth of its unseen frames, at most 1,000.
    pub test: Option<&'a Dataset>,
    /// Test on a stratified sample of this size.
    pub n_test: Option<usize>,
}

/// A model's size and errors after a round, or before the first.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Round {
    /// The frames that the round added, the worst first.
    pub added: Vec<usize>,
    /// The number of training frames.
    pub n_train: usize,
    /// The errors on the test frames.
    pub test: Accuracy,
    /// The force RMSE of a test frame that only 1% of them exceed.
    pub force_p99: f64,
    /// The errors on the validation frames, if their dataset is at hand.
    pub validation: Option<Accuracy>,
}

/// Grows a model's training set round by round, with [problematic] frames of the dataset that it
/// was trained on. Its hyperparameters and symmetries stay.
///
/// Validation and test frames never enter training, nor do other frames with their geometries.
pub struct ActiveLearning<'a> {
    model: Model,
    /// In the model's units.
    dataset: Cow<'a, Dataset>,
    validation: Option<&'a Dataset>,
    test: &'a Dataset,
    frames: HeldOut,
    options: ActiveOptions<'a>,
}

impl<'a> ActiveLearning<'a> {
    /// Sets the test frames aside. `dataset` is the one that `model` was trained on.
    pub fn new(
        model: Model,
        dataset: &'a Dataset,
        options: &ActiveOptions<'a>,
    ) -> Result<Self, Error> {
        task_from_model(&model, dataset)?;
        let is_source = check_validation(&model.origin, dataset).is_ok();
        Ok(Self {
            frames: HeldOut::new(&model, dataset, options)?,
            dataset: comparable_to(&model, dataset)?,
            validation: options.validation.or(is_source.then_some(dataset)),
            test: options.test.unwrap_or(dataset),
            options: *options,
            model,
        })
    }

    /// The latest model.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The test frames, counted in the test dataset if there is one.
    pub fn test_frames(&self) -> &[usize] {
        &self.frames.test
    }

    /// The frames that can still be added, ascending.
    pub fn pool(&self) -> &[usize] {
        &self.frames.pool
    }

    /// Fails now if the pool would run out within `rounds` rounds of `n` frames.
    pub fn check_supply(&self, n: usize, rounds: usize) -> Result<(), Error> {
        let (wanted, pool) = (n.saturating_mul(rounds), self.pool().len());
        let before_last = pool.checked_sub(wanted).map(|left| left + n);
        let pool = before_last.ok_or(gdml_analysis::Error::PoolTooSmall { wanted, pool })?;
        Ok(self.options.clustering.check(n, pool)?)
    }

    /// Tests the latest model, which keeps the errors. No frames are added.
    pub fn measure(&mut self) -> Result<Round, Error> {
        let model = &mut self.model;
        let validation = self.validation.map(|dataset| validate(model, dataset)).transpose()?;
        let accuracy = test(model, self.test, &self.frames.test, &mut silent)?;
        let frames = self.test.subset(&self.frames.test)?;
        let frames = comparable_to(model, &frames)?;
        let rmses = predict(model, &frames)?.comparison(&[])?.losses(Loss::ForceRmse)?;
        Ok(Round {
            added: Vec::new(),
            n_train: model.n_train(),
            test: accuracy,
            force_p99: quantile(&rmses, 0.99)?,
            validation,
        })
    }

    /// Adds `n` problematic frames, fits again and tests. If the fit fails or is cancelled, the
    /// model and the pool stay as they were.
    pub fn round(
        &mut self,
        n: usize,
        options: &FitOptions,
        monitor: &mut dyn Monitor,
    ) -> Result<Round, Error> {
        let added = self.problematic(n)?;
        let model = fit(&self.task_with(&added)?, options, None, monitor)?;
        self.advance(model, added)
    }

    /// Carries on from a `later` model of an interrupted run like this one: that of a round, or a
    /// checkpoint, whose fit it finishes. The round lists all the frames that this adds.
    pub fn carry_on(
        &mut self,
        later: &Model,
        options: &FitOptions,
        monitor: &mut dyn Monitor,
    ) -> Result<Round, Error> {
        let is_free = |frame| self.pool().binary_search(frame).is_ok();
        let own = self.model.origin.training.indices.as_slice();
        let added = later.origin.training.indices.strip_prefix(own);
        let added = added.filter(|added| added.iter().all(is_free)).ok_or(Error::OtherRun)?;
        let task = self.task_with(added)?;
        let model = match (is_fit_of(later, &task), later.solver.converged) {
            (false, _) => return Err(Error::OtherRun),
            (true, true) => later.clone(),
            (true, false) => fit(&task, options, Some(later), monitor)?,
        };
        self.advance(model, added.to_vec())
    }

    fn task_with(&self, added: &[usize]) -> Result<Task, Error> {
        let mut plan = self.model.clone();
        plan.origin.training.indices.extend(added);
        task_from_model(&plan, &self.dataset)
    }

    fn advance(&mut self, mut model: Model, added: Vec<usize>) -> Result<Round, Error> {
        inherit_validation(&self.model, &mut model);
        self.model = model;
        let taken: HashSet<_> = added.iter().collect();
        self.frames.pool.retain(|frame| !taken.contains(frame));
        Ok(Round { added, ..self.measure()? })
    }

    fn problematic(&self, n: usize) -> Result<Vec<usize>, Error> {
        let ActiveOptions { loss, clustering, .. } = self.options;
        clustering.check(n, self.pool().len())?;
        let predictions = predict(&self.model, &self.dataset)?;
        let comparison =
            predictions.comparison(&complement(self.pool(), self.dataset.n_frames()))?;
        let losses = comparison.losses(loss)?;
        Ok(problematic::find(comparison.trajectory(), &losses, n, &clustering)?.indices)
    }
}

fn predict<'a>(model: &Model, dataset: &'a Dataset) -> Result<Predictions<'a>, Error> {
    let predictions = Predictions::new(&Predictor::from_model(model)?, dataset, &mut silent)?;
    Ok(predictions.comparing_energies(model.energy_use != EnergyUse::Unused))
}

fn silent(_: usize, _: usize) -> ControlFlow<()> {
    ControlFlow::Continue(())
}
