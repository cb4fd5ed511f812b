//! The answer first: what members save, what the live market adds, and for whom.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use dezent_market::{Energy, Money};
use dezent_scenario::Member;
use maud::{Markup, html};

use super::overview::{kwh, operator_keeps, passed};
use crate::html::{cards, name_cell, section, table, verdict};
use crate::record::{Account, Estimate, Record};
use crate::text::{Currency, counted, grouped};

/// A member that moves less than this part of its energy one way does not count as doing so.
const NEGLIGIBLE_PART: u128 = 100;

/// What sets members apart in a market.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Consumer,
    Prosumer,
    Producer,
    Wallbox,
    Battery,
    BothDevices,
}

impl Kind {
    fn of(member: &Member, Account { demand, supply, .. }: &Account) -> Self {
        let counts = |part: &Energy| part.0 * NEGLIGIBLE_PART > (*demand + *supply).0;
        match (member.battery.is_some(), member.wallbox.is_some()) {
            (true, true) => Self::BothDevices,
            (true, false) => Self::Battery,
            (false, true) => Self::Wallbox,
            _ if !counts(supply) => Self::Consumer,
            _ if !counts(demand) => Self::Producer,
            _ => Self::Prosumer,
        }
    }

    fn label(self) -> &'static str {
        match self {
            Self::Consumer => "Those who draw",
            Self::Prosumer => "Those who draw and feed in",
            Self::Producer => "Those who feed in",
            Self::Wallbox => "Owners of a wallbox",
            Self::Battery => "Owners of a battery",
            Self::BothDevices => "Owners of a battery and a wallbox",
        }
    }
}

/// How many of `accounts` do better and how many worse, by `difference`.
fn better_and_worse<'a>(
    accounts: impl Iterator<Item = &'a Account>,
    difference: fn(&Account) -> Estimate,
) -> [usize; 2] {
    let standings: Vec<_> = accounts.map(|it| it.standing(&difference(it))).collect();
    [Ordering::Greater, Ordering::Less].map(|way| standings.iter().filter(|&&it| it == way).count())
}

/// A table's amount, with its range below it if chance matters.
pub(super) fn estimate_cell(estimate: &Estimate, currency: Currency) -> Markup {
    html! {
        (currency.about(estimate.value()))
        @if let Some(range) = currency.range(estimate) { small.range { (range) } }
    }
}

fn currency(record: &Record<'_>) -> Currency {
    let savings = [record.tally.totals.savings, record.members.sharing_savings()];
    Currency::for_amounts_up_to(savings.map(|it| Money(it.0.abs())).into_iter().sum())
}

pub(super) fn headline(record: &Record<'_>) -> Markup {
    let (members, currency) = (&record.members, currency(record));
    let card = |estimate: Estimate, label: &str| {
        let range = currency.range(&estimate).map(|range| format!("; by chance, {range}"));
        (currency.about(estimate.value()), format!("{label}{}", range.unwrap_or_default()))
    };
    let fees = if record.setting.scenario.pricing.fees.is_empty() { "" } else { " after fees" };
    let [better, worse] = better_and_worse(members.accounts.iter(), Account::against_sharing);
    let all = [
        card(
            members.sum(Account::saved),
            &format!("saved by members{fees}, against the reserve alone"),
        ),
        card(members.sum(Account::against_sharing), "is what the market adds to pro-rata sharing"),
        (
            format!(
                "{} of {}",
                grouped(better as f64, 0),
                grouped(members.accounts.len() as f64, 0)
            ),
            format!("do better than with pro-rata sharing, and {} worse", grouped(worse as f64, 0)),
        ),
        (kwh(record.tally.passed()), passed(record)),
    ];
    cards(&all.each_ref().map(|(figure, label)| (figure.clone(), label.as_str())))
}

pub(super) fn by_kind(record: &Record<'_>) -> Markup {
    let (scenario, currency) = (record.setting.scenario, currency(record));
    let mut kinds = BTreeMap::<_, Vec<&Account>>::new();
    for (member, account) in scenario.members.iter().zip(&record.members.accounts) {
        kinds.entry((Kind::of(member, account), !member.has_agent)).or_default().push(account);
    }
    let rows = kinds.iter().map(|(&(kind, lacks_agent), accounts)| {
        let sum = |of: fn(&Account) -> Estimate| accounts.iter().copied().map(of).sum::<Estimate>();
        let agent = if lacks_agent { ", no agent" } else { "" };
        let added = sum(Account::against_sharing);
        let [better, worse] = better_and_worse(accounts.iter().copied(), Account::against_sharing);
        html! {
            (name_cell(kind.label(), &format!("{}{agent}", counted(accounts.len(), "member"))))
            td { (estimate_cell(&sum(Account::saved), currency)) }
            td.wide { (currency.about(accounts.iter().map(|it| it.sharing_savings).sum())) }
            td class=(verdict(&currency.about(added.value()))) { (estimate_cell(&added, currency)) }
            td { (better) " / " (worse) }
        }
    });
    let has_wear = record.members.accounts.iter().any(|it| it.cost_beside_bill != Money::ZERO);
    let head = html! {
        th { "Kind of member" } th { "Save with the market" } th.wide { "Save with pro rata" }
        th { "The market adds" @if has_wear { small { "after wear and charge left" } } }
        th { "Do better / worse" }
    };
    section(
        "The answer",
        html! { p { (in_words(record, currency)) } "\n" (table(&head, rows)) "\n" },
    )
}

fn in_words(record: &Record<'_>, currency: Currency) -> Markup {
    let members = &record.members;
    let size = |amount: Money| currency.about(Money(amount.0.abs()));
    let is_something = |amount: Money| size(amount) != size(Money::ZERO);
    let verb = |amount| if amount < Money::ZERO && is_something(amount) { "lose" } else { "save" };
    let (saved, sharing) = (record.tally.totals.savings, members.sharing_savings());
    let cost: Money = members.accounts.iter().map(|it| it.cost_beside_bill).sum();
    let (added, kept) = (members.sum(Account::against_sharing), operator_keeps(record));
    let [low, high] = added.bounds();
    let [_, losers] = better_and_worse(members.accounts.iter(), Account::against_reserve);
    html! {
        "Against the reserve alone, members " (verb(saved)) " " strong { (size(saved)) }
        " with the market, and " (verb(sharing)) " " (size(sharing)) " with pro-rata sharing. "
        @if is_something(cost) {
            "Beside the bills, trade " (if cost > Money::ZERO { "costs" } else { "spares" })
            " the owners of devices " (size(cost)) " in wear and in charge left at the end. "
        }
        strong {
            @if !is_something(added.value()) { "For members as a whole, the two come to the same." }
            @else if low < Money::ZERO && high > Money::ZERO {
                "Which of the two is better for members as a whole depends on chance."
            } @else {
                "So the market leaves members " (size(added.value())) " "
                (if added.value() > Money::ZERO { "better" } else { "worse" })
                " off than pro-rata sharing."
            }
        } " "
        @if is_something(members.fee_advantage) {
            "That includes " (size(members.fee_advantage)) " "
            (if members.fee_advantage > Money::ZERO { "less" } else { "more" }) " in fees. "
        }
        @if is_something(kept) {
            "The operator " (if kept > Money::ZERO { "keeps" } else { "loses" }) " " (size(kept))
            " besides. "
        }
        @if losers == 0 { "Nobody does" } @else { (counted(losers, "member")) " would do" }
        " worse than with the reserve alone."
    }
}
