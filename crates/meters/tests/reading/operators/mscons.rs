use dezent_meters::Direction::{Export, Import};
use serde_json::json;

use super::{assert_left_out, assert_refused, delivery, imports, values};
use crate::{assert_warns, brief, read_with};

const IMPORT: &str = "1-1?:1.29.0*255";

/// A value is its QTY data, and its start and end as `HHMM`.
fn item(code: &str, values: &[(&str, &str, &str)]) -> String {
    let value = |(quantity, start, end): &(&str, &str, &str)| {
        format!("QTY+{quantity}'DTM+163:20250504{start}?+00:303'DTM+164:20250504{end}?+00:303'")
    };
    format!("LIN+1'PIA+5+{code}:SRW'{}", values.iter().map(value).collect::<String>())
}

/// Made on `day`, which is also its number.
fn message(day: u8, items: &str) -> String {
    format!(
        "UNH+1+MSCONS:D:04B:UN:2.4c'BGM+7+D{day}+9'DTM+137:202505{day:02}0600?+00:303'UNS+D'\
         NAD+DP'LOC+172+DE01'{items}UNT+9+1'"
    )
}

fn interchange(messages: &str) -> String {
    format!("UNB+UNOC:3+1:500+2:500+250601:0800+R1++TL'{messages}UNZ+1+R1'")
}

fn one_value(day: u8, quantity: &str) -> String {
    message(day, &item(IMPORT, &[(quantity, "1000", "1015")]))
}

#[test]
fn series_have_their_directions_units_and_qualities() {
    let drawn = [
        ("220:1.234567", "1000", "1015"),
        ("67:4:KWT", "1015", "1030"),
        ("20:0", "1030", "1045"),
        ("Z18:0.001:MWH", "1045", "1100"),
    ];
    let items = item(IMPORT, &drawn)
        + &item("1-1?:5.29.0", &[("220:7:K3", "1000", "1015")])
        + "LOC+172+DE02'"
        + &item("1-1?:2.29.0", &[("220:2:KWH", "2345", "2400")]);
    let read = delivery(interchange(&message(5, &items)));
    assert_eq!(values(&read.meters[0], Import), ["10:00 1.234567", "10:15 1~", "10:45 1?"]);
    assert_eq!(values(&read.meters[1], Export), ["23:45 2"]);
    assert_eq!(read.created.unwrap().to_string(), "2025-05-05T06:00:00Z");
    assert_left_out(&read, "reactive");
}

#[test]
fn any_delimiters_escapes_and_line_breaks_read_the_same() {
    let plain = interchange(&one_value(5, "220:1.5")).replace("DE01", "DE?'0??1");
    let swapped = plain.replace('?', "!").replace("!!", "?").replace("1.5", "1,5");
    let swapped = format!("UNA:+,! ~{}", swapped.replace('\'', "~\r\n").replace("!~\r\n", "'"));
    let latin = [b"UNB+UNOC:3+Z\xe4hler'".as_slice(), plain.as_bytes()].concat();
    for file in [plain.into_bytes(), swapped.into_bytes(), latin] {
        assert_eq!(imports(&file), ["10:00 1.5"]);
        assert_eq!(delivery(&file).meters[0].id.as_deref(), Some("DE'0?1"));
    }
}

#[test]
fn version_1_6_counts_from_the_locations_start() {
    let file = "UNH+1+MSCONS:D:99A:UN:1.6'LOC+172+::87:CH09'DTM+163:202505040000?+01:303'\
                DTM+672:15:806'LIN+1'PIA+5+1-1?:1.29.0'QTY+46:1'QTY+20:0'QTY+79:3'\
                LIN+2'PIA+5+1-1?:2.29.0'QTY+46:4'UNT+9+1'";
    let meter = delivery(file).pick(Some("CH09")).unwrap();
    assert_eq!(values(&meter, Import), ["23:00 1", "23:30 3"]);
    assert_eq!(values(&meter, Export), ["23:00 4"]);
}

#[test]
fn times_without_an_offset_need_a_zone_and_cross_its_clock_change() {
    let rows = [("220:1", "0230", "0245"), ("220:1", "0245", "0200"), ("220:1", "0200", "0215")];
    let file = message(5, &item(IMPORT, &rows)).replace("?+00:303", ":203");
    let file = file.replace("20250504", "20251026");
    assert_refused(&file, "--timezone");
    let read = read_with(&file, json!({}));
    assert_eq!(brief(&read), "3 from 2025-10-26T00:30 to 2025-10-26T01:15: +3 -0");
}

#[test]
fn a_clock_that_was_set_loses_no_value() {
    let edges = ["1000", "1015", "1130", "1145", "1100", "1115"];
    let rows: Vec<_> = edges.windows(2).map(|pair| ("220:1", pair[0], pair[1])).collect();
    let file = message(5, &item(IMPORT, &rows));
    assert_eq!(imports(&file), ["10:00 1", "10:15 1", "10:30 1", "10:45 1", "11:00 1"]);
    assert_warns(&delivery(&file).meters[0].profile, "2 intervals of irregular length");
    assert_refused(message(5, &item(IMPORT, &rows[..4]).replace("1100", "1050")), "no interval");
}

#[test]
fn tariffs_add_up_unless_their_sum_is_there() {
    let register = |tariff, quantity| item(tariff, &[(quantity, "1000", "1015")]);
    let tariffs = register("1-1?:1.29.1", "220:1") + &register("1-1?:1.29.2", "220:1");
    assert_eq!(imports(message(5, &tariffs)), ["10:00 2"]);
    assert_eq!(imports(message(5, &(tariffs + &register(IMPORT, "220:3")))), ["10:00 3"]);
}

#[test]
fn the_newest_message_wins_unless_it_is_cancelled() {
    let messages = one_value(7, "220:2") + &one_value(5, "220:1");
    assert_eq!(imports(interchange(&messages)), ["10:00 2"]);
    let cancellation = one_value(8, "220:9").replace("D8+9'", "D8+1'RFF+ACW:D7'");
    let all = interchange(&(messages + &cancellation));
    assert_eq!((imports(&all), delivery(&all).loose_end), (vec!["10:00 1".to_owned()], None));
    let beside_another = delivery(interchange(&(one_value(5, "220:1") + &cancellation)));
    assert!(beside_another.loose_end.unwrap().contains("cancels the message \"D7\""));
    assert_refused(interchange(&cancellation), "cancels an earlier one");
}

#[test]
fn what_is_no_reading_is_refused() {
    let file = interchange(&one_value(5, "220:1"));
    assert_refused(file.replace("++TL", "++TL++++1"), "marked as a test");
    assert_refused(file.replace(IMPORT, "AUA"), "\"AUA\": this product is not metered energy");
    assert_refused(file.replace("1.29.0", "1.8.0"), "a counter's readings");
    assert_refused(file.replace("MSCONS", "UTILMD"), "not MSCONS");
    assert_refused(file.replace("220:1", "220:x"), "segment 10: \"x\" is not a number");
    assert_refused(&file[..file.len() - 20], "breaks off");
    assert_refused(file.replace("DE01", &"0".repeat(5_000)), "more than 4000 bytes");
}
