//! Whether a meter was a member's at the time of a reading. No I/O.

use std::ops::Range;

use dezent_base::MeterId;
use dezent_journal::{MeterSpell, Meters};
use jiff::Timestamp;

use crate::reading::Reading;
use crate::times::overlap;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Tenure<'a> {
    pub id: &'a MeterId,
    /// The member's meters of that time, this one among them.
    pub list: &'a [MeterId],
    /// The meter was entered later and without a date, so it may have been there already.
    pub is_presumed: bool,
}

/// None unless the member had, or may have had, the meter that `is_it` for all of `during`.
pub(crate) fn tenure<'a>(
    meters: &'a Meters,
    is_it: impl Fn(&MeterId) -> bool,
    during: &Range<Timestamp>,
) -> Option<Tenure<'a>> {
    let in_spell = |place: usize| {
        let mut from_then = meters.spells().skip(place);
        let own = from_then.next().map(|spell| (spell.ids, false));
        let undated = from_then.take_while(|later| !later.is_dated).map(|later| (later.ids, true));
        own.into_iter().chain(undated).find_map(|(list, is_presumed)| {
            Some(Tenure { id: list.iter().find(|id| is_it(id))?, list, is_presumed })
        })
    };
    let touched =
        meters.spells().enumerate().filter(|(_, s)| !overlap(&s.during, during).is_empty());
    let mut tenures = touched.map(|(place, _)| in_spell(place));
    let first = tenures.next()??;
    tenures.all(|later| later.is_some()).then_some(first)
}

/// Each once, in the order in which they came.
pub(crate) fn ids_during(meters: &Meters, during: &Range<Timestamp>) -> Vec<MeterId> {
    let mut ids = Vec::new();
    let spells = meters.spells().filter(|spell| !overlap(&spell.during, during).is_empty());
    for id in spells.flat_map(|spell| spell.ids) {
        if !ids.contains(id) {
            ids.push(id.clone());
        }
    }
    ids
}

pub(crate) fn spell_at(meters: &Meters, instant: Timestamp) -> Option<MeterSpell<'_>> {
    meters.spells().find(|spell| spell.during.contains(&instant))
}

/// Whether a booked reading is billed. One from before the member's meters had ids stands until
/// the operator says which meters the member had then.
pub(crate) fn counts(meters: &Meters, reading: &Reading) -> bool {
    if is_known(meters, &reading.meter) {
        tenure(meters, |id| id.as_str() == &*reading.meter, &reading.during).is_some()
    } else {
        spell_at(meters, reading.during.start).is_none_or(|spell| !spell.is_dated)
    }
}

pub(crate) fn is_known(meters: &Meters, meter: &str) -> bool {
    meters.all().any(|id| id.as_str() == meter)
}
