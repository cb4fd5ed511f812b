//! From exact sums to a statement. No I/O.

use std::collections::BTreeMap;
use std::ops::Range;

use dezent_base::MeterId;
use dezent_ledger::Member;
use dezent_market::{Account, Money, Side};
use jiff::Timestamp;

use crate::amount::{cents, from_cents};
use crate::books::Books;
use crate::lines::{accounts, add_rounding, connection, energy_lines, is_kept, line};
use crate::parts::{Split, parts, summed};
use crate::sellers::Seller;
use crate::tally::{AccountTally, Tally};
use crate::tenure::ids_during;
use crate::times::during_membership;
use crate::{Exact, GroupBooks, Item, Line, MemberTotal, Month, Statement, VatRate};

/// All that the statements for one stretch of time are made from.
#[derive(Debug)]
pub(crate) struct Draft {
    pub tally: Tally,
    /// For each account that gets a statement.
    pub extras: BTreeMap<Account, Extras>,
}

/// What closing a month adds to a member's energy.
#[derive(Debug, Default)]
pub(crate) struct Extras {
    pub corrections: BTreeMap<Month, Split>,
    pub adjustments: Vec<Line>,
    pub fee: Money,
    /// On purchases.
    pub vat: VatRate,
    /// For each month that is corrected, and under None for the statement's own.
    pub sellers: BTreeMap<Option<Month>, Seller>,
}

impl Draft {
    /// Without fee, VAT or corrections.
    pub fn of_energy(tally: Tally) -> Self {
        let extras = tally.members.keys().map(|&account| (account, Extras::default())).collect();
        Self { tally, extras }
    }

    /// In account order, without names or numbers.
    pub fn of_members(&self, books: &Books) -> Vec<Statement> {
        self.extras.keys().map(|&account| self.of_member(books, account)).collect()
    }

    pub fn of_member(&self, books: &Books, account: Account) -> Statement {
        let (tally, no_extras) = (&self.tally, Extras::default());
        let extras = self.extras.get(&account).unwrap_or(&no_extras);
        let sums = tally.members.get(&account).cloned().unwrap_or_default();
        let meters = books.member(account).map(|member| meters(member, &sums, &tally.range));
        let mut statement = draft(books, tally, sums, extras);
        (statement.account, statement.meters) = (Some(account.0), meters.unwrap_or_default());
        let during =
            books.member(account).map(|member| during_membership(member, tally.range.clone()));
        // A former member may still get a correction.
        if let Some(during) = during.ok().filter(|during| !during.is_empty()) {
            (statement.from, statement.to) = (during.start, during.end);
        }
        statement.net_ct = cents(statement.net_exact.0);
        let rate_of = |month| books.closed_month(month).map_or(extras.vat, |closed| closed.vat);
        for line in statement.lines.iter_mut().filter(|line| !line.is_sale) {
            let other_rate = line.month.map(rate_of).filter(|rate| *rate != extras.vat);
            line.vat_percent = other_rate.map(VatRate::percent);
        }
        statement.vat_percent = (extras.vat != VatRate::default()).then(|| extras.vat.percent());
        statement.parts =
            parts(&statement.lines, statement.net_ct, |month, is_sale| match is_sale {
                true => extras.sellers.get(&month)?.vat,
                false => Some(month.map_or(extras.vat, rate_of)),
            });
        statement.vat_ct = statement.parts.iter().map(|part| part.vat_ct).sum();
        statement.total_ct = statement.net_ct + statement.vat_ct;
        add_rounding(&mut statement.lines, statement.net_ct);
        statement
    }
}

/// Those that were read, and those that are still waited for.
fn meters(member: &Member, own: &AccountTally, range: &Range<Timestamp>) -> Vec<MeterId> {
    let mut meters = ids_during(&member.meters, &during_membership(member, range.clone()));
    if own.unsettled.is_empty() && own.meters.iter().any(|id| !id.is_empty()) {
        meters.retain(|id| own.meters.contains(id.as_str()));
    }
    let read = own.meters.iter().filter_map(|id| id.parse().ok());
    meters.extend(read.filter(|id| !meters.contains(id)).collect::<Vec<_>>());
    meters
}

/// The sum of `members`, which must include all of `tally`'s, and the group's own accounts.
pub(crate) fn of_group(books: &Books, tally: &Tally, members: &[Statement]) -> Statement {
    let (sums, extras) = (all_members(tally), all_extras(members));
    let mut accounts = accounts(tally, &sums);
    accounts.extend(extra_lines(&extras));

    let mut statement = draft(books, tally, sums, &extras);
    statement.net_ct = members.iter().map(|member| member.net_ct).sum();
    statement.vat_percent = members.iter().find_map(|member| member.vat_percent);
    statement.vat_ct = members.iter().map(|member| member.vat_ct).sum();
    statement.total_ct = statement.net_ct + statement.vat_ct;
    statement.parts = summed(members.iter().flat_map(|member| member.parts.iter().copied()));
    add_rounding(&mut statement.lines, statement.net_ct);
    add_rounding(&mut accounts, statement.net_ct);
    let members_lines = members.iter().flat_map(|member| &member.lines);
    for taxed in members_lines.filter(|it| it.vat_percent.is_some()) {
        let alike = statement.lines.iter_mut().filter(|it| it.month == taxed.month && !it.is_sale);
        alike.for_each(|line| line.vat_percent = taxed.vat_percent);
    }
    statement.books = Some(GroupBooks {
        members: members.iter().map(|member| member_total(tally, member)).collect(),
        kept_ct: Some(accounts.iter().filter(|it| is_kept(it.item)).map(|it| it.amount_ct).sum()),
        accounts,
        connection: connection(&tally.connection),
        rounding_exact: Exact(from_cents(statement.net_ct) - statement.net_exact.0),
    });
    statement
}

fn draft(books: &Books, tally: &Tally, account: AccountTally, extras: &Extras) -> Statement {
    let lines: Vec<Line> = energy_lines(&account).chain(extra_lines(extras)).collect();
    let savings = account.savings();
    Statement {
        group: books.group.name.clone(),
        account: None,
        member: None,
        meters: Vec::new(),
        number: None,
        closed: None,
        from: tally.range.start,
        to: tally.range.end,
        time_zone: books.group.time_zone.clone(),
        currency: books.group.currency.clone(),
        net_exact: Exact(lines.iter().map(|line| line.amount_exact.0).sum()),
        lines,
        net_ct: 0,
        vat_percent: None,
        vat_ct: 0,
        total_ct: 0,
        parts: Vec::new(),
        surcharges_ct: cents(account.sums.values().map(|sum| sum.surcharge.0).sum()),
        import_kwh: Some(account.billed_energy(Side::Buy).as_kwh()),
        export_kwh: Some(account.billed_energy(Side::Sell).as_kwh()),
        shared_bought_kwh: account.energy(&[Item::SharedBought]).as_kwh(),
        shared_sold_kwh: account.energy(&[Item::SharedSold]).as_kwh(),
        supplier: tally.supplier.unwrap_or_default(),
        savings_ct: cents(savings),
        savings_exact: Exact(savings),
        provisional: tally.has_call,
        provisional_periods: tally.open_periods,
        unsettled: account.unsettled.stretches(),
        books: None,
    }
}

fn all_members(tally: &Tally) -> AccountTally {
    let mut all = AccountTally::default();
    tally.members.values().for_each(|member| all.absorb(member.clone()));
    all
}

fn extra_lines(extras: &Extras) -> impl Iterator<Item = Line> {
    let corrections = extras.corrections.iter().flat_map(|(&month, amounts)| {
        let month = Some(month);
        amounts.sides().map(move |(is_sale, it)| Line {
            month,
            is_sale,
            ..line(Item::Correction, it)
        })
    });
    let fee = (extras.fee != Money::ZERO).then(|| line(Item::Fee, extras.fee));
    corrections.chain(extras.adjustments.iter().cloned()).chain(fee)
}

fn all_extras(members: &[Statement]) -> Extras {
    let (mut extras, mut adjusted) = (Extras::default(), Split::default());
    for line in members.iter().flat_map(|member| &member.lines) {
        match (line.item, line.month) {
            (Item::Fee, _) => extras.fee += line.amount_exact.0,
            (Item::Adjustment, _) => adjusted += Split::of(line),
            (_, Some(month)) => *extras.corrections.entry(month).or_default() += Split::of(line),
            _ => {}
        }
    }
    let summed = |(is_sale, amount)| Line { is_sale, ..line(Item::Adjustment, amount) };
    extras.adjustments = adjusted.sides().map(summed).collect();
    extras
}

fn member_total(tally: &Tally, statement: &Statement) -> MemberTotal {
    let account = statement.account.unwrap_or_default();
    let sums = tally.members.get(&Account(account));
    let kwh = |items: &[Item]| sums.map_or(0.0, |sums| sums.energy(items).as_kwh());
    let unsettled = statement.unsettled.iter().map(|gap| gap.to.duration_since(gap.from).as_mins());
    MemberTotal {
        account,
        member: None,
        number: statement.number,
        bought_kwh: kwh(&[Item::Bought, Item::ReserveBought]),
        sold_kwh: kwh(&[Item::Sold, Item::ReserveSold]),
        import_kwh: statement.import_kwh,
        export_kwh: statement.export_kwh,
        shared_bought_kwh: statement.shared_bought_kwh,
        shared_sold_kwh: statement.shared_sold_kwh,
        net_exact: statement.net_exact,
        net_ct: statement.net_ct,
        vat_ct: statement.vat_ct,
        total_ct: statement.total_ct,
        savings_ct: statement.savings_ct,
        unsettled_minutes: unsettled.sum(),
        never_read: sums.is_some_and(|sums| sums.is_never_read),
    }
}
