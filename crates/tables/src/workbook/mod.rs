//! Workbooks (xlsx, xls, ods), which calamine reads.
//!
//! Each sheet becomes tab-separated text with a line for each row, so all later stages serve
//! workbooks and CSV files alike. A small file can stand for a huge sheet, so each format's module
//! measures a workbook before calamine sees it.

mod archive;
mod lines;
mod ods;
mod value;
mod xls;
mod xlsx;

use std::fmt::Display;
use std::panic::catch_unwind;

use calamine::{Sheet, SheetType, SheetVisible};

use crate::{Error, find_by_name};

/// The limit on a workbook's parts once unpacked, and on the text of its cells.
const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// The limit on the rows times the columns of an xls or ods file, which is held as a whole.
const MAX_HELD_CELLS: u64 = 4_000_000;
const MAX_SHEETS: usize = 4_000;

const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

/// A sheet's name and its rows.
pub type SheetText = (String, String);

/// By its content, because portals also give CSV files the name of a workbook.
pub fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

/// The sheet that is `wanted`, or else all that are visible and not blank.
pub fn sheets(bytes: &[u8], wanted: Option<&str>) -> Result<Vec<SheetText>, Error> {
    let read = || match bytes.starts_with(ZIP).then(|| archive::check(bytes)).transpose()? {
        Some(archive::Packed::Xlsx) => xlsx::sheets(bytes, wanted),
        Some(archive::Packed::Ods) => ods::sheets(bytes, wanted),
        None => xls::sheets(bytes, wanted),
    };
    // calamine trusts some of a file's numbers, and panics if they overflow.
    let mut sheets = catch_unwind(read).map_err(|_| damaged("a number is out of range"))??;
    sheets.retain(|(_, text)| !text.trim_start().is_empty());
    match (sheets.is_empty(), wanted) {
        (true, Some(_)) => Err(Error::new("the sheet is empty")),
        (true, None) => Err(Error::new("the workbook is empty")),
        (false, _) => Ok(sheets),
    }
}

/// The names of the sheets to read.
fn selected(all: &[Sheet], wanted: Option<&str>) -> Result<Vec<String>, Error> {
    if all.len() > MAX_SHEETS {
        return Err(too_large(format_args!("{MAX_SHEETS} sheets")));
    }
    let Some(wanted) = wanted else {
        let is_shown =
            |it: &&Sheet| it.typ == SheetType::WorkSheet && it.visible == SheetVisible::Visible;
        return Ok(all.iter().filter(is_shown).map(|sheet| sheet.name.clone()).collect());
    };
    let names: Vec<_> = all.iter().zip(1..).map(|(it, at)| (it.name.as_str(), Some(at))).collect();
    let found = find_by_name(&names, wanted, "sheet").map_err(|it| it.ask("sheet", "NAME"))?;
    Ok(vec![all[found].name.clone()])
}

fn damaged(cause: impl Display) -> Error {
    let cause = crate::quoted(&cause.to_string());
    Error::new(format!("the workbook is damaged ({cause}); download it again, or save it anew"))
}

fn locked() -> Error {
    Error::new("the workbook is protected by a password; save a copy without one")
}

fn too_large(limit: impl Display) -> Error {
    Error::new(format!(
        "the workbook has more than {limit}, the most that is read; split it, or save it as CSV"
    ))
}

fn unpacks_too_far() -> Error {
    too_large(format_args!("{} MiB when unpacked", MAX_UNPACKED_BYTES >> 20))
}

fn holds_too_many_cells() -> Error {
    too_large(format_args!("{MAX_HELD_CELLS} cells, counting the empty ones between"))
}
