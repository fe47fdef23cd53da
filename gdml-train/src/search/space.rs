use gdml_io::KernelKind;

/// What a search may vary. The default varies σ and λ, and keeps the task's descriptor and kernel.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct SearchSpace {
    /// The values of σ to try. With none, the search starts at the task's and brackets the best.
    pub length_scales: Vec<f64>,
    /// The values of λ to try. With none, it takes the task's, and while it chooses σ itself it
    /// also tries a thousandth of that, or larger ones, where this promises a gain.
    pub regularizations: Vec<f64>,
    /// The descriptor's powers to consider beside the task's.
    pub powers: Vec<f64>,
    /// The kernels to consider beside the task's.
    pub kernels: Vec<KernelKind>,
}

impl SearchSpace {
    /// The default space, and with it both kernels and powers from 1/8 to 2.
    pub fn tuned() -> Self {
        Self {
            powers: vec![0.125, 0.25, 0.5, 1.0, 2.0],
            kernels: vec![KernelKind::Matern52, KernelKind::Matern72],
            ..Self::default()
        }
    }
}
