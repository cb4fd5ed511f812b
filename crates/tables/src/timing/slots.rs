//! Numbered intervals on the days when the clocks change.

use std::collections::BTreeMap;

use jiff::civil::Date;
use jiff::tz::TimeZone;

use super::place::{Piece, Sample, Samples};
use crate::clock::DAY;
use crate::dated::When;
use crate::{Error, Moment};

/// Each day with its slots, which keep their order.
pub fn days<'a, V: Copy>(
    mut samples: impl Samples<'a, V>,
) -> impl Iterator<Item = (Date, Vec<Sample<'a, V>>)> {
    let day = |sample: &Sample<V>| match sample.timed.when() {
        When::Slot { day, .. } => day,
        other => other.stamp().civil.date(),
    };
    let mut days: BTreeMap<Date, Vec<_>> = BTreeMap::new();
    while let Some(first) = samples.clone().next().map(|sample| day(&sample)) {
        let count = samples.clone().take_while(|sample| day(sample) == first).count();
        days.entry(first).or_default().push(samples.clone().take(count));
        samples.nth(count - 1);
    }
    days.into_iter().map(|(day, runs)| (day, runs.into_iter().flatten().collect()))
}

/// Places the slots of a 23 or 25 hour day that has just as many as it needs, by counting from
/// midnight, and adds them to `pieces`. Returns those of any other day, which go by the clock.
pub fn unless_counted<'a, V: Copy>(
    (day, mut slots): (Date, Vec<Sample<'a, V>>),
    zone: &TimeZone,
    pieces: &mut Vec<Piece<V>>,
) -> Result<Vec<Sample<'a, V>>, Error> {
    if slots[0].timed.on_clock() > slots[slots.len() - 1].timed.on_clock() {
        slots.reverse();
    }
    if let Some(counted) = count_through(day, &slots, zone) {
        pieces.extend(counted);
        return Ok(Vec::new());
    }
    // Columns that only the long day needs may be padded with zeros.
    let fits = |slot: &Sample<V>| slot.timed.on_clock().civil().date() == day;
    slots.retain(|slot| slot.value.is_some() && (!slot.may_be_padding || fits(slot)));
    if let Some(stray) = slots.iter().find(|slot| !fits(slot)) {
        let cause = format!("{day} has more intervals than fit into it in this time zone");
        return Err(Error::new(cause).at_line(stray.timed.line()).ask("timezone", "ZONE"));
    }
    Ok(slots)
}

fn count_through<V: Copy>(
    day: Date,
    slots: &[Sample<V>],
    zone: &TimeZone,
) -> Option<Vec<Piece<V>>> {
    let When::Slot { length, .. } = slots[0].timed.when() else { return None };
    let midnight = |day: Date| zone.to_timestamp(day.into()).ok().map(Moment::from);
    let start = midnight(day)?;
    let day_length = midnight(day.tomorrow().ok()?)?.duration_since(start);
    // An interleaved repeated hour is not in the order of time.
    let doubled =
        slots.windows(2).filter(|pair| pair[0].timed.key() == pair[1].timed.key()).count();
    let fills_day = length.checked_mul(slots.len().try_into().ok()?)? == day_length;
    let piece = |(slot, place): (&Sample<V>, i32)| {
        let start = start + length * place;
        slot.over(start, start + length)
    };
    (day_length != DAY && fills_day && doubled <= 1)
        .then(|| slots.iter().zip(0..).filter_map(piece).collect())
}
