//! Picking frames by their number.

use std::str::FromStr;

use crate::Error;

/// A Python slice with a positive step, or one index. It parses from `100::5`, `:-1` or `7`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FrameRange {
    start: Option<isize>,
    stop: Option<isize>,
    step: usize,
}

impl FrameRange {
    pub(crate) fn indices(&self, n_frames: usize) -> Vec<usize> {
        let place = |index: isize| match usize::try_from(index) {
            Ok(from_start) => from_start.min(n_frames),
            Err(_) => n_frames.saturating_add_signed(index),
        };
        (self.start.map_or(0, place)..self.stop.map_or(n_frames, place))
            .step_by(self.step)
            .collect()
    }
}

impl FromStr for FrameRange {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let form = "expected START:STOP:STEP with a positive STEP, such as 0:1000, 500: or ::10";
        let bound = |part: &str| (!part.is_empty()).then(|| part.parse::<isize>()).transpose();
        match text.split(':').map(bound).collect::<Result<Vec<_>, _>>().unwrap_or_default()[..] {
            [start @ Some(index)] => {
                Ok(Self { start, stop: index.checked_add(1).filter(|&stop| stop != 0), step: 1 })
            }
            [start, stop] | [start, stop, None] => Ok(Self { start, stop, step: 1 }),
            [start, stop, Some(step @ 1..)] => Ok(Self { start, stop, step: step.unsigned_abs() }),
            _ => Err(Error::Malformed(form.into())),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::FrameRange;

    #[test]
    fn ranges_are_pythons() {
        let of_five = |text: &str| text.parse::<FrameRange>().ok().map(|range| range.indices(5));
        assert_eq!(of_five("1:3"), Some(vec![1, 2]));
        assert_eq!(of_five("::2"), Some(vec![0, 2, 4]));
        assert_eq!(of_five("-2:"), Some(vec![3, 4]));
        assert_eq!(of_five("-9:-3"), Some(vec![0, 1]));
        assert_eq!(of_five("3:99"), Some(vec![3, 4]));
        assert_eq!(of_five("-1"), Some(vec![4]));
        assert_eq!(of_five("2"), Some(vec![2]));
        assert!(
            ["", "a:b", "::0", "::-1", "1:2:3:4"].into_iter().all(|text| of_five(text).is_none())
        );
    }
}
