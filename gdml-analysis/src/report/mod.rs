//! One self-contained HTML page about a model's errors.

mod charts;
mod html;
mod molecule;
mod sections;
mod worst;

pub use self::charts::Chart;
use self::sections::Page;
use crate::text::escape;
use crate::{Comparison, Error};

/// What a page says beside the errors themselves. All of it is shown as text, never as markup.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// The heading.
    pub title: String,
    /// The line below it, such as which model was tested on what.
    pub subtitle: String,
    /// What a reader must know before trusting the figures.
    pub warnings: Vec<String>,
    /// Tables of names and values, each under its heading.
    pub facts: Vec<(String, Vec<(String, String)>)>,
    /// The name of the energy unit.
    pub energy_unit: String,
    /// The name of the length unit.
    pub length_unit: String,
    /// The length unit in ångström, for drawing bonds.
    pub angstroms: f64,
    /// Seeds the clustering.
    pub seed: u64,
}

impl Report {
    /// A page with this heading, for data in kcal/mol and Å.
    pub fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            subtitle: String::new(),
            warnings: Vec::new(),
            facts: Vec::new(),
            energy_unit: "kcal/mol".into(),
            length_unit: "Å".into(),
            angstroms: 1.0,
            seed: 0,
        }
    }

    /// The page for the included frames. It has no scripts and loads nothing.
    pub fn html(&self, comparison: &Comparison) -> Result<String, Error> {
        let page = Page::new(self, comparison)?;
        let sections = [
            page.summary()?,
            page.parity()?,
            page.distribution()?,
            page.breakdown()?,
            worst::section(&page),
        ];
        let notes = "An error is the predicted value minus the reference. Force errors count each\n\
                     Cartesian component as one value. Frames, atoms and clusters count from 0.";
        Ok(self.page(&sections.concat(), notes))
    }

    /// `body` and the footer's `notes` are markup.
    fn page(&self, body: &str, notes: &str) -> String {
        let warnings: String = self.warnings.iter().map(|text| html::warning(text)).collect();
        format!(
            include_str!("page.html"),
            title = escape(&self.title),
            subtitle = escape(&self.subtitle),
            style = include_str!("style.css"),
            warnings = warnings,
            sections = [body, &self.facts()].concat(),
            notes = notes,
        )
    }

    fn facts(&self) -> String {
        let list = |(heading, rows): &(String, Vec<_>)| html::card(heading, &html::list(rows), "");
        match self.facts.as_slice() {
            [] => String::new(),
            facts => html::section("Facts", "", &facts.iter().map(list).collect::<Vec<_>>()),
        }
    }
}
