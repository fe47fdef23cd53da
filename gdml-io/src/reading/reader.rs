use crate::{Dataset, Error};

/// A source of frames. All its batches have the same atoms, cell, units and kinds of label.
///
/// [`open`](crate::open) gives one for a file. Under "Parts of your own", the documentation of
/// `gdml-train` implements one, and trains and tests on its frames.
pub trait Reader: Send {
    /// The next frames, or `None` after the last. A batch may be smaller than was asked for.
    ///
    /// A text format or an ASE trajectory gives at most `max_frames` of them, and holds no others
    /// in memory. NumPy's arrays, and a [range](crate::ReadOptions::frames) of frames, come at once.
    fn next_batch(&mut self, max_frames: usize) -> Result<Option<Dataset>, Error>;

    /// All frames that are left, of which there must be one.
    fn read_all(&mut self) -> Result<Dataset, Error> {
        let mut all = self.next_batch(usize::MAX)?.ok_or_else(Error::no_frames)?;
        while let Some(batch) = self.next_batch(usize::MAX)? {
            let batch = all.admit(batch).map_err(|error| error.in_frame(all.n_frames()))?;
            all = all.followed_by(batch);
        }
        Ok(all)
    }
}
