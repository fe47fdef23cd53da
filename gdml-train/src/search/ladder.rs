//! A minimum of the validation error along one hyperparameter, in few fits.

use crate::Error;

/// Another fit must promise to cut the error by this share.
const WORTHWHILE: f64 = 0.01;
/// Steps in one direction: a factor of a thousand.
const MOST_STEPS: usize = 10;

/// The best length scale that a walk has found.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bracket {
    pub(super) length_scale: f64,
    pub(super) error: f64,
    /// Whether half the scale did clearly worse, so that a larger one with a lower λ may do better still.
    pub(super) favours_larger_scale: bool,
}

/// Walks from `start` by factors of 2 until the error rises. It then tries the vertex of the
/// parabola through the last three, if that promises enough.
pub(super) fn bracket(
    start: f64,
    error_at: &mut dyn FnMut(f64) -> Result<f64, Error>,
) -> Result<Bracket, Error> {
    let mut measure =
        |scale: f64| Ok::<_, Error>((rounded_scale(scale), error_at(rounded_scale(scale))?));
    let mut best = measure(start)?;
    let mut behind = measure(best.0 / 2.0)?;
    let factor = if behind.1 < best.1 { 0.5 } else { 2.0 };
    if behind.1 < best.1 {
        (best, behind) = (behind, best);
    }
    let mut ahead = measure(best.0 * factor)?;
    for _ in 0..MOST_STEPS {
        if ahead.1 >= best.1 {
            break;
        }
        (behind, best, ahead) = (best, ahead, measure(ahead.0 * factor)?);
    }

    let favours_larger_scale =
        is_clearly_above(if factor < 1.0 { ahead.1 } else { behind.1 }, best.1);
    let (scale, promise) = vertex([behind, best, ahead]);
    if ahead.1 >= best.1 && is_clearly_above(best.1, promise) && rounded_scale(scale) != best.0 {
        ahead = measure(scale)?;
    }
    let (length_scale, error) = if ahead.1 < best.1 { ahead } else { best };
    Ok(Bracket { length_scale, error, favours_larger_scale })
}

/// Whether the gain from `error` to `other` is worth another fit.
pub(super) fn is_clearly_above(error: f64, other: f64) -> bool {
    (1.0 - WORTHWHILE) * error > other
}

/// A whole number from 1 up, since sGDML's GPU code truncates the length scale; two digits below.
pub(super) fn rounded_scale(scale: f64) -> f64 {
    if scale >= 1.0 { scale.round() } else { significant(scale, 2) }
}

/// `value` with this many significant digits, as a user would type it.
pub(super) fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// The lowest point of the parabola, in the logarithm of the scale, through three points.
fn vertex(points: [(f64, f64); 3]) -> (f64, f64) {
    let [(a, at_a), (b, at_b), (c, at_c)] = points.map(|(scale, error)| (scale.ln(), error));
    let slope = (at_b - at_a) / (b - a);
    let curvature = ((at_c - at_b) / (c - b) - slope) / (c - a);
    let lowest = (a + b - slope / curvature) / 2.0;
    (lowest.exp(), at_a + (lowest - a) * (slope + curvature * (lowest - b)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_a_minimum_on_either_side_without_repeating_itself() {
        for lowest in [0.07, 3.0, 13.0, 20.0, 450.0_f64] {
            let mut tried = Vec::new();
            let mut error_at = |scale: f64| {
                assert!(!tried.contains(&scale), "{scale} twice");
                tried.push(scale);
                Ok(1.0 + (scale / lowest).ln().powi(2))
            };
            let scale = bracket(20.0, &mut error_at).unwrap().length_scale;
            assert!((scale / lowest).ln().abs() < 0.15, "{scale} for {lowest}");
        }
    }

    #[test]
    fn ends_though_the_error_falls_for_ever() {
        let found = bracket(20.0, &mut |scale| Ok(1.0 / scale)).unwrap();
        assert_eq!((found.length_scale, found.favours_larger_scale), (20.0 * 2048.0, true));
    }
}
