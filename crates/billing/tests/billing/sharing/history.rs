//! A history works one member's money out from kept matches. Statements are the judge of it.

use dezent_billing::{
    Figures, History, Statement, group_history, keep_history, member_bill, member_history,
};
use dezent_ledger::testing::Postgres;
use dezent_market::Money;

use super::community::{Community, Home, LATER, Layout};
use crate::at;

/// A millionth of a cent. A share may be off by a watt-millisecond, which is worth far less.
const TOLERANCE: i128 = Money::CT.0 / 1_000_000;
const FEES: &str = r#"
    billing = { surcharges = "return" }
    fee = [
        { name = "Grid", price_ct = 8, levels = [2, "reserve"] },
        { name = "Levy", price_ct = 1, since = "2026-02-01" },
    ]"#;
const OWN_SUPPLIERS: &str = r#"billing = { supplier = "own", sharing_price_ct = 12 }"#;

/// Two streets and their town, from two hours before January's end until two hours after.
fn layout() -> Layout {
    let home = |group, mean: i64, swing: i64| {
        let watts: Vec<_> = (0..16).map(|quarter| mean + (quarter * 7 % 11 - 5) * swing).collect();
        Home::passive(group, &watts)
    };
    let homes = vec![
        home(0, 901, 97),
        home(0, -1_303, 411),
        home(0, 707, 53).with_agent(80),
        Home { meter_step: 4, ..home(1, 1_999, 131) },
        home(1, -811, 307).with_agent(120),
        home(2, -1_507, 211),
        home(1, 333, 29),
    ];
    Layout {
        start: at("2026-01-31T21:00Z"),
        groups: vec![(1, Some(2)), (1, Some(2)), (2, None)],
        homes,
    }
}

impl Community {
    async fn keep(&mut self) -> usize {
        keep_history(&mut self.ledger, &self.groups, at(LATER)).await.unwrap()
    }

    async fn history(&mut self, home: usize, span: &str) -> History {
        let (group, account) = (&self.groups[self.layout.homes[home].group], self.accounts[home]);
        member_history(&mut self.ledger, group, account, span.parse().ok(), at(LATER))
            .await
            .unwrap()
    }

    async fn bill(&mut self, home: usize, month: &str) -> Option<Statement> {
        let (group, account) = (&self.groups[self.layout.homes[home].group], self.accounts[home]);
        let bill = member_bill(&mut self.ledger, group, account, month.parse().ok(), at(LATER));
        bill.await.unwrap().statement
    }

    /// The month, its only day with energy, and its slot in the year, for each home and the tree.
    async fn agrees_with_the_statements(&mut self, month: &str, day: &str) {
        let statements = self.of_month(month).await;
        assert!(statements.iter().any(|it| it.shared_bought_kwh > 0.0));
        let mut all = Vec::new();
        for (home, statement) in statements.iter().enumerate() {
            let billed = Figures::of_statement(statement).unwrap();
            let (of_month, of_day) =
                (self.history(home, month).await, self.history(home, day).await);
            assert!(of_month.is_current && of_month.as_billed.is_none());
            assert_eq!(of_month.total.unread_minutes, billed.unread_minutes);
            let year = self.history(home, &month[..4]).await;
            let of_year = year.slots.iter().find(|it| it.day.to_string().starts_with(month));
            for shown in [of_month.total, of_day.total, of_year.unwrap().figures] {
                assert_alike(&shown, &billed);
            }
            for line in statement.lines.iter().filter(|line| line.kwh.is_some()) {
                let parts = of_day.slots.iter().flat_map(|slot| &slot.lines).map(|it| &it.line);
                let own = parts.filter(|it| {
                    (it.item, it.level, &it.name) == (line.item, line.level, &line.name)
                });
                let sum: Money = own.map(|it| it.amount_exact.0).sum();
                assert!((sum - line.amount_exact.0).0.abs() < TOLERANCE, "{line:?}");
            }
            let quick = self.bill(home, month).await.unwrap();
            assert_eq!(rounded(&quick), rounded(statement));
            all.push(billed);
        }
        let groups = (&self.groups[2], &self.groups[..2]);
        let tree = group_history(&mut self.ledger, groups, month.parse().ok(), at(LATER));
        assert_alike(&tree.await.unwrap().total, &all.into_iter().sum());
    }
}

fn rounded(statement: &Statement) -> impl PartialEq + std::fmt::Debug {
    let lines: Vec<_> =
        statement.lines.iter().map(|it| (it.item, it.month, it.amount_ct)).collect();
    (lines, statement.total_ct, statement.savings_ct, statement.unsettled.clone())
}

#[track_caller]
fn assert_alike(shown: &Figures, billed: &Figures) {
    let sides = [(shown.used, billed.used), (shown.fed_in, billed.fed_in)];
    let is_alike = sides.iter().all(|(a, b)| {
        let energies = [(a.kwh, b.kwh), (a.near_kwh, b.near_kwh), (a.far_kwh, b.far_kwh)];
        (a.amount.0 - b.amount.0).0.abs() < TOLERANCE
            && energies.iter().all(|(a, b)| (a - b).abs() < 1e-6)
    });
    let savings = (shown.savings.0 - billed.savings.0).0.abs();
    assert!(is_alike && savings < TOLERANCE, "{shown:#?}\n{billed:#?}");
}

#[tokio::test]
async fn days_months_and_years_agree_with_the_statements_under_any_terms() {
    let mut community = layout().read().await;
    for terms in ["", FEES, OWN_SUPPLIERS] {
        community.configure(terms).await;
        assert!(!community.history(0, "2026-01").await.is_current);
        community.keep().await;
        community.agrees_with_the_statements("2026-01", "2026-01-31").await;
        community.agrees_with_the_statements("2026-02", "2026-02-01").await;
    }
}

#[tokio::test]
async fn a_late_reading_changes_its_own_days_and_the_next_bill_on_both_databases() {
    let postgres = Postgres::start();
    for location in [None, Some(postgres.location())] {
        let mut community = layout().trade(location).await;
        community.configure("").await;
        community.import(1..7).await;
        // The last day has periods that are not summed yet, and is always worked out again.
        assert_eq!([community.keep().await, community.keep().await], [31 + 28, 1]);
        let unread = community.history(0, "2026-01-31").await;
        assert!(
            unread.slots.iter().all(|it| it.figures.unread_minutes == 15 && it.lines.is_empty())
        );

        community.close("2026-01").await;
        assert_eq!(community.keep().await, 1);
        let closed = community.bill(1, "2026-01").await.unwrap();
        community.import([0]).await;
        let outdated = community.history(1, "2026-01").await;
        assert!(!outdated.is_current && outdated.as_billed.is_none());
        assert!(community.history(1, "2025-06").await.is_current, "it has no readings");
        assert_eq!(community.bill(1, "2026-02").await, None);
        assert_eq!(community.bill(1, "2026-01").await.as_ref(), Some(&closed));

        assert_eq!(community.keep().await, 2);
        assert_eq!(community.history(1, "2026-01").await.as_billed, Figures::of_statement(&closed));
        let corrected = community.bill(1, "2026-02").await.unwrap();
        assert!(corrected.lines.iter().any(|line| line.month.is_some() && line.amount_ct != 0));
        community.agrees_with_the_statements("2026-02", "2026-02-01").await;
        community.audit().await;
    }
}

#[tokio::test]
async fn a_changed_membership_outdates_the_history() {
    let mut community = layout().read().await;
    community.keep().await;
    let group = community.groups[0].clone();
    let mut roster = community.roster();
    roster
        .update(&group, &"h0".parse().unwrap(), |it| it.until = Some(at("2026-01-31T22:00Z")))
        .unwrap();
    let mut transaction = community.ledger.write().await.unwrap();
    transaction.put_members(&group, &roster).await.unwrap();
    transaction.commit().await.unwrap();

    assert!(!community.history(3, "2026-01").await.is_current);
    community.keep().await;
    community.agrees_with_the_statements("2026-01", "2026-01-31").await;
}

#[tokio::test]
async fn an_hourly_meter_has_a_slot_for_each_hour() {
    let mut community = layout().read().await;
    community.keep().await;
    let slots = community.history(3, "2026-02-01").await.slots;
    let minutes: Vec<_> = slots.iter().map(|it| it.to.duration_since(it.from).as_mins()).collect();
    assert_eq!(minutes[..3], [60, 60, 15]);
    let wh: i64 = community.layout.homes[3].watts[8..12].iter().sum();
    assert!((slots[0].figures.used.kwh - wh as f64 / 4_000.0).abs() < 1e-9);
    assert_eq!([0, 2].map(|it| slots[it].figures.unread_minutes), [0, 15]);
}

#[tokio::test]
async fn a_day_on_which_the_clocks_change_has_all_its_quarter_hours() {
    let mut community = layout().read().await;
    community.execute("UPDATE groups SET time_zone = 'Europe/Vienna'").await;
    assert_eq!(community.history(0, "2026-03-29").await.slots.len(), 92);
    assert_eq!(community.history(0, "2026-10-25").await.slots.len(), 100);
}
