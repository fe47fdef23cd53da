use gdml_predict::Prediction;
use nalgebra::Matrix3;

use crate::fragment::{Batch, Fragment};
use crate::{Error, vectors};

/// The components of a symmetric tensor in Voigt's and ASE's order.
const VOIGT: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)];

/// How an [`Expansion`](crate::Expansion) computes its virial, −dE/d(strain).
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum VirialForm {
    /// Σ r ⊗ F over the atoms of each fragment (Thompson, Plimpton and Mattson 2009). It is exact
    /// and costs nothing.
    Group,
    /// Central differences of the energy under this strain, at 12 more evaluations. The fragments
    /// stay those of the unstrained frame, so that none jumps across a cutoff.
    FiniteStrain(f64),
}

/// A stress tensor, such as [`Prediction::stress`] gives, and the forms that barostats take.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Stress(pub [[f64; 3]; 3]);

impl Stress {
    /// The tensor with its shear components set to zero.
    pub fn normal(self) -> Self {
        Self(Matrix3::from_diagonal(&Matrix3::from(self.0).diagonal()).into())
    }

    /// The mean of the normal components on the diagonal, and no shear.
    pub fn isotropic(self) -> Self {
        Self(Matrix3::from_diagonal_element(Matrix3::from(self.0).trace() / 3.0).into())
    }

    /// xx, yy, zz, yz, xz, xy.
    pub fn voigt(self) -> [f64; 6] {
        VOIGT.map(|(a, b)| (self.0[a][b] + self.0[b][a]) / 2.0)
    }
}

/// Adds the virials of a batch, whose forces are in `parts`, to those of its frames.
pub(crate) fn add_virials(
    form: VirialForm,
    batch: &Batch,
    parts: &Prediction,
    virials: &mut [[[f64; 3]; 3]],
) -> Result<(), Error> {
    let own = match form {
        VirialForm::Group => by_group(batch, &parts.forces),
        VirialForm::FiniteStrain(step) => by_strain(batch, step)?,
    };
    for (fragment, own) in batch.iter().zip(own) {
        // nalgebra reads and writes nested arrays by column.
        let total = &mut virials[fragment.frame];
        *total = (Matrix3::from(*total) + own.transpose()).into();
    }
    Ok(())
}

fn by_group(batch: &Batch, forces: &[f64]) -> Vec<Matrix3<f64>> {
    let mut forces = vectors(forces);
    let virial = |fragment: Fragment| {
        vectors(fragment.positions).zip(&mut forces).map(|(r, f)| r * f.transpose()).sum()
    };
    batch.iter().map(virial).collect()
}

fn by_strain(batch: &Batch, step: f64) -> Result<Vec<Matrix3<f64>>, Error> {
    let mut virials = vec![Matrix3::zeros(); batch.len()];
    for (a, b) in VOIGT {
        let energies = |strain: f64| {
            let mut deformation = Matrix3::identity();
            deformation[(a, b)] += strain / 2.0;
            deformation[(b, a)] += strain / 2.0;
            let strained: Vec<f64> =
                vectors(&batch.positions).flat_map(|r| <[f64; 3]>::from(deformation * r)).collect();
            let mut parts = Prediction::default();
            batch.evaluate(&strained, &mut parts).map(|()| parts.energies)
        };
        let differences = energies(-step)?.into_iter().zip(energies(step)?);
        for (virial, (below, above)) in virials.iter_mut().zip(differences) {
            virial[(a, b)] = (below - above) / (2.0 * step);
            virial[(b, a)] = virial[(a, b)];
        }
    }
    Ok(virials)
}
