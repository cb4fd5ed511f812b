//! Which metering points a member has had, and when.

use std::ops::Range;

use dezent_base::MeterId;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};

/// The metering points whose official readings settle a member's bill.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Meters {
    pub present: Vec<MeterId>,
    /// In order of time.
    pub former: Vec<FormerMeters>,
}

/// The list that held before a change.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct FormerMeters {
    pub ids: Vec<MeterId>,
    /// Exclusive.
    pub until: Timestamp,
    /// Whether the operator gave the date. If not, it is when the change was entered, and the
    /// change itself may have been earlier.
    pub is_dated: bool,
}

/// A list of meters, and the time in which it holds.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MeterSpell<'a> {
    pub ids: &'a [MeterId],
    pub during: Range<Timestamp>,
    /// Whether the operator said when the list began.
    pub is_dated: bool,
}

impl From<Vec<MeterId>> for Meters {
    fn from(present: Vec<MeterId>) -> Self {
        Self { present, former: Vec::new() }
    }
}

impl Meters {
    /// From `at` on, the member has `ids`, whatever was entered for that time before.
    pub fn change_at(&mut self, ids: Vec<MeterId>, at: Timestamp) {
        let kept = self.former.partition_point(|former| former.until < at);
        let present = std::mem::replace(&mut self.present, ids);
        let before = self.former.split_off(kept).into_iter().next().map_or(present, |it| it.ids);
        if before != self.present {
            self.former.push(FormerMeters { ids: before, until: at, is_dated: true });
        }
    }

    /// The member has had `ids` since `now` at the latest. Its first ids hold from its start.
    pub fn change_by(&mut self, ids: Vec<MeterId>, now: Timestamp) {
        let before = std::mem::replace(&mut self.present, ids);
        // The list that is replaced has not begun yet, so its date stays.
        let is_planned = self.former.last().is_some_and(|last| last.until >= now);
        if !before.is_empty() && before != self.present && !is_planned {
            self.former.push(FormerMeters { ids: before, until: now, is_dated: false });
        }
    }

    /// In order, and without a gap, over all time.
    pub fn spells(&self) -> impl Iterator<Item = MeterSpell<'_>> {
        (0..=self.former.len()).map(|place| {
            let (before, own) = (self.former[..place].last(), self.former.get(place));
            MeterSpell {
                ids: own.map_or(&self.present, |own| &own.ids),
                during: before.map_or(Timestamp::MIN, |before| before.until)
                    ..own.map_or(Timestamp::MAX, |own| own.until),
                is_dated: before.is_some_and(|before| before.is_dated),
            }
        })
    }

    /// Every id of any time. One may come twice.
    pub fn all(&self) -> impl Iterator<Item = &MeterId> {
        self.spells().flat_map(|spell| spell.ids)
    }
}

/// Imports match an id whatever its case and punctuation, so such spellings are one meter.
pub fn meter_key(meter: &str) -> String {
    meter.chars().filter(|letter| letter.is_alphanumeric()).flat_map(char::to_uppercase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(second: i64) -> Timestamp {
        Timestamp::from_second(second).unwrap()
    }

    fn ids(id: &str) -> Vec<MeterId> {
        vec![id.parse().unwrap()]
    }

    #[test]
    fn a_date_that_is_given_later_replaces_the_time_of_entry() {
        let mut meters = Meters::default();
        meters.change_by(ids("old"), at(10));
        meters.change_by(ids("new"), at(50));
        assert_eq!(
            meters.former,
            [FormerMeters { ids: ids("old"), until: at(50), is_dated: false }]
        );

        meters.change_at(ids("new"), at(30));
        assert_eq!(
            meters.former,
            [FormerMeters { ids: ids("old"), until: at(30), is_dated: true }]
        );
        meters.change_at(ids("old"), at(30));
        assert_eq!(meters, ids("old").into());
    }
}
