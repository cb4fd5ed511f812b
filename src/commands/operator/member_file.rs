//! A CSV file of new members, and the values that it shares with the flags.

use std::collections::HashSet;
use std::path::Path;

use anyhow::{Context, bail, ensure};
use dezent_base::MeterId;
use dezent_market::{MemberName, Order, Watts};
use dezent_proto::v1;
use jiff::civil::Date;
use jiff::tz::TimeZone;

const MAX_FILE_BYTES: u64 = 16 << 20;
const COLUMNS: [&str; 4] = ["name", "limit_kw", "meters", "since"];
/// A name is taken for good, so a spreadsheet's sum must not become a member.
const SUMS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];

/// Kilowatts with a decimal point or comma. Three decimals are refused: `1,500` and `1.500` are
/// a thousand times apart depending on who wrote them.
pub(super) fn limit(kilowatts: &str) -> anyhow::Result<Watts> {
    let (whole, fraction) = kilowatts.split_once(['.', ',']).unwrap_or((kilowatts, ""));
    let is_number =
        !whole.is_empty() && whole.chars().chain(fraction.chars()).all(|c| c.is_ascii_digit());
    let watts =
        format!("{whole}{fraction:0<3}").parse().ok().filter(|_| is_number && fraction.len() < 3);
    watts.map(Watts).filter(|watts| (Watts(1)..=Order::MAX_WATTS).contains(watts)).with_context(|| {
        format!("{kilowatts:?} is no limit; write kW above zero with at most two decimals, such as 14.5")
    })
}

pub(super) fn unix_seconds(time: &str, zone: &TimeZone) -> anyhow::Result<i64> {
    // A German spreadsheet saves every date like this. With dots, the day is always first.
    let dotted = Date::strptime("%d.%m.%Y", time).ok().filter(|date| date.year() >= 1970);
    let time = dotted.map_or_else(|| time.to_owned(), |date| date.to_string());
    Ok(dezent_billing::quarter_hour(&time, zone)?.as_second())
}

/// Empty cells take their value from `defaults`.
pub(super) fn read(
    path: &Path,
    defaults: &v1::Member,
    zone: &TimeZone,
) -> anyhow::Result<Vec<v1::Member>> {
    let text = dezent_meters::text::read(path, MAX_FILE_BYTES)?;
    parse(&text, defaults, zone).with_context(|| path.display().to_string())
}

fn parse(text: &str, defaults: &v1::Member, zone: &TimeZone) -> anyhow::Result<Vec<v1::Member>> {
    let first_line =
        text.split(['\r', '\n']).find(|line| !line.trim().is_empty()).unwrap_or_default();
    let separator = [b'\t', b';'].into_iter().find(|&byte| first_line.contains(char::from(byte)));
    let mut reader = csv::ReaderBuilder::new();
    reader
        .has_headers(false)
        .flexible(true)
        .trim(csv::Trim::All)
        .delimiter(separator.unwrap_or(b','));

    let (mut columns, mut members, mut names) = (None, Vec::new(), HashSet::new());
    for row in reader.from_reader(text.as_bytes()).records() {
        let row = row?;
        let line = || format!("line {}", line_of(&row, text));
        match &columns {
            _ if row.iter().all(str::is_empty) => {}
            // Excel's hint at the separator.
            None if row[0].starts_with("sep=") => {}
            None => columns = Some(header(&row).with_context(line)?),
            Some(columns) => {
                let member = member(columns, &row, defaults, zone).with_context(line)?;
                ensure!(
                    names.insert(member.name.clone()),
                    "{}: {:?} comes twice",
                    line(),
                    member.name
                );
                members.push(member);
            }
        }
    }
    ensure!(
        !members.is_empty(),
        "there is no member; write a header such as `name`, then one a line"
    );
    Ok(members)
}

/// The reader's own count is off after a CRLF or an empty line.
fn line_of(row: &csv::StringRecord, text: &str) -> usize {
    let after_last_row = row.position().map_or(0, |position| position.byte() as usize);
    let rest = text.get(after_last_row..).unwrap_or_default().trim_start_matches(['\r', '\n']);
    text[..text.len() - rest.len()].replace("\r\n", "\n").split(['\r', '\n']).count()
}

fn header(row: &csv::StringRecord) -> anyhow::Result<Vec<String>> {
    let columns: Vec<_> =
        row.iter().map(|cell| cell.to_lowercase().replace([' ', '-'], "_")).collect();
    for (nth, column) in columns.iter().enumerate().filter(|(_, column)| !column.is_empty()) {
        ensure!(
            COLUMNS.contains(&column.as_str()),
            "{column:?} is no column; the header has some of {COLUMNS:?}"
        );
        ensure!(!columns[..nth].contains(column), "the column {column:?} comes twice");
    }
    ensure!(columns.iter().any(|column| column == "name"), "the header has no column \"name\"");
    Ok(columns)
}

fn member(
    columns: &[String],
    row: &csv::StringRecord,
    defaults: &v1::Member,
    zone: &TimeZone,
) -> anyhow::Result<v1::Member> {
    let mut member = defaults.clone();
    for (nth, cell) in row.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
        match columns.get(nth).map(String::as_str) {
            Some("name") => member.name = cell.to_owned(),
            Some("limit_kw") => member.limit_w = Some(limit(cell)?.0),
            Some("since") => member.since_unix_s = Some(unix_seconds(cell, zone)?),
            Some("meters") => member.meters = meters(cell)?,
            _ => {
                bail!("{cell:?} stands under no column; put a name that has a separator in quotes")
            }
        }
    }
    let name = member.name.parse::<MemberName>()?;
    ensure!(
        !SUMS.contains(&member.name.trim_end_matches(':').to_lowercase().as_str()),
        "\"{name}\" looks like a sum; delete the row, or add that member without --csv"
    );
    Ok(member)
}

fn meters(cell: &str) -> anyhow::Result<Vec<String>> {
    ensure!(
        !(cell.contains("E+") && cell.replace(',', ".").parse::<f64>().is_ok()),
        "a spreadsheet has rounded the meter id {cell:?}; format the column as text, and enter it again"
    );
    let ids = cell.split([',', ';']).flat_map(str::split_whitespace);
    ids.map(|id| Ok(id.parse::<MeterId>()?.to_string())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Result<Vec<(String, Option<u64>, usize)>, String> {
        let members =
            parse(text, &v1::Member::default(), &TimeZone::UTC).map_err(|e| format!("{e:#}"))?;
        Ok(members
            .into_iter()
            .map(|member| (member.name, member.limit_w, member.meters.len()))
            .collect())
    }

    #[test]
    fn commas_and_semicolons_give_the_same_members() {
        let expected = Ok(vec![("Oak, no. 1".into(), Some(14_500), 2), ("mill".into(), None, 0)]);
        assert_eq!(parsed("name,limit_kw,meters\n\"Oak, no. 1\",14.5,A1 A2\nmill\n"), expected);
        assert_eq!(
            parsed("\r\nMeters;Limit kW;NAME;\r\nA1 A2;14,5;Oak, no. 1;\r\n;;;\r\n;;mill;"),
            expected
        );
    }

    #[test]
    fn a_german_spreadsheet_is_read() {
        let read = |text| parse(text, &v1::Member::default(), &TimeZone::UTC);
        assert_eq!(
            read("sep=;\r\nname;meters;since\r\nmill;A1, A2;01.07.2026\r\n").unwrap(),
            read("name,meters,since\nmill,A1 A2,2026-07-01").unwrap()
        );
        assert!(read("name;since\nmill;01.07.26").is_err());
    }

    #[test]
    fn a_damaged_file_gives_valid_members_or_an_error() {
        let samples = [
            "name,limit_kw,meters,since\n\"Oak, no. 1\",14.5,A1 A2,2026-07-01T10:15\nmill\n".into(),
            "sep=;\r\nName;Limit kW;Since\r\nMühle;14,5;01.07.2026\r\n".into(),
        ];
        let mut taken = 0;
        for seed in 0..5_000 {
            let text = String::from_utf8_lossy(&dezent_fuzz::damage(&samples, seed)).into_owned();
            for (name, limit, _) in parsed(&text).into_iter().flatten() {
                assert!(name.parse::<MemberName>().is_ok(), "seed {seed}");
                assert!(
                    limit.is_none_or(|it| (1..=Order::MAX_WATTS.0).contains(&it)),
                    "seed {seed}"
                );
                taken += 1;
            }
        }
        assert!(taken > 500, "{taken}");
    }

    #[test]
    fn what_could_be_misread_is_refused_with_its_line() {
        let faults = [
            ("name;limit_kw\nmill;1.500", "line 2: \"1.500\" is no limit"),
            ("name,limit_kw\nmill,14,5", "line 2: \"5\" stands under no column"),
            ("name,limit_w\nmill,1500", "line 1: \"limit_w\" is no column"),
            ("name\nmill\nmill", "line 3: \"mill\" comes twice"),
            ("name,limit_kw\n,3", "line 2: a name cannot be empty"),
            ("name", "there is no member"),
            ("name,limit_kw\r\nmill,1\r\n\r\nbarn,x\r\n", "line 4: \"x\" is no limit"),
            ("name,limit_kw\rmill,1\rbarn,x", "line 3: \"x\" is no limit"),
            ("limit_kw\n3", "line 1: the header has no column \"name\""),
            ("name,limit_kw\nmill,3\nTotal,3", "line 3: \"Total\" looks like a sum"),
            ("name;meters\nmill;1,23457E+13", "line 2: a spreadsheet has rounded"),
        ];
        for (text, cause) in faults {
            assert!(parsed(text).unwrap_err().starts_with(cause), "{:?}", parsed(text));
        }
    }
}
