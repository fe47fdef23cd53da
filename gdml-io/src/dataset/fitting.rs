//! Making frames fit for a model.

use gdml_desc::pairs;

use super::check_same_cell;
use crate::{Dataset, Error, LengthUnit, Model, Remedy, Units, check_same_atoms};

/// A change of scale that no molecule shows by itself, but less than that between Å and bohr.
const SUSPICIOUS_SCALE: f64 = 1.5;

/// The frames that are looked at to judge a scale.
const SAMPLE: usize = 64;

impl Dataset {
    /// These frames as a model needs them: with its elements, in its units, and in its cell if
    /// they have none.
    ///
    /// It logs a note when it converts. It logs a warning for a cell that is skewed or is not the
    /// model's, and for distances that suggest another unit of length.
    pub fn fitted_to(self, model: &Model) -> Result<Self, Error> {
        check_same_atoms(&self.atomic_numbers, &model.atomic_numbers, "the model")?;
        let mut frames = self.converted_with_note(model.origin.units)?;
        match (frames.lattice(), &model.lattice) {
            (None, cell) => frames.lattice = *cell,
            (Some(_), None) => {
                tracing::warn!("the input is periodic, but the model was trained without a cell");
            }
            (Some(own), Some(cell)) if check_same_cell(Some(own), Some(cell), "").is_err() => {
                tracing::warn!("the input's cell is not the one that the model was trained in");
            }
            _ => {}
        }
        frames.warn_of_skew();
        frames.warn_of_scale(model);
        Ok(frames)
    }

    /// [`converted`](Self::converted), with a note in the log if any number changes.
    pub fn converted_with_note(self, units: Units) -> Result<Self, Error> {
        let has_labels = self.energies.is_some() || self.forces.is_some();
        if let Some((from, to)) =
            self.units.length.zip(units.length).filter(|(from, to)| from != to)
        {
            tracing::info!("converting the input's lengths from {from} to {to}");
        }
        if let Some((from, to)) = self.units.energy.zip(units.energy)
            && from != to
            && has_labels
        {
            tracing::info!("converting the input's energies and forces from {from} to {to}");
        }
        self.converted(units)
    }

    /// Logs a warning if wrapping into the cell misses the nearest image of any of these atoms.
    pub fn warn_of_skew(&self) {
        let Some(cell) = self.lattice().filter(|cell| cell.is_skewed()) else { return };
        let length = |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z);
        let misses = |frame: usize| {
            pairs::iter(self.n_atoms().min(SAMPLE)).any(|(i, j)| {
                let wrapped = pairs::separation(self.frame(frame), i, j, Some(cell));
                1.01 * length(cell.nearest_image(wrapped)) < length(wrapped)
            })
        };
        if (0..self.n_frames()).step_by(self.n_frames().div_ceil(8)).any(misses) {
            tracing::warn!(
                "the cell is skewed, so for some pairs of atoms a model's descriptor takes an image \
                 that is not the nearest, as in sGDML. Many-body expansions take the nearest"
            );
        }
    }

    /// Compares the shortest distances, which are bonds in any conformation.
    fn warn_of_scale(&self, model: &Model) {
        let choices = &model.hyperparameters;
        if choices.custom.is_some() || model.n_train() == 0 {
            return;
        }
        let largest = |features: &[f64]| features.iter().copied().fold(0.0, f64::max);
        let trained = model.descriptors.chunks(pairs::count(model.n_atoms()));
        let trained = median(trained.take(SAMPLE).map(|x| largest(x).powf(-choices.power.recip())));
        let given =
            median((0..self.n_frames()).step_by(self.n_frames().div_ceil(SAMPLE)).map(|frame| {
                pairs::distances(self.frame(frame), self.lattice())
                    .into_iter()
                    .fold(f64::MAX, f64::min)
            }));
        let ratio = given / trained;
        if !ratio.is_normal() || (SUSPICIOUS_SCALE.recip()..SUSPICIOUS_SCALE).contains(&ratio) {
            return;
        }
        let mix_ups =
            LengthUnit::ALL.iter().flat_map(|&a| LengthUnit::ALL.iter().map(move |&b| (a, b)));
        let mix_up = mix_ups
            .into_iter()
            .find(|&(input, model)| (ratio * input.factor_to(model)).ln().abs() < 0.2);
        let cause = match mix_up {
            Some((input, trained)) => {
                format!("Is the input in {input}, and the model in {trained}?")
            }
            None => "Are they in the model's unit of length?".to_owned(),
        };
        let remedy = mix_up.map(|(input, _)| match model.origin.units.length {
            Some(_) => Remedy::ReadAs {
                units: Units { length: Some(input), energy: None },
                overrides: false,
            },
            None => Remedy::Conversion,
        });
        tracing::warn!(
            remedy = remedy.as_ref().map(Remedy::field),
            "the input's distances are {ratio:.2} times those of the model's training frames. {cause}"
        );
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<_> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
