//! Workbooks. `make.py` wrote the files beside this one.

use std::io::{Cursor, Write};

use dezent_meters::{Profile, read_bytes};
use serde_json::{Value, json};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use crate::{brief, options};

const XLSX: &[u8] = include_bytes!("meter.xlsx");
const XLS: &[u8] = include_bytes!("meter.xls");
const ODS: &[u8] = include_bytes!("meter.ods");

/// `workbook` with other text in some of its parts.
fn with_parts(workbook: &[u8], parts: &[(String, String)]) -> Vec<u8> {
    let mut old = ZipArchive::new(Cursor::new(workbook)).unwrap();
    let mut new = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..old.len() {
        let part = old.by_index_raw(index).unwrap();
        if parts.iter().all(|(name, _)| *name != part.name().unwrap()) {
            new.raw_copy_file(part).unwrap();
        }
    }
    for (name, text) in parts {
        let stored = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        new.start_file(name, stored).unwrap();
        new.write_all(text.as_bytes()).unwrap();
    }
    new.finish().unwrap().into_inner()
}

/// An xlsx file of named sheets. Their cells are separated by semicolons, and are text unless they
/// are numbers or begin with `<`.
pub fn xlsx(sheets: &[(&str, &str)]) -> Vec<u8> {
    let cell = |cell: &str| match cell.parse::<f64>() {
        _ if cell.starts_with('<') => cell.to_owned(),
        Ok(_) => format!("<c><v>{cell}</v></c>"),
        Err(_) => format!("<c t='inlineStr'><is><t>{cell}</t></is></c>"),
    };
    let row = |line: &str| format!("<row>{}</row>", line.split(';').map(cell).collect::<String>());
    let (mut parts, mut list, mut links) = (Vec::new(), String::new(), String::new());
    for (at, (name, text)) in sheets.iter().enumerate() {
        let rows: String = text.lines().map(row).collect();
        let sheet =
            format!("<worksheet><dimension ref='A1'/><sheetData>{rows}</sheetData></worksheet>");
        parts.push((format!("xl/worksheets/{at}.xml"), sheet));
        list += &format!("<sheet name='{name}' r:id='{at}'/>");
        links += &format!(
            "<Relationship Id='{at}' Target='worksheets/{at}.xml' Type='http://schemas.\
             openxmlformats.org/officeDocument/2006/relationships/worksheet'/>"
        );
    }
    parts.push(("xl/workbook.xml".into(), format!("<workbook><sheets>{list}</sheets></workbook>")));
    let links = format!("<Relationships>{links}</Relationships>");
    parts.push(("xl/_rels/workbook.xml.rels".into(), links));
    with_parts(XLSX, &parts)
}

#[track_caller]
fn read(workbook: &[u8], keys: Value) -> Profile {
    read_bytes(workbook, &options(keys)).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn assert_refused(workbook: &[u8], cause: &str) {
    let message = read_bytes(workbook, &options(json!({}))).unwrap_err().to_string();
    assert!(message.contains(cause), "{cause:?} is not in: {message}");
}

#[test]
fn each_format_gives_the_table_behind_the_cover_sheet() {
    for workbook in [XLSX, XLS, ODS] {
        let profile = read(workbook, json!({}));
        assert_eq!(brief(&profile), "4 from 2025-06-13T22:00 to 2025-06-13T23:00: +5.691 -0.3");
        assert_eq!(profile.lines, [3, 4, 5, 6]);
    }
}

#[test]
fn a_formula_counts_by_its_saved_result() {
    let with = |cell: &str| {
        let rows = format!("Start;Import kWh\n14.06.2025 00:00;1\n14.06.2025 00:15;{cell}\n");
        xlsx(&[("Data", &(rows + "14.06.2025 00:30;1"))])
    };
    assert!(brief(&read(&with("<c><f>B2*2</f><v>2</v></c>"), json!({}))).ends_with("+4 -0"));
    assert_eq!(read(&with("<c t='e'><v>#N/A</v></c>"), json!({})).gaps.len(), 1);
    assert_refused(&with("<c t='e'><v>#DIV/0!</v></c>"), "line 3: \"#DIV/0!\"");
    assert_refused(&with("<c><f>B2*2</f><v/></c>"), "WITHOUT A SAVED RESULT");
}

#[test]
fn sheets_that_differ_get_a_question() {
    let hours = "Start;Import kWh\n14.06.2025 00:00;1\n14.06.2025 01:00;2";
    let days = "Start;Import kWh\n14.06.2025;30\n15.06.2025;20";
    let workbook = xlsx(&[("Hours", hours), ("Days", days)]);
    assert_refused(&workbook, "which sheet to read: \"Hours\", \"Days\". Give `--sheet NAME`");
    assert!(brief(&read(&workbook, json!({ "sheet": "days" }))).ends_with("+50 -0"));
    assert!(brief(&read(&workbook, json!({ "sheet": "1" }))).ends_with("+3 -0"));
}

#[test]
fn a_small_file_cannot_stand_for_a_huge_sheet() {
    assert_refused(include_bytes!("far-cell.xls"), "more than 4000000 cells");
    assert_refused(&xlsx(&[("Data", "1;<c r='XFD1048576'><v>1</v></c>")]), "no rows of data");

    let repeated = |rows: u32, columns: u32, text: &str| {
        let content = format!(
            "<table:table table:name='a'><table:table-row table:number-rows-repeated='{rows}'>\
             <table:table-cell office:value-type='string' table:number-columns-repeated='{columns}'>\
             <text:p>{text}</text:p></table:table-cell></table:table-row></table:table>"
        );
        with_parts(ODS, &[("content.xml".into(), content)])
    };
    assert_refused(&repeated(90_000, 1_000, "a"), "more than 4000000 cells");
    assert_refused(&repeated(1_000, 1_000, "<text:s text:c='30000'/>"), "more than 256 MiB");

    // The size of the last part, in the archive's directory.
    let stating = |size: u32| {
        let mut workbook = with_parts(XLSX, &[("padding".into(), " ".repeat(100))]);
        let entry = workbook.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
        workbook[entry + 24..entry + 28].copy_from_slice(&size.to_le_bytes());
        workbook
    };
    assert_refused(&stating(300 << 20), "more than 256 MiB");
    assert_refused(&stating(10), "damaged");
}

#[test]
fn a_broken_or_locked_workbook_is_refused() {
    for workbook in [XLSX, XLS, ODS] {
        assert_refused(&workbook[..workbook.len() / 2], "the workbook is damaged");
    }
    let manifest = ("META-INF/manifest.xml".into(), "<manifest:encryption-data/>".into());
    assert_refused(&with_parts(ODS, &[manifest]), "protected by a password");
    // The record of the code page becomes that of a password.
    let mut locked = XLS.to_vec();
    locked[XLS.windows(4).position(|bytes| bytes == b"\x42\0\x02\0").unwrap()] = 0x2f;
    assert_refused(&locked, "protected by a password");
}

#[test]
fn enedis_with_its_direction_in_the_name_of_the_sheet() {
    let sheet = ";Compte Client;;Export des données de l'énergie\n\
        ;Point Référence Mesure (PRM) :;30000000000000\n;;;Date de début :;29/03/2025\n\
        ;NA;Données indisponibles\n;;Plage horaire\n;;Début;Fin;Valeur (en kW)\n\
        ;;29/03/2025 00:00:00;29/03/2025 00:30:00;1.234\n;;29/03/2025 00:30:00;29/03/2025 01:00:00;NA\n\
        ;;29/03/2025 01:00:00;29/03/2025 01:30:00;2";
    let workbook = xlsx(&[("Accueil", "Bonjour"), ("Puissance moyenne soutirée", sheet)]);
    let profile = read(&workbook, json!({}));
    assert_eq!(brief(&profile), "2 from 2025-03-28T23:00 to 2025-03-29T00:30: +1.617 -0");
}

#[test]
fn a_time_of_day_may_carry_a_date_that_is_not_shown() {
    let cell = |stamp: String| format!("<c t='d'><v>{stamp}:00:00</v></c>");
    for hidden in ["1899-12-30", "1899-12-31", "1900-01-01", "1970-01-01", "2025-06-14"] {
        let rows = (0..4).map(|hour| {
            let shown = if hidden == "2025-06-14" { hour } else { 0 };
            let date = cell(format!("2025-06-14T{shown:02}"));
            format!("\n{date};{};1", cell(format!("{hidden}T{hour:02}")))
        });
        let workbook =
            xlsx(&[("Data", &format!("Date;Time;Import kWh{}", String::from_iter(rows)))]);
        let profile = read(&workbook, json!({}));
        assert_eq!(
            brief(&profile),
            "4 from 2025-06-13T22:00 to 2025-06-14T02:00: +4 -0",
            "{hidden}"
        );
    }
}

#[test]
fn notes_beside_the_table_are_passed_over() {
    let rows =
        "Start;Import kWh\n14.06.2025 00:00;1;;Sum;6\n14.06.2025 01:00;2\n14.06.2025 02:00;3";
    let profile = read(&xlsx(&[("Data", rows)]), json!({}));
    assert!(brief(&profile).ends_with("+6 -0"));
    assert_eq!(profile.warnings, ["skipped the notes beside the table, from line 2"]);
    assert_refused(&xlsx(&[("Data", &rows.replace(";;Sum", ""))]), "the row has 3 cells");
}

#[test]
fn no_sheet_is_lost_for_being_short_or_without_a_header() {
    let hours =
        |day, count| String::from_iter((0..count).map(|hour| format!("{day} {hour:02}:00;1\n")));
    let june = format!("Start;Import kWh\n{}", hours("30.06.2025", 24));
    let july = hours("01.07.2025", 2);
    for july in [format!("Start;Import kWh\n{july}Sum;2"), july] {
        let profile = read(&xlsx(&[("June", &june), ("July", &july)]), json!({}));
        assert_eq!(brief(&profile), "26 from 2025-06-29T22:00 to 2025-07-01T00:00: +26 -0");
    }
}
