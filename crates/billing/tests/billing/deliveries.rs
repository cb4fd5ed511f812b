//! Network operators' files: many points, qualities, allocations, and which delivery counts.

use std::fmt::Write;
use std::path::PathBuf;

use dezent_billing::{ImportReport, ImportRequest, Stretch};
use dezent_ledger::testing::Backend;
use serde_json::{Value, json};

use crate::exported;
use crate::readings::{hour, idle};
use crate::street::{Street, member};

const METERED: &str = "8716867000030";
const SHARED: &str = "2404050010123";

/// Hourly volumes from midnight on. A `?` marks one as provisional.
fn series(point: &str, kind: &str, product: &str, volumes: &[&str]) -> String {
    let mut text = format!(
        "<MeteringData><Interval><StartDateTime>{}</StartDateTime><EndDateTime>{}</EndDateTime>\
         </Interval><Resolution><Resolution>60</Resolution><Unit>MIN</Unit></Resolution>\
         <{kind}MeteringPoint><VSENationalID>{point}</VSENationalID></{kind}MeteringPoint>\
         <Product><ID>{product}</ID><MeasureUnit>KWH</MeasureUnit></Product>",
        hour(0),
        hour(volumes.len() as i64)
    );
    for (number, volume) in (1..).zip(volumes) {
        let condition = if volume.ends_with('?') { "<Condition>21</Condition>" } else { "" };
        let volume = volume.trim_end_matches('?');
        write!(
            text,
            "<Observation><Position><Sequence>{number}</Sequence></Position>\
             <Volume>{volume}</Volume>{condition}</Observation>"
        )
        .unwrap();
    }
    text + "</MeteringData>"
}

fn used(point: &str, volumes: &[&str]) -> String {
    series(point, "Consumption", METERED, volumes)
}

/// An SDAT file that was made on that `day` of January, at a time finer than the ledger keeps.
fn sdat(street: &Street, name: &str, day: u8, series: &[String]) -> PathBuf {
    let text = format!(
        "<ValidatedMeteredData_14 xmlns=\"http://www.strom.ch\">\
         <ValidatedMeteredData_HeaderInformation><InstanceDocument>\
         <Creation>2026-01-{day}T06:00:00.1234567Z</Creation><Status>9</Status></InstanceDocument>\
         </ValidatedMeteredData_HeaderInformation>{}</ValidatedMeteredData_14>",
        series.concat()
    );
    street.file(name, &text)
}

async fn import(street: &mut Street, files: &[&PathBuf]) -> ImportReport {
    let files = files.iter().copied().cloned().collect();
    street.request(&ImportRequest { files, ..Default::default() }).await
}

/// One key of each of the member's readings that are not replaced.
async fn current(street: &mut Street, member: &str, key: &str) -> Value {
    let account = street.account(member);
    let data = exported(&mut street.ledger, account).await.unwrap();
    let all = data["readings"].as_array().unwrap().iter();
    all.filter(|it| it["replaced_by"].is_null()).map(|it| it[key].clone()).collect()
}

#[tokio::test]
async fn each_point_goes_to_its_member_and_never_to_another() {
    let members = vec![member("home", &["CH1", "CH2"]), member("shop", &["CH3"]), member("x", &[])];
    let mut street = idle(None, members).await;
    let roof = series("CH2", "Production", METERED, &["2"]);
    let all = [used("CH1", &["1"]), roof, used("CH3", &["3"]), used("CH9", &["9"])];
    let (file, foreign) = (sdat(&street, "a", 14, &all), sdat(&street, "CH3", 14, &all[3..]));

    let request = |file: &PathBuf, member, meter: Option<&str>| ImportRequest {
        files: vec![file.clone()],
        member,
        meter: meter.map(|id| id.parse().unwrap()),
        ..Default::default()
    };
    let [shop, without_ids] = ["shop", "x"].map(|name| Some(street.account(name)));
    for refused in [
        request(&foreign, None, None),
        request(&foreign, shop, None),
        request(&foreign, None, Some("CH3")),
        request(&file, without_ids, None),
        request(&file, shop, Some("CH1")),
    ] {
        let report = street.request(&refused).await;
        assert_eq!((report.meters.len(), report.errors.len()), (0, 1), "{report:?}");
    }
    assert_eq!(street.request(&request(&file, shop, None)).await.meters.len(), 1);

    let report = import(&mut street, &[&file, &file]).await;
    assert_eq!((report.meters.len(), report.errors.len()), (3, 0), "{report:?}");
    assert!(matches!(&report.left_out[..], [only] if only.contains("CH9")), "{report:?}");
    let home = street.statement("home", hour(0)..hour(1)).await;
    assert_eq!(home.unsettled, []);
    assert_eq!(current(&mut street, "home", "kwh").await, json!([1.0, 2.0]));
    assert_eq!(current(&mut street, "shop", "kwh").await, json!([3.0]));
}

#[tokio::test]
async fn the_newest_delivery_wins_in_any_order_and_an_older_one_fills_its_gaps() {
    let orders: [&[&[usize]]; 4] =
        [&[&[0, 1, 2]], &[&[2, 1, 0]], &[&[2], &[1], &[0]], &[&[0], &[2], &[1]]];
    for order in orders {
        let mut street = idle(None, vec![member("home", &["CH1"])]).await;
        let files = [
            sdat(&street, "c", 14, &[used("CH1", &["1", "0?", "4"])]),
            sdat(&street, "b", 15, &[used("CH1", &["7", "7"])]),
            sdat(&street, "a", 16, &[used("CH1", &["1", "2"])]),
        ];
        for together in order {
            import(&mut street, &together.iter().map(|&at| &files[at]).collect::<Vec<_>>()).await;
        }
        assert_eq!(current(&mut street, "home", "kwh").await, json!([1.0, 2.0, 4.0]), "{order:?}");

        let report = import(&mut street, &[&files[1]]).await;
        assert_eq!((report.meters[0].counts.outdated, report.errors.len()), (2, 0));
        assert_eq!(import(&mut street, &[&files[2]]).await.meters[0].counts.unchanged, 2);
    }
}

#[tokio::test]
async fn a_provisional_zero_leaves_its_time_unsettled_although_the_other_direction_is_final() {
    let mut street = idle(None, vec![member("home", &["CH1"])]).await;
    let roof = series("CH1", "Production", METERED, &["0", "0"]);
    let draft = sdat(&street, "a", 14, &[used("CH1", &["0", "0?"]), roof]);
    for _ in 0..2 {
        assert_eq!(import(&mut street, &[&draft]).await.meters[0].provisional, 1);
    }
    let bill = street.statement("home", hour(0)..hour(2)).await;
    assert_eq!(bill.unsettled, [Stretch { from: hour(1), to: hour(2) }]);

    let last = sdat(&street, "b", 15, &[used("CH1", &["0", "0"])]);
    let report = import(&mut street, &[&last]).await.meters.remove(0);
    assert_eq!((report.counts.corrected, report.provisional), (1, 0));
    assert_eq!(street.statement("home", hour(0)..hour(2)).await.unsettled, []);
}

#[tokio::test]
async fn an_allocation_in_a_file_of_its_own_joins_its_readings() {
    let mut street = idle(None, vec![member("home", &["CH1"])]).await;
    let shares = |volumes| [series("CH1", "Consumption", SHARED, volumes)];
    let metered = sdat(&street, "metered", 14, &[used("CH1", &["4", "2"])]);
    let first = sdat(&street, "first", 14, &shares(&["1", "1"]));
    let second = sdat(&street, "second", 15, &shares(&["3", "2.001"]));
    assert!(import(&mut street, &[&first]).await.errors[0].contains("2 allocations have no"));

    assert_eq!(import(&mut street, &[&first, &metered]).await.meters[0].counts.added, 2);
    assert_eq!(current(&mut street, "home", "shared_kwh").await, json!([1.0, 1.0]));
    for file in [&second, &first, &metered] {
        assert_eq!(import(&mut street, &[file]).await.errors, [""; 0]);
        assert_eq!(current(&mut street, "home", "shared_kwh").await, json!([3.0, 2.0]));
    }
}

/// The same file, with one text in place of another.
fn edited(file: PathBuf, old: &str, new: &str) -> PathBuf {
    std::fs::write(&file, std::fs::read_to_string(&file).unwrap().replace(old, new)).unwrap();
    file
}

#[tokio::test]
async fn energy_and_allocation_each_come_from_their_newest_file_in_any_order() {
    let shares = |volumes| [series("CH1", "Consumption", SHARED, volumes)];
    for backend in Backend::both() {
        let members = (0..3).map(|nth| member(&format!("m{nth}"), &[&format!("CH{nth}")]));
        let mut street = idle(Some(backend.location()), members.collect()).await;
        for (nth, order) in [[0, 1, 2, 3], [0, 1, 3, 2], [2, 3, 0, 1]].into_iter().enumerate() {
            let files = [
                sdat(&street, "a", 14, &[used("CH1", &["4", "2"])]),
                sdat(&street, "b", 14, &shares(&["1", "0?"])),
                sdat(&street, "c", 15, &[used("CH1", &["5", "2"])]),
                sdat(&street, "d", 16, &shares(&["3", "1"])),
            ];
            let files = files.map(|file| edited(file, "CH1", &format!("CH{nth}")));
            for at in order {
                assert_eq!(import(&mut street, &[&files[at]]).await.errors, [""; 0]);
            }
            for (key, right) in [
                ("kwh", json!([5.0, 2.0])),
                ("shared_kwh", json!([3.0, 1.0])),
                ("quality", json!(["measured", "measured"])),
            ] {
                assert_eq!(current(&mut street, &format!("m{nth}"), key).await, right, "{order:?}");
            }
            let again = import(&mut street, &files.each_ref()).await;
            assert_eq!(again.meters[0].counts.unchanged, 2);
        }
    }
}

#[tokio::test]
async fn an_allocation_that_was_cut_to_outdated_energy_settles_nothing() {
    let mut street = idle(None, vec![member("home", &["CH1"])]).await;
    let draft = sdat(&street, "a", 14, &[used("CH1", &["0?"])]);
    let metered = sdat(&street, "b", 15, &[used("CH1", &["4"])]);
    let share = sdat(&street, "c", 16, &[series("CH1", "Consumption", SHARED, &["3"])]);
    for file in [&draft, &share, &metered] {
        assert_eq!(import(&mut street, &[file]).await.meters[0].provisional, 1);
    }
    assert_eq!(import(&mut street, &[&share]).await.meters[0].provisional, 0);
    assert_eq!(current(&mut street, "home", "shared_kwh").await, json!([3.0]));
}

#[tokio::test]
async fn a_cancelled_time_is_unsettled_until_a_newer_delivery_in_any_order() {
    for order in [[0, 1, 2], [1, 0, 2], [2, 1, 0], [0, 2, 1]] {
        let mut street = idle(None, vec![member("home", &["CH1"])]).await;
        let wrong = [used("CH1", &["7", "7"])];
        let files = [
            sdat(&street, "a", 14, &wrong),
            edited(sdat(&street, "b", 15, &wrong), "Status>9", "Status>1"),
            sdat(&street, "c", 15, &[used("CH1", &["1"])]),
        ];
        for at in order {
            assert_eq!(import(&mut street, &[&files[at]]).await.errors, [""; 0]);
        }
        let bill = street.statement("home", hour(0)..hour(2)).await;
        assert_eq!(bill.unsettled, [Stretch { from: hour(1), to: hour(2) }], "{order:?}");
        assert_eq!(current(&mut street, "home", "kwh").await, json!([1.0, 0.0]));
    }
}

#[tokio::test]
async fn a_message_is_no_newer_for_sharing_its_file_with_a_newer_one() {
    let mut street = idle(None, vec![member("home", &["CH1"]), member("shop", &["CH2"])]).await;
    let texts = [(14, "CH1"), (16, "CH2")].map(|(day, point)| {
        std::fs::read_to_string(sdat(&street, "part", day, &[used(point, &["7"])])).unwrap()
    });
    let both = street.file("both", &format!("<List>{}</List>", texts.concat()));
    let correction = sdat(&street, "correction", 15, &[used("CH1", &["1"])]);
    import(&mut street, &[&both, &correction]).await;
    assert_eq!(current(&mut street, "home", "kwh").await, json!([1.0]));
}

#[tokio::test]
async fn another_communitys_file_replaces_nothing() {
    for backend in Backend::both() {
        let mut street = idle(Some(backend.location()), vec![member("home", &["CH1"])]).await;
        let [ours, theirs] = [("A", 14, "1"), ("B", 15, "2")].map(|(id, day, share)| {
            let both = [used("CH1", &["4"]), series("CH1", "Consumption", SHARED, &[share])];
            let named = format!("<Community><CommunityID>{id}</CommunityID></Community><Product>");
            edited(sdat(&street, id, day, &both), "<Product>", &named)
        });
        let together = import(&mut street, &[&ours, &theirs]).await;
        assert!(together.meters.is_empty() && together.errors[0].contains("another file for"));
        assert_eq!(import(&mut street, &[&ours]).await.errors, [""; 0]);
        assert!(import(&mut street, &[&theirs]).await.errors[0].contains("imported for \"A\""));
        assert_eq!(current(&mut street, "home", "shared_kwh").await, json!([1.0]));
    }
}

#[tokio::test]
async fn a_table_that_names_a_strangers_meter_is_not_the_members() {
    let mut street = idle(None, vec![member("home", &["AT0010000000000001"])]).await;
    let row = |nth| format!("AT0010000000000009;{};{};1\n", hour(nth), hour(nth + 1));
    let text = format!("Metering point;from;to;Import kWh\n{}{}", row(0), row(1));
    let (files, member) = (vec![street.file("export.csv", &text)], Some(street.account("home")));
    let mut request = ImportRequest { files, member, ..Default::default() };
    let report = street.request(&request).await;
    assert!(report.meters.is_empty() && report.errors[0].contains("AT0010000000000009"));
    request.meter = Some("AT0010000000000001".parse().unwrap());
    assert_eq!(street.request(&request).await.meters[0].counts.added, 2);
}
