//! Text from files, made fit for messages.

/// Text from a file, made fit to print: control and direction-changing characters become `�`.
pub fn sanitize(text: &str) -> String {
    let is_harmful = |c: char| {
        c.is_control()
            || matches!(c, '\u{200e}'..='\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(is_harmful, "\u{fffd}")
}

/// The start of a piece of a file, in backticks, for a message.
pub(crate) fn quote(text: &str) -> String {
    let start: String = text.chars().take(60).collect();
    format!("`{}{}`", sanitize(&start), if start.len() < text.len() { "…" } else { "" })
}

/// Keys from a file, for a message.
pub(crate) fn list(keys: &[impl AsRef<str>]) -> String {
    if keys.is_empty() {
        return "none".to_owned();
    }
    keys.iter().map(|key| sanitize(key.as_ref())).collect::<Vec<_>>().join(", ")
}
