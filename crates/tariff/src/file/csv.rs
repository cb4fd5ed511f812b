//! A CSV file with any separator, and any lines above and below its table.

use super::number::is_number;
use super::table::{MAX_COLUMNS, MAX_ROWS, Row, Table, is_missing, too_large};

/// How many rows from the top decide the separator.
const SURVEYED_ROWS: usize = 200;

pub fn table(text: &str) -> Result<Table, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let rows_with_a_price = |separator: &u8| {
        let rows = rows(&text, *separator, SURVEYED_ROWS).unwrap_or_default();
        rows.iter().filter(|row| is_data(row)).count()
    };
    // The last wins a tie, and a comma may also be a decimal mark.
    let separator = b",|;\t".iter().copied().max_by_key(rows_with_a_price).unwrap_or(b',');
    let mut above = rows(&text, separator, MAX_ROWS + 1)?;
    let first = first_data_row(&above).ok_or("no row has both a time and a price")?;
    // The first rows may lack their price, or have a bad one.
    let is_alike = |row: &&Row| shape(row) == shape(&above[first]) && row.has_stamp();
    let first = first - above[..first].iter().rev().take_while(is_alike).count();
    let mut body = above.split_off(first);
    let width = body.iter().filter(|row| is_data(row)).map(|row| row.cells.len()).max();
    let names = take_names(&mut above, width.unwrap_or(0), &body[0])?;
    // Sums, notes and repeated headers have no time, or only one that is written another way.
    let usual = shape(&body[0]);
    body.retain(|row| row.has_stamp() && (row.cells.len() > 1 || shape(row) == usual));
    let title: Vec<String> = above.into_iter().flat_map(|row| row.cells).collect();
    Table::new(title.join(" "), names, body)
}

/// A row's first cell without its digits.
fn shape(row: &Row) -> String {
    row.cell(0).replace(|letter: char| letter.is_ascii_digit(), "")
}

fn is_data(row: &Row) -> bool {
    let values = row.cells.iter().filter(|cell| is_number(cell) || is_missing(cell));
    row.cells.len() > 1 && row.has_stamp() && values.count() > 0
}

/// A title such as "Created;2026-01-31;1" looks like data, but a header comes after it.
fn first_data_row(rows: &[Row]) -> Option<usize> {
    let first = rows.iter().position(is_data)?;
    let is_header = |row: &Row| row.cells.len() > 1 && !row.has_stamp();
    let mut next_few = rows.windows(2).enumerate().skip(first).take(3);
    let header = next_few.find(|(_, pair)| is_header(&pair[0]) && is_data(&pair[1]));
    let has_own_header = rows[..first].last().is_some_and(is_header);
    Some(header.filter(|_| !has_own_header).map_or(first, |(index, _)| index + 1))
}

fn take_names(above: &mut Vec<Row>, width: usize, first: &Row) -> Result<Vec<String>, String> {
    let Some(header) = above.pop_if(|row| row.cells.len() > 1) else {
        return Ok((1..=width).map(|number| format!("column {number}")).collect());
    };
    let mut names = header.cells;
    // A second line under the names gives their units.
    let is_units = |names: &[String]| names[0].is_empty() || names[0].starts_with(['[', '(']);
    if let Some(upper) = above.pop_if(|row| is_units(&names) && row.cells.len() >= names.len()) {
        names.resize(upper.cells.len(), String::new());
        for (name, upper) in names.iter_mut().zip(upper.cells) {
            *name = format!("{upper} {name}").trim().to_owned();
        }
    }
    if width > names.len() {
        return Err(format!(
            "rows from line {} on have more cells than the header has names; a decimal comma \
             needs quotes or another separator",
            first.line
        ));
    }
    Ok(names)
}

/// The rows that are not blank, without their empty last cells.
fn rows(text: &str, separator: u8, most: usize) -> Result<Vec<Row>, String> {
    let mut reader = (::csv::ReaderBuilder::new().has_headers(false).flexible(true))
        .delimiter(separator)
        .from_reader(text.as_bytes());
    let (mut rows, mut record) = (Vec::new(), ::csv::StringRecord::new());
    while rows.len() < most {
        let ahead = text.bytes().skip(reader.position().byte() as usize);
        let line = reader.position().line() as usize + ahead.take_while(|b| *b == b'\n').count();
        if !reader.read_record(&mut record).map_err(|error| format!("line {line}: {error}"))? {
            break;
        }
        if record.iter().any(|cell| cell.lines().count() > 3) {
            return Err(format!("line {line}: a quote opens here and is not closed"));
        }
        let mut cells: Vec<String> = record.iter().map(clean).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if cells.len() > MAX_COLUMNS {
            return Err(too_large());
        }
        if !cells.is_empty() {
            rows.push(Row { line, cells });
        }
    }
    Ok(rows)
}

/// On one line, and without the `="…"` or `'` that keeps a spreadsheet from changing a cell.
fn clean(cell: &str) -> String {
    let cell = cell.trim();
    let cell = cell.strip_prefix("=\"").unwrap_or(cell).trim_matches(['"', '\'']);
    cell.split_whitespace().collect::<Vec<_>>().join(" ")
}
