/// A kernel k(ρ) of the distance ρ between two descriptors.
///
/// Its derivatives are taken with the operator −(1/ρ) d/dρ: c1 is that of k, c2 that of c1, and
/// c3 that of c2. With d the difference of the descriptors, ∇k = −c1 d and ∇∇k = c2 d dᵀ − c1 I.
///
/// Under "Parts of your own", the documentation of `gdml-train` implements one and trains with it.
pub trait Kernel: Send + Sync {
    /// Writes k, c1 and c2 for each ρ². All four slices have one length, and no ρ² is negative.
    fn profile(&self, squared_distances: &[f64], out: Profile<'_>);

    /// c3 at ρ², which only Hessians use. Where it diverges at ρ = 0, return 0: it multiplies ρ³.
    fn c3(&self, squared_distance: f64) -> f64;
}

/// Where a [`Kernel`] writes its values.
#[derive(Debug)]
pub struct Profile<'a> {
    /// k.
    pub k: &'a mut [f64],
    /// c1 = −k′/ρ.
    pub c1: &'a mut [f64],
    /// c2 = −c1′/ρ.
    pub c2: &'a mut [f64],
}

impl<'a> Profile<'a> {
    /// The three thirds of `buffer`.
    pub(crate) fn split(buffer: &'a mut [f64]) -> Self {
        let (k, rest) = buffer.split_at_mut(buffer.len() / 3);
        let (c1, c2) = rest.split_at_mut(k.len());
        Self { k, c1, c2 }
    }

    pub(crate) fn reborrow(&mut self) -> Profile<'_> {
        Profile { k: self.k, c1: self.c1, c2: self.c2 }
    }
}
