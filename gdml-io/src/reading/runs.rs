//! What every format gives: consecutive frames that are alike.

use std::collections::VecDeque;
use std::ops::Range;

use gdml_desc::Lattice;

use crate::dataset::check_same_cell;
use crate::reading::StatedUnits;
use crate::{Dataset, Error, FrameRange, Place};

/// Frames with their numbers as the file has them.
pub(crate) struct Run {
    pub(crate) frames: Dataset,
    pub(crate) stated: StatedUnits,
    /// Each frame's step of the simulation, or empty if the file does not tell.
    pub(crate) steps: Vec<u64>,
    /// Where the first frame is.
    pub(crate) place: Place,
    /// Which of several files it is from.
    pub(crate) input: usize,
}

/// A source of runs. After the last it keeps giving `None`.
pub(crate) trait Runs: Send {
    /// The next run, of at most `max_frames` if the format can be read in parts.
    fn next_run(&mut self, max_frames: usize) -> Result<Option<Run>, Error>;
}

/// What a file says of its frames, besides their numbers.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Metadata {
    pub(crate) stated: StatedUnits,
    pub(crate) name: Option<String>,
    pub(crate) theory: Option<String>,
    pub(crate) comp_ids: Option<Vec<String>>,
    pub(crate) fragment_cutoff: Option<f64>,
}

impl From<StatedUnits> for Metadata {
    fn from(stated: StatedUnits) -> Self {
        Self { stated, ..Self::default() }
    }
}

impl Run {
    pub(crate) fn new(frames: Dataset, stated: StatedUnits, first_frame: usize) -> Self {
        let place = Place { frame: Some(first_frame), ..Place::default() };
        Self { frames, stated, steps: Vec::new(), place, input: 0 }
    }

    pub(crate) fn first_frame(&self) -> usize {
        self.place.frame.unwrap_or(0)
    }

    /// The given frames, ascending, or `None` if there are none.
    pub(crate) fn subset(mut self, indices: &[usize]) -> Result<Option<Self>, Error> {
        let Some(&first) = indices.first() else { return Ok(None) };
        self.frames = self.frames.subset(indices)?;
        self.steps = indices.iter().filter_map(|&index| self.steps.get(index).copied()).collect();
        self.place.frame = Some(self.first_frame() + first);
        self.place.line.take_if(|_| first > 0);
        Ok(Some(self))
    }
}

/// Runs that are all in memory.
#[derive(Default)]
pub(crate) struct RunQueue(pub(crate) VecDeque<Run>);

impl RunQueue {
    /// Reads all runs, since an index may count from the end, and keeps the frames in the range.
    pub(crate) fn within(range: &FrameRange, runs: &mut dyn Runs) -> Result<Self, Error> {
        let all: Vec<_> = std::iter::from_fn(|| runs.next_run(usize::MAX).transpose())
            .collect::<Result<_, _>>()?;
        let n_frames = all.iter().map(|run| run.frames.n_frames()).sum();
        let mut indices = range.indices(n_frames).into_iter().peekable();
        if indices.peek().is_none() {
            return Err(Error::Missing(match n_frames {
                1 => "the range does not select the only frame".to_owned(),
                _ => format!("the range selects none of the {n_frames} frames"),
            }));
        }
        let (mut picked, mut start) = (Self::default(), 0);
        for run in all {
            let end = start + run.frames.n_frames();
            let own: Vec<_> =
                std::iter::from_fn(|| Some(indices.next_if(|&index| index < end)? - start))
                    .collect();
            picked.0.extend(run.subset(&own)?);
            start = end;
        }
        Ok(picked)
    }
}

impl Runs for RunQueue {
    fn next_run(&mut self, _: usize) -> Result<Option<Run>, Error> {
        Ok(self.0.pop_front())
    }
}

/// Frames as formats of arrays hold them. They may differ in atoms, cell and kinds of label.
pub(crate) struct Arrays {
    /// One list for all frames, or one for each.
    pub(crate) elements: Vec<Vec<u8>>,
    pub(crate) positions: Vec<f64>,
    pub(crate) energies: Option<Vec<f64>>,
    pub(crate) forces: Option<Vec<f64>>,
    /// One for all frames, or one for each.
    pub(crate) cells: Vec<Option<Lattice>>,
}

impl Arrays {
    pub(crate) fn n_frames(&self) -> usize {
        match &self.elements[..] {
            [all] => self.positions.len().div_ceil(3 * all.len().max(1)),
            each => each.len(),
        }
    }

    /// The stretches of alike frames, with the frames that each stands for. Labels that are all
    /// NaN are absent.
    pub(crate) fn split(mut self) -> Result<Vec<(Range<usize>, Dataset)>, Error> {
        let n_frames = self.n_frames();
        if self.positions.is_empty() || n_frames == 0 {
            return Err(Error::no_frames());
        }
        let elements = std::mem::take(&mut self.elements);
        let atoms = |frame: usize| &elements[frame % elements.len()];
        let mut starts = vec![0];
        (0..n_frames).for_each(|frame| starts.push(starts[frame] + 3 * atoms(frame).len()));
        Error::check_length("positions", self.positions.len(), starts[n_frames])?;
        self.energies
            .iter()
            .try_for_each(|all| Error::check_length("energies", all.len(), n_frames))?;
        self.forces
            .iter()
            .try_for_each(|all| Error::check_length("forces", all.len(), starts[n_frames]))?;
        if self.cells.len() != 1 {
            Error::check_length("cells", self.cells.len(), n_frames)?;
        }

        let cell = |frame: usize| self.cells[frame % self.cells.len()].as_ref();
        let has = |labels: &Option<Vec<f64>>, part: Range<usize>| {
            labels.as_ref().is_some_and(|labels| !labels[part].iter().all(|x| x.is_nan()))
        };
        let labels = |frame: usize| {
            (
                has(&self.energies, frame..frame + 1),
                has(&self.forces, starts[frame]..starts[frame + 1]),
            )
        };
        let mut stretches = vec![(0..0, labels(0), cell(0).copied())];
        for frame in 0..n_frames {
            match stretches.last_mut() {
                Some((frames, kinds, lattice))
                    if atoms(frame) == atoms(frames.start)
                        && labels(frame) == *kinds
                        && check_same_cell(cell(frame), lattice.as_ref(), "").is_ok() =>
                {
                    frames.end = frame + 1;
                }
                _ => stretches.push((frame..frame + 1, labels(frame), cell(frame).copied())),
            }
        }

        // The usual file is one stretch, whose arrays need no copy.
        let is_whole = stretches.len() == 1;
        let cut = |values: &mut Vec<f64>, part: Range<usize>| {
            if is_whole { std::mem::take(values) } else { values[part].to_vec() }
        };
        let datasets =
            stretches.into_iter().map(|(frames, (has_energies, has_forces), lattice)| {
                let part = starts[frames.start]..starts[frames.end];
                let energies = self
                    .energies
                    .as_mut()
                    .filter(|_| has_energies)
                    .map(|all| cut(all, frames.clone()));
                let forces =
                    self.forces.as_mut().filter(|_| has_forces).map(|all| cut(all, part.clone()));
                let dataset =
                    Dataset::new(atoms(frames.start).clone(), cut(&mut self.positions, part))
                        .and_then(|dataset| dataset.with_energies(energies)?.with_forces(forces))
                        .map_err(|error| error.after_frames(frames.start))?;
                Ok((frames, dataset.with_lattice(lattice)))
            });
        datasets.collect()
    }
}
