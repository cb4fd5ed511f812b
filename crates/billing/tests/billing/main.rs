//! Real groups trade in virtual time; their journals go to a ledger, and are billed from there.
#![cfg(test)]

mod balance;
mod changes;
mod closing;
mod deliveries;
mod readings;
mod runs;
mod settlement;
mod sharing;
mod street;

use std::ops::Range;

use dezent_billing::{BillingTerms, Explanation, Item, Line, Statement};
use dezent_ledger::Ledger;
use dezent_market::{Account, GroupName, Money, Rules};
use dezent_sharing::BillingSettings;
use jiff::Timestamp;

fn at(time: &str) -> Timestamp {
    time.parse().unwrap()
}

fn rules(period: &str) -> Rules {
    Rules { period: period.parse().unwrap(), ..Rules::default() }
}

fn exact(lines: &[Line], item: Item) -> Money {
    lines.iter().filter(|line| line.item == item).map(|line| line.amount_exact.0).sum()
}

fn account(statement: &Statement, item: Item) -> Money {
    exact(&statement.books.as_ref().unwrap().accounts, item)
}

/// For a test of what a bill is before anything is shared.
async fn turn_the_call_off(ledger: &mut Ledger) {
    let billing = BillingSettings { meter_call: false, ..BillingSettings::default() };
    let mut transaction = ledger.write().await.unwrap();
    let terms = BillingTerms::new(billing, Default::default(), None);
    terms.store(&mut transaction, &street::group()).await.unwrap();
    transaction.commit().await.unwrap();
}

/// All parts as one.
async fn explain(
    ledger: &mut Ledger,
    group: &GroupName,
    account: Account,
    range: Range<Timestamp>,
) -> Explanation {
    let mut parts = Vec::new();
    let keep = |part| {
        parts.push(part);
        Ok(())
    };
    dezent_billing::explain(ledger, group, account, range, keep).await.unwrap();
    let mut whole = parts.last().unwrap().clone();
    whole.quarter_hours = parts.into_iter().flat_map(|part| part.quarter_hours).collect();
    whole
}

async fn exported(ledger: &mut Ledger, account: Account) -> Option<serde_json::Value> {
    let mut json = Vec::new();
    dezent_billing::export_member(ledger, &street::group(), account, &mut json).await.ok()?;
    Some(serde_json::from_slice(&json).unwrap())
}

/// The statements of all groups, after checking that they and the reserve sum to zero.
async fn balanced(ledgers: &mut [Ledger], range: Range<Timestamp>) -> Vec<Statement> {
    let mut statements = Vec::new();
    for ledger in ledgers {
        let groups = ledger.read().await.unwrap().groups().await.unwrap();
        for group in groups {
            statements.push(street::of_group(ledger, &group.name, range.clone()).await);
        }
    }
    let mut left = Money::ZERO;
    for statement in &statements {
        let books = statement.books.as_ref().unwrap();
        left += books.members.iter().map(|member| member.net_exact.0).sum();
        for item in [
            Item::Reserve,
            Item::Surcharges,
            Item::LateFills,
            Item::Unmatched,
            Item::Bridge,
            Item::Netting,
            Item::Imbalance,
            Item::ImportFee,
            Item::ExportFee,
        ] {
            left -= account(statement, item);
        }
        for lines in [&statement.lines, &books.accounts] {
            assert_eq!(lines.iter().map(|line| line.amount_ct).sum::<i64>(), statement.net_ct);
        }
    }
    assert_eq!(left, Money::ZERO);
    statements
}
