//! The members' spreadsheet as people keep it. No I/O.

mod columns;
mod details;
mod meter_ids;
mod tokens;
mod values;

use std::cmp::Reverse;
use std::collections::HashSet;

use dezent_base::{GroupName, MemberName, MeterId, Watts};
use dezent_billing::DetailsChange;
use dezent_journal::BusName;
use dezent_tables::cell::is_missing;
use dezent_tables::cell::words::Words;
use dezent_tables::{
    DateOrder, Error, Format, Header, Row, Separator, Source, counted, listed, quoted,
};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use self::columns::{Column, Columns, is_in};
use self::meter_ids::meter_ids;
pub use self::tokens::TokenFile;
use self::values::{Dates, is_open_end};
pub use self::values::{day, limit, put_typed, spelled, time, yes_or_no};
use crate::limits::MEMBERS_PER_STREAM;

/// A connection of 3 × 63 A, for a member who is given no limit.
pub const USUAL_LIMIT_KW: &str = "43";
pub const MAX_BYTES: u64 = 16 << 20;
const MAX_FAULTS_SHOWN: usize = 50;
const MAX_TITLE_ROWS: usize = 50;
/// As many members as the server adds at once, and room for titles and sums.
const MAX_ROWS: usize = MEMBERS_PER_STREAM + 1_000;
/// A name is taken for good, so a spreadsheet's sum must not become a member.
const SUMS: &str = "total totals subtotal sum summe summen gesamt gesamtsumme zwischensumme \
    insgesamt anzahl";
const BESIDE_A_SUM: &str = "grand of all alle aller der members mitglieder kw";

/// What the user says about the file. The rest is found out.
#[derive(Debug, Clone, Copy, Default)]
pub struct Hints<'a> {
    pub sheet: Option<&'a str>,
    pub date_order: Option<DateOrder>,
}

#[derive(Debug)]
pub struct MemberFile {
    pub members: Vec<MemberRow>,
    /// Whether a column says who has an agent.
    pub names_agents: bool,
    /// What was left out, in sentences.
    pub notes: Vec<String>,
}

/// An empty cell gives nothing.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MemberRow {
    pub name: MemberName,
    pub group: Option<GroupName>,
    pub limit: Option<Watts>,
    pub bus: Option<BusName>,
    pub meters: Vec<MeterId>,
    pub since: Option<Timestamp>,
    /// Exclusive.
    pub until: Option<Timestamp>,
    pub has_agent: Option<bool>,
    pub details: DetailsChange,
}

pub fn parse(
    bytes: &[u8],
    hints: Hints,
    zone: &TimeZone,
    now: Timestamp,
) -> Result<MemberFile, Error> {
    let format = Format { sheet: hints.sheet, ..Format::default() };
    // Sheets with members tie, whatever further columns they have, so that the user is asked.
    let has_members = |rows: &[Row]| rows.iter().map(|row| Columns::fit(*row).min((true, 2))).max();
    let source = Source::open(bytes, format, has_members)
        .map_err(|error| error.advised(|option| format!(". Choose with `--{option}`")))?;
    // A comma that lacks its quotes shifts the cells after it.
    let may_shift = source.separator == Separator::Comma;
    let table = source.into_table()?;
    if table.rows().nth(MAX_ROWS).is_some() {
        let cause =
            format!("at most {MEMBERS_PER_STREAM} members are added at once; split the file");
        return Err(Error::new(cause));
    }
    let header = table.rows().take(MAX_TITLE_ROWS).min_by_key(|row| Reverse(Columns::fit(*row)));
    let header = header.map(Header::of).ok_or_else(|| Error::new("the file is empty"))?;
    let columns = Columns::of(&header.names).map_err(|it| Error::new(it).at_line(header.line))?;
    let body = table.rows().filter(|row| row.line > header.line);
    let (rows, mut notes) = member_rows(body, &columns, header.names.len());

    let dated = rows.iter().flat_map(|&row| {
        [Column::Since, Column::Until, Column::MandateDate]
            .map(|column| Some((row.line, columns.cell(row, column)?)))
    });
    let dates = Dates::of(dated.flatten(), hints.date_order, zone)?;
    let (mut members, mut faults, mut taken) = (Vec::new(), Vec::new(), HashSet::new());
    for &row in &rows {
        let refusal = |cause| Error::new(details::without_ibans(cause, row)).at_line(row.line);
        let mut strays = row.cells().skip(header.names.len());
        if let Some(stray) = strays.find(|cell| may_shift && !cell.is_empty()) {
            return Err(refusal(format!(
                "{} stands under no column; give its column a title, or put a cell that has a \
                 comma in quotes",
                quoted(stray)
            )));
        }
        let member = match member(row, &columns, &dates, now) {
            Ok(member) => member,
            Err(cause) => {
                faults.push(refusal(cause));
                continue;
            }
        };
        if !taken.insert((member.group.clone(), member.name.normalised())) {
            return Err(refusal(format!(
                "\"{}\" comes twice; put a member's meter ids in one row, and give namesakes \
                 different names",
                member.name
            )));
        }
        members.push(member);
    }
    refuse_rows(faults)?;
    if members.is_empty() {
        let cause = "there is no member; write a header such as `name`, then one a line";
        return Err(Error::new(cause));
    }
    let is_time = |name: &str| name.contains(':') && time(name, zone).is_ok();
    if members.iter().filter(|it| is_time(it.name.as_str())).count() > members.len() / 2 {
        return Err(Error::new(
            "its names are times, so it seems to hold meter readings and no members",
        ));
    }
    notes.extend(unused_columns(&header, &rows, &columns));
    let unmetered = members.iter().filter(|it| it.meters.is_empty() && columns.has(Column::Meters));
    let unmetered = listed(unmetered.map(|member| member.name.as_str()));
    notes.extend((!unmetered.is_empty()).then(|| format!("there is no meter id for {unmetered}")));
    Ok(MemberFile { members, names_agents: columns.has(Column::Agent), notes })
}

/// Many at once, because each mistyped account takes a question to its member.
fn refuse_rows(mut faults: Vec<Error>) -> Result<(), Error> {
    if faults.len() < 2 {
        return faults.pop().map_or(Ok(()), Err);
    }
    let shown: Vec<_> = faults.iter().take(MAX_FAULTS_SHOWN).map(Error::to_string).collect();
    Err(Error::new(format!("{} rows are faulty:\n  - {}", faults.len(), shown.join("\n  - "))))
}

fn unused_columns(header: &Header, rows: &[Row], columns: &Columns) -> Option<String> {
    let width = rows.iter().map(|row| row.width()).fold(header.names.len(), usize::max);
    let name = |nth: usize| match header.names.get(nth).filter(|name| !name.is_empty()) {
        Some(name) => Some(name.clone()),
        None => {
            rows.iter().any(|row| !row.cell(nth).is_empty()).then(|| format!("no. {}", nth + 1))
        }
    };
    let names: Vec<_> =
        (0..width).filter(|&nth| columns.is_left_out(nth)).filter_map(name).collect();
    let (count, names_listed) = (names.len(), listed(names.iter().map(String::as_str)));
    (count > 0).then(|| format!("left out {}: {names_listed}", counted(count, "column")))
}

/// The rows that are members, and a note on the others.
fn member_rows<'a>(
    body: impl Iterator<Item = Row<'a>>,
    columns: &Columns,
    width: usize,
) -> (Vec<Row<'a>>, Vec<String>) {
    let (mut members, mut others, mut follows_sum) = (Vec::new(), Vec::new(), false);
    for row in body {
        let filled: Vec<_> = row.cells().filter(|cell| !cell.is_empty()).collect();
        let label = filled.first().copied().unwrap_or_default();
        let is_lone = filled.len() == 1 && width > 1;
        let is_aside = label.contains(": ") || label.starts_with(['*', '#']);
        let is_rule = filled.iter().all(|cell| !cell.contains(char::is_alphanumeric));
        let is_remark = is_rule || (is_lone && (follows_sum || is_aside));
        // Such as a sum without a label, or a running number that waits for its member.
        let is_nobody = [Column::Name, Column::FirstName, Column::Meters, Column::Since]
            .into_iter()
            .all(|column| columns.cell(row, column).is_none());
        let is_header = matches!(Columns::fit(row), (true, 2..));
        let is_sum = is_sum(row, label, columns);
        if is_sum || is_remark || is_nobody || is_header {
            follows_sum |= is_sum;
            others.push(format!("line {}: {label}", row.line));
        } else {
            follows_sum = false;
            members.push(row);
        }
    }
    let note = (!others.is_empty()).then(|| {
        let labels = listed(others.iter().map(String::as_str));
        format!("left out {} without a member: {labels}", counted(others.len(), "row"))
    });
    (members, note.into_iter().collect())
}

/// "Total Garage" with a meter is a member, and "Total north" without one is a sum.
fn is_sum(row: Row, label: &str, columns: &Columns) -> bool {
    // A sum's row may count the meters, as in "12" or "12 meters".
    let is_count = |cell: &str| {
        let rest = cell.trim_start_matches(|it: char| it.is_ascii_digit());
        cell.len() - rest.len() <= 5 && !rest.contains(|it: char| it.is_ascii_digit())
    };
    let is_plain = |word: &str| is_in(SUMS, word) || is_in(BESIDE_A_SUM, word);
    let says_sum = |label: &str| {
        let words = Words::of(label);
        words.has(SUMS) && (columns.has(Column::Meters) || words.iter().all(is_plain))
    };
    columns.cells(row, Column::Meters).all(is_count)
        && (says_sum(label) || columns.cell(row, Column::Name).is_some_and(says_sum))
}

fn member(row: Row, columns: &Columns, dates: &Dates, now: Timestamp) -> Result<MemberRow, String> {
    if let Some(broken) = [Column::Name, Column::Group, Column::Bus, Column::Meters]
        .into_iter()
        .flat_map(|column| columns.cells(row, column))
        .find(|cell| cell.starts_with('#') && cell.ends_with(['!', '?']))
    {
        return Err(format!("{} is a formula's error; mend that cell", quoted(broken)));
    }
    let cell = |column: Column| columns.cell(row, column).filter(|cell| !is_missing(cell));
    let name = [Column::FirstName, Column::Name].map(|column| columns.cell(row, column));
    let name = name.into_iter().flatten().flat_map(str::lines).collect::<Vec<_>>().join(" ");
    let meters = columns.cells(row, Column::Meters).filter(|cell| !is_missing(cell));
    let mut meters = meters.map(meter_ids).collect::<Result<Vec<_>, _>>()?.concat();
    meters.dedup();
    let group = cell(Column::Group).map(str::parse::<GroupName>).transpose();
    let bus = cell(Column::Bus).map(str::parse::<BusName>).transpose();
    Ok(MemberRow {
        name: name.parse::<MemberName>().map_err(|error| error.to_string())?,
        group: group.map_err(|error| error.to_string())?,
        limit: cell(Column::Limit).map(limit).transpose()?,
        bus: bus.map_err(|error| error.to_string())?,
        meters,
        since: cell(Column::Since).map(|cell| dates.start(cell)).transpose()?,
        until: cell(Column::Until)
            .filter(|cell| !is_open_end(cell))
            .map(|cell| dates.end(cell))
            .transpose()?,
        has_agent: columns.cell(row, Column::Agent).map(yes_or_no).transpose()?,
        details: details::details(row, columns, dates, now)?,
    })
}
