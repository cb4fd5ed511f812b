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
    /// Each row's line and first cell.
    rows: Vec<(u32, u32)>,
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
        self.rows.iter().enumerate().map(|(place, &(line, first))| {
            let end = self.rows.get(place + 1).map_or(self.bounds.len() as u32 - 1, |next| next.1);
            Row { line: line as usize, table: self, first, width: end - first }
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
        self.rows.extend((width > 0).then_some((line as u32, first as u32)));
        check(self.rows.len(), MAX_ROWS, "rows")?;
        check(self.bounds.len(), MAX_CELLS, "cells")
    }

    /// Makes room for all of `text` at once. A buffer that grows is for a while there twice.
    pub(crate) fn reserve_for(&mut self, text: &str, separator: u8) {
        let count = |wanted| text.bytes().filter(|byte| *byte == wanted).count();
        let (rows, separators) = (count(b'\n') + 1, count(separator));
        self.text.reserve_exact(text.len() + 1 - rows - separators);
        self.bounds.reserve_exact((rows + separators).min(MAX_CELLS));
        self.rows.reserve_exact(rows.min(MAX_ROWS));
    }

    pub(crate) fn clear(&mut self) {
        self.text.clear();
        self.bounds.truncate(1);
        self.rows.clear();
    }
}
