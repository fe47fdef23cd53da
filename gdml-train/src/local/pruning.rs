//! Drops the terms that learning has silenced, mostly because a shared term does their work.
//!
//! A small share does not prove a term idle: one stiff bond takes few labels to pin down, and still
//! carries much of the force. So a batch is fitted without the suspects, and must do as well.

use gdml_desc::{InverseDistance, Term};
use gdml_io::Task;
use gdml_solve::Collective;

use super::evidence::Whitened;
use crate::Error;
use crate::fit::{Problem, describe};

/// What the shares of the suspects may add up to.
const MOST_SHARE: f64 = 0.002;
/// The factor by which the variance of the batch's labels may grow without them.
const MOST_GROWTH: f64 = 1.005;
/// How often the suspects are tried, each time half as many.
const TRIALS: usize = 3;

/// The terms of `batch` that it needs. The first always stays.
pub(super) fn needed_terms(
    mut batch: Task,
    collective: &dyn Collective,
) -> Result<Vec<Term>, Error> {
    let terms = batch.hyperparameters.terms.clone();
    let mut suspects = Vec::from_iter(1..terms.len());
    suspects.sort_by(|&a, &b| terms[a].share.total_cmp(&terms[b].share));
    let mut total = 0.0;
    suspects.retain(|&index| {
        total += terms[index].share;
        total <= MOST_SHARE
    });
    if suspects.is_empty() {
        return Ok(terms);
    }

    let features = describe(&batch, &InverseDistance::default())?;
    let variance =
        |batch: &Task| Whitened::new(&Problem::local(batch, &features)).map(|it| it.variance);
    let allowed = MOST_GROWTH * variance(&batch)?;
    let counts = (0..TRIALS).map(|trial| suspects.len() >> trial);
    for count in counts.filter(|&count| count > 0) {
        let kept = (0..terms.len()).filter(|index| !suspects[..count].contains(index));
        batch.hyperparameters.terms = kept.map(|index| terms[index].clone()).collect();
        if !collective.any(variance(&batch)? > allowed) {
            return Ok(batch.hyperparameters.terms);
        }
    }
    Ok(terms)
}
