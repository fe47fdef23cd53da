//! Charts of curves.

use plotters::prelude::*;

use super::axis::{Axis, extent};
use super::{BLUE, INK, MUTED, ORANGE, SIZE, chart, svg};
use crate::{Chart, Error};

/// The colour of a chart's curve with this index.
pub(crate) fn color(curve: usize) -> RGBColor {
    const GREEN: RGBColor = RGBColor(0x2a, 0x8f, 0x5c);
    const PURPLE: RGBColor = RGBColor(0x8a, 0x4f, 0xb0);
    const GOLD: RGBColor = RGBColor(0xd9, 0xa9, 0x14);
    const CYAN: RGBColor = RGBColor(0x2f, 0xbc, 0xcf);
    const PINK: RGBColor = RGBColor(0xe8, 0x7f, 0xb5);
    const BROWN: RGBColor = RGBColor(0x82, 0x55, 0x33);
    // Enough for the pairs of four elements.
    const COLORS: [RGBColor; 10] =
        [BLUE, ORANGE, GREEN, PURPLE, INK, GOLD, CYAN, PINK, BROWN, MUTED];
    COLORS[curve % COLORS.len()]
}

pub(crate) fn curves(content: &Chart) -> Result<String, Error> {
    let points = || content.curves.iter().flat_map(|(_, points)| points);
    let values = Vec::from_iter(points().flat_map(|&(x, y)| [x, y]));
    Error::check("points to plot", &values, values.len())?;
    let (low, high) = extent(points().map(|point| point.0));
    let x = Axis::linear(&content.x_label, low, high);
    let y = Axis::around(&content.y_label, points().map(|point| point.1));
    svg(SIZE, |area| {
        let mut chart = chart(area, &x, &y)?;
        let path = |(index, (_, points)): (usize, &(String, Vec<_>))| {
            PathElement::new(points.clone(), color(index).stroke_width(3))
        };
        chart.draw_series(content.curves.iter().enumerate().map(path)).map(drop)
    })
}
