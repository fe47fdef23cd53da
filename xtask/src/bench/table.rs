//! Markdown tables that are printed and saved as they grow.

use std::fs::File;
use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

use super::measure::Cost;
use super::row::{Row, Target};

/// A column's title and width. Text goes to the left, and figures to the right.
pub(super) enum Column {
    Text(&'static str, usize),
    Figure(&'static str, usize),
}

pub(super) const TIMINGS: &[Column] = &[
    Column::Text("Job", 40),
    Column::Figure("Time", 8),
    Column::Figure("Memory", 7),
    Column::Text("Peer", 6),
    Column::Figure("Its time", 8),
    Column::Figure("Its memory", 10),
    Column::Figure("Ratio", 7),
    Column::Figure("Share", 5),
    Column::Text("Met", 3),
    Column::Text("Target", 36),
    Column::Text("Notes", 5),
];

pub(super) struct Table {
    columns: &'static [Column],
    file: File,
}

impl Table {
    /// Starts the page at `path` with a paragraph and the table's head.
    pub(super) fn start(path: &Path, preface: &str, columns: &'static [Column]) -> Result<Self> {
        let file =
            File::create(path).with_context(|| format!("cannot write {}", path.display()))?;
        let table = Self { columns, file };
        table.line(&format!("\n{preface}"))?;
        table.follow_with(columns)
    }

    /// Starts another table on the same page.
    pub(super) fn follow_with(self, columns: &'static [Column]) -> Result<Self> {
        let table = Self { columns, ..self };
        table.line("")?;
        let (titles, rules): (Vec<_>, Vec<_>) = columns
            .iter()
            .map(|column| match *column {
                Column::Text(title, width) => (title.into(), "-".repeat(width)),
                Column::Figure(title, width) => (title.into(), "-".repeat(width - 1) + ":"),
            })
            .unzip();
        table.add(&titles)?;
        table.add(&rules)?;
        Ok(table)
    }

    pub(super) fn add(&self, cells: &[String]) -> Result<()> {
        let padded = self.columns.iter().zip(cells).map(|(column, cell)| {
            let cell = cell.replace('|', "/");
            match *column {
                Column::Text(_, width) => format!("| {cell:width$} "),
                Column::Figure(_, width) => format!("| {cell:>width$} "),
            }
        });
        self.line(&(padded.collect::<String>() + "|"))
    }

    pub(super) fn line(&self, text: &str) -> Result<()> {
        println!("{text}");
        Ok(writeln!(&self.file, "{text}")?)
    }
}

/// A row's cells under [`TIMINGS`].
pub(super) fn cells(row: &Row) -> Vec<String> {
    let peer = row.peer.as_ref();
    let bound = if peer.is_some_and(|peer| peer.gave_up) { ">" } else { "" };
    let theirs = |show: &dyn Fn(Cost) -> String| peer.and_then(|peer| peer.cost).map(show);
    let peer_note = peer.and_then(|peer| Some(format!("{}: {}", peer.name, peer.note.as_ref()?)));
    let cells = [
        Some(row.job.clone()),
        Some(time(row.ours.seconds)),
        Some(memory(row.ours.peak)),
        peer.map(|peer| peer.name.into()),
        theirs(&|cost| format!("{bound}{}", time(cost.seconds))),
        theirs(&|cost| memory(cost.peak)),
        row.ratio().map(|ratio| format!("{bound}{}x", three_digits(ratio))),
        row.share.map(|share| format!("{:.0}%", 100.0 * share)),
        row.verdict().map(|is_met| if is_met { "yes" } else { "NO" }.into()),
        Some(row.targets.iter().map(target).collect::<Vec<_>>().join("; ")),
        Some(row.notes.iter().cloned().chain(peer_note).collect::<Vec<_>>().join("; ")),
    ];
    cells.map(Option::unwrap_or_default).into()
}

fn target(Target { text, is_met, is_goal }: &Target) -> String {
    let outcome = match is_met {
        Some(true) => "",
        Some(false) => " (missed)",
        None => " (not judged)",
    };
    format!("{}{text}{outcome}", if *is_goal { "goal " } else { "" })
}

pub(super) fn time(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", three_digits(seconds * 1e6)),
        ..1.0 => format!("{} ms", three_digits(seconds * 1e3)),
        _ => format!("{} s", three_digits(seconds)),
    }
}

pub(super) fn memory(bytes: f64) -> String {
    match bytes {
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        _ => format!("{} GB", three_digits(bytes / 1e9)),
    }
}

pub(super) fn three_digits(value: f64) -> String {
    let decimals = usize::from(value < 100.0) + usize::from(value < 10.0);
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::super::row::Peer;
    use super::*;

    #[test]
    fn a_row_is_saved_as_soon_as_it_is_added() {
        let cost = Some(Cost { seconds: 8.3e-4, peak: 23.5e9 });
        let peer = Peer { name: "sGDML", cost, gave_up: false, note: Some("a|b".into()) };
        let row = Row::new("job", Cost { seconds: 5e-5, peak: 12e6 }).beside(Some(peer));
        let row = row.with_share(0.25).faster_by(20.0).under_gigabytes(1.0);

        let page = tempfile::NamedTempFile::new().unwrap();
        let table = Table::start(page.path(), "Preface", TIMINGS).unwrap();
        table.add(&cells(&row)).unwrap();
        let saved = std::fs::read_to_string(&page).unwrap();
        let words: Vec<_> = saved.lines().last().unwrap().split_whitespace().collect();
        assert_eq!(
            words.join(" "),
            "| job | 50.0 µs | 12 MB | sGDML | 830 µs | 23.5 GB | 16.6x | 25% | NO \
             | 20x (missed); under 1 GB | sGDML: a/b |"
        );
    }
}
