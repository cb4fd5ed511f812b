//! Writes a sheet's cells as tab-separated text, with a line for each row.

use std::collections::HashMap;
use std::iter::repeat_n;

use calamine::{Data, Dimensions, Range};

use super::value::{MIDNIGHT, Value, ValueKind};
use super::{MAX_UNPACKED_BYTES, damaged, too_large, unpacks_too_far};
use crate::Error;
use crate::table::{MAX_COLUMNS, MAX_ROWS};

/// A cell's row and column, from 0.
type Position = (u32, u32);

pub struct Lines {
    text: String,
    /// The bytes of all cells so far, with those of the workbook's earlier sheets.
    used: usize,
    row: u32,
    cells: Vec<Value>,
    /// From the first cell of each merged range to its last.
    merged: HashMap<Position, Position>,
    /// The values that are merged down into later rows, each with its column and its last row.
    carried: Vec<(usize, u32, Value)>,
    columns: Vec<Column>,
}

/// Where those cells of a column stand in the text that the whole column may give another meaning.
#[derive(Clone)]
struct Column {
    /// The times of day beside its dates, as long as all are midnight.
    midnights: Option<Vec<usize>>,
    /// Its times of day from 24:00 to 71:59, each with its hour.
    late_hours: Vec<(usize, u8)>,
}

pub fn of_range(cells: &Range<Data>, merged: &[Dimensions], used: usize) -> Result<String, Error> {
    let (mut lines, (top, left)) = (Lines::new(merged, used), cells.start().unwrap_or_default());
    for (row, column, cell) in cells.used_cells() {
        lines.put((top + row as u32, left + column as u32), Value::of_held(cell))?;
    }
    lines.finish()
}

impl Lines {
    pub fn new(merged: &[Dimensions], used: usize) -> Self {
        Self {
            text: String::new(),
            used,
            row: 0,
            cells: Vec::new(),
            merged: merged.iter().map(|range| (range.start, range.end)).collect(),
            carried: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Rows must come in order.
    pub fn put(&mut self, (row, column): Position, value: Value) -> Result<(), Error> {
        if value.text.is_empty() {
            return Ok(());
        } else if column as usize >= MAX_COLUMNS || row as usize >= MAX_ROWS {
            return Err(too_large(format_args!("{MAX_COLUMNS} columns or {MAX_ROWS} rows")));
        } else if row < self.row {
            return Err(damaged("its rows are out of order"));
        } else if row > self.row {
            self.write_row()?;
            self.text.extend(repeat_n('\n', (row - self.row) as usize));
            self.row = row;
        }
        self.set(column as usize, value)
    }

    pub fn finish(mut self) -> Result<String, Error> {
        self.write_row()?;
        let blank = " ".repeat(MIDNIGHT.len());
        for Column { midnights, late_hours } in self.columns {
            // A column that never has a time of day holds bare dates. Cells are trimmed when read.
            for at in midnights.into_iter().flatten() {
                self.text.replace_range(at..at + blank.len(), &blank);
            }
            // No day has so many hours, so these are times on the first days that a spreadsheet counts.
            if late_hours.iter().any(|(_, hour)| *hour > 25) {
                for (at, hour) in late_hours {
                    self.text.replace_range(at..at + 2, &format!("{:02}", hour % 24));
                }
            }
        }
        self.text.shrink_to_fit();
        Ok(self.text)
    }

    fn set(&mut self, column: usize, value: Value) -> Result<(), Error> {
        // The tabs before the cell count too.
        self.used += value.text.len() + column.saturating_sub(self.cells.len()) + 1;
        if self.used as u64 > MAX_UNPACKED_BYTES {
            return Err(unpacks_too_far());
        }
        self.cells.resize_with(self.cells.len().max(column + 1), Value::default);
        self.cells[column] = value;
        Ok(())
    }

    fn write_row(&mut self) -> Result<(), Error> {
        if !self.merged.is_empty() {
            self.fill_merged()?;
        }
        let new = Column { midnights: Some(Vec::new()), late_hours: Vec::new() };
        self.columns.resize(self.columns.len().max(self.cells.len()), new);
        for (column, Value { text, kind }) in self.cells.drain(..).enumerate() {
            self.text.extend((column > 0).then_some('\t'));
            if kind == ValueKind::Name && text.contains(['\t', '\n', '\r', '"']) {
                let plain = text.replace(['\t', '\n', '\r'], " ").replace('"', "\"\"");
                self.text.extend(["\"", &plain, "\""]);
            } else {
                self.text.push_str(&text);
            }
            let Column { midnights, late_hours } = &mut self.columns[column];
            match (kind, midnights) {
                (ValueKind::Moment, Some(places)) if text.ends_with(MIDNIGHT) => {
                    places.push(self.text.len() - MIDNIGHT.len());
                }
                (ValueKind::Moment, places) => *places = None,
                (ValueKind::Clock, _) => {
                    if let Some(Ok(hour @ 24..72)) = text.split(':').next().map(str::parse) {
                        late_hours.push((self.text.len() - text.len(), hour));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// A merged name heads all of its columns, unless it is a title at the sheet's edge. Among the
    /// data, a name or a date holds for all of its rows. An amount counts once.
    fn fill_merged(&mut self) -> Result<(), Error> {
        let row = self.row;
        let is_data = self.cells.iter().any(|cell| cell.kind != ValueKind::Name);
        let mut carried = std::mem::take(&mut self.carried);
        carried.retain(|(column, last_row, _)| {
            row <= *last_row && self.cells.get(*column).is_none_or(|cell| cell.text.is_empty())
        });
        for (column, _, value) in &carried {
            self.set(*column, value.clone())?;
        }
        let mut column = 0;
        while let Some(value) = self.cells.get(column) {
            let end = self.merged.get(&(row, column as u32)).filter(|_| !value.text.is_empty());
            if let Some(&(last_row, last_column)) = end {
                let value = value.clone();
                if is_data && value.kind != ValueKind::Amount {
                    carried.push((column, last_row, value));
                } else if column > 0 && value.kind == ValueKind::Name {
                    while column < (last_column as usize).min(MAX_COLUMNS - 1) {
                        column += 1;
                        self.set(column, value.clone())?;
                    }
                }
            }
            column += 1;
        }
        self.carried = carried;
        Ok(())
    }
}
