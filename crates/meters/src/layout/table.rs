//! From text to rows of cells.

use super::frame::Survey;
use super::parts;
use crate::cell::{clean, stamp};
use crate::notes::Notes;
use crate::{Error, Options, Separator};

const MAX_ROWS: usize = 4_000_000;
const MAX_CELLS: usize = 20_000_000;
const MAX_COLUMNS: usize = 4_000;
const MAX_CELL_BYTES: usize = 4_000;

/// How many rows from the top decide the separator and the header.
pub const SURVEYED_ROWS: usize = 400;

/// The rows that are not blank. All cells share one buffer, because there may be millions.
#[derive(Debug)]
pub struct Table {
    pub separator: Separator,
    text: String,
    /// Where each cell begins in `text`, and where the last one ends.
    bounds: Vec<u32>,
    /// Each row's line, first cell and number of cells.
    rows: Vec<(usize, usize, usize)>,
}

/// A row without its empty last cells.
#[derive(Debug, Clone, Copy)]
pub struct Row<'a> {
    pub line: usize,
    text: &'a str,
    bounds: &'a [u32],
}

impl<'a> Row<'a> {
    pub fn width(self) -> usize {
        self.bounds.len() - 1
    }

    /// Empty beyond the row's end.
    pub fn cell(self, column: usize) -> &'a str {
        match self.bounds.get(column..column + 2) {
            Some(&[start, end]) => &self.text[start as usize..end as usize],
            _ => "",
        }
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> {
        (0..self.width()).map(move |column| self.cell(column))
    }
}

impl Table {
    pub fn split(mut text: String, options: &Options, notes: &mut Notes) -> Result<Self, Error> {
        match text.trim_start().chars().next() {
            None => return Err(Error::new("the file is empty")),
            Some('<') => {
                return Err(Error::new("this is XML or a web page; export the data as CSV"));
            }
            Some('{') => return Err(Error::new("this is JSON; export the data as CSV")),
            Some(_) => {}
        }
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let separator = options.separator.unwrap_or_else(|| best_separator(&text));
        notes.found_unless_given("separator", options.separator, separator, "the rows");
        let table = Self::parse(&text, separator, MAX_ROWS + 1)?;
        if table.rows.len() > MAX_ROWS {
            return Err(too_large(MAX_ROWS, "rows"));
        }
        drop(text);
        parts::join(table)
    }

    fn empty(separator: Separator) -> Self {
        Self { separator, text: String::new(), bounds: vec![0], rows: Vec::new() }
    }

    /// The same lines with other cells.
    pub fn rewritten(&self, cells: impl Fn(Row) -> Vec<String>) -> Result<Self, Error> {
        let mut table = Self::empty(self.separator);
        for row in self.each_row() {
            table.push(row.line, &cells(row).into()).map_err(|error| error.at_line(row.line))?;
        }
        Ok(table)
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        self.each_row().collect()
    }

    pub fn each_row(&self) -> impl Iterator<Item = Row<'_>> {
        let row = |&(line, first, width): &(usize, usize, usize)| Row {
            line,
            text: &self.text,
            bounds: &self.bounds[first..=first + width],
        };
        self.rows.iter().map(row)
    }

    fn parse(text: &str, separator: Separator, most_rows: usize) -> Result<Self, Error> {
        let mut reader = (csv::ReaderBuilder::new().has_headers(false).flexible(true))
            .delimiter(byte_of(separator))
            .from_reader(text.as_bytes());
        let mut table = Self::empty(separator);
        let mut record = csv::StringRecord::new();
        while table.rows.len() < most_rows {
            // The reader's position is before the blank lines that it is about to skip.
            let ahead = &text.as_bytes()[reader.position().byte() as usize..];
            let blank_lines = ahead.iter().take_while(|byte| **byte == b'\n').count();
            let line = reader.position().line() as usize + blank_lines;
            let more = reader.read_record(&mut record).map_err(|e| Error::new(e.to_string()));
            if !more
                .and_then(|more| table.push(line, &record).map(|()| more))
                .map_err(|e| e.at_line(line))?
            {
                break;
            }
        }
        Ok(table)
    }

    fn push(&mut self, line: usize, record: &csv::StringRecord) -> Result<(), Error> {
        let width = record.len() - record.iter().rev().take_while(|c| clean(c).is_empty()).count();
        if width > MAX_COLUMNS {
            return Err(too_large(MAX_COLUMNS, "columns"));
        }
        if self.bounds.len() + width > MAX_CELLS {
            return Err(too_large(MAX_CELLS, "cells"));
        }
        if width > 0 {
            self.rows.push((line, self.bounds.len() - 1, width));
        }
        for cell in record.iter().take(width) {
            if swallowed_rows(cell, self.separator) {
                return Err(Error::new("a quote opens here and is not closed; remove or close it"));
            }
            if cell.len() > MAX_CELL_BYTES {
                return Err(too_large(MAX_CELL_BYTES, "bytes in one cell"));
            }
            self.text.push_str(clean(cell));
            self.bounds.push(self.text.len() as u32);
        }
        Ok(())
    }
}

fn too_large(limit: usize, things: &str) -> Error {
    Error::new(format!("the file has more than {limit} {things}, the most that is read"))
}

fn byte_of(separator: Separator) -> u8 {
    match separator {
        Separator::Comma => b',',
        Separator::Semicolon => b';',
        Separator::Tab => b'\t',
        Separator::Pipe => b'|',
    }
}

/// The separator under which most rows have a date and a number.
fn best_separator(text: &str) -> Separator {
    let score = |separator: &Separator| {
        // Quotes are left to the real pass, which can say where one is not closed.
        let head: Vec<&str> = text.lines().filter(|l| !l.is_empty()).take(SURVEYED_ROWS).collect();
        let closed = |line: &&str| line.matches('"').count().is_multiple_of(2);
        let head = head.into_iter().filter(closed).collect::<Vec<_>>().join("\n");
        let table = Table::parse(&head, *separator, SURVEYED_ROWS).ok()?;
        let rows = table.rows();
        let cells: usize = rows.iter().map(|row| row.width()).sum();
        Some((Survey::of(&rows).map(|survey| survey.weight), cells))
    };
    let candidates = [Separator::Pipe, Separator::Comma, Separator::Semicolon, Separator::Tab];
    candidates.into_iter().max_by_key(score).unwrap_or(Separator::Comma)
}

/// Whether a quoted cell runs on over lines that are rows of their own.
fn swallowed_rows(cell: &str, separator: Separator) -> bool {
    let separator = char::from(byte_of(separator));
    let is_stamp = |cell| stamp::parse(cell).is_some() || stamp::parse_digits(cell).is_some();
    let mut later_lines = cell.lines().skip(1).filter(|line| line.contains(separator));
    later_lines.any(|line| line.split(separator).map(clean).any(is_stamp))
}
