//! Sizes past which a file is refused, before anything is allocated for it.

/// The most atoms in a frame.
pub const ATOMS: u64 = 10_000_000;

/// The longest line of a text file, in bytes.
pub const LINE_BYTES: u64 = 1 << 20;

/// The longest header of an npz member, in bytes.
pub const HEADER_BYTES: u64 = 1 << 16;

/// The most bytes that a compressed file may expand to.
pub const DECOMPRESSED_BYTES: u64 = 64 << 30;

/// The deepest nesting of a pickle that is decoded.
pub const PICKLE_DEPTH: u64 = 32;

/// The longest pickle that is decoded, in bytes, and the longest description of a frame in ASE's
/// trajectories. Unknown members are copied without decoding.
pub const PICKLE_BYTES: u64 = 128 << 20;
