//! Runs the calculations of a round, some at a time, and stores each label as it arrives.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};
use std::time::Duration;

use gdml_desc::pairs;
use gdml_io::{Dataset, check_same_atoms};

use crate::folder::{Folder, Outcome};
use crate::observer::Reporter;
use crate::{Calculator, Error, Failure, Options, UNITS, exploration};

/// So many failures in a row are no accident.
const MOST_FAILURES: usize = 5;
/// How far in Å an atom of a result may lie from its place: what five decimals leave, with room.
const POSITION_TOLERANCE: f64 = 1e-4;
const REPORT_INTERVAL: Duration = Duration::from_millis(100);
/// Calculators in Fortran keep large arrays on the stack.
const STACK_SIZE: usize = 64 << 20;

/// The label of each of a round's frames that the budget allows, or `None` where it failed.
/// `first` is the number of the round's first calculation.
pub(crate) fn label(
    frames: &Dataset,
    first: usize,
    calculator: &dyn Calculator,
    folder: &Folder,
    options: &Options,
    reporter: &mut Reporter<'_>,
) -> Result<Vec<Option<Dataset>>, Error> {
    let numbers = first..first + frames.n_frames();
    let mut waiting = VecDeque::new();
    for number in numbers.clone() {
        match folder.outcome(number)? {
            Outcome::Open if number >= options.budget => {}
            Outcome::Open => {
                waiting.push_back((
                    number,
                    exploration::like(frames, frames.frame(number - first).to_vec())?,
                ));
            }
            _ => reporter.progress.n_calculations += 1,
        }
    }
    let (results, inbox) = mpsc::channel();
    let mut jobs =
        Jobs { calculator, folder, waiting, results, n_running: 0, streak: Vec::new(), end: None };
    thread::scope(|scope| jobs.run(scope, &inbox, options.jobs.get(), reporter));
    jobs.end.map_or(Ok(()), Err)?;

    let mut labels = Vec::new();
    for number in numbers {
        match folder.outcome(number)? {
            Outcome::Labelled(label) => labels.push(Some(*label)),
            Outcome::Failed => labels.push(None),
            Outcome::Open => break,
        }
    }
    Ok(labels)
}

/// A calculation's number, and its label or why there is none.
type Finished = (usize, Result<Dataset, Failure>);

struct Jobs<'a> {
    calculator: &'a dyn Calculator,
    folder: &'a Folder,
    waiting: VecDeque<(usize, Dataset)>,
    results: Sender<Finished>,
    n_running: usize,
    /// The calculations that have failed since the last label.
    streak: Vec<usize>,
    /// Why no more are started. Those that run are still waited for.
    end: Option<Error>,
}

impl<'a> Jobs<'a> {
    fn run<'scope>(
        &mut self,
        scope: &'scope Scope<'scope, '_>,
        inbox: &Receiver<Finished>,
        n_jobs: usize,
        reporter: &mut Reporter<'_>,
    ) where
        'a: 'scope,
    {
        self.note(reporter.report());
        loop {
            while self.end.is_none() && self.n_running < n_jobs {
                let Some((number, geometry)) = self.waiting.pop_front() else { break };
                let started = self.start(scope, number, geometry);
                self.note(started);
            }
            if self.n_running == 0 {
                return;
            }
            let finished = inbox.recv_timeout(REPORT_INTERVAL).ok();
            self.n_running -= usize::from(finished.is_some());
            reporter.progress.n_calculations += usize::from(finished.is_some());
            let heard = reporter.report();
            if heard.is_err() && self.end.is_none() && self.n_running > 0 {
                tracing::info!("waiting for the calculations that have begun ({})", self.n_running);
            }
            self.note(heard);
            let stored = finished.map_or(Ok(()), |finished| self.store(finished));
            self.note(stored);
        }
    }

    fn start<'scope>(
        &mut self,
        scope: &'scope Scope<'scope, '_>,
        number: usize,
        geometry: Dataset,
    ) -> Result<(), Error>
    where
        'a: 'scope,
    {
        let (calculator, scratch) = (self.calculator, self.folder.scratch(number)?);
        let results = self.results.clone();
        let work = move || {
            let compute = || checked(calculator.label(&geometry, &scratch)?, &geometry);
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(compute));
            // The inbox outlives the scope.
            _ = results.send((number, result.unwrap_or(Err(Failure::fatal("it panicked")))));
        };
        let thread = thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, work);
        thread
            .map_err(|error| Error::Calculator(format!("cannot start a calculation: {error}")))?;
        self.n_running += 1;
        Ok(())
    }

    fn store(&mut self, (number, result): Finished) -> Result<(), Error> {
        let failure = match result {
            Ok(label) => {
                self.streak.clear();
                return self.folder.save_label(number, &label);
            }
            Err(failure) if failure.is_fatal => {
                return Err(Error::Calculator(format!("the calculator cannot run: {failure}")));
            }
            Err(failure) => failure,
        };
        let place = self.folder.save_failure(number, &failure.to_string())?;
        let place = place.display();
        // Whatever ended the run, such as a batch system's signal, may have ended this too.
        if self.end.is_some() {
            return self.folder.forgive(number);
        }
        self.streak.push(number);
        if self.streak.len() < MOST_FAILURES {
            tracing::warn!("calculation {number} failed, and is passed over ({place}): {failure}");
            return Ok(());
        }
        // The calculator is at fault, and once it is mended these geometries deserve another try.
        self.streak.iter().try_for_each(|&number| self.folder.forgive(number))?;
        Err(Error::Calculator(format!(
            "{MOST_FAILURES} calculations failed in a row. The last is in {place}: {failure}"
        )))
    }

    /// Keeps the first reason to end, though any is more telling than a request to stop.
    fn note(&mut self, result: Result<(), Error>) {
        if let (Err(error), None | Some(Error::Cancelled)) = (result, &self.end) {
            self.end = Some(error);
        }
    }
}

/// A calculator's result as the label of `geometry`, if it is that.
fn checked(result: Dataset, geometry: &Dataset) -> Result<Dataset, Failure> {
    let result = result.converted(UNITS)?;
    if result.n_frames() != 1 {
        return Err(Failure::new(format!("the result has {} frames, not 1", result.n_frames())));
    }
    check_same_atoms(result.atomic_numbers(), geometry.atomic_numbers(), "the input")?;
    let (both, n_atoms) = ([geometry.positions(), result.positions()].concat(), geometry.n_atoms());
    for atom in 0..n_atoms {
        let [x, y, z] = pairs::separation(&both, atom, n_atoms + atom, geometry.lattice());
        let shift = x.hypot(y).hypot(z);
        if shift > POSITION_TOLERANCE {
            return Err(Failure::new(format!(
                "atom {atom} of the result lies {shift:.1e} Å from its place in the input. The \
                 geometry must come back neither moved, turned nor rounded to under five decimals"
            )));
        }
    }
    let lacks = |what| Failure::new(format!("the result has no {what}"));
    let energies = result.energies().ok_or_else(|| lacks("energy"))?.to_vec();
    let forces = result.forces().ok_or_else(|| lacks("forces"))?.to_vec();
    Ok(geometry.clone().with_energies(energies)?.with_forces(forces)?)
}
