//! Turns the arguments of `all` and `create` into tasks.

use std::path::Path;

use anyhow::{Context as _, anyhow};
use gdml::tasks::{find_symmetries, mark_as_search};
use gdml_io::{LengthUnit, Origin, Task, read_permutations};
use gdml_perm::Frames;
use gdml_perm::SharedMatching;
use gdml_train::{Error, Symmetries, create_task, set_symmetries};

use super::source::Source;
use super::task_flags::TaskFlags;
use crate::context::Context;
use crate::models::explain;

/// The member that marks a task as ours, and tells the seed of its frames.
const SEED: &str = "gdml_seed";

/// The datasets that a task is drawn from.
pub(crate) struct Sources {
    pub(crate) training: Source,
    separate_validation: Option<Source>,
}

impl Sources {
    pub(crate) fn validation(&self) -> &Source {
        self.separate_validation.as_ref().unwrap_or(&self.training)
    }
}

impl TaskFlags {
    pub(crate) fn read_sources(&self, context: &Context) -> anyhow::Result<Sources> {
        let training = Source::read(&self.input, &self.dataset, None)?;
        context.terminal.say(&training)?;
        training.warn_of_units();
        let separate_validation = self.read_other(&training, self.validation_dataset.as_deref())?;
        Ok(Sources { training, separate_validation })
    }

    /// The test dataset, unless it is the training one.
    pub(crate) fn read_test_source(&self, sources: &Sources) -> anyhow::Result<Option<Source>> {
        let source = self.read_other(&sources.training, self.test_dataset.as_deref())?;
        if let Some(Source { path, dataset }) = &source {
            // Coinciding atoms should not come to light only after hours of training.
            Frames::new(dataset.atomic_numbers(), dataset.positions(), dataset.lattice())
                .with_context(|| path.display().to_string())?;
        }
        Ok(source)
    }

    /// A task with its frames, but no symmetries yet.
    pub(crate) fn draw(&self, sources: &Sources, context: &Context) -> anyhow::Result<Task> {
        let (training, validation) = (&sources.training, sources.validation());
        let options = self.options(context.flags.seed);
        let mut task = match create_task(&training.dataset, &validation.dataset, &options) {
            Err(error @ Error::Validation(_)) => validation.blame(Err(error)),
            Err(error @ Error::NoEnergies) => Err(anyhow!(
                "{}: {error}. Pass --no_E to train on the forces alone",
                training.path.display()
            )),
            drawn => training.blame(drawn),
        }?;
        task.origin.fragment_cutoff = self.model.fragment_cutoff.or(task.origin.fragment_cutoff);
        task.extras.set_text(SEED, &options.seed.to_string());
        Ok(task)
    }

    pub(crate) fn add_symmetries(
        &self,
        task: &mut Task,
        sources: &Sources,
        context: &Context,
    ) -> anyhow::Result<()> {
        let mut progress = context.terminal.steps("Searching for symmetries");
        let name = || self.dataset.display().to_string();
        if let Some(path) = &self.model.perms_from {
            set_symmetries(task, Symmetries::Given(&read_permutations(path)?), &mut progress)
                .with_context(|| path.display().to_string())?;
        } else if !self.model.gdml {
            let angstroms = task.origin.units.assumed().0.factor_to(LengthUnit::Angstrom);
            let ranks = context.ranks.collective();
            let finder = self.finders.finder_with(angstroms, |matching| {
                let (rank, size) = (ranks.rank(), ranks.size());
                Box::new(SharedMatching::new(matching, rank, size, move |costs| ranks.sum(costs)))
            })?;
            if self.finders.any_given() {
                set_symmetries(task, Symmetries::Search(&finder), &mut progress)
                    .with_context(name)?;
            } else {
                let found =
                    find_symmetries(task, &sources.training.dataset, &finder, &mut progress);
                found.map_err(explain).with_context(name)?;
            }
        }
        drop(progress);
        context.terminal.say(super::report::outline(task)?)
    }

    /// One task for each pair of `-s` and `--lam`, or with no `-s` one that stands for a search.
    pub(crate) fn variants(&self, mut task: Task) -> Vec<Task> {
        let (length_scales, mut lams) = (self.model.length_scales(), self.model.regularizations());
        if length_scales.is_empty() {
            mark_as_search(&mut task, &lams, self.model.tune);
            return vec![task];
        } else if lams.is_empty() {
            lams.push(task.hyperparameters.regularization);
        }
        let mut variants = Vec::new();
        for lam in lams {
            for &length_scale in &length_scales {
                task.hyperparameters.regularization = lam;
                task.hyperparameters.length_scale = length_scale;
                variants.push(task.clone());
            }
        }
        variants
    }

    fn read_other(&self, training: &Source, path: Option<&Path>) -> anyhow::Result<Option<Source>> {
        let other = path.filter(|&path| path != self.dataset);
        other.map(|path| training.read_alike(&self.input, path)).transpose()
    }
}

/// Whether two tasks differ in their hyperparameters at most, so that their models can compete.
pub(super) fn same_run(a: &Task, b: &Task) -> bool {
    a.origin == b.origin
        && a.positions == b.positions
        && a.forces == b.forces
        && a.lattice == b.lattice
        && a.permutations == b.permutations
        && a.energy_use == b.energy_use
        && a.use_compression == b.use_compression
}

/// `ours` with the frames of `theirs`, if sGDML made that for the same command line. Its samples
/// are not seeded, so ours cannot be the same.
pub(super) fn adopt(ours: &Task, theirs: &Task) -> Option<Task> {
    let outline = |task: &Task| {
        let mut permutations = task.permutations.clone();
        permutations.sort();
        let sets = [&task.origin.training, &task.origin.validation];
        let sets = sets.map(|set| (set.fingerprint.clone(), set.indices.len()));
        let Origin { units, fragment_cutoff, .. } = task.origin;
        (sets, permutations, task.energy_use, task.use_compression, units, fragment_cutoff)
    };
    (theirs.extras.text(SEED).is_none() && outline(ours) == outline(theirs)).then(|| {
        let mut task = theirs.clone();
        task.hyperparameters = ours.hyperparameters.clone();
        task.extras = Default::default();
        task
    })
}
