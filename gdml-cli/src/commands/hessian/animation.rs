//! `--animate`.

use std::path::PathBuf;

use anyhow::{Result, bail};
use gdml_io::{Dataset, LengthUnit, OutputFormat};
use gdml_predict::NormalMode;

use crate::count::count;
use crate::exit::Usage;

/// The swing of the atom that moves most, in Å.
const AMPLITUDE: f64 = 0.25;
const N_FRAMES: usize = 24;

#[derive(Debug, clap::Args)]
pub(super) struct AnimationFlags {
    /// Animate this normal mode, counted from 0 by rising frequency
    #[arg(long, value_name = "MODE", requires = "animation")]
    animate: Option<usize>,

    /// The xyz file that takes one period of it
    #[arg(long, value_name = "FILE", value_parser = xyz_path, requires = "animate")]
    pub(super) animation: Option<PathBuf>,
}

impl AnimationFlags {
    /// Refuses an input that leaves open which geometry is meant.
    pub(super) fn check(&self, structure: &Dataset) -> Result<()> {
        if self.animate.is_some() && structure.n_frames() > 1 {
            bail!(Usage(format!(
                "--animate takes one geometry, not {}. `gdml convert --frames` picks one",
                structure.n_frames()
            )));
        }
        Ok(())
    }

    /// The animation of a geometry with these modes, if one is asked for.
    pub(super) fn frames(
        &self,
        geometry: &Dataset,
        modes: &[NormalMode],
    ) -> Result<Option<Dataset>> {
        let Some(index) = self.animate else { return Ok(None) };
        let Some(mode) = modes.get(index) else {
            let modes = count(modes.len(), "mode");
            bail!(Usage(format!("--animate {index}: the geometry has {modes}, counted from 0")));
        };
        let amplitude = AMPLITUDE * LengthUnit::Angstrom.factor_to(geometry.units().assumed().0);
        let positions = mode.animation(geometry.frame(0), amplitude, N_FRAMES);
        Ok(Some(
            Dataset::new(geometry.atomic_numbers().to_vec(), positions)?
                .with_name(format!("mode {index}, {:.1} cm-1", mode.frequency))
                .with_lattice(geometry.lattice().copied())
                .with_units(geometry.units()),
        ))
    }
}

fn xyz_path(text: &str) -> Result<PathBuf, &'static str> {
    let is_xyz = OutputFormat::of(text).is_ok_and(|format| format == OutputFormat::Xyz);
    if is_xyz { Ok(text.into()) } else { Err("the name must end in .xyz or .extxyz") }
}
