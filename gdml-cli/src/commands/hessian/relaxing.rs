//! `--relax`.

use std::ops::ControlFlow;

use anyhow::{Result, bail};
use gdml_io::{Dataset, EnergyUnit, LengthUnit, Units};
use gdml_predict::{ForceField, Prediction, RelaxOptions, Relaxation, relax};

use crate::context::Context;
use crate::count::count;
use crate::flags::positive;
use crate::models::STRANGE;

/// The units of the defaults.
pub(super) const CHEMICAL: Units = Units::new(LengthUnit::Angstrom, EnergyUnit::KcalPerMol);

#[derive(Debug, clap::Args)]
pub(super) struct RelaxFlags {
    /// First move each geometry to its nearest minimum
    #[arg(long)]
    pub(super) relax: bool,

    /// The force that no atom may feel there, in the model's units [default: 0.01 kcal/mol/Ang]
    #[arg(long, value_name = "FORCE", value_parser = positive, requires = "relax")]
    max_force: Option<f64>,

    /// Give up a relaxation after this many steps
    #[arg(long, value_name = "N", requires = "relax")]
    #[arg(default_value_t = RelaxOptions::default().max_steps)]
    max_steps: usize,
}

impl RelaxFlags {
    /// Each frame at its nearest minimum, and the steps that it took.
    pub(super) fn minima(
        &self,
        force_field: &dyn ForceField,
        structure: &Dataset,
        units: Units,
        context: &Context,
    ) -> Result<(Dataset, Vec<usize>)> {
        let (options, cell) = (self.options(units), structure.lattice());
        let bar = context.terminal.progress("Relaxing", structure.n_frames() as u64);
        let mut show = |now: &Relaxation| {
            bar.set_message(format!("step {}, largest force {:.1e}", now.n_steps, now.max_force));
            ControlFlow::Continue(())
        };
        let (mut positions, mut steps) = (Vec::new(), Vec::new());
        for frame in bar.wrap_iter(0..structure.n_frames()) {
            let start = structure.frame(frame);
            let end = relax(force_field, start, cell, &options, &mut show)
                .map_err(|error| error.after_frames(frame))?;
            if !end.converged {
                let mut ends = Prediction::default().with_novelty();
                force_field.predict_into(&[start, &end.positions].concat(), cell, &mut ends)?;
                bail!("frame {frame}: {}", explain(&end, &options, &ends.novelty));
            }
            positions.extend(end.positions);
            steps.push(end.n_steps);
        }
        let minima = Dataset::new(structure.atomic_numbers().to_vec(), positions)?;
        let minima = minima.with_name(structure.name()).with_units(structure.units());
        Ok((minima.with_lattice(cell.copied()), steps))
    }

    fn options(&self, units: Units) -> RelaxOptions {
        let mut options = RelaxOptions::default();
        options.max_force *= CHEMICAL.force_factor_to(units);
        options.max_force = self.max_force.unwrap_or(options.max_force);
        options.max_displacement *= CHEMICAL.length_factor_to(units);
        options.max_steps = self.max_steps;
        options
    }
}

/// Why a relaxation failed, given the novelty at its start and at its end.
fn explain(end: &Relaxation, options: &RelaxOptions, novelty: &[f64]) -> String {
    let cause = match *novelty {
        [start, _] if start > STRANGE => format!(
            "It started outside the model's training data (novelty {start:.1}). Are the atoms in \
             the model's order and units?"
        ),
        [_, end] if end > STRANGE => format!(
            "It ran out of the model's training data (novelty {end:.1}), so the model may have no \
             minimum here"
        ),
        _ => "Raise --max-steps or --max-force; many-body models may need --switch".to_owned(),
    };
    format!(
        "no minimum was found in {}. The largest force is {:.2e}, and {:.2e} is allowed. {cause}",
        count(end.n_steps, "step"),
        end.max_force,
        options.max_force
    )
}
