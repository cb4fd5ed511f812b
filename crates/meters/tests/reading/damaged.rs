//! Files that cannot be read get a message with the line and the cause, and never a panic.

use super::*;

const SOUND: &str =
    "Start,Import kWh\n2024-01-15 10:00,2.5\n\n2024-01-15 11:00,1.5\n2024-01-15 12:00,3.5\n";

#[test]
fn each_damage_is_named_with_its_line() {
    let damages = [
        ("1.5", "#DIV/0!", "line 4: \"#DIV/0!\" in \"Import kWh\" is not a number"),
        ("1.5", "1,5", "line 4: the row has 3 cells, but the header has 2"),
        ("1.5", "\"1,5\"", "line 4: \"1,5\" in \"Import kWh\" does not have a decimal point"),
        ("1.5", "\"1.5", "line 4: a quote opens here and is not closed"),
        ("1.5", "1e30", "line 4: \"1e30\" in \"Import kWh\" is too large"),
        ("1.5", "2e9", "more than a terawatt-hour"),
        ("1.5", "\u{1b}[2J", "\"\\u{1b}[2J\""),
        ("11:00", "10:00", "line 4: 2024-01-15T10:00:00+01:00 has another value on line 2"),
        ("11:00", "11:61", "line 4: \"2024-01-15 11:61\" is not a date or time"),
        ("10:00", "1o:00", "line 2: \"2024-01-15 1o:00\" is not a date or time"),
        (" 12:00,3.5", " 1", "line 5: \"2024-01-15 1\" is not a date or time"),
        ("01-15 11", "02-30 11", "line 4: the date does not exist"),
        ("2024-01-15 11:00", "", "line 4: the row has values but no time"),
        ("\n\n", "\nStart,Export kWh\n", "line 3: \"Start\" seems to begin a second table"),
    ];
    for (sound, damaged, cause) in damages {
        assert_refused(&SOUND.replace(sound, damaged), cause);
        assert_refused(&SOUND.replace(sound, damaged).replace('\n', "\r\n"), cause);
    }
}

#[test]
fn other_kinds_of_file_are_named() {
    assert_refused("PK\u{3}\u{4}\0\0", "workbook is damaged");
    assert_refused("%PDF-1.7", "PDF");
    assert_refused("\u{7f}ELF\u{2}\u{1}\u{1}\0", "binary");
    assert_refused("<?xml version=\"1.0\"?>", "XML");
    assert_refused("{\"kwh\": 1}", "JSON");
    assert_refused(" \n", "empty");
    assert_refused("Zeit;01.01.2024;02.01.2024\n00:15;1,5;2,5\n", "transpose the table");
    assert_refused("Start,Import kWh\n", "no rows of data");
    assert_refused("Start,Price (EUR/kWh)\n2024-01-15 10:00,0.3", "no series looks like");
}

#[test]
fn size_is_bounded() {
    assert_refused(&"1\n".repeat(4_000_001), "more than 4000000 rows");
    let wide = refusal_with(&"1,".repeat(16_385), json!({}));
    assert!(wide.to_string().contains("more than 16384 columns"));
    let header = (1..=288).map(|slot| format!(",{slot}")).collect::<String>();
    let days =
        format!("Day{header}\n{}", format!("2024-01-15{}\n", ",1".repeat(288)).repeat(28_000));
    let many = refusal_with(&days, json!({"unit": "Wh", "direction": "import"}));
    assert!(many.to_string().contains("more than 8000000 values"), "{many}");
    let endless = dezent_meters::read_file("/dev/zero".as_ref(), &Options::default()).unwrap_err();
    assert!(
        endless
            .to_string()
            .ends_with("/dev/zero: cannot read the file: it is larger than 256 MiB, the limit")
    );
}

#[test]
fn no_small_edit_causes_a_panic_or_disorder() {
    let ranges = "Datum;von;bis;Register;Wert (kW)\n29.10.2023;02:45;02:00;Bezug;1,5\n\
        29.10.2023;02:00;02:15;Einspeisung;-2\n29.10.2023;23:45;24:00;Bezug;1.000,5";
    let counter = "time,Import counter Wh\n1705320000.5,900\n1705320900,0\n1705321800,1e3";
    let edits = ["", "0", "9", "99", "-", ",", ";", ":", ".", "\"", "\n", " ", "é", "e9", "Z"];
    let options = options(json!({}));
    let mut readable = 0;
    for file in [SOUND, ranges, counter] {
        for (at, edit) in (0..file.len()).flat_map(|at| edits.map(|edit| (at, edit))) {
            let edited = format!("{}{edit}{}", &file[..at], &file[at + 1..]);
            let Ok(profile) = dezent_meters::read_bytes(edited.as_bytes(), &options) else {
                continue;
            };
            let intervals = &profile.intervals;
            assert!(intervals.iter().all(|interval| interval.start < interval.end), "{edited}");
            assert!(intervals.windows(2).all(|pair| pair[0].end <= pair[1].start), "{edited}");
            readable += 1;
        }
    }
    assert!(readable > 100);
}
