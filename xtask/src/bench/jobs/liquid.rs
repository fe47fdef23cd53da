//! Many-body forces on periodic water. Our time is that of the whole process.

use anyhow::Result;

use crate::bench::Bench;
use crate::bench::frames::{self, Frame};
use crate::bench::measure::fastest;
use crate::bench::rig::Rig;
use crate::bench::row::Row;
use crate::bench::table::{memory, time};

pub(super) fn water(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let water = Water::new(rig)?;
    let row = water.row(1, "out.npz")?;
    let peer = rig.python(&format!("many_body.py box.xyz out.npz {}", water.models.join(" ")));
    let row = row.beside(rig.peer("mbGDML", peer)).faster_by(50.0);
    let is_reached = row.ratio().map(|ratio| ratio >= 100.0);
    bench.report(row.goal("100x", is_reached))
}

pub(super) fn growth(bench: &Bench) -> Result<()> {
    let water = Water::new(bench.rig)?;
    let times = bench.rig.size(2, 1);
    let small = water.row(times, "out.npz")?;
    let eighth = small.ours;
    bench.report(small)?;
    bench.report(water.row(2 * times, "out.npz")?.linear_from(eighth, 8.0))
}

pub(super) fn compressed(bench: &Bench) -> Result<()> {
    let (rig, times) = (bench.rig, bench.rig.size(2, 1));
    let mut water = Water::new(rig)?;
    let published = water.row(times, "published.xyz")?;
    let before = published.ours.seconds;
    bench.report(published.target("under 15.3 s", before < 15.3))?;

    frames::write(&rig.path("box.xyz"), [water.cell.clone()])?;
    let flags = format!("{} {}", water.flags(), rig.size("", "--tolerance 100"));
    let making = rig.gdml(&format!("mbe compress box.xyz {flags} --out small"))?.cost;
    water.models.iter_mut().for_each(|model| model.insert_str(0, "small/"));
    let mut row = water.row(times, "small.xyz")?;
    row.job += ", compressed";
    let read = |file| frames::read(&rig.path(file));
    let deviation = read("small.xyz")?[0].force_deviation(&read("published.xyz")?[0]);
    let seconds = row.ours.seconds;
    let row = row
        .note(format!("{:.1}x as fast", before / seconds))
        .note(format!("forces differ by {deviation:.3} RMS"))
        .note(format!("compressed in {} and {}", time(making.seconds), memory(making.peak)));
    bench.report(row.target("under 3 s", seconds < 3.0).target("within 0.7", deviation <= 0.7))
}

/// The periodic box of 64 waters, and the published models of up to three of them.
struct Water<'a> {
    rig: &'a Rig,
    cell: Frame,
    models: Vec<String>,
}

impl<'a> Water<'a> {
    fn new(rig: &'a Rig) -> Result<Self> {
        let cell = frames::read(&rig.path(&rig.real_file("many-body/water64_box.xyz")?))?.remove(0);
        let model = |order| rig.real_file(&format!("many-body/water_{order}body.npz"));
        Ok(Self { rig, cell, models: (1..=rig.size(3, 2)).map(model).collect::<Result<_>>()? })
    }

    fn flags(&self) -> String {
        format!("--model {}", self.models.join(" --model "))
    }

    /// One force call on the box repeated `times` along each axis, from `box.xyz` to `out`.
    fn row(&self, times: u32, out: &str) -> Result<Row> {
        let repeated = self.cell.supercell(times)?;
        let job = format!("water: {} molecules, periodic", repeated.n_atoms() / 3);
        frames::write(&self.rig.path("box.xyz"), [repeated])?;
        let line = format!("mbe predict box.xyz {} --out {out}", self.flags());
        Ok(Row::new(job, fastest(|| self.rig.gdml(&line))?))
    }
}
