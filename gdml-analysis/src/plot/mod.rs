//! The charts, as SVG text. Their size does not grow with the number of frames.

mod axis;
mod clusters;
mod curves;
mod errors;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use self::axis::Axis;
pub(crate) use self::clusters::{clusters, problematic};
pub(crate) use self::curves::{color, curves};
pub(crate) use self::errors::{histogram, parity};
use crate::Error;

/// Plotters rounds to whole units, so a chart has twice as many as it will have pixels.
const SIZE: (u32, u32) = (880, 700);
const FONT: (&str, u32) = ("sans-serif", 34);

const INK: RGBColor = RGBColor(0x3b, 0x47, 0x54);
const GRID: RGBColor = RGBColor(0xe6, 0xea, 0xee);
const MUTED: RGBColor = RGBColor(0xa9, 0xb6, 0xc3);
const BLUE: RGBColor = RGBColor(0x1f, 0x6f, 0xb2);
const ORANGE: RGBColor = RGBColor(0xd1, 0x54, 0x1a);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

fn svg(size: (u32, u32), draw: impl FnOnce(&Area) -> Drawn) -> Result<String, Error> {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let drawn = area.fill(&WHITE).and_then(|()| draw(&area)).and_then(|()| area.present());
    drop(area);
    drawn.map_err(|error| Error::Plot(error.to_string()))?;
    let declared =
        |scale: u32| format!(r#"width="{}" height="{}""#, size.0 / scale, size.1 / scale);
    Ok(text.replacen(&declared(1), &declared(2), 1))
}

/// An empty chart with its grid. An x axis without a label has no ticks either.
fn chart<'a, 'b>(area: &'a Area<'b>, x: &Axis, y: &Axis) -> Drawn<Chart<'a, 'b>> {
    let has_x = !x.label.is_empty();
    let mut chart = ChartBuilder::on(area)
        .margin(8)
        .margin_top(18)
        .margin_right(30)
        .x_label_area_size(if has_x { 88 } else { 0 })
        .y_label_area_size(142)
        .build_cartesian_2d(x.clone(), y.clone())?;
    chart
        .configure_mesh()
        .x_desc(&x.label)
        .y_desc(&y.label)
        .x_labels(if has_x { 7 } else { 0 })
        .y_labels(if area.dim_in_pixel().1 < 400 { 4 } else { 7 })
        .max_light_lines(0)
        .bold_line_style(GRID.stroke_width(2))
        .axis_style(MUTED.stroke_width(2))
        .set_all_tick_mark_size(7)
        .label_style(FONT.into_font().color(&INK))
        .draw()?;
    Ok(chart)
}

fn line(chart: &mut Chart, ends: [(f64, f64); 2], color: RGBColor) -> Drawn {
    chart.draw_series([PathElement::new(ends, color.stroke_width(3))]).map(drop)
}

/// Writes `text` below or above `at`, on the side that has more room.
fn annotate(
    chart: &mut Chart,
    text: &str,
    at: (f64, f64),
    vertical: VPos,
    color: RGBColor,
) -> Drawn {
    let range = chart.x_range();
    let is_left = at.0 < range.start.midpoint(range.end);
    let (side, shift) = if is_left { (HPos::Left, 10) } else { (HPos::Right, -10) };
    let style = FONT.into_font().color(&color).pos(Pos::new(side, vertical));
    let label = EmptyElement::at(at) + Text::new(text.to_owned(), (shift, 0), style);
    chart.draw_series([label]).map(drop)
}
