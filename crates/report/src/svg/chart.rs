//! Lines, areas and dots over two axes.

use std::fmt::{self, Display, Formatter};

use super::{Axis, GREY, document};
use crate::text::Escaped;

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

    fn style(&self) -> String {
        let stroke = match self.mark {
            Mark::Area => return format!(r#"fill="{}""#, self.colour),
            Mark::Line => r#""1.75" stroke-linejoin="round""#,
            Mark::Thin => r#""1.25" stroke-opacity=".6""#,
            Mark::Dashed => r#""1.25" stroke-dasharray="5 3""#,
            Mark::Dots => r#""6" stroke-linecap="round""#,
        };
        let colour = self.colour;
        format!(
            r#"fill="none" stroke="{colour}" vector-effect="non-scaling-stroke" stroke-width={stroke}"#
        )
    }

    /// A sample of the mark, 18 by 12 pixels.
    fn key(&self) -> String {
        let path = match self.mark {
            Mark::Area => "M0 0h18v12H0z",
            Mark::Dots => "M9 6h0",
            _ => "M0 6h18",
        };
        format!(r#"<path d="{path}" {}/>"#, self.style())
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
    pub fn figure(&self) -> impl Display {
        fmt::from_fn(|f| {
            let title = Escaped(&self.title);
            writeln!(f, r#"<figure><div class="plot"><svg role="img" aria-label="{title}">"#)?;
            self.plot(f)?;
            write!(f, r#"</svg></div><ul class="legend">"#)?;
            for series in self.named() {
                let (key, name) = (series.key(), Escaped(&series.name));
                write!(f, r#"<li><svg width="18" height="12">{key}</svg>{name}</li>"#)?;
            }
            writeln!(f, "</ul></figure>")
        })
    }

    pub fn file(&self) -> impl Display {
        let body = fmt::from_fn(|f| {
            writeln!(f, r#"<svg x="56" y="64" width="640" height="220" overflow="visible">"#)?;
            self.plot(f)?;
            writeln!(f, "</svg>")?;
            let mut x = 56;
            for series in self.named() {
                let (key, name) = (series.key(), Escaped(&series.name));
                let text = format!(r#"<text x="24" y="10">{name}</text>"#);
                writeln!(f, r#"<g transform="translate({x} 334)">{key}{text}</g>"#)?;
                x += 40 + 7 * series.name.chars().count();
            }
            Ok(())
        });
        document(&self.title, 720, 360, body)
    }

    fn named(&self) -> impl Iterator<Item = &Series> {
        self.series.iter().filter(|series| !series.name.is_empty())
    }

    fn plot(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.axes(f)?;
        let canvas = format!(r#"viewBox="0 0 {CANVAS} {CANVAS}" preserveAspectRatio="none""#);
        writeln!(f, r#"<svg {canvas} overflow="visible">"#)?;
        for series in &self.series {
            f.write_str(r#"<path d=""#)?;
            series.runs.iter().try_for_each(|run| self.path(f, run, series.mark))?;
            writeln!(f, r#"" {}/>"#, series.style())?;
        }
        writeln!(f, "</svg>")
    }

    fn axes(&self, f: &mut Formatter<'_>) -> fmt::Result {
        writeln!(f, r#"<g fill="{GREY}" text-anchor="end">"#)?;
        for (value, label) in &self.y.ticks {
            let y = format!("{:.1}%", 100.0 * (1.0 - self.y.share(*value)));
            write!(f, r##"<line x2="100%" y1="{y}" y2="{y}" stroke="#dfe4e8"/>"##)?;
            writeln!(f, r#"<text x="-6" y="{y}" dy="4">{label}</text>"#)?;
        }
        writeln!(f, r#"</g><g fill="{GREY}" text-anchor="middle">"#)?;
        for (value, label) in &self.x.ticks {
            let x = 100.0 * self.x.share(*value);
            writeln!(f, r#"<text x="{x:.1}%" y="100%" dy="18">{}</text>"#, Escaped(label))?;
        }
        let (x, y) = (Escaped(&self.x.title), Escaped(&self.y.title));
        write!(f, r#"<text x="50%" y="100%" dy="35">{x}</text>"#)?;
        writeln!(f, r#"<text x="-30" y="-14" text-anchor="start">{y}</text></g>"#)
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
