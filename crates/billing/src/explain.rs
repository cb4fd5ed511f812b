//! One member's bill, quarter hour by quarter hour.

use std::io;
use std::ops::Range;

use dezent_ledger::{AccountSums, Accounts, Ledger, QUARTER_HOUR, Transaction};
use dezent_market::{Account, Energy, GroupName, MemberName, Money, Side};
use jiff::Timestamp;
use serde::Serialize;

use crate::books::{Books, Page};
use crate::settle::Settled;
use crate::times::{during_membership, starts};
use crate::{BillingError, Exact, Result};

/// Up to a month of a member's quarter hours. A longer time comes in several of these.
#[derive(Debug, Clone, PartialEq)]
pub struct Explanation {
    pub group: GroupName,
    pub member: Option<MemberName>,
    pub time_zone: String,
    pub currency: String,
    pub quarter_hours: Vec<ExplainedQuarter>,
    /// The sum of all `amount_exact` so far. In the last part, it is the statement's `net_exact`
    /// without fee and corrections.
    pub net_exact: Exact,
    pub is_first: bool,
    pub is_last: bool,
}

/// Floats are for display.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ExplainedQuarter {
    pub start: Timestamp,
    pub import: ExplainedSide,
    pub export: ExplainedSide,
    /// The prices of the meter difference, or else the quarter hour's means.
    pub reserve_price_ct: Option<f64>,
    pub reserve_refund_ct: Option<f64>,
    /// For the orders: the fills, and the rest at the reserve.
    pub orders_ct: f64,
    pub meter_difference_ct: f64,
    pub amount_exact: Exact,
    pub is_settled: bool,
}

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct ExplainedSide {
    /// Firm orders in full, and flexible fills.
    pub ordered_kwh: f64,
    /// The part that other members took.
    pub filled_kwh: f64,
    /// The all-in mean of the fills.
    pub price_ct: Option<f64>,
    /// Of the meter interval that begins with this quarter hour.
    pub metered_kwh: Option<f64>,
    pub metered_until: Option<Timestamp>,
}

/// Hands `take` the quarter hours behind a member's statement for `range`, in at least one part.
pub async fn explain(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    range: Range<Timestamp>,
    take: impl FnMut(Explanation) -> io::Result<()>,
) -> Result<()> {
    let mut transaction = ledger.read().await?;
    let books = Books::open(&mut transaction, group).await?;
    books.explain(&mut transaction, account, range, take).await?;
    Ok(transaction.commit().await?)
}

impl Books {
    pub(crate) async fn explain(
        &self,
        transaction: &mut Transaction<'_>,
        account: Account,
        range: Range<Timestamp>,
        mut take: impl FnMut(Explanation) -> io::Result<()>,
    ) -> Result<()> {
        let (member, accounts) = (self.member(account)?, Accounts::One(account));
        let mut part = Explanation {
            group: self.group.name.clone(),
            member: member.name.clone(),
            time_zone: self.group.time_zone.clone(),
            currency: self.group.currency.clone(),
            quarter_hours: Vec::new(),
            net_exact: Exact::default(),
            is_first: true,
            is_last: false,
        };
        let during = during_membership(member, range.clone());
        for range in self.pages(&range, accounts) {
            let page = self.page(transaction, range.clone(), accounts).await?;
            let is_billed = |start: &Timestamp| {
                let head = page.quarters_in(&(*start..*start + QUARTER_HOUR)).first();
                during.contains(start) || head.is_some_and(|it| it.accounts.contains_key(&account))
            };
            let billed = starts(range).filter(is_billed);
            let rows: Vec<_> = billed.map(|start| quarter(&page, account, start)).collect();
            if rows.is_empty() {
                continue;
            }
            // A part waits for the next, because only then is it known not to be the last.
            if !part.quarter_hours.is_empty() {
                take(part.clone()).map_err(BillingError::Output)?;
                part.is_first = false;
            }
            part.net_exact.0 += rows.iter().map(|row| row.amount_exact.0).sum();
            part.quarter_hours = rows;
        }
        take(Explanation { is_last: true, ..part }).map_err(BillingError::Output)
    }
}

fn quarter(page: &Page, account: Account, start: Timestamp) -> ExplainedQuarter {
    let head = page.quarters_in(&(start..start + QUARTER_HOUR)).first();
    let sums = head.and_then(|head| head.accounts.get(&account)).cloned().unwrap_or_default();
    let settlement = page.settlements.get(&account);
    let intervals = settlement.map_or(&[][..], |settlement| &settlement.intervals);
    let place = |instant| intervals.partition_point(|settled| settled.during.start < instant);
    let settled = &intervals[place(start)..place(start + QUARTER_HOUR)];

    let after_end = settlement.and_then(|settlement| settlement.after_end.get(&start));
    let taken_back = after_end.map_or(Money::ZERO, AccountSums::net_paid);
    let difference = settled.iter().map(Settled::difference).sum::<Money>() - taken_back;
    let prices = (settled.first().map(|settled| (settled.prices.price, settled.prices.refund)))
        .or(head.map(|head| (head.reserve_price, head.reserve_refund)));
    ExplainedQuarter {
        start,
        import: side(Side::Buy, &sums, settled),
        export: side(Side::Sell, &sums, settled),
        reserve_price_ct: prices.map(|(price, _)| price.as_ct()),
        reserve_refund_ct: prices.map(|(_, refund)| refund.as_ct()),
        orders_ct: sums.net_paid().as_ct(),
        meter_difference_ct: difference.as_ct(),
        amount_exact: Exact(sums.net_paid() + difference),
        is_settled: after_end.is_some() || settlement.is_some_and(|it| it.settled.contains(start)),
    }
}

fn side(side: Side, sums: &AccountSums, settled: &[Settled]) -> ExplainedSide {
    let fills = || sums.lines.iter().filter(|line| line.side == side && line.level.is_some());
    let filled: Energy = fills().map(|line| line.energy).sum();
    let settled = settled.iter().find(|settled| settled.side == side);
    ExplainedSide {
        ordered_kwh: sums.ordered(side).as_kwh(),
        filled_kwh: filled.as_kwh(),
        price_ct: fills().map(|line| line.money).sum::<Money>().per(filled).map(|p| p.as_ct()),
        metered_kwh: settled.map(|settled| settled.metered.as_kwh()),
        metered_until: settled.map(|settled| settled.during.end),
    }
}
