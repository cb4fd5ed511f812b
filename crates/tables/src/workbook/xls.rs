//! Excel's format until 2007: a stream of records in a compound file.

use std::io::{Cursor, Read};
use std::iter;

use calamine::{Reader, Xls, XlsError, XlsOptions};
use cfb::CompoundFile;

use super::{
    MAX_HELD_CELLS, MAX_UNPACKED_BYTES, SheetText, damaged, holds_too_many_cells, lines, locked,
    selected, unpacks_too_far,
};
use crate::Error;

const BEGIN: u16 = 0x0809;
const END: u16 = 0x000a;
const CONTINUE: u16 = 0x003c;
const PASSWORD: u16 = 0x002f;
const SHEET: u16 = 0x0085;
const SHARED_STRINGS: u16 = 0x00fc;
const SHARED_STRING_CELL: u16 = 0x00fd;

pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<SheetText>, Error> {
    check_size(&stream(bytes)?)?;
    let mut options = XlsOptions::default();
    options.max_cells = MAX_HELD_CELLS as usize;
    let refusal = |error| match error {
        XlsError::CellLimitExceeded { .. } => holds_too_many_cells(),
        other => damaged(other),
    };
    let mut workbook = Xls::new_with_options(Cursor::new(bytes), options).map_err(refusal)?;
    let (mut sheets, mut used) = (Vec::new(), 0);
    for name in selected(workbook.sheets_metadata(), wanted)? {
        let merged = workbook.merge_cells_by_sheet_name(&name).map_err(damaged)?;
        let cells = workbook.worksheet_range(&name).map_err(damaged)?;
        let text = lines::of_range(&cells, &merged, used)?;
        used += text.len();
        sheets.push((name, text));
    }
    Ok(sheets)
}

fn stream(bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let mut file = CompoundFile::open(Cursor::new(bytes)).map_err(damaged)?;
    // An xlsx workbook with a password comes in this container too.
    if file.exists("EncryptedPackage") {
        return Err(locked());
    }
    let found = file.open_stream("Workbook").or_else(|_| file.open_stream("Book"));
    let found = found.map_err(|_| Error::new("this is an Office file, but no workbook"))?;
    let mut stream = Vec::new();
    found.take(bytes.len() as u64).read_to_end(&mut stream).map_err(damaged)?;
    Ok(stream)
}

/// calamine copies a shared string into each cell that names it.
fn check_size(stream: &[u8]) -> Result<(), Error> {
    let globals = || records(stream).take_while(|(kind, _)| *kind != END);
    if globals().any(|(kind, _)| kind == PASSWORD) {
        return Err(locked());
    }
    let mut strings = globals().skip_while(|(kind, _)| *kind != SHARED_STRINGS);
    let first = strings.next().and_then(|(_, data)| data.get(8..)).unwrap_or_default();
    let rest = strings.map_while(|(kind, data)| (kind == CONTINUE).then_some(data));
    let mut strings = SharedStrings { data: first, rest };
    let lengths: Vec<u16> = iter::from_fn(|| strings.next_length()).collect();

    let mut total = 0;
    for (_, sheet) in globals().filter(|(kind, _)| *kind == SHEET) {
        let mut depth = 0;
        for (kind, data) in records(number(sheet).and_then(|at| stream.get(at..)).unwrap_or(&[])) {
            let copied = data.get(6..).and_then(number).filter(|_| kind == SHARED_STRING_CELL);
            let copied = copied.map_or(0, |index| *lengths.get(index).unwrap_or(&u16::MAX));
            total += 4 + data.len() as u64 + u64::from(copied);
            depth += i64::from(kind == BEGIN) - i64::from(kind == END);
            if total > MAX_UNPACKED_BYTES {
                return Err(unpacks_too_far());
            } else if kind == END && depth <= 0 {
                break;
            }
        }
    }
    Ok(())
}

/// Each record's kind and data.
fn records(mut stream: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    iter::from_fn(move || {
        let (&[a, b, c, d], rest) = stream.split_first_chunk()?;
        let (data, rest) = rest.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        stream = rest;
        Some((u16::from_le_bytes([a, b]), data))
    })
}

fn number(data: &[u8]) -> Option<usize> {
    u32::from_le_bytes(*data.first_chunk()?).try_into().ok()
}

/// The table of shared strings, which runs on from one record into the next.
struct SharedStrings<'a, I> {
    data: &'a [u8],
    rest: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> SharedStrings<'a, I> {
    /// In characters.
    fn next_length(&mut self) -> Option<u16> {
        while self.data.is_empty() {
            self.data = self.rest.next()?;
        }
        let [low, high, mut flags] = self.take()?;
        let runs = if flags & 8 == 0 { 0 } else { u16::from_le_bytes(self.take()?) };
        let phonetics = if flags & 4 == 0 { 0 } else { u32::from_le_bytes(self.take()?) };
        let length = u16::from_le_bytes([low, high]);
        let mut left = usize::from(length);
        // Each record says anew whether its characters take one byte or two.
        while left << (flags & 1) > self.data.len() {
            left -= self.data.len() >> (flags & 1);
            self.data = self.rest.next()?;
            [flags] = self.take()?;
        }
        let mut skipped = (left << (flags & 1)) + 4 * usize::from(runs) + phonetics as usize;
        while skipped > self.data.len() {
            skipped -= self.data.len();
            self.data = self.rest.next()?;
        }
        self.data = &self.data[skipped..];
        Some(length)
    }

    fn take<const N: usize>(&mut self) -> Option<[u8; N]> {
        let (taken, rest) = self.data.split_first_chunk()?;
        self.data = rest;
        Some(*taken)
    }
}
