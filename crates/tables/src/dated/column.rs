//! A column's name and its first cells.

use super::outline::Outline;
use crate::cell::is_missing;
use crate::cell::stamp::{Written, stamps_in};
use crate::cell::words::Words;
use crate::{Error, listed, quoted};

const SAMPLED_CELLS: usize = 200;

#[derive(Debug)]
pub struct Column<'a> {
    pub index: usize,
    pub name: String,
    pub words: Words,
    /// The first cells that have a value.
    pub sample: Vec<&'a str>,
    /// In a column of times, the sample's stamps, or the two ends of its ranges.
    pub times: Option<Vec<(Written, Option<Written>)>>,
}

impl<'a> Column<'a> {
    pub fn at(outline: &Outline<'_, 'a>, index: usize) -> Self {
        let name = outline.name(index);
        // Footers and repeated headers must not outvote the data of a short file.
        let has_stamp = |cell: &str| cell.contains(|c: char| c.is_ascii_digit()) || cell.is_empty();
        let data = outline.body.iter().filter(|row| has_stamp(row.cell(outline.survey.anchor)));
        let cells = data.map(|row| row.cell(index)).filter(|cell| !is_missing(cell));
        let sample: Vec<&str> = cells.take(SAMPLED_CELLS).collect();
        let in_digits = outline.has_digit_stamps(index);
        let times: Vec<_> = sample.iter().filter_map(|cell| stamps_in(cell, in_digits)).collect();
        let is_anchor = index == outline.survey.anchor && !sample.is_empty();
        let times = (times.len() * 2 > sample.len() || is_anchor).then_some(times);
        Self { index, words: Words::of(&name), name, sample, times }
    }
}

/// The one entry that `wanted` names: in full, by its column's number, or in part.
pub fn find_by_name(
    entries: &[(&str, Option<usize>)],
    wanted: &str,
    noun: &str,
) -> Result<usize, Error> {
    let lower = wanted.trim().to_lowercase();
    let number = lower.parse::<usize>().ok();
    let closeness = |(name, column): &(&str, Option<usize>)| match name.to_lowercase() {
        name if name == lower => 3,
        _ if number.is_some() && *column == number => 2,
        name => u8::from(name.contains(&lower)),
    };
    let best = entries.iter().map(closeness).max().unwrap_or(0);
    let found: Vec<usize> =
        (0..entries.len()).filter(|i| closeness(&entries[*i]) == best).collect();
    let (wanted, names) = (quoted(wanted), listed(found.iter().map(|index| entries[*index].0)));
    match found[..] {
        _ if best == 0 => {
            Err(Error::new(format!("no {noun} is named {wanted}; there are {names}")))
        }
        [index] => Ok(index),
        _ => Err(Error::new(format!("{wanted} fits more than one {noun}: {names}"))),
    }
}
