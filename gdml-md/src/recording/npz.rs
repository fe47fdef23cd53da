//! Trajectories in npz.
//!
//! An npz file holds its arrays one after another, so it cannot grow. Frames go to a *spool* first,
//! and are packed when the run ends. The spool begins with the number of frames that precede it in
//! the npz file. Each frame then has its row of each of the [`MEMBERS`]. All is little-endian, and
//! of 8 bytes.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use gdml_io::{Error, NpzWriter, stream_npz_floats, write_npz};

use super::frames::Frames;
use super::trajectory::Layout;

const HEADER: u64 = 8;
/// The first three have a vector for each atom, and the others one number for each frame.
const MEMBERS: [&str; 7] = ["R", "V", "F", "E", "E_kin", "time", "novelty"];
const N_PER_ATOM: usize = 3;

#[derive(Default)]
pub(super) struct Spool {
    /// The frames that the npz file has from earlier runs.
    n_packed: u64,
}

impl Spool {
    /// The spool's length with the first `n_frames` of the trajectory, if those are all there.
    pub(super) fn reopen(
        &mut self,
        file: &mut File,
        out: &Path,
        layout: &Layout,
        n_frames: u64,
    ) -> Result<Option<u64>, Error> {
        let (length, mut header) = (file.metadata()?.len(), n_frames.to_le_bytes());
        if length >= HEADER {
            file.read_exact(&mut header)?;
        }
        self.n_packed = u64::from_le_bytes(header).min(n_frames);
        let has_packed = |name| {
            let n_rows = stream_npz_floats(out, name, |shape, _| Ok(shape.first().copied()));
            n_rows.ok().flatten().is_some_and(|n_rows| n_rows as u64 >= self.n_packed)
        };
        let end = match n_frames - self.n_packed {
            0 => 0,
            n_spooled => n_spooled.saturating_mul(row_size(layout)).saturating_add(HEADER),
        };
        let is_whole = end <= length && (self.n_packed == 0 || MEMBERS.into_iter().all(has_packed));
        Ok(is_whole.then_some(end))
    }

    pub(super) fn append(&self, file: &mut File, frames: &Frames) -> Result<(), Error> {
        let Frames { positions, velocities, forces, energies, kinetic_energies, times, novelty } =
            frames;
        let mut bytes = Vec::new();
        if file.stream_position()? == 0 {
            bytes.extend(self.n_packed.to_le_bytes());
        }
        for frame in 0..frames.len() {
            for member in
                [positions, velocities, forces, energies, kinetic_energies, times, novelty]
            {
                let width = member.len() / frames.len();
                bytes.extend(member[frame * width..][..width].iter().flat_map(|x| x.to_le_bytes()));
            }
        }
        Ok(file.write_all(&bytes)?)
    }

    /// Replaces the npz file by the first `n_frames` of its own frames and the spool's.
    pub(super) fn pack(
        &self,
        file: &mut File,
        out: &Path,
        layout: &Layout,
        n_frames: u64,
    ) -> Result<(), Error> {
        write_npz(out, |npz| {
            describe(npz, layout)?;
            for (name, (row_shape, part)) in MEMBERS.into_iter().zip(parts(layout)) {
                let shape = [&[n_frames as usize], &row_shape[..]].concat();
                let width = part.end - part.start;
                file.seek(SeekFrom::Start(HEADER + part.start))?;
                let (rows, gap) =
                    (BufReader::with_capacity(1 << 16, &*file), row_size(layout) - width);
                let mut spooled = Column { rows: rows.take(width), width, gap };
                match self.n_packed {
                    0 => npz.floats_from(name, &shape, &mut spooled),
                    n_packed => stream_npz_floats(out, name, |_, packed| {
                        npz.floats_from(
                            name,
                            &shape,
                            &mut packed.take(n_packed * width).chain(spooled),
                        )
                    }),
                }?;
            }
            Ok(())
        })
    }
}

/// Adds what makes the file a dataset, and tells its frames apart.
fn describe(npz: &mut NpzWriter<'_>, layout: &Layout) -> Result<(), Error> {
    let Layout { template, daltons, replicas, beads } = layout;
    let per_atom = [template.n_atoms()];
    npz.text("type", "d")?;
    npz.units(template.units())?;
    npz.integers("z", &per_atom, template.atomic_numbers().iter().map(|&z| z.into()))?;
    if let Some(cell) = template.lattice() {
        npz.floats("lattice", &[3, 3], cell.columns().as_flattened())?;
    }
    if let Some((entity_ids, comp_ids)) = template.entity_ids().zip(template.comp_ids()) {
        npz.integers("entity_ids", &per_atom, entity_ids.iter().copied())?;
        npz.texts("comp_ids", &[comp_ids.len()], comp_ids)?;
    }
    npz.floats("masses", &per_atom, daltons)?;
    npz.integers("n_replicas", &[], [*replicas])?;
    npz.integers("n_beads", &[], [*beads])
}

/// For each member, the shape of one frame's values and their bytes in a row of the spool.
fn parts(layout: &Layout) -> [(Vec<usize>, Range<u64>); MEMBERS.len()] {
    let mut end = 0;
    std::array::from_fn(|member| {
        let shape =
            if member < N_PER_ATOM { vec![layout.template.n_atoms(), 3] } else { Vec::new() };
        let start = end;
        end += 8 * shape.iter().product::<usize>() as u64;
        (shape, start..end)
    })
}

fn row_size(layout: &Layout) -> u64 {
    parts(layout)[MEMBERS.len() - 1].1.end
}

/// Reads `width` bytes of each row of the spool, and passes over the `gap` to the next.
struct Column<'a> {
    rows: io::Take<BufReader<&'a File>>,
    width: u64,
    gap: u64,
}

impl Read for Column<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.rows.limit() == 0 {
            self.rows.get_mut().seek_relative(self.gap as i64)?;
            self.rows.set_limit(self.width);
        }
        self.rows.read(out)
    }
}
