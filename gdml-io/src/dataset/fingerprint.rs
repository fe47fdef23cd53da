//! sGDML's MD5 fingerprints.

use super::Digests;
use crate::Dataset;
use crate::arrays::{Dtype, float_bytes};

impl Dataset {
    /// The 32 hexadecimal digits that identify these frames and labels.
    ///
    /// They are the file's own `md5` if it has one, and stay through a change of units.
    pub fn fingerprint(&self) -> &str {
        self.fingerprint.get().unwrap_or_else(|| {
            let computed = self.digests().fingerprint();
            self.fingerprint.get_or_init(|| computed)
        })
    }

    /// Whether a task's or model's fingerprint means this dataset.
    ///
    /// This is wider than comparing with [`fingerprint`](Self::fingerprint): it also recognises
    /// the same numbers after a conversion between npz and xyz, or from mbGDML's file to sGDML's.
    pub fn has_fingerprint(&self, fingerprint: &str) -> bool {
        let with_elements_as =
            |dtype: Dtype| self.digests().with_elements(&dtype.encode_small(&self.atomic_numbers));
        self.fingerprint().eq_ignore_ascii_case(fingerprint)
            || [self.element_type, Dtype::INTEGER, Dtype::integer(4), Dtype::integer(1)]
                .into_iter()
                .any(|dtype| with_elements_as(dtype).has_fingerprint(fingerprint))
    }

    /// The digests of the arrays as they would be written.
    pub(crate) fn digests(&self) -> &Digests {
        // Not `get_or_init`: a thread that waits for rayon may take up a job that comes here too.
        self.digests.get().unwrap_or_else(|| {
            let (energies, forces) =
                (self.energies().map(float_bytes), self.forces().map(float_bytes));
            let digests = Digests::new(
                &self.element_type.encode_small(&self.atomic_numbers),
                &float_bytes(&self.positions),
                energies.as_deref(),
                forces.as_deref(),
            );
            self.digests.get_or_init(|| digests)
        })
    }
}
