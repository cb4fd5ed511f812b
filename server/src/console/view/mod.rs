//! From periods to what the pages draw. No I/O. Power is in watts and prices are in ct/kWh.

mod flows;
mod group;
mod member;
mod network;
mod overview;
mod rounds;
mod standing;

use std::collections::BTreeMap;

use dezent_journal::Roster;
use dezent_market::{GroupName, Price};
use dezent_winzent::Window;
use jiff::Timestamp;
use serde_json::{Value, json};

pub(super) use self::group::Found;
pub(super) use self::member::member;
pub(super) use self::standing::Absences;
use super::feed::Frames;
use crate::GroupSpec;
use crate::driver::{AnnouncedPeriod, GroupSnapshot};
use crate::trade_sums::Volume;

/// A group this many periods behind the others is shown without figures, and holds nobody up.
const PERIODS_WAITED_FOR: i64 = 2;

/// This server's groups in one period.
#[derive(Debug)]
pub(super) struct Market<'a> {
    groups: BTreeMap<&'a GroupName, Group<'a>>,
    roster: &'a Roster,
    now: Timestamp,
}

#[derive(Debug)]
struct Group<'a> {
    spec: &'a GroupSpec,
    snapshot: &'a GroupSnapshot,
    frame: Option<&'a AnnouncedPeriod>,
}

impl<'a> Market<'a> {
    /// `snapshots` and `reels` are in name order.
    pub(super) fn new(
        specs: &'a [GroupSpec],
        snapshots: &'a [GroupSnapshot],
        reels: &'a [Frames],
        roster: &'a Roster,
        now: Timestamp,
    ) -> Self {
        let specs: BTreeMap<_, _> = specs.iter().map(|spec| (&spec.name, spec)).collect();
        let newest: Vec<_> = reels.iter().filter_map(|it| Some(it.back()?.log.time())).collect();
        let at = latest_for_all(&newest);
        let groups =
            specs.into_iter().zip(snapshots).zip(reels).map(|(((name, spec), snapshot), reel)| {
                let frame = at.and_then(|at| reel.iter().rfind(|it| it.log.time().contains(at)));
                (name, Group { spec, snapshot, frame: frame.map(|frame| &**frame) })
            });
        Self { groups: groups.collect(), roster, now }
    }

    fn frames(&self) -> impl Iterator<Item = &'a AnnouncedPeriod> {
        self.groups.values().filter_map(|group| group.frame)
    }

    fn runs(&self, group: &GroupName) -> bool {
        self.groups.contains_key(group)
    }
}

/// A time within the latest period that all lively groups have announced, given each one's newest.
/// Only figures of one period add up.
fn latest_for_all(newest: &[Window]) -> Option<Timestamp> {
    let lead = newest.iter().map(|window| window.from()).max()?;
    let is_lively = |window: &&Window| {
        let behind = lead.as_millisecond() - window.from().as_millisecond();
        behind <= PERIODS_WAITED_FOR * window.millis().cast_signed()
    };
    let end = newest.iter().filter(is_lively).map(|window| window.until()).min()?;
    Timestamp::from_millisecond(end.as_millisecond() - 1).ok()
}

/// When a period is delivered, and what the page needs to judge whether it is stale.
fn timing(frame: &AnnouncedPeriod, now: Timestamp) -> Value {
    let (period, length) = (frame.announced.period, frame.announced.rules.period);
    json!({
        "period": period.0,
        "start_ms": period.start(length).as_millisecond(),
        "length_ms": length.millis(),
        "since_gate_ms": now.duration_since(period.gate(length)).as_millis() as i64,
    })
}

fn volume(volume: Volume) -> Value {
    json!({"watts": volume.watts.0, "price": volume.mean_price().map(Price::as_ct)})
}

#[cfg(test)]
mod tests {
    use dezent_market::{Period, PeriodLength};

    use super::*;

    fn shown(newest: &[u64]) -> Option<u64> {
        let length = PeriodLength::HALF_SECOND;
        let windows: Vec<_> =
            newest.iter().map(|&it| Window::of_period(Period(it), length)).collect();
        latest_for_all(&windows).map(|at| Period::containing(at, length).0)
    }

    #[test]
    fn a_slow_group_is_waited_for_and_a_paused_one_is_not() {
        assert_eq!(shown(&[100, 99, 100]), Some(99));
        assert_eq!(shown(&[100, 40, 100]), Some(100));
        assert_eq!(shown(&[]), None);
    }
}
