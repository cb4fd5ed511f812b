//! Ordinary tables with several meters.

use super::workbooks::xlsx;
use super::*;

const A: &str = "AT0010000000000000001000000000001";
const B: &str = "AT0010000000000000001000000000002";

/// Each meter's id, name and totals, and then what was left out.
#[track_caller]
fn meters_with(file: impl AsRef<[u8]>, keys: Value) -> Vec<String> {
    let delivery = dezent_meters::read_meters_in(file.as_ref(), &options(keys));
    let delivery = delivery.unwrap_or_else(|error| panic!("{error}"));
    let describe = |meter: dezent_meters::Meter| {
        let [id, name] = [meter.id, meter.name].map(Option::unwrap_or_default);
        let [import, export] = [meter.profile.import(), meter.profile.export()].map(ExactKwh);
        format!("{id}/{name} +{import} -{export}").replace(A, "A").replace(B, "B")
    };
    delivery.meters.into_iter().map(describe).chain(delivery.left_out).collect()
}

#[track_caller]
fn meters(file: impl AsRef<[u8]>) -> Vec<String> {
    meters_with(file, json!({}))
}

/// Two hours, in each of which all of `rows` come.
fn table(header: &str, rows: &[&str]) -> String {
    let all = [0, 1].into_iter().flat_map(|hour| rows.iter().map(move |row| (hour, row)));
    file(header, all, |(hour, row)| format!("15.01.2024 0{hour}:00;{row}"))
}

#[test]
fn a_column_of_ids() {
    let rows = [
        format!("{A};Max Gasser;Bezug;1"),
        format!("{A};Max Gasser;Einspeisung;2"),
        format!("{B};Solar GmbH;Bezug;3"),
        "Summe;;Bezug;4".to_owned(),
    ];
    let file = table("Start;Zählpunkt;Name;Richtung;kWh", &rows.each_ref().map(String::as_str));
    let expected = ["A/Max Gasser +2 -4", "B/Solar GmbH +6 -0", "\"Summe Bezug\": it is a sum"];
    assert_eq!(meters(&file), expected);
    assert_eq!(refusal_with(&file, json!({})).option(), Some("meter"));
    assert_eq!(total(&read_with(&file, json!({"meter": B}))), "6");
    assert_refused(&file.replace("Summe", ""), "line 5: the row does not name its meter");

    for (name, first, second, expected) in [
        ("meter_id", "P1", "P2", ["P1/P1 +2 -0", "P2/P2 +4 -0"]),
        (
            "CUPS",
            "ES0021000000000001MW",
            "ES0021000000000002WH",
            ["ES0021000000000001MW/ +2 -0", "ES0021000000000002WH/ +4 -0"],
        ),
        ("Household", "1", "2", ["1/1 +2 -0", "2/2 +4 -0"]),
        ("dataid", "26", "59", ["26/26 +2 -0", "59/59 +4 -0"]),
        ("Anschluss", "M-01", "M-02", ["M-01/M-01 +2 -0", "M-02/M-02 +4 -0"]),
        ("Name", "Anna", "Ben", ["/Anna +2 -0", "/Ben +4 -0"]),
        ("Series", "Flat A", "Flat B", ["/Flat A +2 -0", "/Flat B +4 -0"]),
    ] {
        let rows = [&format!("{first};1")[..], &format!("{second};2")];
        assert_eq!(meters(table(&format!("Start;{name};Import kWh"), &rows)), expected);
    }
    let mangled = table("Start;EAN;Import kWh", &["5,41449E+17;1", "5,41449E+17;2"]);
    assert_refused(&mangled, "a spreadsheet has cut the id");
}

#[test]
fn metering_points_that_take_turns_are_still_two() {
    let file = format!(
        "Start;Zählpunkt;Bezug kWh\n15.01.2024 00:00;{A};1\n15.01.2024 01:00;{A};1\n\
         15.01.2024 02:00;{B};2\n15.01.2024 03:00;{B};2"
    );
    assert_eq!(meters(file), ["A/ +2 -0", "B/ +4 -0"]);
}

#[test]
fn ids_in_the_header_or_above_it() {
    for header in [
        format!("Start;{A} Bezug kWh;{A} Einspeisung kWh;{B} Bezug kWh;{B} Einspeisung kWh"),
        format!(
            "Zählpunkt;{A};{A};{B};{B}\nStart;Bezug kWh;Einspeisung kWh;Bezug kWh;Einspeisung kWh"
        ),
        format!("Zählpunkt;{A};;{B};\nStart;Bezug kWh;Einspeisung kWh;Bezug kWh;Einspeisung kWh"),
        format!("Start;{A};;{B};\n;Bezug;Einspeisung;Bezug;Einspeisung\n;kWh;kWh;kWh;kWh"),
    ] {
        assert_eq!(meters(table(&header, &["1;2;3;4"])), ["A/ +2 -4", "B/ +6 -8"], "{header}");
    }
    let numbers =
        table("Consumption in kWh\nStart;541448820000000024;541448820000000031;Total", &["1;2;3"]);
    let expected =
        ["541448820000000024/ +2 -0", "541448820000000031/ +4 -0", "\"Total\": it is a sum"];
    assert_eq!(meters(numbers), expected);
    let above =
        table(&format!("Zählpunkt;{A};{B};Summe\nStart;Bezug kWh;Einspeisung kWh;kWh"), &["1;2;3"]);
    assert_eq!(meters(above), ["A/ +2 -0", "B/ +0 -4", "\"Summe kWh\": it is a sum"]);
}

#[test]
fn plain_names_in_the_header() {
    let keys = || json!({"unit": "kWh", "direction": "import"});
    for (names, expected) in [
        ("House 1;House 2;PV", ["/House 1 +2 -0", "/House 2 +4 -0", "/PV +0 -6"]),
        ("Flat A import;Flat B import;Flat B export", ["/Flat A +2 -0", "/Flat B +4 -6", ""]),
        ("Anna;Restaurant;Sum", ["/Anna +2 -0", "/Restaurant +4 -0", "\"Sum\": it is a sum"]),
        ("Meter 1;Meter 2;Meter 3", ["1/Meter 1 +2 -0", "2/Meter 2 +4 -0", "3/Meter 3 +6 -0"]),
        ("101;102;103", ["101/101 +2 -0", "102/102 +4 -0", "103/103 +6 -0"]),
    ] {
        let expected: Vec<_> = expected.into_iter().filter(|it| !it.is_empty()).collect();
        assert_eq!(meters_with(table(&format!("Start;{names}"), &["1;2;3"]), keys()), expected);
    }
}

#[test]
fn named_series_make_one_meter_unless_each_meter_has_them() {
    let wide = table("Start;House 1 kWh;House 2 kWh;House 3 kWh", &["1;2;3"]);
    assert_eq!(meters_with(wide, json!({"import": ["2", "3"], "export": "4"})), ["/ +6 -6"]);
    let long = table("Start;Meter;in kWh;out kWh", &["M1;1;2", "M2;3;4"]);
    let found = meters_with(&long, json!({"import": "in kWh", "export": "out"}));
    assert_eq!(found, ["M1/M1 +2 -4", "M2/M2 +6 -8"]);
    let misspelt = refusal_with(&long, json!({"import": "3", "export": "otu"}));
    assert!(misspelt.to_string().contains("no series is named \"otu\""), "{misspelt}");
}

#[test]
fn nem12_with_two_sites() {
    let site = |nmi, value: &str| {
        format!("200,{nmi},E1,1,E1,N1,S1,kWh,30,\n300,20240101,{}A,,,,\n", value.repeat(48))
    };
    let file = format!("100,NEM12,202401050000,A,B\n{}{}900", site("N1", "1,"), site("N2", "2,"));
    assert_eq!(meters(file), ["N1/ +48 -0", "N2/ +96 -0"]);
}

#[test]
fn a_thousand_meters_that_share_each_stamp() {
    let rows: Vec<String> = (0..1000).map(|n| format!("5414488200000{n:05};{}", n % 7)).collect();
    let rows: Vec<&str> = rows.iter().map(String::as_str).collect();
    let found = meters(table("Time;EAN;Import kWh", &rows));
    assert_eq!((found.len(), found[999].as_str()), (1000, "541448820000000999/ +10 -0"));
}

#[test]
fn a_sheet_for_each_meter_direction_or_month() {
    let [one, two] = ["1", "2"].map(|value| table("Start;Bezug kWh", &[value]));
    assert_eq!(meters(xlsx(&[("Anna", &one), ("Ben", &two)])), ["/Anna +2 -0", "/Ben +4 -0"]);

    let [a, b] = [(A, &one), (B, &two)].map(|(id, rows)| format!("Zählpunkt;{id}\n{rows}"));
    let later = a.replace(".01.", ".02.");
    let workbook = xlsx(&[("Sheet1", &a), ("Sheet2", &b), ("Sheet3", &later)]);
    assert_eq!(meters(workbook), ["A/ +4 -0", "B/ +4 -0"]);

    let february = two.replace(".01.", ".02.");
    assert_eq!(meters(xlsx(&[("Februar", &february), ("Januar", &one)])), ["/ +6 -0"]);

    let [one, two] = [one, two].map(|rows| rows.replace("Bezug ", ""));
    let workbook = xlsx(&[("Import", &one), ("Export", &two), ("Gas", &two)]);
    assert_eq!(meters(workbook), ["/ +2 -4"]);
}

#[test]
fn sheets_that_lie_apart_are_two_meters_unless_they_are_months_or_pages() {
    let [one, two] = ["1", "2"].map(|value| table("Start;Bezug kWh", &[value]));
    let later = two.replace(".01.", ".02.");
    let named = |first, second| meters(xlsx(&[(first, &one), (second, &later)]));
    assert_eq!(named("Huber", "Maier"), ["/Huber +2 -0", "/Maier +4 -0"]);
    assert_eq!(named("Jan", "Feb"), ["/ +6 -0"]);
    assert_eq!(named("Teil 1", "Teil 2"), ["/ +6 -0"]);
    for (first, second) in [("Juni", "Juli"), ("Rohdaten", "Auswertung")] {
        let workbook = xlsx(&[(first, &one), (second, &two)]);
        let refusal = dezent_meters::read_meters_in(&workbook, &options(json!({}))).unwrap_err();
        assert_eq!(refusal.option(), Some("sheet"));
    }
}

#[test]
fn tables_below_each_other_belong_to_the_meter_above_them() {
    let block = |title: &str, id, value| table(&format!("{title}{id}\nStart;Bezug kWh"), &[value]);
    for title in ["Zählpunkt: ", "Zählpunkt;"] {
        let (a, b) = (block(title, A, "1"), block(title, B, "2"));
        let later = |text: &str| text.replace("15.01.", "16.01.");
        assert_eq!(meters(format!("{a}{b}")), ["A/ +2 -0", "B/ +4 -0"]);
        assert_eq!(meters(format!("{a}{}", later(&b))), ["A/ +2 -0", "B/ +4 -0"]);
        assert_eq!(meters(format!("{a}{}", block(title, B, "1"))), ["A/ +2 -0", "B/ +2 -0"]);
        assert_eq!(meters(format!("{a}{b}{}", later(&a))), ["A/ +4 -0", "B/ +4 -0"]);
        assert_eq!(meters(format!("{a}{}", later(&a))), ["/ +4 -0"]);
    }
    let (first, second) = (table("", &["1"]), table("", &["2"]).replace("15.01.", "16.01."));
    let under = |a: &str, b: &str| format!("{a}\nStart;Bezug kWh{first}{b}{second}");
    let serial = |id, last| format!("Zählpunkt: {id}\nZähler: 1ESY116000000{last}");
    assert_eq!(meters(under(&serial(A, 1), &serial(A, 2))), ["/ +6 -0"]);
    assert_eq!(meters(under(&serial(A, 1), &serial(B, 2))), ["A/ +2 -0", "B/ +4 -0"]);
    assert_eq!(meters(under("Zähler 1ESY1160000001", "Zähler 1ESY1160000002")), ["/ +6 -0"]);
    let one_header = format!("Start;Bezug kWh\nZählpunkt: {A}{first}Zählpunkt: {B}{second}");
    assert_eq!(meters(one_header), ["A/ +2 -0", "B/ +4 -0"]);
    assert_refused(&under(A, &format!("Gas {B}")), "seems to begin a second table");

    let hours: String = (1..=24).map(|hour| format!(";H{hour}")).collect();
    let day =
        |id, value: &str| format!("Zählpunkt;{id}\nTag{hours}\n15.01.2024{}\n", value.repeat(24));
    let keys = json!({"unit": "kWh", "direction": "import"});
    assert_eq!(meters_with(day(A, ";1") + &day(B, ";2"), keys), ["A/ +24 -0", "B/ +48 -0"]);
}

#[test]
fn a_warning_about_the_whole_file_is_said_once() {
    let file = table("Start;House 1 import kWh;House 2 import kWh", &["1;2"])
        + "15.01.2024 02:00;1;\nSum;3;4";
    let mut delivery = dezent_meters::read_meters_in(file.as_bytes(), &options(json!({}))).unwrap();
    let common = delivery.take_common_warnings();
    assert!(common.contains(&"skipped 1 line without a time, from line 5: \"Sum\"".to_owned()));
    let own: Vec<_> = delivery.meters.iter().map(|it| it.profile.warnings.join("; ")).collect();
    assert_eq!(own, ["", "\"House 2 import kWh\" has 1 empty value, from line 4"]);
}

#[test]
fn the_third_meter_is_no_cubic_metre() {
    let expected = ["M1/M1 +2 -0", "M2/M2 +4 -0", "M3/M3 +6 -0"];
    assert_eq!(meters(table("Start;Meter;Import kWh", &["M1;1", "M2;2", "M3;3"])), expected);
    let others = table("Start;Meter;Import kWh", &["m1;1", "m3;2", "M33;3"]);
    assert_eq!(meters(others), ["m1/m1 +2 -0", "m3/m3 +4 -0", "M33/M33 +6 -0"]);
    for header in ["Start;M1;M2;M3", "Start;M1 import kWh;M2 import kWh;M3 import kWh"] {
        let keys = json!({"unit": "kWh", "direction": "import"});
        assert_eq!(meters_with(table(header, &["1;2;3"]), keys), expected, "{header}");
    }
}
