//! A column's name and a sample of its cells.

use super::outline::Outline;
use crate::cell::is_missing;
use crate::cell::stamp::{Written, stamps_in};
use crate::cell::words::Words;

const SAMPLED_CELLS: usize = 200;

type Stamps = (Written, Option<Written>);

#[derive(Debug)]
pub struct Column<'a> {
    pub index: usize,
    pub name: String,
    pub words: Words,
    /// Cells that have a value: the first ones, and some from all through the file.
    pub sample: Vec<&'a str>,
    /// In a column of times, the sample's stamps, or the two ends of its ranges.
    pub times: Option<Vec<Stamps>>,
    /// In a column of times, the first ones that differ from the row before. Each register or
    /// meter may have a row of its own for the same time.
    pub(super) first_times: Vec<Stamps>,
}

impl<'a> Column<'a> {
    pub fn at(outline: &Outline<'_, 'a>, index: usize) -> Self {
        let name = outline.name(index);
        // Footers and repeated headers must not outvote the data of a short file.
        let has_stamp = |cell: &str| cell.contains(|c: char| c.is_ascii_digit()) || cell.is_empty();
        let data = outline.body.iter().filter(|row| has_stamp(row.cell(outline.survey.anchor)));
        let cells = data.map(|row| row.cell(index)).filter(|cell| !is_missing(cell));
        let sample = sample(cells.clone());
        let in_digits = outline.survey.may_have_digit_stamps(index, &name);
        let stamps = |cell: &str| stamps_in(cell, in_digits);
        let times: Vec<_> = sample.iter().copied().filter_map(stamps).collect();
        let is_anchor = index == outline.survey.anchor && !sample.is_empty();
        let times = (times.len() * 2 > sample.len() || is_anchor).then_some(times);
        let mut before = "";
        let changes = cells.filter(|cell| std::mem::replace(&mut before, cell) != *cell);
        let wanted = if times.is_some() { SAMPLED_CELLS } else { 0 };
        let first_times = changes.take(wanted).filter_map(stamps).collect();
        Self { index, words: Words::of(&name), name, sample, times, first_times }
    }
}

/// After the first cells the steps grow, so that they keep to no time of day.
fn sample<'a>(mut cells: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut sample: Vec<&str> = cells.by_ref().take(SAMPLED_CELLS).collect();
    let mut skipped = 0;
    while let Some(cell) = cells.nth(skipped) {
        sample.push(cell);
        skipped += 1 + skipped / 16;
    }
    sample
}
