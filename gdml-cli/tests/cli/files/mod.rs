//! `convert`, `split`, `show` and `predict`, and the files that they read and write.

mod commands;
mod format_1;
mod format_2;
mod oracles;

/// A file of format 1, made from the built-in example; see the README beside it.
fn stored(name: &str) -> String {
    format!("{}/tests/format-1/{name}", env!("CARGO_MANIFEST_DIR"))
}
