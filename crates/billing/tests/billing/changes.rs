//! Memberships that change after their readings were imported.

use dezent_billing::{ImportRequest, Item, erase_member};
use dezent_journal::Membership;
use dezent_ledger::testing::Backend;
use dezent_market::Money;

use crate::readings::{hour, idle};
use crate::street::{Street, export, group, member};
use crate::{balanced, exact, explain, rules};

impl Street {
    /// Changes a membership in the ledger, as the server would. Do not `copy` afterwards.
    async fn change(&mut self, member: &str, change: impl FnOnce(&mut Membership)) {
        self.roster.update(&group(), &member.parse().unwrap(), change).unwrap();
        let mut transaction = self.ledger.write().await.unwrap();
        transaction.put_members(&group(), &self.roster).await.unwrap();
        transaction.commit().await.unwrap();
    }
}

/// Without an hour, as if it were entered on the next day.
async fn set_meters(street: &mut Street, meters: &[&str], from_hour: Option<i64>) {
    let ids = member("home", meters).meters.present;
    let change = |home: &mut Membership| match from_hour {
        Some(from) => home.meters.change_at(ids, hour(from)),
        None => home.meters.change_by(ids, hour(24 + home.meters.former.len() as i64)),
    };
    street.change("home", change).await;
}

/// At the reserve's 21 ct, with nothing unsettled.
async fn billed_kwh(street: &mut Street) -> i64 {
    let bill = street.statement("home", hour(0)..hour(2)).await;
    assert_eq!((bill.total_ct % 21, bill.unsettled), (0, vec![]));
    bill.total_ct / 21
}

#[tokio::test]
async fn readings_stand_when_a_meter_is_added_or_taken_away() {
    for backend in Backend::both() {
        let mut street = idle(Some(backend.location()), vec![member("home", &["M1"])]).await;
        let first = export(hour(0), 60, &[(1e3, 0.0); 2]);
        street.import("M1", &first).await;
        set_meters(&mut street, &["M1", "M2"], None).await;
        assert_eq!(street.import("M1", &first).await, [0, 0, 4]);
        assert_eq!(billed_kwh(&mut street).await, 2);

        street.import("M2", &export(hour(1), 60, &[(10e3, 0.0)])).await;
        set_meters(&mut street, &["M1"], None).await;
        assert_eq!(billed_kwh(&mut street).await, 12);
        street.import("M1", &export(hour(1), 60, &[(2e3, 0.0)])).await;
        assert_eq!(billed_kwh(&mut street).await, 13);
    }
}

#[tokio::test]
async fn a_new_meter_replaces_the_old_ones_readings_only_from_a_date() {
    let mut street = idle(None, vec![member("home", &["M1"])]).await;
    street.import("M1", &export(hour(0), 60, &[(1e3, 0.0); 2])).await;
    set_meters(&mut street, &["M2"], None).await;
    // A portal shows zeros for the time before the meter was there.
    let files = vec![street.file("M2.csv", &export(hour(0), 60, &[(0.0, 0.0), (10e3, 0.0)]))];
    let request = ImportRequest { files, ..Default::default() };
    assert!(street.request(&request).await.errors[0].contains("--at"));
    assert_eq!(billed_kwh(&mut street).await, 2);

    set_meters(&mut street, &["M2"], Some(1)).await;
    let bill = street.statement("home", hour(0)..hour(2)).await;
    assert_eq!((bill.total_ct, bill.unsettled.len()), (21, 1));
    assert_eq!(street.request(&request).await.meters[0].counts.corrected, 2);
    assert_eq!(billed_kwh(&mut street).await, 11);
    // The old meter's late correction still finds its member, for its own time.
    assert_eq!(street.import("M1", &export(hour(0), 60, &[(3e3, 0.0); 2])).await, [0, 1, 1]);
    assert_eq!(billed_kwh(&mut street).await, 13);
}

#[tokio::test]
async fn a_meter_that_is_added_from_a_date_is_waited_for() {
    let mut street = idle(None, vec![member("home", &["M1"])]).await;
    street.import("M1", &export(hour(0), 60, &[(1e3, 0.0); 2])).await;
    set_meters(&mut street, &["M1", "M2"], Some(1)).await;
    assert_eq!(street.statement("home", hour(0)..hour(2)).await.unsettled[0].from, hour(1));
    street.import("M2", &export(hour(0), 60, &[(5e3, 0.0); 2])).await;
    assert_eq!(billed_kwh(&mut street).await, 7);
}

#[tokio::test]
async fn a_move_that_is_entered_late_bills_no_reading_twice() {
    let mut street = idle(None, vec![member("old", &["M1"]), member("new", &[])]).await;
    let text = export(hour(0), 60, &[(1e3, 0.0), (2e3, 0.0), (4e3, 0.0), (8e3, 0.0)]);
    street.import("M1", &text).await;
    street.change("old", |old| old.until = Some(hour(2))).await;
    street
        .change("new", |new| (new.since, new.meters) = (hour(2), member("new", &["M1"]).meters))
        .await;
    let files = vec![street.file("M1.csv", &export(hour(2), 60, &[(4e3, 0.0), (8e3, 0.0)]))];
    let member = Some(street.account("new"));
    street.request(&ImportRequest { files, member, ..Default::default() }).await;
    assert_eq!(street.statement("old", hour(0)..hour(4)).await.total_ct, 3 * 21);

    let old = street.account("old");
    erase_member(&mut street.ledger, &group(), old).await.unwrap();
    let all = balanced(std::slice::from_mut(&mut street.ledger), hour(0)..hour(4)).await;
    assert_eq!(all[0].total_ct, 15 * 21);
}

#[tokio::test]
async fn orders_after_an_end_that_was_entered_late_are_taken_back() {
    let mut street = Street::open(None, rules("15m"), hour(0), [member("home", &[])]).await;
    street.run(8, &[("home", 1_000)]);
    street.copy().await;
    street.change("home", |home| home.until = Some(hour(1))).await;
    let (home, range) = (street.account("home"), hour(0)..hour(4));
    let bill = street.statement("home", range.clone()).await;
    let explained = explain(&mut street.ledger, &group(), home, range.clone()).await;
    assert_eq!((bill.total_ct, explained.net_exact), (21, bill.net_exact));
    assert_eq!(exact(&bill.lines, Item::BoughtAfterEnd), Money(-21 * Money::CT.0));

    erase_member(&mut street.ledger, &group(), home).await.unwrap();
    assert_eq!(balanced(&mut [street.ledger], range).await[0].total_ct, 21);
}

#[tokio::test]
async fn a_second_meter_is_waited_for_in_each_direction_once_it_has_counted() {
    let mut street = idle(None, vec![member("home", &["M1"])]).await;
    street.import("M1", &export(hour(0), 60, &[(1e3, 1e3); 4])).await;
    set_meters(&mut street, &["M1", "M2"], None).await;
    street.import("M2", &export(hour(1), 60, &[(5e3, 1e3)])).await;
    street.import("M2", &format!("start,end,export_kwh\n{},{},1\n", hour(2), hour(3))).await;
    let unsettled = street.statement("home", hour(0)..hour(4)).await.unsettled;
    assert_eq!(unsettled, [dezent_billing::Stretch { from: hour(2), to: hour(4) }]);
}
