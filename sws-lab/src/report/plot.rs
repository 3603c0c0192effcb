//! Plots as inline SVG. The marks stretch to the width of the screen, and the words keep their size.

use std::ops::Range;

use base64::{Engine, prelude::BASE64_STANDARD};

use super::{Axis, page::escape};

/// The units across a plot's marks.
const WIDTH: f64 = 1000.0;
const TOP: f64 = 8.0;
/// A phone has room for so many labels along the bottom.
const MOST_NARROW_TICKS: usize = 6;

/// The colours of a report, which suit both its light and its dark look.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Colour {
    Ink,
    Blue,
    Orange,
    Green,
    Red,
    Grey,
}

impl Colour {
    fn class(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

/// Marks on two axes, drawn in the order given. Values beyond an axis are drawn at its end.
#[derive(Clone, Debug)]
pub struct Plot {
    description: String,
    x: Axis,
    y: Axis,
    height: f64,
    marks: String,
    keys: Vec<(String, Colour)>,
}

impl Plot {
    /// A plot as wide as the page. `description` is what a screen reader says.
    pub fn new(description: &str, x: Axis, y: Axis) -> Self {
        Self::strip(description, x, y, 130.0)
    }

    /// A plot for a [half section](super::Page::half_section).
    pub fn half(description: &str, x: Axis, y: Axis) -> Self {
        Self::strip(description, x, y, 250.0)
    }

    pub(super) fn strip(description: &str, x: Axis, y: Axis, height: f64) -> Self {
        Self { description: description.to_owned(), x, y, height, marks: String::new(), keys: Vec::new() }
    }

    fn across(&self, x: f64) -> f64 {
        self.x.share(x) * WIDTH
    }

    fn down(&self, y: f64) -> f64 {
        TOP + (1.0 - self.y.share(y)) * self.height
    }

    fn trace(&self, points: impl IntoIterator<Item = (f64, f64)>) -> String {
        let (mut path, mut pen_down) = (String::new(), false);
        for (x, y) in points {
            let finite = x.is_finite() && y.is_finite();
            if finite {
                path +=
                    &format!("{}{:.1} {:.1}", if pen_down { 'L' } else { 'M' }, self.across(x), self.down(y));
            }
            pen_down = finite;
        }
        path
    }

    fn mark(&mut self, style: &str, colour: Colour, path: &str) -> &mut Self {
        if !path.is_empty() {
            self.marks += &format!("<path class=\"{style} {}\" d=\"{path}\"/>", colour.class());
        }
        self
    }

    /// A line through the points, broken wherever one is not finite.
    pub fn line(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: Colour) -> &mut Self {
        self.mark("line", colour, &self.trace(points))
    }

    /// A dashed line, for a threshold or a reference.
    pub fn dashed(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: Colour) -> &mut Self {
        self.mark("line dashed", colour, &self.trace(points))
    }

    /// A pale band, from an `(x, low, high)` at each step.
    pub fn band(&mut self, steps: impl IntoIterator<Item = (f64, f64, f64)>, colour: Colour) -> &mut Self {
        let steps: Vec<_> = steps.into_iter().filter(|(x, low, high)| (x + low + high).is_finite()).collect();
        let outline = steps
            .iter()
            .map(|&(x, low, _)| (x, low))
            .chain(steps.iter().rev().map(|&(x, _, high)| (x, high)));
        self.mark("shade", colour, &self.trace(outline))
    }

    /// A dot at each point.
    pub fn dots(&mut self, points: impl IntoIterator<Item = (f64, f64)>, colour: Colour) -> &mut Self {
        let dot = |point| Some(self.trace([point])).filter(|start| !start.is_empty());
        // A stroke of no length with round ends stays round however the plot is stretched.
        let path = points.into_iter().filter_map(dot).map(|start| start + "h0");
        self.mark("dots", colour, &path.collect::<String>())
    }

    /// Solid boxes, each an x range and a y range. The narrowest still shows.
    pub fn boxes(
        &mut self,
        boxes: impl IntoIterator<Item = (Range<f64>, Range<f64>)>,
        colour: Colour,
    ) -> &mut Self {
        self.mark("solid", colour, &self.outlines(boxes))
    }

    /// Pale stripes of the plot's full height.
    pub fn stripes(&mut self, spans: impl IntoIterator<Item = Range<f64>>, colour: Colour) -> &mut Self {
        self.mark(
            "shade",
            colour,
            &self.outlines(spans.into_iter().map(|span| (span, self.y.from..self.y.to))),
        )
    }

    fn outlines(&self, boxes: impl IntoIterator<Item = (Range<f64>, Range<f64>)>) -> String {
        let outline = |(x, y): (Range<f64>, Range<f64>)| {
            let (left, bottom, top) = (self.across(x.start), self.down(y.start), self.down(y.end));
            let right = self.across(x.end);
            (left + right + bottom + top)
                .is_finite()
                .then(|| format!("M{left:.1} {bottom:.1}V{top:.1}H{:.1}V{bottom:.1}Z", right.max(left + 1.0)))
        };
        boxes.into_iter().filter_map(outline).collect()
    }

    /// Says what a colour stands for.
    pub fn key(&mut self, name: &str, colour: Colour) -> &mut Self {
        self.keys.push((name.to_owned(), colour));
        self
    }

    /// A PNG stretched over the plot's full height, from its left edge to `x_end`.
    pub(super) fn image(&mut self, png: &[u8], x_end: f64) {
        let (width, height, data) = (self.across(x_end), self.height, BASE64_STANDARD.encode(png));
        self.marks += &format!(
            "<image y=\"{TOP}\" width=\"{width:.1}\" height=\"{height}\" \
             preserveAspectRatio=\"none\" href=\"data:image/png;base64,{data}\"/>"
        );
    }

    pub(super) fn keys_html(&self) -> String {
        let key = |(name, colour): &(String, Colour)| {
            format!("<span><i class=\"{}\"></i>{}</span>", colour.class(), escape(name))
        };
        self.keys.iter().map(key).collect()
    }

    /// The style sheet leaves room on the left for the labels, which stand outside the drawing.
    pub(super) fn svg(&self) -> String {
        let bottom = TOP + self.height;
        let (mut grid, mut words) = (String::new(), String::new());
        let ticks = self.x.ticks.len();
        let narrow_step = if ticks > MOST_NARROW_TICKS { ticks.div_ceil(4) } else { 1 };
        for (index, (at, text)) in self.x.ticks.iter().enumerate() {
            grid += &format!("M{:.1} {TOP}V{bottom}", self.across(*at));
            let tick = label(&format!("{:.2}%", 100.0 * self.x.share(*at)), bottom + 17.0, "middle", text);
            words += &if index % narrow_step == 0 { tick } else { format!("<g class=\"minor\">{tick}</g>") };
        }
        for (at, text) in &self.y.ticks {
            grid += &format!("M0 {:.1}H{WIDTH}", self.down(*at));
            words += &label("-7", self.down(*at) + 4.0, "end", text);
        }
        words += &label("50%", bottom + 35.0, "middle", &self.x.label);
        let side = label(&format!("{:.1}", -TOP.midpoint(bottom)), -44.0, "middle", &self.y.label);
        let below = if self.x.ticks.iter().all(|(_, text)| text.is_empty()) { 8.0 } else { 42.0 };
        let (height, description, marks) = (bottom + below, escape(&self.description), &self.marks);
        format!(
            "<div class=\"plot\"><svg height=\"{height}\" role=\"img\" aria-label=\"{description}\">\
             <svg viewBox=\"0 0 {WIDTH} {height}\" preserveAspectRatio=\"none\">\
             <path class=\"grid\" d=\"{grid}\"/>{marks}</svg>\
             {words}<g transform=\"rotate(-90)\">{side}</g></svg></div>"
        )
    }
}

/// `x` is a length as SVG writes it, which may be a percentage.
pub(super) fn label(x: &str, y: f64, anchor: &str, text: &str) -> String {
    match text {
        "" => String::new(),
        _ => format!("<text x=\"{x}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", escape(text)),
    }
}
