//! Makes large inputs out of small ones, as extended xyz. It reads only tidy files.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};

/// The largest displacement that tells a copy of a frame from its original, in Å.
const JITTER: f64 = 0.005;
/// Between molecules that stand side by side, in Å.
const SPACING: f64 = 12.0;

#[derive(Clone)]
pub(super) struct Frame {
    comment: String,
    /// Each atom's symbol, and its numbers with the position first.
    atoms: Vec<(String, Vec<f64>)>,
}

pub(super) fn read(path: &Path) -> Result<Vec<Frame>> {
    let frames = fs::read_to_string(path).map_err(Into::into).and_then(|text| parse(&text));
    frames.with_context(|| format!("cannot read {}", path.display()))
}

fn parse(text: &str) -> Result<Vec<Frame>> {
    let atom = |line: &str| {
        let mut words = line.split_whitespace();
        let symbol = words.next().context("an empty line")?.to_owned();
        Ok((symbol, words.map(str::parse).collect::<Result<_, _>>()?))
    };
    let mut frames = Vec::new();
    let mut lines = text.trim_end().lines();
    while let Some(count) = lines.next() {
        let comment = lines.next().context("a frame without a comment")?.to_owned();
        let atoms = lines.by_ref().take(count.trim().parse()?).map(atom).collect::<Result<_>>()?;
        frames.push(Frame { comment, atoms });
    }
    Ok(frames)
}

pub(super) fn write(path: &Path, frames: impl IntoIterator<Item = Frame>) -> Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for frame in frames {
        file.write_all(frame.text().as_bytes())?;
    }
    Ok(file.flush()?)
}

/// The frames over and over, with the atoms moved a little so that no two frames are the same.
pub(super) fn endless(frames: &[Frame]) -> impl Iterator<Item = Frame> {
    let mut state = 0_u64;
    frames.iter().cloned().cycle().map(move |mut frame| {
        for coordinate in frame.atoms.iter_mut().flat_map(|(_, numbers)| &mut numbers[..3]) {
            // Knuth's linear congruential generator.
            state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
            *coordinate += JITTER * state as i64 as f64 / i64::MAX as f64;
        }
        frame
    })
}

/// Tells a geometry's first appearance from its repeats.
#[derive(Default)]
pub(super) struct Seen(HashSet<Vec<u64>>);

impl Seen {
    pub(super) fn is_new(&mut self, frame: &Frame) -> bool {
        let positions = frame.atoms.iter().flat_map(|(_, numbers)| &numbers[..3]);
        self.0.insert(positions.map(|coordinate| coordinate.to_bits()).collect())
    }
}

impl Frame {
    pub(super) fn n_atoms(&self) -> usize {
        self.atoms.len()
    }

    /// The frame with its numbers in the columns that ASE writes.
    pub(super) fn text(&self) -> String {
        let mut text = format!("{}\n{}\n", self.atoms.len(), self.comment);
        for (symbol, numbers) in &self.atoms {
            text += &format!("{symbol:2}");
            text.extend(numbers.iter().map(|number| format!(" {number:16.8}")));
            text.push('\n');
        }
        text
    }

    /// The RMS difference of the force components, which follow the positions.
    pub(super) fn force_deviation(&self, other: &Self) -> f64 {
        let atoms = self.atoms.iter().zip(&other.atoms);
        let pairs = atoms.flat_map(|(ours, theirs)| ours.1[3..6].iter().zip(&theirs.1[3..6]));
        (pairs.map(|(a, b)| (a - b).powi(2)).sum::<f64>() / (3 * self.n_atoms()) as f64).sqrt()
    }

    /// One frame of molecules in a row, too far apart to feel each other. It has no energy.
    pub(super) fn side_by_side(molecules: &[Self]) -> Self {
        let mut atoms = Vec::new();
        for (place, molecule) in molecules.iter().enumerate() {
            for (symbol, numbers) in &molecule.atoms {
                let mut numbers = numbers[..6].to_vec();
                numbers[0] += SPACING * place as f64;
                atoms.push((symbol.clone(), numbers));
            }
        }
        Self { comment: "Properties=species:S:1:pos:R:3:forces:R:3".into(), atoms }
    }

    /// The positions of a periodic frame, `times` over along each cell vector.
    pub(super) fn supercell(&self, times: u32) -> Result<Self> {
        let (_, lattice) =
            self.comment.split_once("Lattice=\"").context("the frame has no cell")?;
        let numbers = lattice.split(['"', ' ']).take(9).map(str::parse);
        let cell: Vec<f64> = numbers.collect::<Result<_, _>>()?;
        let mut atoms = Vec::new();
        for image in 0..times.pow(3) {
            let steps = [0, 1, 2].map(|vector| f64::from(image / times.pow(vector) % times));
            let shift = |axis: usize| (0..3).map(|k| steps[k] * cell[3 * k + axis]).sum::<f64>();
            atoms.extend(self.atoms.iter().map(|(symbol, numbers)| {
                (symbol.clone(), (0..3).map(|axis| numbers[axis] + shift(axis)).collect())
            }));
        }
        let cell: Vec<_> = cell.iter().map(|part| (part * f64::from(times)).to_string()).collect();
        let keys = "Properties=species:S:1:pos:R:3 pbc=\"T T T\"";
        Ok(Self { comment: format!("Lattice=\"{}\" {keys}", cell.join(" ")), atoms })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TWO_FRAMES: &str =
        "1\nLattice=\"2 0 0 1 3 0 0 0 4\"\nH 0.5 0 0 7 8 9\n1\nb\nH 0 0 1 0 0 0\n";

    #[test]
    fn copies_are_near_their_originals_and_distinct() {
        let originals = parse(TWO_FRAMES).unwrap();
        let text: String = endless(&originals).take(100).map(|frame| frame.text()).collect();
        let copies = parse(&text).unwrap();
        let mut seen = Seen::default();
        assert_eq!(copies.iter().filter(|frame| seen.is_new(frame)).count(), 100);
        assert!(!seen.is_new(&copies[3]));
        let numbers = &copies[98].atoms[0].1;
        assert!((numbers[0] - 0.5).abs() <= JITTER && numbers[3..] == [7.0, 8.0, 9.0]);
    }

    #[test]
    fn forces_are_compared_and_positions_are_not() {
        let frames = parse(TWO_FRAMES).unwrap();
        assert_eq!(frames[0].force_deviation(&frames[1]), f64::sqrt((49.0 + 64.0 + 81.0) / 3.0));
    }

    #[test]
    fn a_supercell_follows_skewed_cell_vectors() {
        let repeated = parse(TWO_FRAMES).unwrap()[0].supercell(2).unwrap();
        assert!(repeated.comment.starts_with("Lattice=\"4 0 0 2 6 0 0 0 8\""));
        assert_eq!(repeated.n_atoms(), 8);
        assert_eq!(repeated.atoms[7].1, [3.5, 3.0, 4.0]);
    }
}
