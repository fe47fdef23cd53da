//! The loop. Each round follows from the folder alone, so a run carries on by going through the
//! rounds again and doing only what is not there yet.

use std::path::PathBuf;

use gdml_io::{Dataset, Model, RecordKind};

use crate::folder::Folder;
use crate::observer::Reporter;
use crate::round::{self, FEWEST, Request};
use crate::{
    Calculator, Error, Observer, Options, Round, Stage, UNITS, exploration, fitting, labelling,
};

/// The result of [`learn`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Learned {
    /// The model of all labels, as it was written.
    pub model: Model,
    /// The dataset of all labels.
    pub labels: PathBuf,
    /// Their number.
    pub n_labels: usize,
    /// All rounds, with those of earlier calls. The last has the error to quote.
    pub rounds: Vec<Round>,
    /// Whether the last round met the target error.
    pub met_target: bool,
}

/// Learns a model of the atoms in `start`, and writes it.
///
/// `start` is one geometry, or several such as conformers, in Å unless it states another unit. A
/// repeated call carries on, also with a larger budget, and computes no label twice.
pub fn learn(
    start: &Dataset,
    calculator: &dyn Calculator,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Learned, Error> {
    options.check()?;
    let start = exploration::checked_start(start.clone().converted(UNITS)?)?;
    let earlier = earlier_model(options)?;
    let folder = Folder::open(options.out.with_extension("learn"), &start, &calculator.name())?;
    let mut learner = Learner { start, folder, options, observer, labels: None, n_done: 0 };

    let mut rounds: Vec<Round> = Vec::new();
    let meets = |round: &Round| options.target_error.is_some_and(|target| round.meets(target));
    loop {
        let request = match learner.folder.request(rounds.len())? {
            Some(request) => request,
            None if learner.n_done >= options.budget || rounds.last().is_some_and(meets) => break,
            None => learner.request(rounds.len())?,
        };
        let round = learner.label(&request, calculator)?;
        let n_ended = round.n_labels + round.n_failed;
        if n_ended > 0 {
            learner.observer.round(&round);
            rounds.push(round);
        }
        // The budget is smaller than that of the call which asked for this round.
        if n_ended < request.frames.n_frames() {
            break;
        }
    }

    let labels = enough(learner.labels.as_ref(), learner.n_done)?;
    learner.folder.save_dataset(labels)?;
    let mut reporter = Reporter::new(learner.observer, Stage::Fitting, learner.n_done);
    let model = match earlier.filter(|model| fitting::is_last(model, labels, options)) {
        Some(model) => model,
        None => fitting::last(labels, options, &mut reporter)?,
    };
    model.write(&options.out)?;
    let (n_labels, met_target) = (labels.n_frames(), rounds.last().is_some_and(meets));
    Ok(Learned { model, labels: learner.folder.dataset_path(), n_labels, rounds, met_target })
}

/// The model that an earlier call left. It refuses any other file, unless that may be replaced.
fn earlier_model(options: &Options) -> Result<Option<Model>, Error> {
    let out = &options.out;
    if !out.exists() {
        return Ok(None);
    } else if matches!(RecordKind::of(out), Ok(RecordKind::Dataset)) {
        let cause = "it exists and is no model. Learning never replaces a dataset".into();
        return Err(Error::Foreign { path: out.clone(), cause });
    }
    match Model::read(out).ok().filter(fitting::is_learned) {
        None if !options.overwrite => Err(Error::Exists(out.clone())),
        model => Ok(model),
    }
}

struct Learner<'a> {
    start: Dataset,
    folder: Folder,
    options: &'a Options,
    observer: &'a mut dyn Observer,
    /// Those of the finished rounds.
    labels: Option<Dataset>,
    /// The calculations of the finished rounds.
    n_done: usize,
}

impl Learner<'_> {
    /// Chooses the geometries of a round, and stores them before any is computed.
    fn request(&mut self, round: usize) -> Result<Request, Error> {
        let (options, size) = (self.options, round::size(self.n_done, self.options.budget));
        let request = if round == 0 {
            exploration::displaced(&self.start, size, options)?
        } else {
            let labels = enough(self.labels.as_ref(), self.n_done)?;
            self.folder.save_dataset(labels)?;
            let mut reporter = Reporter::new(self.observer, Stage::Fitting, self.n_done);
            let model = fitting::interim(labels, &self.folder, options, &mut reporter)?;
            reporter.progress.stage = Stage::Exploring;
            exploration::explore(&model, labels, size, options, &mut reporter)?
        };
        self.folder.save_request(round, &request)?;
        Ok(request)
    }

    fn label(&mut self, request: &Request, calculator: &dyn Calculator) -> Result<Round, Error> {
        let mut reporter = Reporter::new(self.observer, Stage::Labelling, self.n_done);
        let Self { folder, options, n_done, .. } = self;
        let labels =
            labelling::label(&request.frames, *n_done, calculator, folder, options, &mut reporter)?;
        let round = Round::new(request, &labels, self.labels.as_ref().map_or(0, Dataset::n_frames));
        self.n_done += labels.len();

        let all = || self.labels.iter().chain(labels.iter().flatten());
        let joined = |part: fn(&Dataset) -> Option<&[f64]>| {
            Vec::from_iter(all().filter_map(part).flatten().copied())
        };
        if round.n_labels > 0 {
            let all = exploration::like(&self.start, joined(|frames| Some(frames.positions())))?
                .with_energies(joined(Dataset::energies))?
                .with_forces(joined(Dataset::forces))?;
            self.labels = Some(all);
        }
        Ok(round)
    }
}

fn enough(labels: Option<&Dataset>, n_done: usize) -> Result<&Dataset, Error> {
    labels.filter(|labels| labels.n_frames() >= FEWEST).ok_or_else(|| {
        Error::Calculator(format!("fewer than {FEWEST} of {n_done} calculations gave a label"))
    })
}
