//! Closed months, their corrections, and erasure.

use dezent_billing::{
    BillingError, Charges, CloseRequest, Item, Span, Statement, Whose, close_month, erase_member,
    export_member, statements,
};
use dezent_ledger::testing::Backend;
use dezent_ledger::{Location, audit_ledgers};
use jiff::Timestamp;

use crate::street::{Street, export, group, member};
use crate::{at, balanced, exported, rules};

const LAST_HOURS: &str = "2026-01-31T22:00+01";
const LATER: &str = "2026-06-01T00:00Z";

/// Two hours of January and two of February. Each costs `home` 21 ct, and `shop` 42 ct.
async fn street(location: Location) -> Street {
    let mut shop = member("shop", &["M2"]);
    shop.since = at("2026-01-24T06:00+01");
    let members = [member("home", &["M1"]), shop];
    let mut street = Street::open(Some(location), rules("15m"), at(LAST_HOURS), members).await;
    street.run(16, &[("home", 1_000), ("shop", 2_000)]);
    street.copy().await;
    street
}

async fn close(
    street: &mut Street,
    month: &str,
    charges: Charges,
) -> Result<Statement, BillingError> {
    let request = CloseRequest { charges, accept_unsettled: true, ..CloseRequest::default() };
    let (groups, month) = ([group()], month.parse().unwrap());
    Ok(close_month(&mut street.ledger, &groups, month, &request, at(LATER))
        .await?
        .statements
        .remove(0))
}

async fn issued(street: &mut Street, month: &str) -> Vec<Statement> {
    of_month(street, Whose::EachMember, month).await
}

async fn of_month(street: &mut Street, whose: Whose, month: &str) -> Vec<Statement> {
    let span = Span::Month(month.parse().unwrap(), Charges::default());
    statements(&mut street.ledger, &[group()], whose, span, at(LATER)).await.unwrap()
}

fn amounts(statement: &Statement) -> (Option<u64>, Vec<(Item, i64)>, i64, i64) {
    let lines = statement.lines.iter().map(|line| (line.item, line.amount_ct)).collect();
    (statement.number, lines, statement.vat_ct, statement.total_ct)
}

#[tokio::test]
async fn a_closed_month_is_frozen_and_its_corrections_go_on_the_next() {
    use Item::{Correction, Fee, ReserveBought};
    for backend in Backend::both() {
        let mut street = street(backend.location()).await;
        let charges = Charges { vat: Some("19".parse().unwrap()), fee_ct: Some(400) };
        let whole = close(&mut street, "2026-01", charges).await.unwrap();
        let january = issued(&mut street, "2026-01").await;
        assert_eq!(amounts(&january[0]), (Some(1), vec![(ReserveBought, 42), (Fee, 400)], 84, 526));
        // The shop was a member for a quarter of the month.
        assert_eq!(amounts(&january[1]), (Some(2), vec![(ReserveBought, 84), (Fee, 100)], 35, 219));
        assert_eq!((whole.vat_ct, whole.total_ct), (84 + 35, 526 + 219));

        street.import("M1", &export(at(LAST_HOURS), 60, &[(3e3, 0.0), (1e3, 0.0)])).await;
        assert_eq!(close(&mut street, "2026-01", Charges::default()).await.unwrap(), whole);
        assert_eq!(issued(&mut street, "2026-01").await, january);
        close(&mut street, "2026-02", Charges::default()).await.unwrap();
        let lines = vec![(ReserveBought, 42), (Correction, 42), (Fee, 400)];
        assert_eq!(amounts(&issued(&mut street, "2026-02").await[0]), (Some(3), lines, 92, 576));

        // Only what is new since the last correction.
        street.import("M1", &export(at(LAST_HOURS), 60, &[(2e3, 0.0)])).await;
        let free = Charges { vat: Some("0".parse().unwrap()), fee_ct: Some(0) };
        close(&mut street, "2026-03", free).await.unwrap();
        let march = issued(&mut street, "2026-03").await;
        // January's VAT goes back with it.
        assert_eq!(amounts(&march[0]), (Some(5), vec![(Correction, -21)], -4, -25));
        assert_eq!(march[0].lines[0].month, "2026-01".parse().ok());
        assert_eq!(close(&mut street, "2026-04", free).await.unwrap().lines, []);
    }
}

#[tokio::test]
async fn periods_that_reach_the_ledger_after_closing_are_a_correction() {
    let mut street = Street::open(None, rules("15m"), at(LAST_HOURS), [member("home", &[])]).await;
    street.run(4, &[("home", 1_000)]);
    street.copy().await;
    assert_eq!(close(&mut street, "2026-01", Charges::default()).await.unwrap().total_ct, 21);
    street.run(4, &[]);
    street.copy().await;
    close(&mut street, "2026-02", Charges::default()).await.unwrap();
    assert_eq!(amounts(&issued(&mut street, "2026-02").await[0]).1, [(Item::Correction, 21)]);
}

#[tokio::test]
async fn periods_that_the_ledger_has_lost_are_not_refunded() {
    let mut street = Street::open(None, rules("15m"), at(LAST_HOURS), [member("home", &[])]).await;
    street.run(16, &[("home", 1_000)]);
    street.copy().await;
    close(&mut street, "2026-01", Charges::default()).await.unwrap();
    let mut transaction = street.ledger.write().await.unwrap();
    for table in ["quarter_hours", "sums"] {
        let sql = format!("DELETE FROM {table} WHERE start_ms = $1");
        transaction.execute(&sql, dezent_ledger::values![at(LAST_HOURS)]).await.unwrap();
    }
    transaction.commit().await.unwrap();

    let (february, strict) = ("2026-02".parse().unwrap(), CloseRequest::default());
    let refused = close_month(&mut street.ledger, &[group()], february, &strict, at(LATER)).await;
    assert!(refused.unwrap_err().to_string().contains("periods that 2026-01 was billed from"));
    assert_eq!(close(&mut street, "2026-02", Charges::default()).await.unwrap().total_ct, 42);
}

#[tokio::test]
async fn months_close_in_order_once_they_are_over() {
    for backend in Backend::both() {
        let mut street = street(backend.location()).await;
        let fee = Charges { fee_ct: Some(1), ..Charges::default() };
        for (month, charges, outcome) in [
            ("2026-02", Charges::default(), "the next is 2026-01"),
            ("2026-06", Charges::default(), "has not ended"),
            ("2026-01", Charges::default(), "closed"),
            ("2026-03", Charges::default(), "the next is 2026-02"),
            ("2026-01", fee, "another VAT rate or fee"),
        ] {
            let closed = close(&mut street, month, charges).await;
            let said = closed.map_or_else(|error| error.to_string(), |_| "closed".to_owned());
            assert!(said.contains(outcome), "{month}: {said}");
        }
        // A refusal has left no lock behind.
        street.copy().await;
    }
}

#[tokio::test]
async fn erasure_leaves_the_money_and_the_audit_as_they_were() {
    const ALWAYS: std::ops::Range<Timestamp> = Timestamp::MIN..Timestamp::MAX;
    for backend in Backend::both() {
        let mut street = street(backend.location()).await;
        street.import("M1", &export(at(LAST_HOURS), 15, &[(333.0, 7.0); 16])).await;
        close(&mut street, "2026-01", Charges::default()).await.unwrap();
        let home = street.account("home");
        let data = exported(&mut street.ledger, home).await.unwrap();
        let counts = ["quarter_hours", "readings", "statements"]
            .map(|key| data[key].as_array().unwrap().len());
        assert_eq!((counts, &data["member"]), ([16, 32, 1], &"home".into()));
        let before = balanced(std::slice::from_mut(&mut street.ledger), ALWAYS).await.remove(0);

        for _ in 0..2 {
            erase_member(&mut street.ledger, &group(), home).await.unwrap();
        }
        street.copy().await;
        let ledgers = std::slice::from_mut(&mut street.ledger);
        let after = balanced(ledgers, ALWAYS).await.remove(0);
        assert_eq!((&after.lines, after.savings_ct), (&before.lines, before.savings_ct));
        assert!(audit_ledgers(ledgers).await.unwrap().records.faults.is_empty());

        let kept = of_month(&mut street, Whose::Member(home), "2026-01").await.remove(0);
        assert_eq!((kept.number, kept.member, kept.meters), (Some(1), None, vec![]));
        assert!(exported(&mut street.ledger, home).await.is_none());
        let sql = "SELECT (SELECT count(*) FROM readings) + (SELECT count(*) FROM sums WHERE account = 16)
                   + (SELECT count(*) FROM statements WHERE body LIKE '%home%' OR body LIKE '%M1%' OR meters LIKE '%M1%')
                   + (SELECT count(*) FROM members WHERE name = 'home' OR meters LIKE '%M1%')";
        assert_eq!(street.ledger.read().await.unwrap().cell::<i64>(sql, &[]).await.unwrap(), 0);

        let february = close(&mut street, "2026-02", Charges::default()).await.unwrap();
        let numbers: Vec<_> = february.books.unwrap().members.iter().map(|m| m.number).collect();
        assert_eq!(numbers, [None, Some(3)]);
    }
}

/// A server runs these on its own tasks.
#[tokio::test]
async fn a_statement_can_be_made_on_another_task() {
    let mut street = Street::open(None, rules("15m"), at(LAST_HOURS), [member("home", &[])]).await;
    street.run(4, &[("home", 1_000)]);
    street.copy().await;
    let (home, mut ledger) = (street.account("home"), street.ledger);
    let task = tokio::spawn(async move {
        let range = at(LAST_HOURS)..at(LATER);
        let (whose, span) = (Whose::Member(home), Span::Quarters(range));
        let bill = statements(&mut ledger, &[group()], whose, span, at(LATER)).await?.remove(0);
        export_member(&mut ledger, &group(), home, &mut std::io::sink()).await?;
        erase_member(&mut ledger, &group(), home).await.map(|()| bill)
    });
    assert_eq!(task.await.unwrap().unwrap().total_ct, 21);
}
