//! The MD5 digests that a fingerprint is made of.

use md5::{Digest, Md5};

/// The MD5 digests of a dataset's arrays, as raw bytes in C order.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Digests {
    elements: [u8; 16],
    positions: [u8; 16],
    energies: Option<[u8; 16]>,
    forces: Option<[u8; 16]>,
}

impl Digests {
    pub(crate) fn new(z: &[u8], r: &[u8], e: Option<&[u8]>, f: Option<&[u8]>) -> Self {
        let (positions, forces) = rayon::join(|| digest(r), || f.map(digest));
        Self { elements: digest(z), positions, energies: e.map(digest), forces }
    }

    /// The same, with the elements stored as these bytes.
    pub(super) fn with_elements(self, z: &[u8]) -> Self {
        Self { elements: digest(z), ..self }
    }

    /// The fingerprint in sGDML's order.
    pub(crate) fn fingerprint(&self) -> String {
        combine([Some(self.elements), Some(self.positions), self.energies, self.forces])
    }

    /// Whether this is the fingerprint in sGDML's order, or in mbGDML's of `z` or `Z`.
    pub(crate) fn has_fingerprint(&self, fingerprint: &str) -> bool {
        let (z, r, e, f) = (Some(self.elements), Some(self.positions), self.energies, self.forces);
        [[z, r, e, f], [e, f, r, z]]
            .into_iter()
            .any(|order| combine(order).eq_ignore_ascii_case(fingerprint))
    }
}

fn digest(bytes: &[u8]) -> [u8; 16] {
    Md5::digest(bytes).into()
}

fn combine(digests: [Option<[u8; 16]>; 4]) -> String {
    let bytes: Vec<u8> = digests.into_iter().flatten().flatten().collect();
    digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
