//! Numbered intervals on the days when the clocks change.

use std::collections::BTreeMap;

use jiff::Timestamp;
use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::place::{Piece, Sample};
use crate::Error;
use crate::clock::DAY;
use crate::dated::When;

/// Places the slots of each 23 or 25 hour day that has just as many as it needs, by counting from
/// midnight. Adds those to `pieces`, and returns all other samples, which go by the clock.
pub fn of_changing_days<'a, V: Copy>(
    samples: &[Sample<'a, V>],
    zone: &TimeZone,
    pieces: &mut Vec<Piece<V>>,
) -> Result<Vec<Sample<'a, V>>, Error> {
    let mut by_clock = Vec::new();
    let mut days: BTreeMap<Date, Vec<Sample<V>>> = BTreeMap::new();
    for sample in samples {
        match sample.timed.when {
            When::Slot { day, .. } => days.entry(day).or_default().push(*sample),
            _ => by_clock.push(*sample),
        }
    }
    for (day, mut slots) in days {
        if slots[0].timed.when.stamp().civil > slots[slots.len() - 1].timed.when.stamp().civil {
            slots.reverse();
        }
        if let Some(counted) = count_through(day, &slots, zone) {
            pieces.extend(counted);
            continue;
        }
        // Columns that only the long day needs may be padded with zeros.
        let fits = |slot: &Sample<V>| slot.timed.when.stamp().civil.date() == day;
        slots.retain(|slot| slot.value.is_some() && (!slot.may_be_padding || fits(slot)));
        if let Some(stray) = slots.iter().find(|slot| !fits(slot)) {
            let cause = format!("{day} has more intervals than fit into it in this time zone");
            return Err(Error::new(cause).at_line(stray.timed.line).ask("timezone", "ZONE"));
        }
        by_clock.extend(slots);
    }
    Ok(by_clock)
}

fn count_through<V: Copy>(
    day: Date,
    slots: &[Sample<V>],
    zone: &TimeZone,
) -> Option<Vec<Piece<V>>> {
    let When::Slot { length, .. } = slots[0].timed.when else { return None };
    let midnight = |day: Date| zone.to_timestamp(day.into()).ok();
    let start: Timestamp = midnight(day)?;
    let day_length = midnight(day.tomorrow().ok()?)?.duration_since(start);
    // An interleaved repeated hour is not in the order of time.
    let doubled = slots.windows(2).filter(|pair| pair[0].timed.when == pair[1].timed.when).count();
    let fills_day = length.checked_mul(slots.len().try_into().ok()?)? == day_length;
    let piece = |(slot, place): (&Sample<V>, i32)| {
        let start = start + length * place;
        Some(Piece { start, end: start + length, value: slot.value?, line: slot.timed.line })
    };
    (day_length != DAY && fills_day && doubled <= 1)
        .then(|| slots.iter().zip(0..).filter_map(piece).collect())
}
