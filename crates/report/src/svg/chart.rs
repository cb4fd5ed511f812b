//! Lines, areas and dots over two axes.

use std::fmt::{self, Display, Formatter};

use maud::{Markup, html};

use super::{Axis, GREY, closed, document};
use crate::html::words;

/// Curves are drawn on a square of this size, and stretched.
const CANVAS: f64 = 1_000.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Line,
    Thin,
    Dashed,
    /// Down to zero.
    Area,
    Dots,
}

#[derive(Debug, Clone)]
pub struct Series {
    /// For the legend, which leaves out an empty one.
    pub(crate) name: String,
    pub(crate) colour: &'static str,
    pub(crate) mark: Mark,
    /// Runs of points, with a break after each.
    pub(crate) runs: Vec<Vec<(f64, f64)>>,
}

impl Series {
    pub fn new(
        name: impl Into<String>,
        colour: &'static str,
        mark: Mark,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        Self { name: name.into(), colour, mark, runs: vec![points.into_iter().collect()] }
    }

    fn draw(&self, path: impl Display) -> Markup {
        let width = match self.mark {
            Mark::Area => return closed(html! { path d=(path) fill=(self.colour); }),
            Mark::Line => "1.75",
            Mark::Thin | Mark::Dashed => "1.25",
            Mark::Dots => "6",
        };
        let only = |mark, value| (self.mark == mark).then_some(value);
        closed(html! {
            path d=(path) fill="none" stroke=(self.colour) vector-effect="non-scaling-stroke"
                stroke-width=(width) stroke-linejoin=[only(Mark::Line, "round")]
                stroke-opacity=[only(Mark::Thin, ".6")] stroke-dasharray=[only(Mark::Dashed, "5 3")]
                stroke-linecap=[only(Mark::Dots, "round")];
        })
    }

    /// A sample of the mark, 18 by 12 pixels.
    fn key(&self) -> Markup {
        self.draw(match self.mark {
            Mark::Area => "M0 0h18v12H0z",
            Mark::Dots => "M9 6h0",
            _ => "M0 6h18",
        })
    }
}

#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    /// The first lies at the back.
    series: Vec<Series>,
}

impl Chart {
    /// The vertical axis spans all points and `including`.
    pub fn new(title: &str, x: Axis, unit: &str, including: f64, series: Vec<Series>) -> Self {
        let values = series.iter().flat_map(|it| it.runs.iter().flatten()).map(|point| point.1);
        let y = Axis::around(unit, values.chain([including]));
        Self { title: title.to_owned(), x, y, series }
    }

    /// For a page, whose style sheet leaves room for the labels.
    pub fn figure(&self) -> Markup {
        html! {
            figure {
                div.plot { svg role="img" aria-label=(words(&self.title)) { "\n" (self.plot()) } }
                ul.legend { @for it in self.named() {
                    li { svg width="18" height="12" { (it.key()) } (words(&it.name)) }
                } }
            } "\n"
        }
    }

    pub fn file(&self) -> Markup {
        let lefts = self.named().scan(56, |left, series| {
            Some(std::mem::replace(left, *left + 40 + 7 * series.name.chars().count()))
        });
        let body = html! {
            svg x="56" y="64" width="640" height="220" overflow="visible" { "\n"
                (self.plot())
            } "\n"
            @for (series, left) in self.named().zip(lefts) {
                g transform={ "translate(" (left) " 334)" } {
                    (series.key()) text x="24" y="10" { (words(&series.name)) }
                } "\n"
            }
        };
        document(&self.title, 720, 360, body)
    }

    fn named(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.name.is_empty())
    }

    fn plot(&self) -> Markup {
        let percent = |share: f64| format!("{:.1}%", 100.0 * share);
        html! {
            g fill=(GREY) text-anchor="end" { "\n" @for (value, label) in &self.y.ticks {
                @let y = percent(1.0 - self.y.share(*value));
                (closed(html! { line x2="100%" y1=(y) y2=(y) stroke="#dfe4e8"; }))
                text x="-6" y=(y) dy="4" { (label) } "\n"
            } }
            g fill=(GREY) text-anchor="middle" { "\n"
                @for (value, label) in &self.x.ticks {
                    text x=(percent(self.x.share(*value))) y="100%" dy="18" { (label) } "\n"
                }
                text x="50%" y="100%" dy="35" { (self.x.title) }
                text x="-30" y="-14" text-anchor="start" { (self.y.title) }
            } "\n"
            svg viewBox={ "0 0 " (CANVAS) " " (CANVAS) } preserveAspectRatio="none"
                overflow="visible" { "\n"
                @for series in &self.series { (series.draw(self.outline(series))) "\n" }
            } "\n"
        }
    }

    fn outline(&self, series: &Series) -> impl Display {
        fmt::from_fn(|f| series.runs.iter().try_for_each(|run| self.path(f, run, series.mark)))
    }

    fn path(&self, f: &mut Formatter<'_>, run: &[(f64, f64)], mark: Mark) -> fmt::Result {
        let (Some(first), Some(last)) = (run.first(), run.last()) else { return Ok(()) };
        let feet = [(last.0, 0.0), (first.0, 0.0)].into_iter().filter(|_| mark == Mark::Area);
        for (index, (x, y)) in run.iter().copied().chain(feet).enumerate() {
            let (x, y) = (CANVAS * self.x.share(x), CANVAS * (1.0 - self.y.share(y)));
            match (mark, index) {
                (Mark::Dots, _) => write!(f, "M{x:.0} {y:.0}h0")?,
                (_, 0) => write!(f, "M{x:.0} {y:.0}")?,
                _ => write!(f, " {x:.0} {y:.0}")?,
            }
        }
        Ok(())
    }
}
