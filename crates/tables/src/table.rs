//! Rows of cells, wherever they come from.

use crate::Error;
use crate::cell::clean;

pub(crate) const MAX_ROWS: usize = 4_000_000;
const MAX_CELLS: usize = 20_000_000;
/// As many as a spreadsheet has.
pub(crate) const MAX_COLUMNS: usize = 16_384;
const MAX_CELL_BYTES: usize = 4_000;

/// The rows that are not blank. All cells share one buffer, because there may be millions.
#[derive(Debug)]
pub struct Table {
    text: String,
    /// Where each cell begins in `text`, and where the last one ends.
    bounds: Vec<u32>,
    /// Each row's line, first cell and number of cells.
    rows: Vec<(u32, u32, u32)>,
}

/// A row without its empty last cells.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    /// From 1.
    pub line: usize,
    table: &'a Table,
    first: u32,
    width: u32,
}

impl<'a> Row<'a> {
    pub fn width(self) -> usize {
        self.width as usize
    }

    /// Empty beyond the row's end.
    pub fn cell(self, column: usize) -> &'a str {
        if column >= self.width() {
            return "";
        }
        let (Table { text, bounds, .. }, cell) = (self.table, self.first as usize + column);
        &text[bounds[cell] as usize..bounds[cell + 1] as usize]
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}

impl Default for Table {
    fn default() -> Self {
        Self { text: String::new(), bounds: vec![0], rows: Vec::new() }
    }
}

impl Table {
    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> {
        self.rows.iter().map(|&(line, first, width)| Row {
            line: line as usize,
            table: self,
            first,
            width,
        })
    }

    /// Adds a row of [`clean`] cells, unless it is blank. After an error the table is of no use.
    pub fn push(
        &mut self,
        line: usize,
        cells: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Error> {
        let check = |count: usize, limit: usize, things: &str| {
            let cause =
                || format!("the file has more than {limit} {things}, the most that is read");
            if count > limit { Err(Error::new(cause()).at_line(line)) } else { Ok(()) }
        };
        let (first, mut width) = (self.bounds.len() - 1, 0);
        for (column, cell) in cells.into_iter().enumerate() {
            let cell = clean(cell.as_ref());
            if !cell.is_empty() {
                width = column + 1;
                check(width, MAX_COLUMNS, "columns")?;
                check(cell.len(), MAX_CELL_BYTES, "bytes in one cell")?;
                self.bounds.resize(first + width, self.text.len() as u32);
                self.text.push_str(cell);
                self.bounds.push(self.text.len() as u32);
            }
        }
        self.rows.extend((width > 0).then_some((line as u32, first as u32, width as u32)));
        check(self.rows.len(), MAX_ROWS, "rows")?;
        check(self.bounds.len(), MAX_CELLS, "cells")
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.text.shrink_to_fit();
        self.bounds.shrink_to_fit();
        self.rows.shrink_to_fit();
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.bounds.truncate(1);
        self.rows.clear();
    }
}
