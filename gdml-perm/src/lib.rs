#![doc = include_str!("../README.md")]

mod alignment;
mod assignment;
mod body;
mod bond_graph;
mod combined;
mod error;
mod finder;
mod fragment_swaps;
mod frames;
mod group;
mod matching;
pub mod permutation;
mod pieces;
mod reflection;
mod rotations;
mod shapes;
mod shared;
mod spanning_tree;

pub use alignment::Alignment;
pub use combined::Combined;
pub use error::Error;
pub use finder::{Progress, SymmetryFinder};
pub use fragment_swaps::FragmentSwaps;
pub use frames::Frames;
pub use group::PermGroup;
pub use matching::{Matcher, Matching};
pub use pieces::Pieces;
pub use reflection::Reflection;
pub use rotations::FragmentRotations;
pub use shared::SharedMatching;
pub use spanning_tree::spanning_tree;
