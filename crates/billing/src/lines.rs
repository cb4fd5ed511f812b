//! A statement's lines and a group's accounts, from exact sums. No I/O.

use dezent_market::{Energy, Money};
use dezent_sharing::Supplier;

use crate::amount::{cents, negative};
use crate::connection::Crossing;
use crate::parts::is_sale;
use crate::tally::{AccountTally, Sum, Tally};
use crate::{Connection, Exact, Item, Line};

pub(crate) fn line(item: Item, amount: Money) -> Line {
    Line {
        item,
        name: None,
        is_sale: is_sale(item, amount),
        entry: None,
        level: None,
        month: None,
        vat_percent: None,
        kwh: None,
        price_ct: None,
        surcharge_ct: None,
        amount_ct: cents(amount),
        amount_exact: Exact(amount),
    }
}

/// All that `account` pays for its energy.
pub(crate) fn energy_lines(account: &AccountTally) -> impl Iterator<Item = Line> {
    let sums = account.sums.iter().filter(|(_, sum)| !sum.is_nothing());
    let returned = account.returned.sides().map(|(is_sale, amount)| Line {
        is_sale,
        ..line(Item::SurchargesReturned, negative(amount))
    });
    sums.map(|(&(item, level), sum)| energy_line(item, level, sum))
        .chain(returned)
        .chain(fee_lines(account))
}

fn fee_lines(account: &AccountTally) -> impl Iterator<Item = Line> {
    account.fees.iter().filter(|(_, sum)| !sum.is_nothing()).map(|((item, name, price), sum)| {
        Line {
            name: Some(name.to_string()),
            price_ct: Some(price.as_ct()),
            ..energy_line(*item, None, sum)
        }
    })
}

fn energy_line(item: Item, level: Option<u8>, sum: &Sum) -> Line {
    use Item::*;
    let (energy, paid) = (Energy(sum.energy_wms.unsigned_abs()), sum.paid.0);
    let is_earned = matches!(item, Sold | SharedSold | ReserveSold | FedIn | ExportAboveOrders)
        || matches!(item, BoughtReplaced | ImportBelowOrders | BoughtAfterEnd);
    let is_reversed = sum.energy_wms < 0;
    let price = if is_earned == is_reversed { paid } else { negative(paid) }.per(energy);
    Line {
        level,
        kwh: Some(if is_reversed { -energy.as_kwh() } else { energy.as_kwh() }),
        price_ct: price.map(|price| price.as_ct()),
        surcharge_ct: level.map(|_| cents(sum.surcharge.0)),
        ..line(item, paid)
    }
}

/// Each line is rounded to be shown, and the total is rounded from the exact sum.
pub(crate) fn add_rounding(lines: &mut Vec<Line>, total_ct: i64) {
    let amount_ct = total_ct - lines.iter().map(|line| line.amount_ct).sum::<i64>();
    if amount_ct != 0 {
        lines.push(Line { amount_ct, ..line(Item::Rounding, Money::ZERO) });
    }
}

/// Where the money goes that all `members` pay for their energy.
pub(crate) fn accounts(tally: &Tally, members: &AccountTally) -> Vec<Line> {
    let netting = tally.connection.netting().unwrap_or_default();
    let (reserve, deals) = (tally.paid_to_reserve() - netting, tally.paid_for_deals);
    let late_fills = negative(tally.own.net_paid());
    let bridge = negative(tally.bridge.net_paid() + deals);
    let kept = tally.surcharge_income + late_fills + tally.unmatched + bridge + netting;
    let passed_on = reserve + deals + members.paid_in_fees();
    let has_bridged = !tally.bridge.sums.is_empty() || deals != Money::ZERO;
    let supplies = tally.supplier != Some(Supplier::Own);
    let each = [
        (Item::Reserve, reserve, supplies),
        (Item::OtherGroups, members.net_paid() - passed_on - kept - tally.imbalance, true),
        (Item::Deals, deals, has_bridged),
        (Item::Surcharges, tally.surcharge_income, supplies),
        (Item::LateFills, late_fills, supplies),
        (Item::Unmatched, tally.unmatched, supplies),
        (Item::Bridge, bridge, has_bridged),
        (Item::Netting, netting, netting != Money::ZERO),
        (Item::Imbalance, tally.imbalance, !supplies || tally.imbalance != Money::ZERO),
    ];
    let shown = each.into_iter().filter(|(_, _, is_shown)| *is_shown);
    shown.map(|(item, amount, _)| line(item, amount)).chain(fee_lines(members)).collect()
}

/// Whether the money of an account stays with the group. Most of a correction is the reserve's.
pub(crate) fn is_kept(item: Item) -> bool {
    use Item::*;
    matches!(item, Surcharges | LateFills | Unmatched | Bridge | Netting | Imbalance)
        || matches!(item, Adjustment | Fee | Rounding)
}

pub(crate) fn connection(crossing: &Crossing) -> Option<Connection> {
    let Crossing { energy: [import, export], worth: [cost, refund], .. } = *crossing;
    let invoiced = |(item, energy, paid)| {
        energy_line(item, None, &Sum::new(energy, paid, Money::ZERO, Money::ZERO))
    };
    let invoice = [(Item::Supplied, import, cost), (Item::FedIn, export, negative(refund))];
    crossing.is_known().then(|| Connection {
        import_kwh: import.as_kwh(),
        export_kwh: export.as_kwh(),
        invoice: crossing.netting().map_or_else(Vec::new, |_| invoice.map(invoiced).into()),
    })
}
