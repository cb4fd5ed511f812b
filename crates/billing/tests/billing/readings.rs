//! Which member a file's readings go to, and what a second import does.

use dezent_billing::{ImportRequest, Item, Stretch, import_readings};
use dezent_ledger::testing::Backend;
use dezent_market::Money;
use jiff::{SignedDuration, Timestamp};

use crate::street::{Street, export, group, member};
use crate::{at, exact, exported, rules};

pub fn hour(number: i64) -> Timestamp {
    at("2026-01-13T00:00+01") + SignedDuration::from_hours(number)
}

/// Nobody orders, so a bill is the metered energy at the reserve's prices.
pub async fn idle(
    location: Option<dezent_ledger::Location>,
    members: Vec<dezent_journal::Membership>,
) -> Street {
    let mut street = Street::open(location, rules("15m"), hour(0), members).await;
    street.run(16, &[]);
    street.copy().await;
    street
}

#[tokio::test]
async fn importing_twice_changes_nothing_and_a_correction_is_a_new_entry() {
    for backend in Backend::both() {
        let mut street = idle(Some(backend.location()), vec![member("home", &["M1"])]).await;
        let (home, first) = (street.account("home"), export(hour(0), 60, &[(1e3, 0.0); 2]));
        assert_eq!(street.import("M1", &first).await, [4, 0, 0]);
        let before = exported(&mut street.ledger, home).await.unwrap();
        assert_eq!(street.import("M1", &first).await, [0, 0, 4]);
        assert_eq!(exported(&mut street.ledger, home).await.unwrap(), before);

        let corrected = export(hour(0), 60, &[(1e3, 0.0), (3e3, 0.0)]);
        assert_eq!(street.import("M1", &corrected).await, [0, 1, 3]);
        assert_eq!(street.statement("home", hour(0)..hour(2)).await.total_ct, 4 * 21);
        let data = exported(&mut street.ledger, home).await.unwrap();
        let entries = data["readings"].as_array().unwrap();
        let facts = |n: usize| ["kwh", "entry", "replaced_by"].map(|key| entries[n][key].as_f64());
        assert_eq!(entries.len(), 5);
        assert_eq!(
            [facts(2), facts(3)],
            [[Some(1.0), Some(1.0), Some(2.0)], [Some(3.0), Some(2.0), None]]
        );

        // A finer step replaces the hour; it is not added to it.
        assert_eq!(street.import("M1", &export(hour(1), 15, &[(500.0, 0.0); 4])).await, [0, 8, 0]);
        assert_eq!(street.statement("home", hour(0)..hour(2)).await.total_ct, 3 * 21);
    }
}

#[tokio::test]
async fn a_new_tenant_gets_only_its_own_time_at_the_meter() {
    let (mut old, mut new) = (member("old", &["M1"]), member("new", &["M1"]));
    let change = hour(2) + SignedDuration::from_mins(30);
    (old.until, new.since) = (Some(change), change);
    let mut street = idle(None, vec![old, new]).await;
    let text = export(hour(0), 60, &[(1e3, 0.0), (2e3, 0.0), (4e3, 0.0), (8e3, 0.0)]);
    assert_eq!(street.import("M1", &text).await, [6, 0, 0]);

    let files = vec![street.file("M1.csv", &export(hour(2), 60, &[(4e3, 0.0)]))];
    let report = street.request(&ImportRequest { files, ..Default::default() }).await;
    assert!(report.errors[0].contains("within a membership"));

    let old = street.statement("old", hour(0)..hour(4)).await;
    let new = street.statement("new", hour(0)..hour(4)).await;
    assert_eq!((old.total_ct, old.to, new.total_ct, new.from), (3 * 21, change, 8 * 21, change));
    assert_eq!(new.unsettled, [Stretch { from: change, to: hour(3) }]);
    let account = street.account("new");
    let data = exported(&mut street.ledger, account).await.unwrap();
    assert_eq!(data["quarter_hours"][0]["start"], change.to_string());
    assert_eq!(data["readings"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_folder_is_matched_by_the_ids_in_names_and_in_text() {
    let (taken, fed) = ("AT0010000000000001", "AT0010000000000002");
    let members = vec![member("home", &[taken, fed]), member("shop", &["Z7"])];
    let mut street = idle(None, members).await;
    let rows = "2026-01-13 00:00;2026-01-13 01:00;2\n2026-01-13 01:00;2026-01-13 02:00;7\n";
    let files = vec![
        street.file("a.csv", &format!("Meter;AT 001000 0000000001\n\nfrom;to;Import kWh\n{rows}")),
        street.file("2026_at0010000000000002.csv", &format!("from;to;Export kWh\n{rows}")),
        street.file("Z7 a.csv", &export(hour(0), 60, &[(1e3, 0.0); 2])),
        street.file("Z7 b.csv", &export(hour(1), 60, &[(5e3, 0.0)])),
        street.file("nobody.csv", &format!("from;to;Import kWh\n{rows}")),
        street.file("Z7 and AT0010000000000001.csv", rows),
    ];
    let request = ImportRequest { files, ..Default::default() };
    let report = street.request(&request).await;
    let [nobody, both] = &report.errors[..] else { panic!("{report:?}") };
    assert!(nobody.contains("nobody.csv") && both.contains("names the meters"), "{report:?}");
    assert!(report.warnings.iter().any(|warning| warning.contains("7 b.csv: it overrules 1 ")));

    crate::turn_the_call_off(&mut street.ledger).await;
    let home = street.statement("home", hour(0)..hour(2)).await;
    assert_eq!((home.total_ct, home.unsettled.len()), (9 * 21 - 9 * 4, 0));
    assert_eq!(street.statement("shop", hour(0)..hour(2)).await.total_ct, 6 * 21);
    let again = street.request(&request).await.meters;
    assert!(
        again.len() == 3
            && again.iter().all(|meter| meter.counts.added + meter.counts.corrected == 0)
    );

    let member = Some(street.account("shop"));
    let foreign = ImportRequest { files: request.files[..1].to_vec(), member, ..request };
    assert!(street.request(&foreign).await.errors[0].contains("is not one of \"shop\""));
}

#[tokio::test]
async fn a_sale_without_an_export_reading_is_unsettled_unless_that_means_zero() {
    let mut street = Street::open(None, rules("15m"), hour(0), [member("roof", &[])]).await;
    street.run(4, &[("roof", -1_000)]);
    street.copy().await;
    let text = format!("start,end,import_kwh\n{},{},0\n", hour(0), hour(1));
    let (files, member) = (vec![street.file("any.csv", &text)], Some(street.account("roof")));
    let request = ImportRequest { files, member, ..Default::default() };
    street.request(&request).await;
    let bill = street.statement("roof", hour(0)..hour(1)).await;
    assert_eq!((bill.total_ct, bill.unsettled.len()), (-4, 1));

    let options = dezent_meters::Options { missing_is_zero: true, ..Default::default() };
    street.request(&ImportRequest { options, ..request }).await;
    let bill = street.statement("roof", hour(0)..hour(1)).await;
    assert_eq!(exact(&bill.lines, Item::ExportBelowOrders), Money(21 * Money::CT.0));
    assert_eq!(bill.unsettled, []);
}

#[tokio::test]
async fn an_interval_that_has_not_ended_is_left_out() {
    let mut street = idle(None, vec![member("home", &["M1"])]).await;
    let files = vec![street.file("M1.csv", &export(hour(0), 60, &[(1e3, 0.0), (0.0, 0.0)]))];
    let (request, now) =
        (ImportRequest { files, ..Default::default() }, hour(2) - SignedDuration::from_mins(30));
    import_readings(std::slice::from_mut(&mut street.ledger), &request, now).await.unwrap();
    let bill = street.statement("home", hour(0)..hour(2)).await;
    assert_eq!(bill.unsettled, [Stretch { from: hour(1), to: hour(2) }]);
}

#[tokio::test]
async fn an_interval_that_began_before_the_market_is_billed_too() {
    let mut street = idle(None, vec![member("home", &["M1"])]).await;
    street.import("M1", &export(hour(-1), 120, &[(1e3, 0.0), (2e3, 0.0)])).await;
    let bill = street.statement("home", hour(-1)..hour(3)).await;
    assert_eq!((bill.total_ct, bill.unsettled), (3 * 21, vec![]));
}

#[tokio::test]
async fn a_meter_that_two_groups_have_at_once_is_refused() {
    let street = idle(None, vec![member("home", &["M1"])]).await;
    let files = vec![street.file("M1.csv", &export(hour(0), 60, &[(1e3, 0.0)]))];
    let mut ledgers = [street.ledger];
    let mut transaction = ledgers[0].write().await.unwrap();
    let (mut lane, mut roster) =
        (transaction.groups().await.unwrap().remove(0), dezent_journal::Roster::default());
    lane.name = "lane".parse().unwrap();
    roster.add(&lane.name, member("shop", &["M1"])).unwrap();
    transaction.put_group(&lane, std::time::Duration::MAX).await.unwrap();
    transaction.put_members(&lane.name, &roster).await.unwrap();
    transaction.commit().await.unwrap();

    let mut request = ImportRequest { files, ..Default::default() };
    let report = import_readings(&mut ledgers, &request, hour(9)).await.unwrap();
    assert!(report.meters.is_empty() && report.errors[0].contains("give --group"), "{report:?}");
    request.group = Some(group());
    assert_eq!(
        import_readings(&mut ledgers, &request, hour(9)).await.unwrap().meters[0].counts.added,
        2
    );
}

#[tokio::test]
async fn a_direction_that_has_flowed_lately_is_waited_for() {
    let mut street = idle(None, vec![member("roof", &["M1"])]).await;
    street.import("M1", &export(hour(0), 60, &[(1e3, 2e3)])).await;
    street.import("M1", &format!("start,end,import_kwh\n{},{},1\n", hour(1), hour(2))).await;
    let bill = street.statement("roof", hour(0)..hour(2)).await;
    assert_eq!(bill.unsettled, [Stretch { from: hour(1), to: hour(2) }]);
}

#[tokio::test]
async fn a_register_that_ends_early_is_not_booked_as_zero() {
    let mut street = idle(None, vec![member("roof", &["M1"])]).await;
    street.import("M1", &export(hour(0), 60, &[(1e3, 2e3); 2])).await;
    let row = |at, register, kwh| format!("{};{};{register};{kwh};kWh\n", hour(at), hour(at + 1));
    let rows = [row(0, "Import", 1), row(0, "Export", 2), row(1, "Import", 1)].concat();
    assert_eq!(
        street.import("M1", &format!("From;Until;Register;Volume;Unit\n{rows}")).await,
        [0, 0, 3]
    );
}
