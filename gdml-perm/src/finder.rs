use std::ops::ControlFlow;

use crate::{Error, Frames, PermGroup};

/// Hears `(done, total)` on the calling thread, and cancels the search by returning `Break`.
pub type Progress<'a> = dyn FnMut(usize, usize) -> ControlFlow<()> + 'a;

/// A way to find atom permutations that leave a molecule's energy unchanged.
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and trains with its
/// group.
pub trait SymmetryFinder: Send + Sync {
    /// Permutations of like atoms, the most trusted first. They need not form a group.
    fn candidates(
        &self,
        frames: &Frames,
        progress: &mut Progress,
    ) -> Result<Vec<Vec<usize>>, Error>;

    /// The group that the candidates generate, or a [salvaged](PermGroup::generate_or_salvage)
    /// subgroup if that has more than [`PermGroup::DEFAULT_MAX_ORDER`] elements.
    fn find(&self, frames: &Frames, progress: &mut Progress) -> Result<PermGroup, Error> {
        let candidates = self.candidates(frames, progress)?;
        let max_order = PermGroup::DEFAULT_MAX_ORDER;
        PermGroup::generate_or_salvage(frames.atomic_numbers(), &candidates, max_order)
    }
}

pub(crate) fn report(progress: &mut Progress, done: usize, total: usize) -> Result<(), Error> {
    match progress(done, total) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::Cancelled),
    }
}
