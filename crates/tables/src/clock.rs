//! From what a wall clock showed to instants, across clock changes.

use std::collections::HashMap;

use jiff::civil::DateTime;
use jiff::tz::{AmbiguousOffset, Offset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use crate::Marks;

pub const HOUR: SignedDuration = SignedDuration::from_hours(1);
pub const DAY: SignedDuration = SignedDuration::from_hours(24);

/// An instant for a message.
pub fn local(instant: Timestamp, zone: &TimeZone) -> String {
    instant.display_with_offset(zone.to_offset(instant)).to_string()
}

/// A stamp that the zone's clocks never showed, such as 02:30 on the night they went forward.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("{stamp} does not exist in this time zone, because the clocks went forward")]
pub struct SkippedTime {
    /// Its place among the stamps.
    pub index: usize,
    pub stamp: DateTime,
}

/// The instant of each stamp of one series, in the order given: oldest or newest first.
///
/// The repeated autumn hour may come in two blocks or interleaved. If it comes only once, it is
/// summer time, and the hour after it is missing: later stamps never shift. An end stamp may name
/// the moment of a change by the old clock.
pub fn instants(
    stamps: &[DateTime],
    zone: &TimeZone,
    marks: Marks,
) -> Result<Vec<Timestamp>, SkippedTime> {
    instants_of(stamps.iter().copied(), zone, marks)
}

/// Like [`instants`], for any type of instant.
pub(crate) fn instants_of<T: From<Timestamp>>(
    stamps: impl Iterator<Item = DateTime>,
    zone: &TimeZone,
    marks: Marks,
) -> Result<Vec<T>, SkippedTime> {
    let mut instants = Vec::with_capacity(stamps.size_hint().1.unwrap_or(0));
    let (mut repeated, mut before, mut falls) = (Vec::new(), None, 0);
    for (index, stamp) in stamps.enumerate() {
        let choice = Choice::of(stamp, zone, marks).ok_or(SkippedTime { index, stamp })?;
        instants.push(T::from(choice.first));
        repeated.extend(choice.is_repeated().then_some((index, stamp, choice)));
        falls += before.replace(stamp).map_or(0, |before: DateTime| before.cmp(&stamp) as i64);
    }
    let (is_newest_first, mut oldest) = (falls > 0, 0);
    if is_newest_first {
        repeated.reverse();
        oldest = instants.len() - 1;
    }
    let same_fold = |a: &(usize, DateTime, Choice), b: &(usize, DateTime, Choice)| {
        a.0.abs_diff(b.0) == 1 && a.1.duration_since(b.1).abs() <= SignedDuration::from_hours(3)
    };
    for run in repeated.chunk_by(same_fold) {
        let opens_series = run[0].0 == oldest && run.len() < instants.len();
        let fold: Vec<Choice> = run.iter().map(|(.., choice)| *choice).collect();
        for ((index, _, choice), second) in run.iter().zip(second_passes(&fold, opens_series)) {
            if second {
                instants[*index] = T::from(choice.second);
            }
        }
    }
    Ok(instants)
}

/// The instants that one stamp can mean. They differ only in the repeated hour.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Choice {
    pub first: Timestamp,
    pub second: Timestamp,
    /// The stamp is the repeated hour's end (03:00), which the old clock reached but never showed.
    closes_fold: bool,
}

impl Choice {
    pub fn of(stamp: DateTime, zone: &TimeZone, marks: Marks) -> Option<Self> {
        let offsets = |stamp| match zone.to_ambiguous_timestamp(stamp).offset() {
            AmbiguousOffset::Unambiguous { offset } => Some((offset, offset)),
            AmbiguousOffset::Fold { before, after } => Some((before, after)),
            AmbiguousOffset::Gap { .. } => None,
        };
        let just_before = match marks {
            Marks::Start => None,
            Marks::End => offsets(stamp.saturating_sub(SignedDuration::from_nanos(1))),
        };
        let at = |offset: Offset| offset.to_timestamp(stamp).ok();
        let ((first, second), closes_fold) = match (offsets(stamp), just_before) {
            (Some((a, b)), Some(fold)) if a == b && fold.0 != fold.1 => (fold, true),
            (own, just_before) => (own.or(just_before)?, false),
        };
        Some(Self { first: at(first)?, second: at(second)?, closes_fold })
    }

    fn is_repeated(&self) -> bool {
        self.first != self.second
    }
}

/// Which stamps of a repeated hour, oldest first, belong to its second pass.
fn second_passes(fold: &[Choice], opens_series: bool) -> Vec<bool> {
    let mut steps_back = (1..fold.len()).filter(|&i| fold[i].first < fold[i - 1].first);
    if let (Some(second_block), None) = (steps_back.next(), steps_back.next()) {
        return (0..fold.len()).map(|index| index >= second_block).collect();
    }
    let mut counts: HashMap<Timestamp, usize> = HashMap::new();
    for choice in fold {
        *counts.entry(choice.first).or_default() += 1;
    }
    let never_repeats = counts.len() == fold.len();
    let mut seen: HashMap<Timestamp, usize> = HashMap::new();
    let is_second = |choice: &Choice| {
        let count = counts[&choice.first];
        let earlier = seen.entry(choice.first).and_modify(|seen| *seen += 1).or_default();
        // 03:00 by the old clock is 02:00 by the new one, and a file uses only one of the names.
        let change_is_named = || {
            let opening = choice.first - choice.second.duration_since(choice.first);
            counts.get(&opening).is_some_and(|count| *count > 1)
        };
        (opens_series && never_repeats)
            || (choice.closes_fold && (count == 1 || change_is_named()))
            || *earlier >= count.div_ceil(2)
    };
    fold.iter().map(is_second).collect()
}

#[cfg(test)]
mod tests {
    use jiff::ToSpan;
    use jiff::civil::date;

    use super::*;

    #[test]
    fn a_series_that_opens_in_the_repeated_hour_opens_in_its_second_pass() {
        let stamps =
            [0, 1, 2].map(|half| date(2023, 10, 29).at(2, 0, 0, 0) + (half * 30).minutes());
        let found =
            instants(&stamps, &TimeZone::get("Europe/Berlin").unwrap(), Marks::Start).unwrap();
        assert_eq!(found[0].to_string(), "2023-10-29T01:00:00Z");
        assert_eq!(found[2].to_string(), "2023-10-29T02:00:00Z");
    }
}
