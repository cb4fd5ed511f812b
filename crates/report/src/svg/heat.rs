//! A value for each strategy of the grid, as a colour.

use std::ops::Range;

use dezent_agent::{Cell, Grid};
use dezent_market::{Rules, Side};
use maud::{Markup, html};

use super::{GREY, closed};
use crate::text::{grouped, number_cell};

/// From pale through teal to navy, so that it reads in grey too.
const SHADES: [[f64; 3]; 3] = [[250.0, 248.0, 220.0], [70.0, 175.0, 175.0], [20.0, 40.0, 100.0]];
/// Cells of at least this many pixels have room for their value.
const ROOM_FOR_TEXT: u32 = 30;

#[derive(Debug, Clone)]
pub(crate) struct Colours(pub(crate) Range<f64>);

impl Colours {
    fn share(&self, value: f64) -> f64 {
        ((value - self.0.start) / (self.0.end - self.0.start)).clamp(0.0, 1.0)
    }

    fn of(&self, value: f64) -> String {
        let position = 2.0 * self.share(value);
        let lower = (position as usize).min(1);
        let [red, green, blue] = std::array::from_fn(|channel| {
            let (from, to) = (SHADES[lower][channel], SHADES[lower + 1][channel]);
            (from + (to - from) * (position - lower as f64)) as u8
        });
        format!("#{red:02x}{green:02x}{blue:02x}")
    }

    /// A row of swatches, and `label` after it.
    pub(crate) fn key(&self, x: u32, y: u32, label: &str) -> Markup {
        html! {
            @for (step, x) in (0..=5).map(|step| (step, x + 32 * step)) {
                @let value = self.0.start + (self.0.end - self.0.start) * f64::from(step) / 5.0;
                (closed(html! { path d=(format!("M{x} {y}h32v12h-32z")) fill=(self.of(value)); }))
                text x=(x + 16) y=(y + 26) text-anchor="middle" { (number_cell(value, 1)) } "\n"
            }
            text x=(x + 204) y=(y + 11) { (label) } "\n"
        }
    }
}

/// Opening prices run across from the member's own edge of the frame, and slopes upward.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Heat<'a> {
    pub(crate) grid: &'a Grid,
    pub(crate) rules: &'a Rules,
    pub(crate) side: Side,
    pub(crate) colours: &'a Colours,
    /// A cell's width and height in pixels.
    pub(crate) cell: (u32, u32),
}

impl Heat<'_> {
    /// `values` has one for each of the grid's cells. The top left corner is at `x` and `y`.
    pub(crate) fn map(&self, x: u32, y: u32, values: &[f64]) -> Markup {
        let top = self.grid.cells().map(|cell| cell.slope).max().unwrap_or(0);
        html! {
            g transform=(format!("translate({x} {y})")) text-anchor="middle" font-size="11" { "\n"
                @for (cell, &value) in self.grid.cells().zip(values) {
                    (self.tile(cell, top, value))
                }
            } "\n"
        }
    }

    fn tile(&self, cell: Cell, top_slope: u8, value: f64) -> Markup {
        let (width, height) = self.cell;
        let (x, y) = (u32::from(cell.opening) * width, u32::from(top_slope - cell.slope) * height);
        let outline = format!("M{x} {y}h{width}v{height}H{x}");
        let (middle, baseline) = (x + width / 2, y + height / 2 + 4);
        let ink = if self.colours.share(value) > 0.6 { "#fff" } else { "#000" };
        let is_large = width >= ROOM_FOR_TEXT;
        let is_labelled = |step: u8| is_large || step.is_multiple_of(3);
        html! {
            (closed(html! { path d=(outline) fill=(self.colours.of(value)); }))
            @if is_large { text x=(middle) y=(baseline) fill=(ink) { (grouped(value, 1)) } }
            @if cell.slope == 0 && is_labelled(cell.opening) {
                text x=(middle) y=(y + height + 14) fill=(GREY) { (self.opening(cell)) }
            }
            @if cell.opening == 0 && is_labelled(cell.slope) {
                text x="-15" y=(baseline) fill=(GREY) { (number_cell(self.grid.slope(cell), 1)) }
            }
        }
    }

    fn opening(&self, cell: Cell) -> String {
        number_cell(self.grid.strategy(cell, self.side, self.rules).opening.as_ct(), 1)
    }
}
