//! The motion of a system as a whole.

use nalgebra::{Matrix3, Vector3};

use crate::system::System;

/// Takes the drift out of one frame's velocities, and outside a cell the rotation too.
pub(crate) fn remove(system: &System, positions: &[f64], velocities: &mut [f64]) {
    let masses = &system.daltons;
    let of_atom =
        |vectors: &[f64], atom: usize| Vector3::from_column_slice(&vectors[3 * atom..][..3]);
    let mean = |vectors: &[f64]| {
        let weighted = masses.iter().enumerate().map(|(atom, &mass)| of_atom(vectors, atom) * mass);
        weighted.sum::<Vector3<f64>>() / masses.iter().sum::<f64>()
    };
    let (center, drift) = (mean(positions), mean(velocities));
    let arm = |atom| of_atom(positions, atom) - center;

    let mut spin = Vector3::zeros();
    if system.lattice.is_none() {
        let (mut inertia, mut momentum) = (Matrix3::zeros(), Vector3::zeros());
        for (atom, &mass) in masses.iter().enumerate() {
            let arm = arm(atom);
            inertia += (Matrix3::identity() * arm.norm_squared() - arm * arm.transpose()) * mass;
            momentum += arm.cross(&of_atom(velocities, atom)) * mass;
        }
        // A linear molecule has neither inertia nor angular momentum about its axis.
        inertia += Matrix3::identity() * (1e-12 * inertia.trace());
        spin = inertia.cholesky().map_or(spin, |factor| factor.solve(&momentum));
    }
    for (atom, velocity) in velocities.chunks_mut(3).enumerate() {
        let rigid = drift + spin.cross(&arm(atom));
        velocity.iter_mut().zip(&rigid).for_each(|(own, rigid)| *own -= rigid);
    }
}
