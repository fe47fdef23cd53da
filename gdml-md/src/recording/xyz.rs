//! Trajectories in extended xyz.

use std::fs::File;
use std::io::{BufRead, BufReader, Seek};

use gdml_io::{Dataset, Error, XyzField, XyzWriter};

use super::frames::Frames;
use super::trajectory::Layout;

pub(super) fn append(file: &mut File, layout: &Layout, frames: Frames) -> Result<(), Error> {
    let Layout { template, replicas, beads, .. } = layout;
    let replica_of = Vec::from_iter((0..frames.len()).map(|frame| frame / beads % replicas));
    let bead_of = Vec::from_iter((0..frames.len()).map(|frame| frame % beads));
    let mut fields = vec![
        XyzField::Vectors("velocities", &frames.velocities),
        XyzField::Number("E_kin", &frames.kinetic_energies),
        XyzField::Number("time", &frames.times),
        XyzField::Number("novelty", &frames.novelty),
    ];
    fields.extend((*replicas > 1).then_some(XyzField::Integer("replica", &replica_of)));
    fields.extend((*beads > 1).then_some(XyzField::Integer("bead", &bead_of)));

    let mut dataset = Dataset::new(template.atomic_numbers().to_vec(), frames.positions)?
        .with_energies(frames.energies)?
        .with_forces(frames.forces)?
        .with_lattice(template.lattice().copied())
        .with_units(template.units());
    if let Some((entity_ids, comp_ids)) = template.entity_ids().zip(template.comp_ids()) {
        dataset = dataset.with_entities(entity_ids.to_vec(), comp_ids.to_vec())?;
    }
    XyzWriter::new(file).write(&dataset, &fields)
}

/// The bytes of the first `n_frames` frames, if there are so many.
pub(super) fn end_of(
    file: &mut File,
    layout: &Layout,
    n_frames: u64,
) -> Result<Option<u64>, Error> {
    file.rewind()?;
    let (mut lines, mut end) = (BufReader::with_capacity(1 << 16, file), 0);
    for _ in 0..n_frames.saturating_mul(layout.template.n_atoms() as u64 + 2) {
        match lines.skip_until(b'\n')? {
            0 => return Ok(None),
            n_bytes => end += n_bytes as u64,
        }
    }
    Ok(Some(end))
}
