//! Winzent deals, as all journals have them in the end.

use std::collections::BTreeMap;

use dezent_group::Record;
use dezent_market::{GroupName, Side, Watts};
use dezent_winzent::{Deal, DealKey, DealState};

use super::promise::{Promise, Verdict};
use super::{Case, Journal};
use crate::Counts;
use crate::trace::{LENGTH, true_time};

pub(super) fn check(case: &Case, counts: &mut Counts) -> Verdict {
    // A backup knows nothing of later deals. The audit has to say what became of those.
    if case.has_restores() {
        return Ok(());
    }
    let deals: BTreeMap<_, _> = case.last_editions().map(|it| (it.group, deals_in(it))).collect();
    let booked: BTreeMap<_, _> = case.last_editions().map(|it| (it.group, booked_ms(it))).collect();
    let end = true_time(case.schedule.end());
    let mut firm = Vec::new();
    for (key, deal) in deals.values().flatten().filter(|(_, it)| it.side().is_some()) {
        let (path, window) = (&deal.terms.path, deal.terms.window);
        let ends = [path.buyer(), path.seller()];
        let [bought, sold] = ends.map(|end| deals[end].get(key).map(|it| (it.state, &it.terms)));
        let is_firm = |end: Option<(DealState, _)>| end.is_some_and(|it| it.0 == DealState::Firm);
        if is_firm(sold) && deal.side() == Some(Side::Sell) {
            firm.extend(deal.less(deals[path.seller()].values().copied()));
        }
        // The last ones are still being made or delivered.
        if window.until() > end {
            continue;
        }
        let agree = match bought {
            Some((DealState::Firm, _)) => bought == sold,
            Some((DealState::Accepted, _)) => false,
            Some((DealState::Void, _)) | None => !is_firm(sold),
        };
        Promise::DealsAgree.needs(agree, || format!("{key:?} is {bought:?} and {sold:?}"))?;
        let parts = deal.less(deals[path.seller()].values().copied());
        let due: u64 =
            parts.iter().filter(|_| is_firm(sold)).map(|it| it.terms.window.millis()).sum();
        let booked = ends.map(|end| booked[end].get(key).copied().unwrap_or(0));
        Promise::DealsAgree.needs(booked == [due.cast_signed(); 2], || {
            format!("of {key:?}, {due} ms are due, and buyer and seller book {booked:?}")
        })?;
    }
    counts.add("firm deals", firm.len());
    let all = deals.values().flat_map(BTreeMap::values);
    counts.add("releases", all.filter(|it| it.id.is_release() && it.place == 0).count());
    lines_hold(case, &firm)
}

fn deals_in<'a>(journal: &Journal<'a>) -> BTreeMap<DealKey, &'a Deal> {
    let deals = journal.records.iter().filter_map(|written| match &written.numbered.record {
        Record::Deal(deal) => Some((deal.key(), &**deal)),
        _ => None,
    });
    deals.collect()
}

/// What a release undoes is taken off its deal.
fn booked_ms(journal: &Journal) -> BTreeMap<DealKey, i64> {
    let mut booked = BTreeMap::new();
    for delivery in journal.periods.values().flat_map(|log| &log.cleared().deliveries) {
        let (deal, side, sign) = match delivery.deal.released() {
            Some(deal) => (deal, delivery.side.opposite(), -1),
            None => (delivery.deal.clone(), delivery.side, 1),
        };
        let buyer = if side == Side::Buy { journal.group } else { &delivery.partner };
        *booked.entry((buyer.clone(), deal)).or_default() +=
            sign * delivery.millis(LENGTH.millis().into()).cast_signed();
    }
    booked
}

/// A line's load only rises when a deal begins, so those are the moments to look at.
fn lines_hold(case: &Case, firm: &[Deal]) -> Verdict {
    for link in &case.grid.links {
        let Some(line) = link.tie else { continue };
        let [a, b] = link.ends.map(|end| case.grid.name(end));
        let is_this_line = |hop: &[GroupName]| hop.contains(a) && hop.contains(b);
        for time in firm.iter().map(|deal| deal.terms.window.from()) {
            let running = firm.iter().map(|it| &it.terms).filter(|it| it.window.contains(time));
            let entering = running.filter_map(|terms| {
                let hop = terms.path.groups().windows(2).position(is_this_line)?;
                Some(terms.path.reaching(hop, terms.watts))
            });
            let load: Watts = entering.sum();
            Promise::DealsAgree.needs(load <= line.capacity, || {
                format!("the line of {} from {a} to {b} carries {load} at {time}", line.capacity)
            })?;
        }
    }
    Ok(())
}
