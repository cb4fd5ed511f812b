//! That all journals together add up: by the real audit, and by a count of its own.

use std::collections::{BTreeMap, BTreeSet};

use dezent_audit::Auditor;
use dezent_group::{Record, Status};
use dezent_journal::RecordFrame;
use dezent_market::{Fill, MoneyRate, Period, Side};

use super::Case;
use super::promise::{Promise, Verdict};
use crate::Counts;

pub(super) fn check(case: &Case, counts: &mut Counts) -> Verdict {
    sums_are_zero(case, counts)?;

    let report = audit(case);
    if let Some(fault) = report.faults.first() {
        return Err(Promise::BooksBalance.broken(format_args!("The audit says: {fault}")));
    }
    Promise::BooksBalance
        .needs(report.open == 0, || format!("{} periods stay open", report.open))?;
    Promise::BooksBalance.needs(report.unknown.is_empty() || case.has_restores(), || {
        format!("no journal was lost, yet the audit lists {:?}", report.unknown[0])
    })?;
    counts.add("clearings", report.clearings);
    counts.add("contracts", report.contracts);
    counts.add("periods unknown after a restore", report.unknown_count);
    Ok(())
}

/// Feeds the journals side by side and in the stored format, as `dezent audit` does.
fn audit(case: &Case) -> dezent_audit::Report {
    let mut records = Vec::new();
    for journal in case.last_editions() {
        let mut last_cleared = None;
        for written in journal.records {
            if let Record::Cleared(cleared) = &written.numbered.record {
                last_cleared = Some(cleared.inputs.period);
            }
            records.push((last_cleared, journal.group, &written.numbered));
        }
    }
    records.sort_by_key(|(last_cleared, ..)| *last_cleared);
    let mut auditor = Auditor::default();
    for (_, group, record) in records {
        let stored = RecordFrame::new(group, record).decode().expect("a record that can be read");
        auditor.take(group, stored, false);
    }
    auditor.finish()
}

/// In each period, what was bought and paid equals what was sold and what the groups kept.
fn sums_are_zero(case: &Case, counts: &mut Counts) -> Verdict {
    let mut sums = BTreeMap::<Period, (i128, i128)>::new();
    let mut lost = lost_periods(case);
    for journal in case.last_editions() {
        for (period, log) in &journal.periods {
            let (watts, money) = sums.entry(*period).or_default();
            let mut add = |side, fill: Fill| {
                let sign = if side == Side::Buy { 1 } else { -1 };
                *watts += sign * i128::from(fill.watts.0);
                *money += sign * i128::from(fill.value.0);
            };
            for (_, outcome) in log.announcement(journal.group).iter().flat_map(|it| &it.outcomes) {
                add(outcome.order().side(), outcome.traded());
            }
            for (entry, placed) in log.late_flexible_fills(journal.group) {
                add(entry.order.side(), placed.fill);
                counts.add("late flexible fills borne by groups", 1);
            }
            if log.cleared().grid.as_ref().is_some_and(|grid| !grid.withheld.is_empty()) {
                counts.add("periods curtailed on a network", 1);
            }
            for it in log.cleared().clearing.contracts() {
                *money -= i128::from(MoneyRate::of(it.watts, it.buyer_price - it.seller_price).0);
            }
            lost.extend((log.status() == Some(Status::Unknown)).then_some(*period));
        }
    }
    let wrong = sums.iter().find(|(period, sum)| **sum != (0, 0) && !lost.contains(period));
    Promise::BooksBalance.needs(wrong.is_none(), || format!("watts and money sum to {wrong:?}"))
}

/// The periods of which a restore has lost a record.
fn lost_periods(case: &Case) -> BTreeSet<Period> {
    let restores = case.journals.iter().flat_map(|editions| editions.windows(2));
    let lost = restores.flat_map(|pair| {
        let periods = pair[0].periods.iter();
        periods.filter(|(period, log)| pair[1].periods.get(period) != Some(log))
    });
    lost.map(|(period, _)| *period).collect()
}
