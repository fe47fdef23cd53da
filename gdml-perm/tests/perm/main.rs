//! Tests on made-up molecules, whose symmetries are known.

mod finders;
mod groups;
mod matching;
mod molecules;
mod pieces;
