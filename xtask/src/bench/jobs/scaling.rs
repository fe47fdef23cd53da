//! Jobs whose cost must grow linearly with their input. Our time is that of the whole process.

use anyhow::Result;

use crate::bench::Bench;
use crate::bench::frames::{self, endless};
use crate::bench::measure::fastest;
use crate::bench::row::Row;
use crate::bench::table::memory;

pub(super) fn xyz(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let originals = rig.test_frames("ethanol")?;
    let model = rig.model("ethanol")?;
    let read_and_stream = |bytes: f64| -> Result<[Row; 2]> {
        let n_frames = bytes as usize / originals[0].text().len();
        frames::write(&rig.path("many.xyz"), endless(&originals).take(n_frames))?;
        let size = memory(bytes);
        let read = Row::new(format!("xyz: read {size}"), fastest(|| rig.gdml("show many.xyz"))?);
        let arrays = (n_frames * (6 * originals[0].n_atoms() + 1) * size_of::<f64>()) as f64;
        let is_lean = read.ours.peak < 1.5 * arrays + 10e6;
        let read = read.beside(rig.peer("ASE", rig.python("read_xyz.py many.xyz")));
        let read = read.note(format!("its arrays are {}", memory(arrays)));
        let stream = rig.gdml(&format!("predict {model} many.xyz --out out.xyz"))?;
        Ok([
            read.target("under 1.5x the arrays + 10 MB", is_lean),
            Row::new(format!("xyz: predict {size}, xyz to xyz"), stream.cost),
        ])
    };
    let bytes = rig.size(100e6, 1e6);
    let [mut small_read, small_stream] = read_and_stream(bytes / 10.0)?;
    let (tenth_read, tenth_stream) = (small_read.ours, small_stream.ours);
    small_read.targets.clear();
    bench.report(small_read)?;
    let [read, stream] = read_and_stream(bytes)?;
    bench.report(read.faster_by(10.0).linear_from(tenth_read, 10.0))?;
    bench.report(small_stream)?;
    let is_bounded = stream.ours.peak < 1.5 * tenth_stream.peak;
    bench.report(stream.grown_from(tenth_stream, 10.0).target("bounded memory (1.5x)", is_bounded))
}

pub(super) fn problematic(bench: &Bench) -> Result<()> {
    let rig = bench.rig;
    let originals = rig.test_frames("ethanol")?;
    let model = rig.model("ethanol")?;
    let row = |n_frames: usize| -> Result<Row> {
        rig.write_npz("many.npz", endless(&originals).take(n_frames))?;
        let n_picks = rig.size(100, 10);
        let run = rig.gdml(&format!("problematic {model} many.npz {n_picks} --out picks"))?;
        Ok(Row::new(format!("problematic: ethanol, {n_frames} frames"), run.cost))
    };
    let n_frames = rig.size(100_000, 3000);
    let small = row(n_frames / 10)?;
    let tenth = small.ours;
    bench.report(small)?;
    bench.report(row(n_frames)?.under_gigabytes(1.0).linear_from(tenth, 10.0))
}
