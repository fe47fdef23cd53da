use gdml_io::Dataset;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

const REST: [f64; 9] = [0.0, 0.0, 0.0, 0.96, 0.0, 0.0, -0.24, 0.93, 0.0];
/// Two atoms, the depth of their well, and its place.
const SPRINGS: [(usize, usize, f64, f64); 3] =
    [(0, 1, 100.0, 0.96), (0, 2, 100.0, 0.96), (1, 2, 20.0, 1.52)];

/// Frames of a water molecule that is held together by three Morse springs.
pub(crate) fn water(n_frames: usize) -> Result<Dataset, gdml_io::Error> {
    springs(&[8, 1, 1], &REST, &SPRINGS, n_frames)
}

/// Frames about `rest` of any atoms that such springs hold together.
pub(crate) fn springs(
    atomic_numbers: &[u8],
    rest: &[f64],
    springs: &[(usize, usize, f64, f64)],
    n_frames: usize,
) -> Result<Dataset, gdml_io::Error> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let (mut positions, mut energies, mut forces) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..n_frames {
        let frame: Vec<f64> = rest.iter().map(|x| x + random.random_range(-0.08..0.08)).collect();
        let (mut energy, mut force) = (0.0, vec![0.0; rest.len()]);
        for &(i, j, depth, rest) in springs {
            let bond = [0, 1, 2].map(|k| frame[3 * i + k] - frame[3 * j + k]);
            let length = bond.iter().map(|x| x * x).sum::<f64>().sqrt();
            let decay = (-2.0 * (length - rest)).exp();
            energy += depth * (1.0 - decay).powi(2);
            for k in 0..3 {
                let pull = 4.0 * depth * (1.0 - decay) * decay * bond[k] / length;
                force[3 * i + k] -= pull;
                force[3 * j + k] += pull;
            }
        }
        positions.extend(frame);
        energies.push(energy);
        forces.extend(force);
    }
    Dataset::new(atomic_numbers.to_vec(), positions)?.with_energies(energies)?.with_forces(forces)
}
