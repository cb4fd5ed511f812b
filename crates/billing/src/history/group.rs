//! A group's history, from the kept days.

use dezent_ledger::{Ledger, QUARTER_HOUR};
use dezent_market::GroupName;
use jiff::Timestamp;

use super::span::outer_days;
use super::tables::kept_days;
use super::{History, HistorySpan, Slot};
use crate::books::Calendar;
use crate::times::hull;
use crate::tree::Tree;
use crate::{Month, Result};

/// Of all members of `groups` together, in the calendar of the first. A day is shown as its month,
/// and without `at` it is the latest month.
pub async fn group_history(
    ledger: &mut Ledger,
    (first, others): (&GroupName, &[GroupName]),
    at: Option<HistorySpan>,
    now: Timestamp,
) -> Result<History> {
    let mut transaction = ledger.read().await?;
    let (tree, place) = Tree::above(&mut transaction, first).await?;
    let books = &tree.groups[place];
    let mut booked = vec![books.calendar.booked.clone()];
    for group in others {
        booked.push(Calendar::read(&mut transaction, group).await?.booked);
    }
    let booked = hull(booked).unwrap_or(now..now);
    let latest =
        Month::containing((booked.end - QUARTER_HOUR).max(booked.start), &books.calendar.zone);
    let at = match at.unwrap_or(HistorySpan::Month(latest)) {
        HistorySpan::Day(day) => HistorySpan::Month(Month::of_day(day)),
        longer => longer,
    };

    let parts = at.parts(books);
    let whole = hull(parts.iter().cloned()).unwrap_or(now..now);
    let mut slots: Vec<_> = parts.into_iter().map(|part| Slot::empty(books, part)).collect();
    for group in std::iter::once(first).chain(others) {
        for (start, figures) in kept_days(&mut transaction, group, &whole).await? {
            let place = slots.partition_point(|slot| slot.to <= start);
            slots.get_mut(place).into_iter().for_each(|slot| slot.figures.add(&figures));
        }
    }
    let shown = slots.first().map_or(latest, |slot| Month::of_day(slot.day));
    let history = History {
        at,
        days: outer_days(books, &booked),
        time_zone: books.group.time_zone.clone(),
        currency: books.group.currency.clone(),
        supplier: tree.terms_in(place, shown).billing.supplier,
        is_current: books.is_kept_for(&mut transaction, &booked).await?,
        total: slots.iter().map(|slot| slot.figures).sum(),
        as_billed: None,
        slots,
    };
    transaction.commit().await?;
    Ok(history)
}
