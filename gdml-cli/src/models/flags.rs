//! The flags of many-body models.

use std::path::PathBuf;

use anyhow::{Result, bail};
use gdml::{ManyBody, Terms};

use crate::exit::Usage;
use crate::flags::positive;

/// Any of these makes a many-body expansion of the models.
#[derive(Debug, Clone, Default, clap::Args)]
#[command(next_help_heading = "Many-body models")]
pub(crate) struct ModelFlags {
    /// A model of monomers, dimers, trimers, ...; repeat the flag for each
    #[arg(long = "model", value_name = "FILE")]
    pub(crate) terms: Vec<PathBuf>,

    /// Replace the cutoff in the models' files: 2=4.5 for dimers, 3=none, FILE=7, or 4.5 for all
    ///
    /// A fragment counts if the distances from its molecules' centres of mass to its own sum to
    /// less than this, in the first model's unit of length. Repeat the flag, or join values with
    /// commas.
    #[arg(long, alias = "fragment_cutoff", value_name = "[ORDER=]LENGTH", value_delimiter = ',')]
    #[arg(value_parser = Cutoff::parse)]
    pub(super) fragment_cutoff: Vec<Cutoff>,

    /// Fade each fragment out over this length below its cutoff, so that dynamics conserves energy
    #[arg(long, value_name = "WIDTH", value_parser = positive)]
    switch: Option<f64>,

    /// Alchemical scaling: 5:2=0.3 multiplies the dimers that hold entity 5 by 0.3
    ///
    /// Entities count from 0. Without :ORDER it applies to every order above 1. Repeat the flag
    /// for more entities or orders.
    #[arg(long, value_name = "ENTITY[:ORDER]=FACTOR", value_parser = Scaling::parse)]
    scale: Vec<Scaling>,
}

impl ModelFlags {
    pub(crate) fn names_models(&self) -> bool {
        !self.terms.is_empty()
    }

    pub(crate) fn reweighs_fragments(&self) -> bool {
        self.switch.is_some() || !self.scale.is_empty()
    }

    /// What the flags say of the sum, unless none is given.
    pub(super) fn many_body(&self) -> Result<Option<ManyBody>> {
        let mut options = ManyBody::default();
        for (k, Cutoff { target, length }) in self.fragment_cutoff.iter().enumerate() {
            if self.fragment_cutoff[..k].iter().any(|earlier| earlier.target == *target) {
                bail!(Usage(format!(
                    "--fragment-cutoff is given twice for {target}. Name each order: 2=6,3=10"
                )));
            }
            options = options.with_cutoff(target.clone(), *length);
        }
        for &Scaling { entity, order, factor } in &self.scale {
            options = options.with_scaling(entity, order, factor);
        }
        if let Some(width) = self.switch {
            options = options.with_switch(width);
        }
        Ok((self.names_models() || options != ManyBody::default()).then_some(options))
    }
}

/// One value of `--fragment-cutoff`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Cutoff {
    pub(crate) target: Terms,
    /// Infinite for none.
    pub(crate) length: f64,
}

impl Cutoff {
    fn parse(text: &str) -> Result<Self, String> {
        let (target, length) = match text.rsplit_once('=') {
            Some((key, length)) => {
                (key.parse().map_or(Terms::File(key.into()), Terms::Order), length)
            }
            None => (Terms::All, text),
        };
        let length = match length {
            "none" | "inf" => f64::INFINITY,
            _ => positive(length)
                .map_err(|_| "expected a length above zero, as in 6, 2=6 or 2=none")?,
        };
        Ok(Self { target, length })
    }

    /// Whether it can be meant for a model above this order.
    pub(super) fn may_be_above(&self, highest: usize) -> bool {
        matches!(self.target, Terms::Order(order) if order > highest) || self.target == Terms::All
    }
}

/// One value of `--scale`.
#[derive(Debug, Clone, Copy)]
struct Scaling {
    entity: usize,
    order: Option<usize>,
    factor: f64,
}

impl Scaling {
    fn parse(text: &str) -> Result<Self, &'static str> {
        let parts = || {
            let (key, factor) = text.split_once('=')?;
            let (entity, order) = key.split_once(':').map_or((key, None), |(e, o)| (e, Some(o)));
            Some(Self {
                entity: entity.parse().ok()?,
                order: order.map(str::parse).transpose().ok()?,
                factor: factor.parse().ok().filter(|factor: &f64| factor.is_finite())?,
            })
        };
        parts().ok_or("expected an entity and a factor, as in 5=0.3 or 5:2=0.3")
    }
}
