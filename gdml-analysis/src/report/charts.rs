//! A page of curves, such as those of a simulation.

use plotters::style::RGBColor;

use super::{Report, html};
use crate::text::{escape, figure};
use crate::{Error, plot};

/// Some curves over one pair of axes.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Chart {
    /// The heading.
    pub heading: String,
    /// The quantity along the horizontal axis, with its unit.
    pub x_label: String,
    /// The same for the vertical one.
    pub y_label: String,
    /// Each curve's name and points. Names are shown if there are several curves.
    pub curves: Vec<(String, Vec<(f64, f64)>)>,
    /// The text below the chart.
    pub caption: String,
}

impl Chart {
    /// A chart with no curves and no caption yet.
    pub fn new(heading: &str, x_label: &str, y_label: &str) -> Self {
        let [heading, x_label, y_label] = [heading, x_label, y_label].map(str::to_owned);
        Self { heading, x_label, y_label, curves: Vec::new(), caption: String::new() }
    }

    fn card(&self) -> Result<String, Error> {
        let entry = |(index, (name, _)): (usize, &(String, _))| {
            let RGBColor(red, green, blue) = plot::color(index);
            format!(
                "<span><i style=\"background:rgb({red},{green},{blue})\"></i>{}</span>",
                escape(name)
            )
        };
        let mut body = plot::curves(self)?;
        if self.curves.len() > 1 {
            let entries: String = self.curves.iter().enumerate().map(entry).collect();
            body += &format!("<div class=\"legend\">{entries}</div>");
        }
        Ok(html::card(&self.heading, &body, &self.caption))
    }
}

impl Report {
    /// A page with these charts in place of a model's errors. Above them stand the `figures`, each
    /// a name, a value and a unit.
    pub fn charts_html(
        &self,
        figures: &[(&str, f64, &str)],
        charts: &[Chart],
    ) -> Result<String, Error> {
        let tile =
            |&(name, value, unit): &(&str, f64, &str)| html::tile(name, &figure(value), unit);
        let tiles: String = figures.iter().map(tile).collect();
        let cards: String = charts.iter().map(Chart::card).collect::<Result<_, _>>()?;
        let body =
            format!("<div class=\"tiles\">\n{tiles}</div>\n<div class=\"cards\">\n{cards}</div>\n");
        Ok(self.page(&body, ""))
    }
}
