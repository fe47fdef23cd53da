//! Toy water in Å and kcal/mol: springs within each molecule, and Coulomb's law between them. That
//! is exactly a sum of 1-body and 2-body terms.

use gdml::desc::pairs;
use gdml::{Dataset, EnergyUnit, Error, LengthUnit, Units};

/// The typical places of O, H and H.
const MOLECULE: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [-0.6, 0.75, 0.0], [-0.6, -0.75, 0.0]];
/// Those of up to three molecules, at the corners of a triangle.
const CORNERS: [[f64; 3]; 3] = [[0.0, 0.0, 0.0], [0.0, 0.0, 3.0], [0.0, 2.6, 1.5]];
const CHARGES: [f64; 3] = [-0.8, 0.4, 0.4];

/// Shaken frames of the molecules at some of the three corners.
pub(crate) fn water(corners: &[usize], n_frames: usize) -> Result<Dataset, Error> {
    let place = |&k: &usize| MOLECULE.map(|atom| [0, 1, 2].map(|x| atom[x] + CORNERS[k][x]));
    let typical: Vec<f64> = corners.iter().flat_map(place).flatten().collect();
    let (n, n_atoms) = (typical.len(), 3 * corners.len());
    let noise = |k: usize| 0.05 * ((k * k) as f64 * 0.731).sin();
    let positions: Vec<f64> = (0..n_frames * n).map(|k| typical[k % n] + noise(k)).collect();

    let (mut energies, mut forces) = (vec![0.0; n_frames], vec![0.0; positions.len()]);
    for (frame, positions) in positions.chunks(n).enumerate() {
        for (i, j) in pairs::iter(n_atoms) {
            let bond = pairs::separation(positions, i, j, None);
            let r = bond.iter().map(|x| x * x).sum::<f64>().sqrt();
            let (energy, slope) = if i / 3 == j / 3 {
                let stretch = r - if j % 3 == 0 { 0.96 } else { 1.5 };
                (300.0 * stretch * stretch, 600.0 * stretch)
            } else {
                let coulomb = 332.0 * CHARGES[i % 3] * CHARGES[j % 3] / r;
                (coulomb, -coulomb / r)
            };
            energies[frame] += energy;
            for axis in 0..3 {
                forces[frame * n + 3 * i + axis] -= slope * bond[axis] / r;
                forces[frame * n + 3 * j + axis] += slope * bond[axis] / r;
            }
        }
    }
    Ok(Dataset::new([8, 1, 1].repeat(corners.len()), positions)?
        .with_units(Units::new(LengthUnit::Angstrom, EnergyUnit::KcalPerMol))
        .with_energies(energies)?
        .with_forces(forces)?)
}
