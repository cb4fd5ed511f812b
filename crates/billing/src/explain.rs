//! One member's bill, quarter hour by quarter hour.

use std::io;
use std::ops::Range;

use dezent_ledger::{AccountSums, Ledger, QUARTER_HOUR, Transaction};
use dezent_market::{Account, Energy, GroupName, MemberName, Money, Side};
use dezent_sharing::{BillingSettings, FeeRates, Share};
use jiff::Timestamp;
use serde::Serialize;

use crate::account::OpenAccount;
use crate::amount::negative;
use crate::books::Page;
use crate::settlement::{Claim, Settlement};
use crate::tally::AccountTally;
use crate::times::{during_membership, overlap, starts, whole_quarters};
use crate::tree::{Circle, Tree, Watch};
use crate::{BillingError, Exact, Item, Result};

/// Up to a month of a member's quarter hours. A longer time comes in several of these.
#[derive(Debug, Clone, PartialEq)]
pub struct Explanation {
    pub group: GroupName,
    pub member: Option<MemberName>,
    pub time_zone: String,
    pub currency: String,
    pub quarter_hours: Vec<ExplainedQuarter>,
    /// The sum of all `amount_exact` so far. In the last part, it is the statement's `net_exact`
    /// without the fixed fee and corrections.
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
    /// For a member without orders, this is all that its meter counted, at the reserve.
    pub meter_difference_ct: f64,
    /// What the shares cost, less what the same energy is billed at above.
    pub sharing_ct: f64,
    /// The fees per kWh, less the surcharges that go back.
    pub fees_ct: f64,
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
    /// What the meter call, or the official allocation, has matched, and its all-in mean price.
    pub shared_kwh: f64,
    pub shared_price_ct: Option<f64>,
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
    let (tree, place) = Tree::around(&mut transaction, group).await?;
    tree.explain(&mut transaction, place, account, range, take).await?;
    Ok(transaction.commit().await?)
}

impl Tree {
    pub(crate) async fn explain(
        &self,
        transaction: &mut Transaction<'_>,
        place: usize,
        account: Account,
        range: Range<Timestamp>,
        mut take: impl FnMut(Explanation) -> io::Result<()>,
    ) -> Result<()> {
        let books = &self.groups[place];
        let member = books.member(account)?;
        let mut part = Explanation {
            group: books.group.name.clone(),
            member: member.name.clone(),
            time_zone: books.group.time_zone.clone(),
            currency: books.group.currency.clone(),
            quarter_hours: Vec::new(),
            net_exact: Exact::default(),
            is_first: true,
            is_last: false,
        };
        let during = during_membership(member, range.clone());
        let booked = overlap(&whole_quarters(range), &books.calendar.booked);
        for (month, range) in books.months(&booked) {
            let (circle, mut rows) = (self.circle(place, month, range), Vec::new());
            let focus = circle.focus(place, account);
            let mut pager = circle.pager(Some(focus));
            let (mut watch, mut unused) =
                (Watch { focus, shares: Vec::new() }, circle.empty_tallies());
            while let Some(billed) =
                pager.bill_next(transaction, &mut unused, Some(&mut watch)).await?
            {
                let (explainer, page) =
                    (Explainer::of(&circle, &billed.page, &mut watch), &billed.page);
                let quarters = starts(page.range.clone()).map(|start| start..start + QUARTER_HOUR);
                let is_billed = |quarter: &Range<Timestamp>| {
                    during.contains(&quarter.start)
                        || !explainer.settlement.dated_orders_in(quarter).is_empty()
                };
                rows.extend(quarters.filter(is_billed).map(|quarter| explainer.quarter(&quarter)));
            }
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

/// A member's page, to be billed a quarter hour at a time.
pub(crate) struct Explainer<'a> {
    pub settlement: Settlement<'a>,
    /// In order of time.
    shares: Vec<(Timestamp, Share, Claim)>,
    billing: BillingSettings,
    fees: FeeRates,
}

impl<'a> Explainer<'a> {
    /// Takes the shares that `watch` has kept of this page.
    pub fn of(circle: &Circle<'_>, page: &'a Page, watch: &mut Watch) -> Self {
        let focus = watch.focus;
        Self {
            settlement: page.settle(circle.groups[focus.group], focus.account),
            shares: std::mem::take(&mut watch.shares),
            billing: circle.terms.billing,
            fees: circle.fees_at(page.range.start),
        }
    }

    /// The bill for a part of the page.
    pub fn tally(&self, range: &Range<Timestamp>) -> AccountTally {
        let mut account = OpenAccount::new(self.billing);
        account.add_orders(&self.settlement, range);
        account.add_meters(&self.settlement, range);
        self.add_shares(&mut account, range);
        account.finish(&self.fees)
    }

    fn add_shares(&self, account: &mut OpenAccount, range: &Range<Timestamp>) {
        let later = &self.shares[self.shares.partition_point(|it| it.0 < range.start)..];
        for (_, share, claim) in later.iter().take_while(|it| it.0 < range.end) {
            account.add_share(share, *claim);
        }
    }

    fn quarter(&self, quarter: &Range<Timestamp>) -> ExplainedQuarter {
        let (settlement, mut account) = (&self.settlement, OpenAccount::new(self.billing));
        account.add_orders(settlement, quarter);
        let orders = account.net_paid();
        account.add_meters(settlement, quarter);
        let metered = account.net_paid();
        self.add_shares(&mut account, quarter);
        let shared = account.net_paid();
        let whole = account.finish(&self.fees);

        let sums = settlement.orders_in(quarter).next().cloned().unwrap_or_default();
        let intervals = [Side::Buy, Side::Sell].map(|side| settlement.intervals_in(side, quarter));
        let prices = intervals.into_iter().flatten().next().map(|settled| settled.prices);
        let prices = prices.or_else(|| settlement.prices.over(quarter));
        let is_taken_back = settlement.end <= quarter.start && !sums.lines.is_empty();
        ExplainedQuarter {
            start: quarter.start,
            import: self.side(Side::Buy, quarter, &sums, &whole),
            export: self.side(Side::Sell, quarter, &sums, &whole),
            reserve_price_ct: prices.map(|prices| prices.price.as_ct()),
            reserve_refund_ct: prices.map(|prices| prices.refund.as_ct()),
            orders_ct: orders.as_ct(),
            meter_difference_ct: (metered - orders).as_ct(),
            sharing_ct: (shared - metered).as_ct(),
            fees_ct: (whole.net_paid() - shared).as_ct(),
            amount_exact: Exact(whole.net_paid()),
            is_settled: is_taken_back || settlement.settled.contains(quarter.start),
        }
    }

    fn side(
        &self,
        side: Side,
        quarter: &Range<Timestamp>,
        sums: &AccountSums,
        whole: &AccountTally,
    ) -> ExplainedSide {
        let fills = sums.lines.iter().filter(|line| line.side == side && line.level.is_some());
        let settled = self.settlement.intervals_in(side, quarter).first();
        let item = if side == Side::Buy { Item::SharedBought } else { Item::SharedSold };
        let shares = whole.sums.iter().filter(|((own, _), _)| *own == item);
        let paid: Money = shares.map(|(_, sum)| sum.paid.0).sum();
        let mean = |money: Money, energy: Energy| money.per(energy).map(|price| price.as_ct());
        let (filled, shared) = (sums.filled(side), whole.energy(&[item]));
        ExplainedSide {
            ordered_kwh: sums.ordered(side).as_kwh(),
            filled_kwh: filled.as_kwh(),
            price_ct: mean(fills.map(|line| line.money).sum(), filled),
            metered_kwh: settled.map(|settled| settled.metered.as_kwh()),
            metered_until: settled.map(|settled| settled.during.end),
            shared_kwh: shared.as_kwh(),
            shared_price_ct: mean(if side == Side::Buy { paid } else { negative(paid) }, shared),
        }
    }
}
