//! The same two intervals, saved in many ordinary ways.

use serde_json::json;

use super::*;

const PLAIN: &str = "Start,Verbrauch (kWh)\n2024-01-15 13:00,1.5\n2024-01-15 13:15,0.25\n";
const EXPECTED: &str = "2 from 2024-01-15T12:00 to 2024-01-15T12:30: +1.75 -0";

#[test]
fn stamps() {
    let spellings = [
        "2024-01-15T13:MM:00",
        "2024-01-15T13:MM:00.000+01:00",
        "2024-01-15 12:MM:00Z",
        "2024-01-15 07:MM:00-05:00",
        "2024-01-15 07:MM:00 -0500",
        "2024-01-15T13:MM+01:00[Europe/Berlin]",
        "2024-01-15 12:MM UTC",
        "2024-01-15 13:MM:00 GMT+1",
        "15.01.2024 13:MM MEZ",
        "2024/1/15 13:MM",
        "15.01.24 13:MM",
        "15. 1. 2024 13.MM",
        "\"Mo, 15.01.2024, 13:MM Uhr\"",
        "15/01/2024 13hMM",
        "1/15/2024 1:MM PM",
        "1/15/2024 1:MM:00\u{202f}pm",
        "15-Jan-24 13:MM",
        "15 janvier 2024 13:MM",
        "\"January 15th, 2024 1:MM p.m.\"",
        "13:MM 15/01/2024",
        "2024011513MM",
        "20240115T12MM00Z",
        "20240115 13:MM",
        "20240115:13MM",
        "15.01.2024 - 13:MM",
        "\"Jan 15, 2024 at 1:MM PM\"",
        "2024-01-15 13:MM:00 DST",
        "Mon Jan 15 2024 12:MM:00 GMT+0000 (Greenwich Mean Time)",
        "\"=\"\"2024-01-15 13:MM\"\"\"",
    ];
    for spelling in spellings {
        let file = (PLAIN.replace("2024-01-15 13:00", &spelling.replace("MM", "00")))
            .replace("2024-01-15 13:15", &spelling.replace("MM", "15"));
        assert_eq!(brief(&read(&file)), EXPECTED, "{spelling}");
    }
}

#[test]
fn stamps_that_are_numbers() {
    let unix = ["1705320000", "1705320900"];
    let milliseconds = ["1705320000000", "1705320900000"];
    let spreadsheet = ["45306.541667", "45306.552083"];
    for [first, second] in [unix, milliseconds, spreadsheet] {
        let file = format!("id,start,import kWh\n1111111111,{first},1.5\n1111111111,{second},0.25");
        assert_eq!(brief(&read(&file)), EXPECTED, "{first}");
    }
}

#[test]
fn time_columns() {
    let files = [
        "Date,From,To,Import kWh\n2024-01-15,13:00,13:15,1.5\n,13:15,13:30,0.25",
        "Import kWh,To,From\n1.5,2024-01-15 13:15,2024-01-15 13:00\n0.25,2024-01-15 13:30,2024-01-15 13:15",
        "Period,Import kWh\n2024-01-15 13:00 - 2024-01-15 13:15,1.5\n2024-01-15 13:15 - 2024-01-15 13:30,0.25",
        "Period,Import kWh\n15.01.2024 13:00-13:15,1.5\n15.01.2024 13:15-13:30,0.25",
        "Start,End,Import kWh\n2024-01-15 13:00:00,2024-01-15 13:14:59,1.5\n2024-01-15 13:15:00,2024-01-15 13:29:59,0.25",
        "Date,End time,Import kWh\n2024-01-15 00:00:00,13:15,1.5\n2024-01-15 00:00:00,13:30,0.25",
        "Start (local),Start (UTC),Import kWh\n2024-01-15 13:00,2024-01-15 12:00,1.5\n2024-01-15 13:15,2024-01-15 12:15,0.25",
        "Start (UTC+2),Import kWh,Created\n2024-01-15 14:00,1.5,2024-02-01 08:00\n2024-01-15 14:15,0.25,2024-02-01 08:00",
        "All times in UTC.\nStart,Import kWh\n2024-01-15 12:00,1.5\n2024-01-15 12:15,0.25",
        "Start,Timezone,Import kWh\n2024-01-15 12:00,UTC,1.5\n2024-01-15 12:15,UTC,0.25",
        "Start (Dutch time),Import kWh\n2024-01-15 13:00,1.5\n2024-01-15 13:15,0.25",
        "Time zone: Europe/London\nStart,Import kWh\n2024-01-15 12:00,1.5\n2024-01-15 12:15,0.25",
    ];
    for file in files {
        assert_eq!(brief(&read(file)), EXPECTED, "{file}");
    }
}

#[test]
fn units() {
    let spellings = [
        ("IMPORT_KWH", "1.5", "0.25"),
        ("importKWh", "1.5", "0.25"),
        ("Import (K Wh)", "1.5", "0.25"),
        ("Import in kilowatt-hours", "1.5", "0.25"),
        ("Import [Wh]", "\"1,500.0\"", "250"),
        ("Import (MWh)", "1.5E-03", "0.00025"),
        ("Import (kW)", "6", "1"),
        ("Import (kWh/h)", "6", "1"),
        ("Import watts", "6 000", "1 000"),
        ("Import", "1.5 kWh", "250 Wh"),
    ];
    for (name, first, second) in spellings {
        let file = format!("start,{name}\n2024-01-15 13:00,{first}\n2024-01-15 13:15,{second}");
        assert_eq!(brief(&read(&file)), EXPECTED, "{name}");
    }
}

#[test]
fn what_surrounds_the_table() {
    let files = [
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.replace('\n', "\n\n,\n"),
        PLAIN.replace(',', ";").replace('.', ","),
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " | "),
        PLAIN.replace('\n', ",,\n"),
        PLAIN.to_uppercase(),
        format!("Data export\nGenerated on,2024-02-01\nPlant size: 9.8 kW\n{PLAIN}"),
        format!("2024-02-01,Monthly report\n{PLAIN}"),
        format!("{PLAIN}Total,1.75\nAll values without guarantee\n2 rows"),
        format!("{PLAIN}{PLAIN}"),
        PLAIN.replace("1.5\n", "1.5\n# meter visited\nSubtotal,1.5\n"),
        PLAIN.replace("1.5\n", "1.5\nPage 2\nStart,Verbrauch (kWh)\n"),
    ];
    for file in files {
        assert_eq!(brief(&read(&file)), EXPECTED, "{file}");
    }
}

#[test]
fn encodings() {
    let text = PLAIN.replace("Verbrauch", "Überschuss €");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], text: &str| text.encode_utf16().flat_map(bytes).collect();
    let marked = format!("\u{feff}{text}");
    let windows = text.chars().map(|c| if c == '€' { 0x80 } else { c as u8 }).collect();
    let files: [(&str, Vec<u8>); 4] = [
        ("utf-8", marked.clone().into_bytes()),
        ("utf-16le", utf16(u16::to_le_bytes, &marked)),
        ("utf-16be", utf16(u16::to_be_bytes, &marked)),
        ("windows-1252", windows),
    ];
    for (encoding, bytes) in files {
        let options = options(json!({"import": "überschuss €"}));
        let profile = dezent_meters::read_bytes(&bytes, &options).unwrap();
        assert_eq!(brief(&profile), EXPECTED);
        assert_eq!(profile.findings[0].value, encoding);
    }
}

#[test]
fn no_header_at_all() {
    let keys = json!({"unit": "kWh", "direction": "import", "stamps": "start"});
    assert_eq!(brief(&read_with(PLAIN.split_once('\n').unwrap().1, keys)), EXPECTED);
}
