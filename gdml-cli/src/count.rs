//! Numbers of things, as they are said.

/// `1 frame` or `2 frames`, for a noun whose plural takes an s.
pub(crate) fn count(number: impl ToString, noun: &str) -> String {
    let number = number.to_string();
    let ending = if number == "1" { "" } else { "s" };
    format!("{number} {noun}{ending}")
}
