//! A table of new members, and the values that it shares with the flags of `member add`. No I/O.

use std::collections::HashSet;

use dezent_base::{MemberName, MeterId, Watts};
use dezent_tables::cell::number::{Evidence, Number, float};
use dezent_tables::cell::stamp::{Written, parse_one};
use dezent_tables::{Error, Format, Row, Source, Unit, quoted};
use jiff::Timestamp;
use jiff::tz::TimeZone;

pub const MAX_BYTES: u64 = 16 << 20;
const COLUMNS: [&str; 4] = ["name", "limit_kw", "meters", "since"];
/// A name is taken for good, so a spreadsheet's sum must not become a member.
const SUMS: [&str; 6] = ["total", "totals", "grand total", "sum", "summe", "gesamt"];

/// One row. An empty cell gives `None`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MemberRow {
    pub name: MemberName,
    pub limit: Option<Watts>,
    pub meters: Option<Vec<MeterId>>,
    pub since: Option<Timestamp>,
}

/// Kilowatts with a decimal point or comma. Three decimals are refused: `1,500` and `1.500` are
/// a thousand times apart depending on who wrote them.
pub fn limit(kilowatts: &str) -> Result<Watts, String> {
    let watts = Number::scan(kilowatts)
        .filter(|it| it.unit.is_none_or(|unit| unit == Unit::Kw))
        .filter(|it| !matches!(it.evidence(), Evidence::Unclear(_)))
        .and_then(|it| it.rounded(it.own_mark(), Unit::Kw.exponent())?.try_into().ok());
    let is_possible =
        |it: &Watts| it.0.is_multiple_of(10) && (Watts(1)..=Watts::MAX_ORDER).contains(it);
    watts.map(Watts).filter(is_possible).ok_or_else(|| {
        let cell = quoted(kilowatts);
        format!("{cell} is no limit; write kW above zero with at most two decimals, such as 14.5")
    })
}

/// The start of a quarter hour, also as a spreadsheet writes it, but with all of the year's digits.
pub fn time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    let clock = parse_one(text).and_then(Written::wall_clock);
    let plain = match clock.filter(|clock| text.contains(&clock.year().to_string())) {
        // A bare date means the day's start, also where the clocks skip midnight.
        Some(clock) if clock == clock.start_of_day() => clock.date().to_string(),
        Some(clock) => clock.to_string(),
        None => text.to_owned(),
    };
    dezent_billing::quarter_hour(&plain, zone).map_err(|error| error.to_string())
}

pub fn parse(bytes: &[u8], zone: &TimeZone) -> Result<Vec<MemberRow>, Error> {
    // Excel's hint at the separator.
    let is_hint = |row: &Row| row.cell(0).starts_with("sep=");
    let header_fit = |rows: &[Row]| {
        let names = names(*rows.iter().find(|row| !is_hint(row))?);
        Some((names.iter().filter(|name| COLUMNS.contains(&name.as_str())).count(), names.len()))
    };
    let table = Source::open(bytes, Format::default(), header_fit)?.into_table()?;
    let (mut columns, mut members, mut taken) = (None::<Vec<String>>, Vec::new(), HashSet::new());
    for row in table.rows().skip_while(is_hint) {
        let refusal = |cause| Error::new(cause).at_line(row.line);
        let Some(columns) = &columns else {
            columns = Some(header(row).map_err(refusal)?);
            continue;
        };
        let member = member(columns, row, zone).map_err(refusal)?;
        if !taken.insert(member.name.clone()) {
            return Err(refusal(format!("\"{}\" comes twice", member.name)));
        }
        members.push(member);
    }
    if members.is_empty() {
        let cause = "there is no member; write a header such as `name`, then one a line";
        return Err(Error::new(cause));
    }
    Ok(members)
}

fn names(header: Row) -> Vec<String> {
    header.cells().map(|cell| cell.to_lowercase().replace([' ', '-'], "_")).collect()
}

fn header(row: Row) -> Result<Vec<String>, String> {
    let columns = names(row);
    for (nth, column) in columns.iter().enumerate().filter(|(_, column)| !column.is_empty()) {
        if !COLUMNS.contains(&column.as_str()) {
            return Err(format!(
                "{} is no column; the header has some of {COLUMNS:?}",
                quoted(column)
            ));
        } else if columns[..nth].contains(column) {
            return Err(format!("the column {column:?} comes twice"));
        }
    }
    if !columns.iter().any(|column| column == "name") {
        return Err("the header has no column \"name\"".into());
    }
    Ok(columns)
}

fn member(columns: &[String], row: Row, zone: &TimeZone) -> Result<MemberRow, String> {
    let filled = || row.cells().enumerate().filter(|(_, cell)| !cell.is_empty());
    if let Some((_, stray)) =
        filled().find(|(nth, _)| columns.get(*nth).is_none_or(String::is_empty))
    {
        let cell = quoted(stray);
        return Err(format!(
            "{cell} stands under no column; put a name that has a separator in quotes"
        ));
    }
    let cell = |column: &str| filled().find(|(nth, _)| columns[*nth] == column).map(|it| it.1);
    let name =
        cell("name").unwrap_or_default().parse::<MemberName>().map_err(|it| it.to_string())?;
    if SUMS.contains(&name.as_str().trim_end_matches(':').to_lowercase().as_str()) {
        return Err(format!(
            "\"{name}\" looks like a sum; delete the row, or add that member without --csv"
        ));
    }
    Ok(MemberRow {
        name,
        limit: cell("limit_kw").map(limit).transpose()?,
        meters: cell("meters").map(meters).transpose()?,
        since: cell("since").map(|cell| time(cell, zone)).transpose()?,
    })
}

fn meters(cell: &str) -> Result<Vec<MeterId>, String> {
    if cell.contains("E+") && float(cell).is_some() {
        return Err(format!(
            "a spreadsheet has rounded the meter id {cell:?}; format the column as text, and enter it again"
        ));
    }
    let ids = cell.split([',', ';']).flat_map(str::split_whitespace);
    ids.map(|id| id.parse::<MeterId>().map_err(|error| error.to_string())).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parsed(text: &str) -> Result<Vec<(String, Option<u64>, usize)>, String> {
        let members = parse(text.as_bytes(), &TimeZone::UTC).map_err(|error| error.to_string())?;
        let brief = |MemberRow { name, limit, meters, .. }| {
            (name.to_string(), limit.map(|it| it.0), meters.map_or(0, |it| it.len()))
        };
        Ok(members.into_iter().map(brief).collect())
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
        let read = |text: &str| parse(text.as_bytes(), &TimeZone::UTC);
        assert_eq!(
            read("sep=;\r\nname;meters;since\r\nmill;A1, A2;01.07.2026\r\n").unwrap(),
            read("name,meters,since\nmill,A1 A2,2026-07-01").unwrap()
        );
        assert!(read("name;since\nmill;01.07.26").is_err());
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
