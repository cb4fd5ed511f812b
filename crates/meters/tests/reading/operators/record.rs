use dezent_meters::Direction::{Export, Import};
use dezent_meters::Interval;

use super::{assert_left_out, assert_refused, delivery, imports, values};
use crate::assert_warns;

/// Quarter hours from 10:00 UTC, each with its quality and value.
fn series(code: &str, values: &[(&str, &str)]) -> String {
    let position = |(nth, (quality, value)): (usize, &(&str, &str))| {
        let [from, to] = [nth, nth + 1].map(|it| format!("2025-05-04T12:{:02}:00+02:00", it * 15));
        format!("<EP><DTF>{from}</DTF><DTT>{to}</DTT><MM>{quality}</MM><BQ>{value}</BQ></EP>\n")
    };
    let positions: String = values.iter().enumerate().map(position).collect();
    format!("<Energy><EnergyData MeterCode='{code}' UOM='KWH'>{positions}</EnergyData></Energy>")
}

fn record(day: u8, series: &[String]) -> String {
    format!(
        "<c:ConsumptionRecord xmlns:c='urn:c'><c:MarketParticipantDirectory DocumentMode='PROD'>\
         <RoutingHeader><Receiver><MessageAddress>RC100001</MessageAddress></Receiver>\
         <DocumentCreationDateTime>2025-05-{day:02}T03:00:00.1234567Z</DocumentCreationDateTime>\
         </RoutingHeader></c:MarketParticipantDirectory><c:ProcessDirectory>\
         <MeteringPoint>AT07</MeteringPoint>{}</c:ProcessDirectory></c:ConsumptionRecord>",
        series.concat()
    )
}

fn metered(day: u8, values: &[(&str, &str)]) -> String {
    record(day, &[series("1-1:1.9.0 G.01", values)])
}

#[test]
fn a_consumers_share_is_import_although_its_code_says_export() {
    let file = record(
        5,
        &[
            series("1-1:1.9.0 G.01", &[("L1", "+1.5"), ("L2", "2"), ("L1", "3")]),
            series("1-1:2.9.0 G.02", &[("L1", "7"), ("L1", "7"), ("L1", "7")]),
            series("1-1:2.9.0 G.03", &[("L1", "0.000001"), ("L1", ""), ("L3", "3.000001")]),
        ],
    );
    assert_eq!(imports(&file), ["10:00 1.5/0.000001", "10:15 2~", "10:30 3/3?"]);
    let read = delivery(&file);
    assert_eq!(read.created.unwrap().to_string(), "2025-05-05T03:00:00.1234567Z");
    assert!(!read.meters[0].profile.has_export);
    assert_left_out(&read, "G.02");
}

#[test]
fn a_surplus_is_the_metered_energy_only_outside_a_community() {
    let surplus = series("1-1:2.9.0 P.01", &[("L1", "0.75")]);
    let both = record(5, &[surplus.clone(), series("1-1:2.9.0 G.01", &[("L1", "1")])]);
    assert_eq!(values(&delivery(both).meters[0], Export), ["10:00 1/0.25"]);
    let alone = record(5, &[surplus]);
    assert_refused(&alone, "left to the supplier, but not the metered energy");
    let meter = delivery(alone.replace("RC100001", "EP100001")).meters.remove(0);
    assert_eq!(values(&meter, Export), ["10:00 0.75"]);
    assert_warns(&meter.profile, "what the supplier bills");
}

#[test]
fn the_newest_record_in_a_file_wins() {
    let (old, new) = (metered(5, &[("L3", "0"), ("L3", "0")]), metered(6, &[("L1", "2")]));
    for records in [[&old, &new], [&new, &old]] {
        let file = format!("<List>{}{}</List>", records[0], records[1]);
        assert_eq!(imports(&file), ["10:00 2", "10:15 0?"]);
        let read = delivery(file);
        let day = |it: &Interval| {
            let created = read.provenances["AT07"].created(Import, &(it.start..it.end));
            created.unwrap().strftime("%d").to_string()
        };
        assert_eq!(Vec::from_iter(read.meters[0].profile.intervals.iter().map(day)), ["06", "05"]);
    }
}

#[test]
fn doubtful_values_settle_nothing() {
    let file = metered(5, &[("L9", "1"), ("L1", "-1"), ("L1", "2")]);
    assert_eq!(imports(&file), ["10:00 1?", "10:30 2"]);
    assert_left_out(&delivery(&file), "1 value below zero");
}

#[test]
fn other_encodings_read_the_same() {
    let file = format!("\u{feff}<!-- Zähler -->{}", metered(5, &[("L1", "1")]));
    let wide: Vec<u8> = file.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(delivery(wide), delivery(file));
}

#[test]
fn what_is_no_reading_is_refused() {
    let file = metered(5, &[("L1", "1")]);
    assert_refused(file.replace("PROD", "SIMU"), "marked as a test");
    assert_refused(file.replace("KWH", "KVARH"), "not one of active energy");
    assert_refused(file.replace("1-1:", "7-1:"), "not electricity");
    assert_refused(file.replace("12:15", "11:15"), "no interval can last");
    let [a, b] =
        ["A", "B"].map(|id| file.replace("<Energy>", &format!("<ECID>{id}</ECID><Energy>")));
    assert_refused(format!("<List>{a}{b}</List>"), "two communities");
    assert_refused(file.replace("</c:ConsumptionRecord>", ""), "line 2: the XML is damaged");
    assert_refused("<ConsumptionRecord>".repeat(33), "more than 32 elements");
}
