//! The columns' names, from a header that may take several lines.

use std::collections::HashSet;

use super::vocabulary::TOTAL;
use crate::Row;
use crate::cell::stamp::has_date;
use crate::cell::words::Words;
use crate::cell::{agreed, is_id};

/// Joins units below the names, and those of `titles` that head single columns: names above a line
/// of "kWh;kWh", or ids. `anchor` is the first column of dates.
pub fn names<'a>(titles: &[Row<'a>], header: &[Row], anchor: usize) -> Vec<String> {
    let width = header.iter().map(|row| row.width()).max().unwrap_or(0);
    let mut lines: Vec<Vec<&str>> = header.iter().map(|row| row.cells().collect()).collect();
    let below = join(&lines[1..], width);
    if let Some(spread) = spread(header[0], &below, anchor).filter(|_| header.len() > 1) {
        lines[0] = spread;
    }
    let names = join(&lines, width);
    let named: Vec<&String> = names.iter().filter(|name| !name.is_empty()).collect();
    let repeats = named.iter().collect::<HashSet<_>>().len() < named.len();
    let heads_columns = |row: &Row<'a>| {
        let fills_width = row.width() == width && (repeats || row.cell(anchor).is_empty());
        let mut cells = spread(*row, &names, anchor)
            .or_else(|| fills_width.then(|| row.cells().collect()))
            .filter(|_| !row.cells().any(has_date))?;
        cells.get_mut(anchor).into_iter().for_each(|cell| *cell = "");
        Some(cells)
    };
    let mut upper: Vec<Vec<&str>> = titles.iter().filter_map(heads_columns).collect();
    upper.push(names.iter().map(String::as_str).collect());
    join(&upper, width)
}

fn join(lines: &[Vec<&str>], width: usize) -> Vec<String> {
    let name = |column| {
        let cells = lines.iter().filter_map(|line| line.get(column));
        let words = cells.flat_map(|cell: &&str| cell.split_whitespace());
        words.filter(|word| !word.starts_with("--")).collect::<Vec<_>>().join(" ")
    };
    (0..width).map(name).collect()
}

/// A line in which each cell heads the columns up to the next, as merged cells do once they are
/// saved as CSV. That shows in that the cells are ids, or stand above the same name.
fn spread<'a>(row: Row<'a>, below: &[String], anchor: usize) -> Option<Vec<&'a str>> {
    let heads = |column: &usize| !row.cell(*column).is_empty() && !below[*column].is_empty();
    let columns: Vec<usize> = (anchor + 1..row.width().min(below.len())).filter(heads).collect();
    let cells = columns.iter().map(|column| row.cell(*column));
    let ids = cells.filter(|cell| !Words::of(cell).has(TOTAL));
    let are_ids =
        ids.clone().count() > 1 && ids.clone().all(is_id) && agreed(ids.map(str::len)).is_some();
    let are_alike = are_ids || agreed(columns.iter().map(|column| &below[*column])).is_some();
    if columns.len() < 2 || row.width() > below.len() || !are_alike {
        return None;
    }
    let widest = columns.windows(2).map(|pair| pair[1] - pair[0]).max()?;
    let end = columns.last()? + widest;
    let mut head = "";
    let cell = |column: usize| {
        let own = row.cell(column);
        if !own.is_empty() || column <= columns[0] || column == end {
            head = own;
        }
        if below[column].is_empty() { own } else { head }
    };
    Some((0..below.len()).map(cell).collect())
}
