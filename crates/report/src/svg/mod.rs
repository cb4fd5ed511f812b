//! Charts as SVG, without scripts.
//!
//! Labels are placed in percent and only the curves are stretched, so a chart fits any width
//! while its text keeps its size.

mod axis;
mod chart;
mod heat;

use maud::{Markup, html};

pub use self::axis::Axis;
pub use self::chart::{Chart, Mark, Series};
pub(crate) use self::heat::{Colours, Heat};
use crate::html::words;

/// A palette that stays distinct for colour-blind readers.
pub(crate) const INK: &str = "#1d2a35";
pub const GREY: &str = "#66737f";
pub const BLUE: &str = "#1f66b0";
pub const ORANGE: &str = "#d9730d";
pub const GREEN: &str = "#17866b";
pub(crate) const PURPLE: &str = "#8e5aa8";

/// A whole SVG file, on white so that it reads on a dark page too.
pub(crate) fn document(title: &str, width: u32, height: u32, body: Markup) -> Markup {
    html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox={ "0 0 " (width) " " (height) } font-family="sans-serif" font-size="12"
            fill=(INK) { "\n"
            title { (words(title)) }
            (closed(html! { rect width=(width) height=(height) fill="#fff"; })) "\n"
            text x="16" y="24" font-size="14" font-weight="bold" { (words(title)) } "\n"
            (body)
        } "\n"
    }
}

/// maud ends an element without content in `>`, as HTML does. SVG needs `/>`.
pub(crate) fn closed(mut element: Markup) -> Markup {
    element.0.insert(element.0.len() - 1, '/');
    element
}
