//! The file that predictions are written to.

use std::path::Path;

use anyhow::Result;
use gdml_io::{Dataset, OutputFormat, XyzField, XyzWriter};

use crate::context::Context;
use crate::output::Draft;

/// An npz file, which takes one batch of frames, or an xyz file, which takes any number.
pub(crate) struct Output<'a> {
    path: &'a Path,
    format: OutputFormat,
    draft: Draft,
}

impl<'a> Output<'a> {
    pub(crate) fn create(path: &'a Path, context: &Context) -> Result<Self> {
        Ok(Self { path, format: OutputFormat::of(path)?, draft: context.draft(path)? })
    }

    /// `stress` has 9 components per frame, or for npz also Voigt's 6.
    pub(crate) fn append(
        &mut self,
        frames: &Dataset,
        stress: Option<&[f64]>,
        novelty: Option<&[f64]>,
    ) -> Result<()> {
        let file = &mut self.draft.file;
        if self.format == OutputFormat::Xyz {
            let novelty = novelty.map(|scores| XyzField::Number("novelty", scores));
            let fields: Vec<_> = stress.map(XyzField::Stress).into_iter().chain(novelty).collect();
            return Ok(XyzWriter::new(file)
                .write(frames, &fields)
                .map_err(|error| error.in_file(self.path))?);
        }
        let n = frames.n_frames();
        Ok(file.write_npz(|npz| {
            npz.dataset(frames)?;
            if let Some(stress) = stress {
                let shape: &[usize] = if stress.len() == 6 * n { &[n, 6] } else { &[n, 3, 3] };
                npz.floats("stress", shape, stress)?;
            }
            novelty.map_or(Ok(()), |scores| npz.floats("novelty", &[n], scores))
        })?)
    }

    pub(crate) fn commit(self) -> Result<()> {
        self.draft.commit()
    }
}
